"""Chains of integrators driven by white noise, discretised exactly.

`order` counts the states of one axis: 1 is a random walk, 2 position and velocity, 3 adds
acceleration. With several axes the states run (all positions, all velocities, …). A step may be
an array, which gives one matrix a step.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import factorial

from .arrays import Floats


def integrator_transition(order: int, step_s: ArrayLike, axes: int = 1) -> Floats:
    """F, of shape (…, order·axes, order·axes), with `Fᵢⱼ = Tʲ⁻ⁱ / (j − i)!` on each axis."""
    row, column = np.indices((order, order))
    power = np.maximum(column - row, 0)
    one_axis = (column >= row) * _per_matrix(step_s) ** power / factorial(power)
    return np.kron(one_axis, np.eye(axes))


def integrator_noise(order: int, step_s: ArrayLike, density: ArrayLike, axes: int = 1) -> Floats:
    """Q for white noise on the last state's rate, of spectral `density` (one, or one an axis).

    `Qᵢⱼ = density · Tᵃ⁺ᵇ⁺¹ / ((a + b + 1) a! b!)`, where a and b count the integrators between
    the last state and states i and j.
    """
    a, b = order - 1 - np.indices((order, order))
    one_axis = _per_matrix(step_s) ** (a + b + 1) / ((a + b + 1) * factorial(a) * factorial(b))
    return np.kron(one_axis, np.diag(np.broadcast_to(np.asarray(density, float), axes)))


def _per_matrix(step_s: ArrayLike) -> Floats:
    return np.asarray(step_s, float)[..., None, None]

"""The two steps of a Kalman filter, on plain arrays."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats


class Gaussian(NamedTuple):
    """A belief about n states: `mean` (n,) and `covariance` (n, n)."""

    mean: Floats
    covariance: Floats


def predict(belief: Gaussian, transition: Floats, noise: Floats) -> Gaussian:
    """Time update for `x ← F x + w`, with `transition` F and `noise` the covariance of w."""
    return Gaussian(transition @ belief.mean, transition @ belief.covariance @ transition.T + noise)


def condition(prior: Gaussian, H: Floats, R: Floats, innovation: Floats) -> Gaussian:
    """Measurement update, in Joseph form so the covariance stays positive definite.

    `H` is (m, n), `R` (m, m), and `innovation` (m,) is measured minus predicted.
    """
    P = prior.covariance
    gain = np.linalg.solve(H @ P @ H.T + R, H @ P).T
    keep = np.eye(len(P)) - gain @ H
    covariance = keep @ P @ keep.T + gain @ R @ gain.T
    return Gaussian(prior.mean + gain @ innovation, (covariance + covariance.T) / 2)

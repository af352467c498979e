import numpy as np
import pytest
from scipy.linalg import expm

from gnss_workbench.engine.numerics.motion import integrator_noise, integrator_transition


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_matrices_agree_with_van_loans_method(order):
    steps_s, densities = [0.0, 0.2, 3.0], [2.0, 0.5]
    size = 2 * order
    drift = np.eye(size, k=2)
    drive = np.diag([0.0] * (size - 2) + densities)
    transitions = integrator_transition(order, steps_s, axes=2)
    noises = integrator_noise(order, steps_s, densities, axes=2)
    for step_s, F, Q in zip(steps_s, transitions, noises, strict=True):
        blocks = expm(np.block([[-drift, drive], [0 * drift, drift.T]]) * step_s)
        np.testing.assert_allclose(F, blocks[size:, size:].T, atol=1e-12)
        np.testing.assert_allclose(Q, F @ blocks[:size, size:], atol=1e-10)

"""RAPS from its definitions: every subset tried, and filters built on FilterPy."""

from itertools import product

import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from scipy.optimize import minimize


def risk(H, residuals, sigmas, covariance, used):
    rows, errors = H[used], residuals[used]
    return errors @ np.linalg.solve(rows @ covariance @ rows.T + np.diag(sigmas[used] ** 2), errors)


def information(H, sigmas, covariance, weights):
    return np.linalg.inv(covariance) + (H.T * weights / sigmas**2) @ H


def meets(H, sigmas, covariance, spec, constraint, used):
    margin = information(H, sigmas, covariance, used) - np.diag(spec) * (1 - 1e-9)
    return (np.diag(margin) if constraint == "diag" else np.linalg.eigvalsh(margin)).min() >= 0


def brute_force(H, residuals, sigmas, covariance, spec, constraint):
    """The feasible choice of least risk, or None."""
    choices = (np.array(bits, bool) for bits in product((False, True), repeat=len(H)))
    feasible = (used for used in choices if meets(H, sigmas, covariance, spec, constraint, used))
    return min(
        feasible, key=lambda used: risk(H, residuals, sigmas, covariance, used), default=None
    )


def cauchy_weights(H, residuals, sigmas, covariance, scale):
    """The weights at the minimum of the prior's square plus the Cauchy loss."""
    whitened = H @ np.linalg.cholesky(covariance) / sigmas[:, None]

    def cost(shift):
        errors = residuals / sigmas - whitened @ shift
        pull = errors / (1 + (errors / scale) ** 2)
        value = shift @ shift + scale**2 * np.log1p((errors / scale) ** 2).sum()
        return value, 2 * (shift - whitened.T @ pull)

    shift = minimize(cost, np.zeros(len(covariance)), jac=True, tol=1e-12).x
    return 1 / (1 + ((residuals / sigmas - whitened @ shift) / scale) ** 2)


def textbook_filter(sight, ranges_m, sigma_m, mean, covariance, weigh):
    """Positions and risks, from the prior of the first epoch.

    `weigh(H, residuals, sigmas, covariance)` gives an epoch's weights. Jerk density and step are 1.
    """
    kalman = KalmanFilter(dim_x=9, dim_z=len(sight))
    kalman.x, kalman.P = mean.copy(), covariance.copy()
    kalman.F = np.kron([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]], np.eye(3))
    kalman.Q = np.kron(Q_continuous_white_noise(3, dt=1.0, spectral_density=1.0), np.eye(3))
    H, sigmas = np.pad(sight, ((0, 0), (0, 6))), np.full(len(sight), sigma_m)
    positions, risks = [], []
    for measured in ranges_m:
        root = np.sqrt(weigh(H, measured - H @ kalman.x, sigmas, kalman.P) * 1.0)
        kalman.update(root * measured, sigma_m**2, root[:, None] * H)
        positions.append(kalman.x[:3].copy())
        risks.append(kalman.y @ np.linalg.solve(kalman.S, kalman.y))
        kalman.predict()
    return np.array(positions), np.array(risks)

"""The consensus filter as a textbook would write it: dense, slow, with explicit differences."""

import numpy as np
import pymap3d
from scipy.linalg import block_diag

RADIUS_M, HEIGHT_M = 6378137.0, 450e3


def weight_matrix(adjacency, protocol):
    size, degrees = len(adjacency), adjacency.sum(axis=1)
    weights = np.zeros((size, size))
    for i, j in np.argwhere(adjacency):
        weights[i, j] = {
            "max_degree": 1 / degrees.max(),
            "uniform": 1 / size,
            "metropolis": 1 / (1 + max(degrees[i], degrees[j])),
            "pairwise": 1 / 2,
        }[protocol]
    return weights + np.diag(1 - weights.sum(axis=1))


def adjacency(size, links):
    matrix = np.zeros((size, size), dtype=bool)
    for i, j in links:
        matrix[i, j] = matrix[j, i] = True
    return matrix


def single_layer(receiver_deg, satellites_m, centre_deg):
    """Coefficients (…, 3) of the TEC states and elevations (rad), by spherical trigonometry."""
    azimuth, elevation, _ = pymap3d.ecef2aer(*np.moveaxis(satellites_m, -1, 0), *receiver_deg, 0.0)
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    latitude, longitude = np.radians(receiver_deg)
    zenith = np.arcsin(RADIUS_M / (RADIUS_M + HEIGHT_M) * np.cos(elevation))
    arc = np.pi / 2 - elevation - zenith
    phi = np.arcsin(
        np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(azimuth)
    )
    psi = longitude + np.arcsin(np.sin(arc) * np.sin(azimuth) / np.cos(phi))
    phi_0, psi_0 = np.radians(centre_deg)
    terms = np.stack([np.ones_like(phi), phi - phi_0, np.cos(phi) * (psi - psi_0)], axis=-1)
    return terms / np.cos(zenith)[..., None], elevation


def differenced(scenario, epoch, node, sigma_m):
    """A, R and y of one receiver, against the last satellite that it sees."""
    used = np.flatnonzero(scenario.precision[epoch, node])
    biases = -np.eye(len(scenario.satellites))[scenario.slots[epoch, used], 1:]
    design = np.hstack([scenario.coefficients[epoch, node, used], biases])
    variances = (sigma_m / scenario.precision[epoch, node, used]) ** 2
    between = np.eye(len(used))[:-1] - np.eye(len(used))[-1:]
    observed = scenario.observed_m[epoch, node, used]
    return between @ design, between @ np.diag(variances) @ between.T, between @ observed


def filter_bank(scenario, sigma_m, step_variances, weights):
    """Estimates, believed and true deviations (3, epochs, filters, states), for filters that add
    node j's normal equations `weights[filter, j]` times. Only estimable states mean anything."""
    size, nodes = 2 + len(scenario.satellites), weights.shape[1]
    B, noise = np.eye(size, 3), np.diag(step_variances)
    states = [(np.zeros((size, size)), np.zeros(size), np.zeros((size, size))) for _ in weights]
    out = np.zeros((3, len(scenario.time_s), len(weights), size))
    for epoch in range(len(scenario.time_s)):
        models = [differenced(scenario, epoch, node, sigma_m) for node in range(nodes)]
        N = np.array([A.T @ np.linalg.solve(R, A) for A, R, _ in models])
        r = np.array([A.T @ np.linalg.solve(R, y) for A, R, y in models])
        for member, (M, i, F) in enumerate(states):
            K = M @ B @ np.linalg.inv(B.T @ M @ B + np.linalg.inv(noise))
            T = np.eye(size) - K @ B.T
            information = M - K @ B.T @ M
            F = T @ F @ T.T + information @ B @ noise @ B.T @ information
            F = F + np.tensordot(weights[member] ** 2, N, 1)
            information = information + np.tensordot(weights[member], N, 1)
            i = T @ i + weights[member] @ r
            states[member] = information, i, F
            inverse = np.linalg.pinv(information, rcond=1e-12, hermitian=True)
            variances = np.abs([np.diag(inverse), np.diag(inverse @ F @ inverse)])
            out[:, epoch, member] = inverse @ i, *np.sqrt(variances)
    return out


def batch_least_squares(scenario, sigma_m, step_variances):
    """The last epoch's state and deviations, from all epochs' TEC and the biases in one solve."""
    epochs, nodes = scenario.precision.shape[:2]
    size = 3 * epochs + len(scenario.satellites) - 1
    rows, covariances, observed = [], [], []
    for epoch in range(epochs):
        for node in range(nodes):
            A, R, y = differenced(scenario, epoch, node, sigma_m)
            rows.append(np.hstack([A[:, :3] @ np.eye(3, 3 * epochs, 3 * epoch), A[:, 3:]]))
            covariances.append(R)
            observed.append(y)
        if epoch:
            rows.append(np.eye(3, size, 3 * epoch) - np.eye(3, size, 3 * epoch - 3))
            covariances.append(np.diag(step_variances))
            observed.append(np.zeros(3))
    A, y = np.vstack(rows), np.concatenate(observed)
    weighted = A.T @ block_diag(*map(np.linalg.inv, covariances))
    covariance = np.linalg.inv(weighted @ A)
    last = slice(3 * epochs - 3, None)
    return (covariance @ weighted @ y)[last], np.sqrt(np.diag(covariance))[last]

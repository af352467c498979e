"""The projection lab as the textbook has it: plain matrices, and one filter for each vector."""

import itertools
from typing import NamedTuple

import numpy as np
from filterpy.kalman import KalmanFilter
from scipy.linalg import block_diag


def bound(psi, H, R):
    """J(Ψ), eq. 32."""
    seen = psi @ H
    return np.trace(np.linalg.inv(seen.T @ np.linalg.solve(psi @ R @ psi.T, seen)))


def bound_gradient(psi, H, R, step=1e-6):
    """By central differences."""
    nudges = step * np.eye(psi.size).reshape(-1, *psi.shape)
    slopes = [bound(psi + nudge, H, R) - bound(psi - nudge, H, R) for nudge in nudges]
    return np.reshape(slopes, psi.shape) / (2 * step)


def nearest_integers(mean, covariance, count, reach):
    """The best of all vectors within `reach` of the rounded mean, and their distances."""
    box = np.round(mean) + list(itertools.product(range(-reach, reach + 1), repeat=len(mean)))
    distances = np.sum((box - mean) @ np.linalg.inv(covariance) * (box - mean), axis=1)
    best = np.argsort(distances)[:count]
    return box[best], distances[best]


class Measurement(NamedTuple):
    """`y = H (p − rough) + G n + e`."""

    y: np.ndarray
    H: np.ndarray
    G: np.ndarray
    R: np.ndarray


def double_differences(data, epoch):
    """Against each group's first channel with a value; n is by channel."""

    def differencing(values):
        identity, rows = np.eye(len(values)), []
        for group in np.unique(data.group):
            members = np.flatnonzero((data.group == group) & np.isfinite(values))
            rows += [identity[other] - identity[members[0]] for other in members[1:]]
        return np.reshape(rows, (-1, len(values)))

    def at(values):
        return np.nan_to_num(values[epoch])

    code, phase = differencing(data.code_m[epoch]), differencing(data.phase_m[epoch])
    ionosphere, troposphere = at(data.ionosphere_m), at(data.troposphere_m)
    noise = np.diag(at(data.phase_variance_m2)) + np.outer(troposphere, troposphere)
    noise += np.outer(ionosphere, ionosphere) * (data.satellite[:, None] == data.satellite)
    return Measurement(
        np.concatenate([code @ at(data.code_m), phase @ at(data.phase_m)]),
        np.vstack([code, phase]) @ at(data.direction),
        np.vstack([0 * code, phase * data.wavelength_m]),
        block_diag(code * at(data.code_variance_m2) @ code.T, phase @ noise @ phase.T),
    )


def constant_velocity(step_s, acceleration_variance):
    """Eq. 7: the transition, and the covariance of its noise."""
    push = np.kron([[step_s**2 / 2], [step_s]], np.eye(3))
    return np.kron([[1, step_s], [0, 1]], np.eye(3)), acceleration_variance * push @ push.T


def filter_bank(data, integers, covariance, acceleration_variance, epochs, project=None):
    """One FilterPy filter a hypothesis, from rest at the first rough position.

    `project(measurement)` gives Ψ. Yields each epoch's weights, and the mixture's mean (less
    that epoch's rough position) and covariance.
    """
    filters, log_weights = [], np.zeros(len(integers))
    for epoch in range(epochs):
        y, H, G, R = measurement = double_differences(data, epoch)
        psi = np.eye(len(y)) if project is None else project(measurement)
        moved = np.concatenate([data.rough_m[epoch] - data.rough_m[0], np.zeros(3)])
        F, Q = constant_velocity(data.time_s[epoch] - data.time_s[epoch - 1], acceleration_variance)
        for index, vector in enumerate(integers):
            if epoch:
                filters[index].predict(F=F, Q=Q)
            else:
                filters.append(KalmanFilter(6, len(psi)))
                filters[index].x, filters[index].P = np.zeros(6), covariance.copy()
            one = filters[index]
            design = np.pad(psi @ H, ((0, 0), (0, 3)))
            one.update(psi @ (y + H @ moved[:3] - G @ vector), psi @ R @ psi.T, design)
            log_weights[index] -= one.y @ one.SI @ one.y / 2
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        mean = weights @ [one.x for one in filters]
        spreads = [one.P + np.outer(one.x - mean, one.x - mean) for one in filters]
        yield weights, mean - moved, np.tensordot(weights, spreads, 1)


def proposal(ambiguities, walk, mean, covariance, measurement):
    """One particle's p(n | parent, y) by eq. 25, and its log weight up to a constant.

    `mean` and `covariance` are of its predicted motion; channel 0 is the pivot.
    """
    y, H, G, R = measurement
    G = G[:, 1:]
    spread = G @ walk @ G.T + H @ covariance[:3, :3] @ H.T + R
    innovation = y - H @ mean[:3] - G @ ambiguities
    inverse = np.linalg.inv(spread)
    gain = walk @ G.T @ inverse
    log_weight = -innovation @ inverse @ innovation / 2
    return ambiguities + gain @ innovation, walk - gain @ G @ walk, log_weight


def particle_step(particles, walk, transition, noise, measurement, random):
    """Algorithm 1, lines 5 to 7, for particles of (ambiguities, mean, covariance)."""
    moved = []
    for ambiguities, mean, covariance in particles:
        mean, covariance = transition @ mean, transition @ covariance @ transition.T + noise
        centre, spread, _ = proposal(ambiguities, walk, mean, covariance, measurement)
        drawn = centre + np.linalg.cholesky(spread) @ random.standard_normal(len(centre))
        moved.append((drawn, mean, covariance))
    return moved

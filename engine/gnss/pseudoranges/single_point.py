"""Plain least squares at every epoch: a position good enough for corrections and a first guess."""

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..frames import at_reception

# No NLOS path is this long: such a pseudorange has a wrong ephemeris or a wrong millisecond.
GROSS_ERROR_M = 2000.0
_MOST_GROSS_ERRORS = 4
# Ties the constellations' clocks loosely together, so that any four satellites give a position.
_OFFSET_WEIGHT = 1e-4
_PIECE_EPOCHS = 2000


def solve_epochs(
    range_m: Floats, satellite_m: Floats, satellites: tuple[str, ...]
) -> tuple[Floats, Bools]:
    """Position and clock (epochs, 4), NaN where there is none; and the grossly wrong pseudoranges.

    Satellites are in the frame of transmission. The clock is that of the first constellation.
    """
    letters = [name[0] for name in satellites]
    others = list(dict.fromkeys(letters))[1:]
    clocks = np.array([[True, *(letter == other for other in others)] for letter in letters], float)
    solution = np.full((len(range_m), 4), np.nan)
    gross = np.zeros(range_m.shape, bool)
    for first in range(0, len(range_m), _PIECE_EPOCHS):
        epochs = np.arange(first, min(first + _PIECE_EPOCHS, len(range_m)))
        suspects = np.zeros((len(epochs), len(satellites)), bool)
        for _ in range(_MOST_GROSS_ERRORS + 1):
            used = ~np.isnan(range_m[epochs]) & ~suspects
            state, misfit_m = _solve(range_m[epochs], satellite_m[epochs], used, clocks)
            radius_m = np.linalg.norm(state[:, :3], axis=1)
            fits = (misfit_m.max(axis=1) < GROSS_ERROR_M) & (np.abs(radius_m - 6.7e6) < 5e5)
            good = fits & (used.sum(axis=1) >= 4)
            solution[epochs[good]], gross[epochs[good]] = state[good, :4], suspects[good]
            suspects[np.arange(len(epochs)), misfit_m.argmax(axis=1)] = True
            # With five pseudoranges, a wrong one shows but cannot be told from the others.
            again = ~good & (used.sum(axis=1) >= 6)
            epochs, suspects = epochs[again], suspects[again]
            if not len(epochs):
                break
    return solution, gross


def _solve(
    range_m: Floats, satellite_m: Floats, used: Bools, clocks: Floats
) -> tuple[Floats, Floats]:
    """Gauss-Newton, and each pseudorange's residual over the root of its redundancy."""
    # Most satellites of a long recording are below the horizon at any one epoch.
    order = np.argsort(~used, axis=1, kind="stable")[:, : max(1, used.sum(axis=1).max())]
    epochs = np.arange(len(used))[:, None]
    present = used[epochs, order]
    measured_m = np.where(present, range_m[epochs, order], 0.0)
    sent_m = np.where(present[..., None], satellite_m[epochs, order], 2e7)
    unknowns = 3 + clocks.shape[1]
    design = np.zeros((*order.shape, unknowns))
    design[..., 3:] = clocks[order] * present[..., None]
    prior = np.diag([1e-10] * 4 + [_OFFSET_WEIGHT] * (unknowns - 4))

    state = np.zeros((len(used), unknowns))
    seen_m = sent_m
    for step in range(12):
        if step in (3, 5):
            seen_m = at_reception(state[:, None, :3], sent_m)
        offset_m = state[:, None, :3] - seen_m
        distance_m = np.sqrt(np.einsum("esi,esi->es", offset_m, offset_m)) + 1e-9
        design[..., :3] = offset_m * (present / distance_m)[..., None]
        clock_m = (design[..., 3:] @ state[:, 3:, None])[..., 0]
        residual_m = (measured_m - distance_m - clock_m) * present
        normal = design.mT @ design + prior
        pull = design.mT @ residual_m[..., None]
        pull[:, 4:, 0] -= _OFFSET_WEIGHT * state[:, 4:]
        change = np.linalg.solve(normal, pull)
        state = np.clip(state + change[..., 0], -1e9, 1e9)
        # What remains after a step of d is about d² over 40,000 km.
        moving = np.abs(change[:, :3, 0]).max(axis=1) > 300
        if step >= 3 and not np.any(moving & (present.sum(axis=1) >= 4)):
            break
    residual_m -= (design @ change)[..., 0]
    redundancy = 1 - np.sum(design @ np.linalg.inv(normal) * design, axis=2)
    misfit_m = np.zeros(used.shape)
    misfit_m[epochs, order] = np.abs(residual_m) / np.sqrt(np.maximum(redundancy, 1e-3))
    state[moving] = 0.0
    return state, misfit_m

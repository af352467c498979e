"""The bank on a recording: the likeliest integer vectors, and whether the best stands out."""

import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import plain_int, subroutine
from ...numerics.factorisations import cholesky
from ..estimators.bank import MISFIT_LIMITS
from ..estimators.integers import decorrelate, search
from .conditioning import Ambiguities, count_pairs
from .model import (
    Model,
)
from .rows import AMBIGUITIES

# Why an epoch is not fixed.
FIXED, FEW_PHASES, UNCONVERGED, UNDECIDED, MISFIT, IMPRECISE, CONTRADICTED = range(7)
# Below this bootstrapped success rate the float ambiguities are not worth a search.
LEAST_SUCCESS = 0.4
MOST_NODES = 30_000
# The prior on the noise's scale: worth so many observations of this share of the assumed variance.
PRIOR_COUNT, PRIOR_SCALE = 4.0, 0.3
# Held integers were chosen for their fit, so they vouch for no smaller a scale than this.
HELD_SCALE = 0.5


@subroutine
def weigh(
    now: Ambiguities,
    cells: Ints,
    model: Model,
    holding: bool,
    risk: float,
    best: Floats,
    doubt: Floats,
) -> tuple[int, int, float]:
    """Search the bank of integers for these cells. Returns a status, its size and its top weight.

    `best` gets the leading hypothesis, and `doubt` the weight against each of its integers.
    """
    size = len(best)
    lower, back = np.zeros((size, size)), np.zeros((size, size))
    variances, centre = np.zeros(size), np.zeros(size)
    for a in range(size):
        mean = now.vector[AMBIGUITIES + cells[a]]
        best[a], centre[a], back[a, a] = np.rint(mean), mean - np.rint(mean), 1.0
        for b in range(a + 1):
            lower[a, b] = now.matrix[AMBIGUITIES + cells[a], AMBIGUITIES + cells[b]]
    if not cholesky(lower, plain_int(0), size):
        return UNCONVERGED, 0, 0.0
    for b in range(size):
        root = lower[b, b]
        variances[b] = root * root
        for a in range(b, size):
            lower[a, b] /= root
    decorrelate(lower, variances, centre, back)
    success, log_root = 1.0, 0.0
    for a in range(size):
        success *= math.erf(1 / np.sqrt(8 * variances[a]))
        log_root += np.log(variances[a]) / 2
    if not success > LEAST_SUCCESS:
        return UNCONVERGED, 0, 0.0

    found, distances = np.zeros((model.hypotheses, size)), np.zeros(model.hypotheses)
    distances.fill(np.inf)
    margin = model.support_sigmas**2 / 2
    finished = search(lower, variances, centre, margin, MOST_NODES, found, distances) > 0
    top = 0
    for h in range(len(distances)):
        if distances[h] < distances[top]:
            top = h
    # Student's likelihood, since the scale of a recording's noise is itself only an estimate.
    freedom = PRIOR_COUNT + size
    floor = PRIOR_COUNT * PRIOR_SCALE
    if holding:
        pairs = count_pairs(now)[0]
        freedom, floor = freedom + pairs, floor + max(now.distance[0], HELD_SCALE * pairs)
    total, alive, apart = 0.0, 0, np.zeros(size)
    for h in range(len(distances)):
        if distances[h] <= distances[top] + margin:
            weight = ((floor + distances[top]) / (floor + distances[h])) ** (freedom / 2)
            total, alive = total + weight, alive + 1
            apart.fill(0.0)
            for a in range(size):
                step = found[h, a] - found[top, a]
                if step:
                    for b in range(size):
                        apart[b] += step * back[a, b]
            for b in range(size):
                doubt[b] += weight * (apart[b] != 0)
    for b in range(size):
        doubt[b] /= total
        for a in range(size):
            best[b] += found[top, a] * back[a, b]
    if distances[top] > now.tolerance * MISFIT_LIMITS[min(size, 1023)]:
        return MISFIT, alive, 1 / total
    if not finished:
        doubt.fill(1.0)
    if not finished or 1 - 1 / total > risk:
        return UNDECIDED, alive, 1 / total
    # The ellipsoid's volume is the chance that an arbitrary point has integers as near.
    log_chance = size / 2 * np.log(np.pi * max(distances[top], 1e-12)) + log_root
    by_chance = log_chance - math.lgamma(size / 2 + 1) > np.log(risk)
    return UNDECIDED if by_chance and not holding else FIXED, alive, 1 / total

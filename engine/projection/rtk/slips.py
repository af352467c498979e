"""Cycle slips without a flag, and jumps of multipath, found in the updated float filter."""

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.compiled import part, subroutine
from ..estimators.float_filter import INSEPARABLE
from .model import (
    Model,
)
from .rows import (
    ENTRIES,
    ON_AMBIGUITY,
    ON_IONOSPHERE,
    ON_MULTIPATH,
    SignalRows,
    cross_covariance,
    residual_of,
)

OUTLIER_SIGMAS = 3.5
SLIP_CYCLES = 0.4
# The log likelihood ratio at which a satellite counts as slipped by a cycle on all bands. Slips
# come together, so once one is found, the others must prove that they have not.
SLIPPED_LOG_RATIO, SUSPECTED_LOG_RATIO = 4.0, -5.0


@subroutine
def find_slips(
    rows: SignalRows, model: Model, suspicious: bool, fresh: Bools, slipped: Bools, mean: Floats,
    covariance: Floats,
) -> int:  # fmt: skip
    """Baarda's test: the row that fits worst has slipped, or its multipath has jumped.

    The filter is corrected for multipath. Slips are marked and counted, and need a new update.
    """
    count, found = len(rows.measured) // 2, 0
    scores, jump_m = np.zeros(2 * count), np.zeros(2 * count)
    for _ in range(2 * count):
        worst = 0
        for row in range(2 * count):
            scores[row] = 0.0
            if rows.variance[row] and (row < count or not fresh[row - count]):
                weighted = residual_of(rows, row, mean) / rows.variance[row]
                precision = _precision(rows, row, row, covariance)
                if precision * rows.variance[row] > 1e-5:
                    scores[row], jump_m[row] = weighted**2 / precision, weighted / precision
            if scores[row] > scores[worst]:
                worst = row
        outlier = scores[worst] > min(OUTLIER_SIGMAS, model.slip_sigmas) ** 2
        cycle_m = rows.entry[worst, ON_AMBIGUITY]
        large = scores[worst] > model.slip_sigmas**2 or abs(jump_m[worst]) > SLIP_CYCLES * cycle_m
        if outlier and worst >= count and large:
            for i in range(count):
                if scores[count + i] > max(scores[worst] - INSEPARABLE, scores[worst] / 2):
                    fresh[i] = slipped[i] = True
                    found += 1
            break
        if not outlier or worst >= count:
            least = SUSPECTED_LOG_RATIO if suspicious else SLIPPED_LOG_RATIO
            found = _slipped_satellite(rows, least, fresh, slipped, mean, covariance)
        if found or not outlier:
            break
        _let_multipath_jump(rows, worst, jump_m[worst] ** 2, mean, covariance)
    return found


@part
def _precision(rows: SignalRows, row: int, other: int, covariance: Floats) -> float:
    """An entry of `S⁻¹ = R⁻¹ − R⁻¹HP⁺HᵀR⁻¹`."""
    fitted = 0.0
    for i in range(ENTRIES):
        line = covariance[rows.state[row, i]]
        for j in range(ENTRIES):
            fitted += rows.entry[row, i] * line[rows.state[other, j]] * rows.entry[other, j]
    return ((row == other) - fitted / rows.variance[other]) / rows.variance[row]


@part
def _slipped_satellite(
    rows: SignalRows, least: float, fresh: Bools, slipped: Bools, mean: Floats, covariance: Floats
) -> int:
    """Mark the satellite likeliest to have slipped a cycle on every band; returns how many bands.

    Such a slip looks much like the ionosphere, so a test of one band at a time misses it.
    """
    count, worst, found = len(rows.measured) // 2, -1, 0
    for i in range(count):
        satellite, shift, information = rows.state[i, ON_IONOSPHERE], 0.0, 0.0
        for a in range(count, 2 * count):
            if rows.state[a, ON_IONOSPHERE] == satellite and not fresh[a - count]:
                if a < count + i:
                    break
                cycle_m = rows.entry[a, ON_AMBIGUITY]
                shift += cycle_m * residual_of(rows, a, mean) / rows.variance[a]
                for b in range(count + i, 2 * count):
                    if rows.state[b, ON_IONOSPHERE] == satellite and not fresh[b - count]:
                        both_m2 = cycle_m * rows.entry[b, ON_AMBIGUITY]
                        information += both_m2 * _precision(rows, a, b, covariance)
        if information and not fresh[i] and abs(shift) - information / 2 > least:
            worst, least = satellite, abs(shift) - information / 2
    for i in range(count):
        if rows.state[i, ON_IONOSPHERE] == worst and not fresh[i]:
            fresh[i], slipped[i] = True, least > 0
            found += 1
    return found


@subroutine
def _let_multipath_jump(
    rows: SignalRows, row: int, jump_m2: float, mean: Floats, covariance: Floats
) -> None:
    """Correct the update as if this row's multipath had gained `jump_m2` of variance before it."""
    weighted = residual_of(rows, row, mean) / rows.variance[row]
    precision = max(_precision(rows, row, row, covariance), 0.0)
    variance_m2, effect = 1 / (1 / jump_m2 + precision), np.zeros(len(mean))
    cross_covariance(rows, row, covariance, effect)
    for i in range(len(mean)):
        effect[i] /= -rows.variance[row]
    effect[rows.state[row, ON_MULTIPATH]] += 1
    for i in range(len(mean)):
        share = effect[i]
        mean[i] += share * variance_m2 * weighted
        for j in range(len(mean)):
            covariance[i, j] += share * effect[j] * variance_m2

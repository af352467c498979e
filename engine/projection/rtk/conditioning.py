"""The float solution given some integers, which are put in and taken out one at a time."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import part, plain_int
from ..estimators.bank import MISFIT_LIMITS
from .rows import AMBIGUITIES

LEAST_PAIRS = 5
RELEASE_SIGMAS = 4.0
# Integers that were proved once may fit this many times worse than the χ² test allows.
HELD_LENIENCE = 2.0


class Ambiguities(NamedTuple):
    """The float filter's leading states, swept on the ambiguities that are fixed.

    For the others, `matrix` and `vector` are the covariance and mean given those integers. For the
    fixed ones they are −Q⁻¹ and `Q⁻¹(float − integer)`.
    """

    matrix: Floats
    vector: Floats
    integers: Floats  # (A,) NaN unless fixed
    usable: Bools
    group: Ints
    satellite: Ints
    glonass: Bools
    noise_cycles: Floats
    distance: Floats  # (1,) χ² of the fixed ones
    tolerance: float  # factor on its limit


@part
def sweep(now: Ambiguities, i: int, integer: float) -> None:
    """Condition on cell i's ambiguity being `integer`; NaN undoes that."""
    matrix, vector, k = now.matrix, now.vector, AMBIGUITIES + i
    sign, line, scale = 1.0 if np.isfinite(integer) else -1.0, matrix[k], 1 / matrix[k, k]
    apart = vector[k] - integer if sign > 0 else vector[k]
    now.distance[0] += apart * apart * scale
    for a in range(len(vector)):
        if a != k:
            other = matrix[a]
            share = other[k] * scale
            vector[a] -= share * apart
            for b in range(len(vector)):
                other[b] -= share * line[b]
            other[k] = sign * share
    for b in range(len(vector)):
        line[b] *= sign * scale
    line[k] = -scale
    vector[k] = apart * scale if sign > 0 else now.integers[i] - apart * scale
    now.integers[i] = integer


@part
def count_pairs(now: Ambiguities) -> tuple[int, int]:
    """How many double differences are fixed, and how many between different satellites."""
    pairs = directions = 0
    for i in range(len(now.integers)):
        if np.isfinite(now.integers[i]):
            others, repeated = 0, False
            for j in range(i):
                if np.isfinite(now.integers[j]):
                    others += now.group[j] == now.group[i]
                    repeated |= now.satellite[j] == now.satellite[i]
            paired = others > now.glonass[i]  # one goes into the delay between the receivers
            pairs += paired
            directions += paired and not repeated
    return pairs, directions


@part
def is_enough(now: Ambiguities) -> bool:
    """Three phases fit any integers, so a fix needs some to spare, and they must fit."""
    pairs, directions = count_pairs(now)
    fitting = now.distance[0] <= HELD_LENIENCE * MISFIT_LIMITS[min(pairs, 1023)]
    return pairs >= LEAST_PAIRS and directions > 3 and fitting


@part
def worst_fit(now: Ambiguities) -> tuple[int, float]:
    """The fixed ambiguity that the others contradict most, and its w²."""
    worst, worst_score = plain_int(0), 0.0
    for i in range(len(now.integers)):
        k = AMBIGUITIES + i
        if np.isfinite(now.integers[i]) and now.vector[k] ** 2 > -worst_score * now.matrix[k, k]:
            worst, worst_score = i, -(now.vector[k] ** 2) / now.matrix[k, k]
    return worst, worst_score


@part
def release_misfits(now: Ambiguities) -> None:
    """Make float again what the other integers contradict."""
    for _ in range(len(now.integers)):
        worst, score = worst_fit(now)
        if not score > RELEASE_SIGMAS**2:
            break
        sweep(now, worst, np.nan)
        now.usable[worst] = False

"""One epoch of a recording as sparse rows on the float filter's states."""

from typing import NamedTuple

import numpy as np

from ...gnss.constants import L1_HZ, LIGHT_SPEED_M_S
from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import part
from ..signals import Signals
from .model import (
    WHITE_SHARE,
)

# The states run: motion, troposphere, delay, ambiguities, ionospheres, biases, multipath, clocks.
TROPOSPHERE, DELAY, AMBIGUITIES = 6, 7, 8
# A row's entries after those for x, y and z.
ON_TROPOSPHERE, ON_IONOSPHERE, ON_CLOCK, ON_MULTIPATH, ON_AMBIGUITY, ON_DELAY, ON_BIAS = range(
    3, 10
)
ENTRIES = 10
L1_M = LIGHT_SPEED_M_S / L1_HZ


class SignalRows(NamedTuple):
    """Cell i's pseudorange is row i, and its phase row A + i. Without a variance it is missing."""

    state: Ints  # (2A, ENTRIES)
    entry: Floats
    measured: Floats  # (2A,)
    variance: Floats
    group: Ints
    level_m2: Floats  # by state: the variance that an error has under this epoch's conditions


@part
def write_rows(signals: Signals, epoch: int, rows: SignalRows) -> tuple[int, int, int]:
    """Returns how many states lead, how many outlast the epoch, and how many there are."""
    first, count = signals.first[epoch], len(rows.measured) // 2
    leading, groups = AMBIGUITIES + count, 0
    for i in range(count):
        c = signals.channel[first + i]
        groups += i == 0 or signals.group[c] != signals.group[signals.channel[first + i - 1]]
        rows.group[i], rows.group[count + i] = 2 * groups - 2, 2 * groups - 1
        state = leading
        for j in range(i):
            if signals.satellite[signals.channel[first + j]] == signals.satellite[c]:
                state = rows.state[j, ON_IONOSPHERE]
        rows.state[i, ON_IONOSPHERE] = rows.state[count + i, ON_IONOSPHERE] = state
        leading += state == leading
    satellites = leading - AMBIGUITIES - count
    lasting = leading + satellites + 2 * count
    level_m2 = rows.level_m2
    level_m2[TROPOSPHERE] = signals.troposphere_m[epoch] ** 2
    for row in range(2 * count):
        is_phase, cell = row >= count, first + row % count
        wavelength_m, sine = signals.wavelength_m[signals.channel[cell]], signals.sine[cell]
        state, entry = rows.state[row], rows.entry[row]
        sigma_m = signals.phase_sigma_m[cell] if is_phase else signals.code_sigma_m[cell]
        for axis in range(3):
            state[axis], entry[axis] = axis, signals.direction[cell, axis]
        state[ON_TROPOSPHERE] = TROPOSPHERE
        entry[ON_TROPOSPHERE] = 1 / sine
        slant = (wavelength_m / L1_M) ** 2 / np.sqrt(0.1 + 0.9 * sine * sine)
        entry[ON_IONOSPHERE] = -slant if is_phase else slant
        level_m2[state[ON_IONOSPHERE]] = signals.ionosphere_m[epoch] ** 2
        state[ON_CLOCK], entry[ON_CLOCK] = lasting + rows.group[row], 1.0
        state[ON_MULTIPATH] = leading + satellites + row
        entry[ON_MULTIPATH] = 1.0
        level_m2[state[ON_MULTIPATH]] = (1 - WHITE_SHARE) * sigma_m * sigma_m
        state[ON_AMBIGUITY] = AMBIGUITIES + row % count
        state[ON_DELAY], state[ON_BIAS] = DELAY, state[ON_IONOSPHERE] + satellites
        if is_phase:
            entry[ON_AMBIGUITY] = wavelength_m
        else:
            entry[ON_DELAY], entry[ON_BIAS] = sine, 1.0
            level_m2[DELAY] += signals.delay_m[cell] ** 2 / count
            if not level_m2[state[ON_BIAS]]:
                level_m2[state[ON_BIAS]] = (signals.code_bias_share * sigma_m) ** 2
        measured = signals.phase_m[cell] if is_phase else signals.code_m[cell]
        if np.isfinite(measured):
            rows.measured[row], rows.variance[row] = measured, WHITE_SHARE * sigma_m * sigma_m
    return leading, lasting, lasting + 2 * groups


@part
def residual_of(rows: SignalRows, row: int, mean: Floats) -> float:
    """Measured less predicted."""
    residual = rows.measured[row]
    for k in range(ENTRIES):
        residual -= rows.entry[row, k] * mean[rows.state[row, k]]
    return residual


@part
def cross_covariance(rows: SignalRows, row: int, covariance: Floats, into: Floats) -> None:
    """`Phᵀ` of one row."""
    into.fill(0.0)
    for k in range(ENTRIES):
        entry, line = rows.entry[row, k], covariance[rows.state[row, k]]
        for j in range(len(into)):
            into[j] += entry * line[j]

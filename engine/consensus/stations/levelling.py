"""Carrier phase levelled to the pseudorange, arc by arc.

Both geometry-free combinations hold the same ionospheric delay. The carrier phase's is precise but
has an unknown constant for each unbroken arc, which the mean difference between the two supplies.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...gnss.receivers.observations import Signal
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.medians import running_median

# Levelling looks at the epochs this far apart, if the file has them.
STEP_S = 30.0
# A longer pause, or one of over this many of the file's usual steps, ends an arc.
MAX_PAUSE_S = 150.0
MAX_PAUSE_STEPS = 1.5
# One cycle on both frequencies moves the geometry-free carrier phase by 5 cm or more.
MIN_SLIP_M = 0.04
MIN_WIDE_LANE_SLIP_CYCLES = 0.7
SLIP_SIGMAS = 6.0
SCATTER_EPOCHS, WIDE_LANE_EPOCHS = 21, 10
# Multipath repeats its error for about this long, so epochs within it do not average.
MULTIPATH_TIME_S = 240.0
# What no averaging removes: an antenna's group delay varies with the direction.
LEVELLING_FLOOR_M = 0.04
USUAL_CODE_SIGMA_M = 0.5
ROUGHNESS_STEPS = 31
_SIGMA_PER_MEDIAN = 1.4826


class Levelled(NamedTuple):
    """Arrays (epochs, satellites). `arc` numbers the arcs from 1, and is 0 without carrier phase.

    `delay_m` is the geometry-free pseudorange with the noise of the carrier phase, but for one
    error a whole arc long, of standard deviation `sigma_m`. Outside arcs these are the pseudorange
    and its own σ. `roughness_m` is the carrier phase's RMS second difference over `STEP_S`, which
    irregularities raise. `slips` counts the cycle slips that the receiver did not flag.
    """

    delay_m: Floats
    arc: Ints
    sigma_m: Floats
    roughness_m: Floats
    slips: int


def level(
    first: Signal, second: Signal, code_m: Floats, time_s: Floats, precision: Floats
) -> Levelled:
    """`code_m` is the geometry-free pseudorange; `precision` weighs it by elevation."""
    phase_m = first.phase_cycles * first.wavelength_m - second.phase_cycles * second.wavelength_m
    # One series of all samples, satellite after satellite.
    columns, epochs = np.nonzero(np.isfinite(phase_m + code_m).T)
    at = epochs, columns
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > 1 else STEP_S
    lag = max(1, round(STEP_S / step_s))
    arc, roughness_m = np.zeros(code_m.shape, np.int64), np.zeros(code_m.shape)
    result = Levelled(code_m.copy(), arc, _code_sigma_m(code_m, precision, lag), roughness_m, 0)
    if len(epochs) < SCATTER_EPOCHS:
        return result

    pauses_s = np.diff(time_s[epochs], prepend=-np.inf)
    starts = (pauses_s > max(MAX_PAUSE_S, MAX_PAUSE_STEPS * step_s)) | _changes(columns)
    starts |= _changes(np.cumsum(first.lost_lock | second.lost_lock, axis=0)[at])
    starts |= _changes(first.half_cycle[at]) | _changes(second.half_cycle[at])
    announced = starts.sum()
    starts |= _geometry_free_slips(phase_m[at], pauses_s, starts)
    starts |= _wide_lane_slips(_melbourne_wubbena_cycles(first, second)[at], starts)

    arc = np.cumsum(starts) - 1
    offset_m, sigma_m = _offsets((code_m - phase_m)[at], precision[at] ** 2, arc, step_s)
    result.delay_m[at] = phase_m[at] + offset_m[arc]
    result.arc[at], result.sigma_m[at] = arc + 1, sigma_m[arc]
    roughness_m[at] = _roughness_m(phase_m[at], time_s[epochs], arc, lag)
    return result._replace(slips=int(starts.sum() - announced))


def _code_sigma_m(code_m: Floats, precision: Floats, lag: int) -> Floats:
    """From second differences in time, which leave little of the ionosphere."""
    bends_m = (
        (code_m[2 * lag :] - 2 * code_m[lag:-lag] + code_m[: -2 * lag])
        if len(code_m) > 2 * lag
        else code_m[:0]
    )
    bends_m = np.abs(bends_m * precision[lag : lag + len(bends_m)])
    bends_m = bends_m[np.isfinite(bends_m)]
    if len(bends_m) < SCATTER_EPOCHS:
        return USUAL_CODE_SIGMA_M / precision
    return _SIGMA_PER_MEDIAN * np.median(bends_m) / np.sqrt(6) / precision


def _roughness_m(phase_m: Floats, time_s: Floats, arc: Ints, lag: int) -> Floats:
    middle = np.arange(lag, len(arc) - lag)
    middle = middle[arc[middle - lag] == arc[middle + lag]]
    before, after = (
        (phase_m[ends] - phase_m[middle]) / (time_s[ends] - time_s[middle])
        for ends in (middle - lag, middle + lag)
    )
    squares_m2, counts = np.zeros(len(arc)), np.zeros(len(arc))
    squares_m2[middle], counts[middle] = (STEP_S * (after - before)) ** 2, 1.0
    squares_m2, counts = uniform_filter1d([squares_m2, counts], ROUGHNESS_STEPS * lag)
    return np.sqrt(np.maximum(squares_m2, 0.0) / np.maximum(counts, 1e-3))


def _changes(values: np.ndarray) -> Bools:
    return np.append(True, values[1:] != values[:-1])


def _geometry_free_slips(phase_m: Floats, pauses_s: Floats, starts: Bools) -> Bools:
    """Steps that stand out from their neighbours'. A lively ionosphere raises the threshold."""
    slips = np.zeros(len(starts), bool)
    within = np.flatnonzero(~starts)
    if len(within) >= SCATTER_EPOCHS:
        rates_m_s = np.diff(phase_m, prepend=0.0)[within] / pauses_s[within]
        # Without its own step, the trend cannot hide one, nor the scatter come out as zero.
        around = np.pad(rates_m_s, 2, "reflect")
        trend_m_s = np.median([around[:-4], around[1:-3], around[3:-1], around[4:]], axis=0)
        jumps_m = np.abs(rates_m_s - trend_m_s) * pauses_s[within]
        scatter_m = _SIGMA_PER_MEDIAN * running_median(jumps_m, SCATTER_EPOCHS)
        slips[within] = jumps_m > np.maximum(MIN_SLIP_M, SLIP_SIGMAS * scatter_m)
    return slips


def _melbourne_wubbena_cycles(first: Signal, second: Signal) -> Floats:
    """The wide-lane ambiguity: free of geometry and ionosphere, with the pseudoranges' noise."""
    per_m, other_per_m = 1 / first.wavelength_m, 1 / second.wavelength_m
    narrow_lane_m = (per_m * first.code_m + other_per_m * second.code_m) / (per_m + other_per_m)
    return first.phase_cycles - second.phase_cycles - narrow_lane_m * (per_m - other_per_m)


def _wide_lane_slips(cycles: Floats, starts: Bools) -> Bools:
    """Where the means before and after differ most: slips that scintillation hides otherwise."""
    index = np.arange(len(cycles))
    firsts = np.flatnonzero(starts)
    arc = np.cumsum(starts) - 1
    cycles = cycles - cycles[firsts][arc]
    low = np.maximum(index - WIDE_LANE_EPOCHS, firsts[arc])
    high = np.minimum(index + WIDE_LANE_EPOCHS, np.append(firsts[1:], len(cycles))[arc])
    sums = np.append(0.0, np.cumsum(cycles))
    before, after = np.maximum(index - low, 1), high - index
    shift = np.abs((sums[high] - sums[index]) / after - (sums[index] - sums[low]) / before)
    steps = np.abs(np.diff(cycles, prepend=0.0))
    noise = _SIGMA_PER_MEDIAN * running_median(steps, SCATTER_EPOCHS)
    score = np.where(starts, 0.0, shift / np.sqrt(1 / before + 1 / after))
    highest = score >= maximum_filter1d(score, 2 * WIDE_LANE_EPOCHS + 1)
    return highest & (shift > MIN_WIDE_LANE_SLIP_CYCLES) & (score > SLIP_SIGMAS * noise)


def _offsets(apart_m: Floats, weights: Floats, arc: Ints, step_s: float) -> tuple[Floats, Floats]:
    """Each arc's weighted mean, and its standard deviation from the scatter about such means."""
    counts, totals = np.bincount(arc), np.bincount(arc, weights)
    offset_m = np.bincount(arc, weights * apart_m) / totals
    squares_m2 = np.bincount(arc, weights * (apart_m - offset_m[arc]) ** 2)
    long = counts > 1
    usual_m2 = (
        np.median(squares_m2[long] / (counts[long] - 1)) if long.any() else USUAL_CODE_SIGMA_M**2
    )
    # A short arc says little about its own noise, and borrows the station's.
    zenith_m2 = (squares_m2 + SCATTER_EPOCHS * usual_m2) / (counts - 1 + SCATTER_EPOCHS)
    alike = np.clip(MULTIPATH_TIME_S / step_s, 1, counts)
    return offset_m, np.sqrt(zenith_m2 * alike / totals + LEVELLING_FLOOR_M**2)

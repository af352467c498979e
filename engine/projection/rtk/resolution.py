"""Partial ambiguity resolution: fix the integers on which a bank of hypotheses agrees.

A hypothesis's filter is the float filter conditioned on its integers, so all share a covariance,
and its weight follows from the float ambiguities. Integers once fixed are held while they fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, plain_bool, subroutine
from ..estimators.bank import MISFIT_LIMITS
from ..signals import Signals, Singles
from .conditioning import (
    HELD_LENIENCE,
    LEAST_PAIRS,
    RELEASE_SIGMAS,
    Ambiguities,
    count_pairs,
    is_enough,
    release_misfits,
    sweep,
    worst_fit,
)
from .float_filter import FloatSolutions
from .hypotheses import FEW_PHASES, FIXED, MISFIT, UNCONVERGED, weigh
from .model import PHASE_BIAS_SHARE, Model
from .rows import AMBIGUITIES, TROPOSPHERE

# What became of a signal's ambiguity.
NO_PHASE, TOO_NOISY, FLOAT, HELD = range(4)
# A group's ambiguities share an unknown number of cycles. They also share the receivers' unknown
# delay between pseudorange and phase, which on GLONASS is another number of cycles for each.
COMMON_CYCLES2, COMMON_M2 = 1e3, 100.0**2
GLONASS_BIAS_CYCLES = 0.02
NOISIEST_CYCLES = 0.16
MOST_SEARCHES = 6
REVIEW_S, REVIEW_EPOCHS = 30.0, 20
LEAST_JUDGED, OUTLIER_CHANCES = 8, 4.0


class Solutions(NamedTuple):
    """One pass over E epochs and N cells. `state` is position less `rough_m`, and velocity."""

    state: Floats  # (E, 6)
    covariance: Floats  # (E, 6, 6)
    float_state: Floats
    float_covariance: Floats
    status: Ints  # (E,) FIXED, or why not
    alive: Ints  # hypotheses weighed
    top_weight: Floats
    misfit: Floats  # the χ² of the integers over its limit
    restarted: Bools
    ambiguity_cycles: Floats  # (N,)
    resolved: NDArray[np.int8]  # NO_PHASE to HELD
    slipped: Bools
    phase_residual_m: Singles  # multipath and noise; both still hold their group's clock
    code_residual_m: Singles


class Held(NamedTuple):
    """What one epoch hands to the next."""

    integers: Floats  # (C,) NaN where none is held
    reviewed: Ints  # (1,) the epoch at which they last had to beat all others


@kernel
def resolve(
    signals: Signals, epochs: Ints, floats: FloatSolutions, model: Model, held: Held, out: Solutions
) -> None:
    """Write these epochs of `out`."""
    for t in range(len(epochs)):
        e = epochs[t]
        first = signals.first[e]
        count, size = signals.first[e + 1] - first, floats.size[t]
        now = Ambiguities(
            np.zeros((size, size)), np.zeros(size), np.zeros(count), np.zeros(count, np.bool_),
            np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.bool_),
            np.zeros(count), np.zeros(1), signals.float_scale,
        )  # fmt: skip
        # Held integers could be wrong and still fit, so now and then all are searched anew.
        since = held.reviewed[0]
        review = (
            abs(e - since) >= REVIEW_EPOCHS
            and abs(signals.time_s[e] - signals.time_s[since]) >= REVIEW_S
        )
        if review:
            held.reviewed[0] = e
            _open(signals, first, floats, t, now)
            _extend(now, model, plain_bool(False), e, out)
            release_misfits(now)
        holding = review and is_enough(now)
        if not holding:
            _open(signals, first, floats, t, now)
            for i in range(count):
                integer = held.integers[signals.channel[first + i]]
                if now.usable[i] and not floats.fresh[t, i] and np.isfinite(integer):
                    sweep(now, i, integer)
            release_misfits(now)
            holding = is_enough(now)
            out.alive[e], out.top_weight[e] = 1, 1.0
        if not holding:
            _open(signals, first, floats, t, now)
            held.reviewed[0] = e
        out.status[e], out.restarted[e] = FIXED, not holding
        _extend(now, model, holding, e, out)
        release_misfits(now)
        if is_enough(now):
            out.status[e] = FIXED
        elif out.status[e] == FIXED:
            out.status[e] = MISFIT
        _report(signals, e, floats, t, now, held, out)


@part
def _open(signals: Signals, first: int, floats: FloatSolutions, t: int, now: Ambiguities) -> None:
    """Start from the float solution, with no integer fixed."""
    now.distance[0] = 0.0
    for i in range(len(now.vector)):
        now.vector[i] = floats.mean[t, i]
        for j in range(len(now.vector)):
            now.matrix[i, j] = floats.covariance[t, i, j]
    for i in range(len(now.integers)):
        c = signals.channel[first + i]
        now.integers[i], now.group[i], now.satellite[i] = (
            np.nan,
            signals.group[c],
            signals.satellite[c],
        )
        now.noise_cycles[i] = cycles = signals.phase_sigma_m[first + i] / signals.wavelength_m[c]
        now.usable[i] = np.isfinite(signals.phase_m[first + i]) and cycles < NOISIEST_CYCLES
        now.glonass[i] = signals.glonass[c]
        # Some of a phase's error lasts for its whole arc, and has gone into the float ambiguity.
        lasting = PHASE_BIAS_SHARE * cycles**2 + signals.glonass[c] * GLONASS_BIAS_CYCLES**2
        now.matrix[AMBIGUITIES + i, AMBIGUITIES + i] += lasting
        for j in range(len(now.integers)):
            d = signals.channel[first + j]
            if signals.group[d] == signals.group[c]:
                common = COMMON_M2 / (signals.wavelength_m[c] * signals.wavelength_m[d])
                now.matrix[AMBIGUITIES + i, AMBIGUITIES + j] += common + COMMON_CYCLES2


@subroutine
def _extend(now: Ambiguities, model: Model, holding: bool, e: int, out: Solutions) -> None:
    """Fix what can be of the float ambiguities, leaving out more at each try."""
    count = len(now.integers)
    wanted, cells = np.zeros(count, np.bool_), np.zeros(count, np.int64)
    for i in range(count):
        wanted[i] = now.usable[i] and not np.isfinite(now.integers[i])
    risk = model.fix_risk
    for attempt in range(MOST_SEARCHES):
        # A group's least noisy ambiguity may be any integer, since only differences matter.
        for i in range(count):
            is_datum = wanted[i]
            for j in range(count):
                if now.group[j] == now.group[i]:
                    better = wanted[j] and now.noise_cycles[j] < now.noise_cycles[i]
                    is_datum &= not better and not np.isfinite(now.integers[j])
            if is_datum:
                sweep(now, i, np.rint(now.vector[AMBIGUITIES + i]))
                wanted[i] = False
        size = 0
        for i in range(count):
            if wanted[i]:
                cells[size] = i
                size += 1
        if size < (1 if holding else LEAST_PAIRS):
            if not holding and not attempt:
                out.status[e] = FEW_PHASES
            return
        best, doubt = np.zeros(size), np.zeros(size)
        status, alive, weight = weigh(now, cells, model, holding, risk, best, doubt)
        if not holding and (status == FIXED or not attempt):
            out.status[e], out.alive[e], out.top_weight[e] = status, alive, weight
        doubted = 0
        for a in range(size):
            doubted += doubt[a] > risk / size
        if (
            status != UNCONVERGED
            and status != FIXED
            and 0 < doubted <= (size - 1 if holding else max(2, size // 4))
        ):
            for a in range(size):
                wanted[cells[a]] = doubt[a] <= risk / size
            continue
        if status == FIXED or (status != UNCONVERGED and not holding and size > LEAST_JUDGED):
            for a in range(size):
                sweep(now, cells[a], best[a])
            if status == FIXED:
                return
            worst, score = worst_fit(now)
            for i in range(count):
                if np.isfinite(now.integers[i]):
                    sweep(now, i, np.nan)
                    wanted[i] = True
            if score > RELEASE_SIGMAS**2:
                # Any phase could have been left out, which is as many more chances to err.
                wanted[worst], risk = False, risk / OUTLIER_CHANCES
                continue
        for _ in range(max(1, size // (2 if holding else 5))):
            weakest, largest = 0, -1.0
            for a in range(size):
                i = cells[a]
                variance = now.matrix[AMBIGUITIES + i, AMBIGUITIES + i]
                weakness = variance if holding or variance > 100 else now.noise_cycles[i]
                if wanted[i] and weakness > largest:
                    weakest, largest = i, weakness
            wanted[weakest] = False


@part
def _report(
    signals: Signals, e: int, floats: FloatSolutions, t: int, now: Ambiguities,
    held: Held, out: Solutions,
) -> None:  # fmt: skip
    fixed, first = out.status[e] == FIXED, signals.first[e]
    pairs = count_pairs(now)[0]
    out.misfit[e] = now.distance[0] / (HELD_LENIENCE * MISFIT_LIMITS[min(pairs, 1023)])
    mean = now.vector if fixed else floats.mean[t]
    widening = max(1.0, now.distance[0] / max(pairs, 1))
    for i in range(6):
        out.state[e, i], out.float_state[e, i] = mean[i], floats.mean[t, i]
        for j in range(6):
            out.float_covariance[e, i, j] = floats.covariance[t, i, j]
            out.covariance[e, i, j] = (
                widening * now.matrix[i, j] if fixed else floats.covariance[t, i, j]
            )
    held.integers.fill(np.nan)
    code_clock_m = phase_clock_m = np.nan
    for i in range(len(now.integers)):
        cell, c = first + i, signals.channel[first + i]
        cycles = mean[AMBIGUITIES + i]
        out.resolved[cell] = FLOAT if now.noise_cycles[i] < NOISIEST_CYCLES else TOO_NOISY
        if not np.isfinite(signals.phase_m[cell]):
            out.resolved[cell], cycles = NO_PHASE, np.nan
        elif fixed and np.isfinite(now.integers[i]):
            cycles = held.integers[c] = now.integers[i]
            out.resolved[cell] = HELD
        out.ambiguity_cycles[cell], out.slipped[cell] = cycles, floats.slipped[t, i]
        common_m = mean[TROPOSPHERE] / signals.sine[cell]
        for axis in range(3):
            common_m += signals.direction[cell, axis] * mean[axis]
        ionosphere_m = floats.ionosphere_m[t, i] * mean[floats.ionosphere[t, i]]
        code_m = signals.code_m[cell] - common_m - ionosphere_m
        phase_m = signals.phase_m[cell] - common_m + ionosphere_m - signals.wavelength_m[c] * cycles
        if i and now.group[i] != now.group[i - 1]:
            code_clock_m = phase_clock_m = np.nan
        code_clock_m = code_m if np.isnan(code_clock_m) else code_clock_m
        phase_clock_m = phase_m if np.isnan(phase_clock_m) else phase_clock_m
        out.code_residual_m[cell] = code_m - code_clock_m
        out.phase_residual_m[cell] = phase_m - phase_clock_m

"""Partial ambiguity resolution: fix the integers on which a bank of hypotheses agrees.

A hypothesis's filter is the float filter conditioned on its integers, so all share a covariance,
and its weight follows from the float ambiguities. Integers once fixed are held while they fit.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, plain_int, subroutine
from ...numerics.factorisations import cholesky
from ..estimators.bank import MISFIT_LIMITS
from ..estimators.integers import decorrelate, search
from ..signals import Signals, Singles
from .float_filter import AMBIGUITIES, TROPOSPHERE, FloatSolutions
from .model import Model

# Why an epoch is not fixed.
FIXED, FEW_PHASES, UNCONVERGED, UNDECIDED, MISFIT, IMPRECISE, CONTRADICTED = range(7)
# What became of a signal's ambiguity.
NO_PHASE, TOO_NOISY, FLOAT, HELD = range(4)
# A group's ambiguities share an unknown number of cycles. They also share the receivers' unknown
# delay between pseudorange and phase, which on GLONASS is another number of cycles for each.
COMMON_CYCLES2, COMMON_M2 = 1e3, 100.0**2
GLONASS_BIAS_CYCLES = 0.02
RELEASE_SIGMAS = 4.0
MOST_SEARCHES, MOST_NODES = 6, 30_000
REVIEW_S = 10.0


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
    integers: Floats  # (C,) NaN where none is held
    reviewed_s: Floats  # (1,) when they last had to beat all others


class _Epoch(NamedTuple):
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
    noise_cycles: Floats
    distance: Floats  # (1,) χ² of the fixed ones


@kernel
def resolve(
    signals: Signals, epochs: Ints, floats: FloatSolutions, model: Model, held: Held, out: Solutions
) -> None:
    """Write these epochs of `out`."""
    for t in range(len(epochs)):
        e = epochs[t]
        first = signals.first[e]
        count, size = signals.first[e + 1] - first, floats.size[t]
        now = _Epoch(
            np.zeros((size, size)), np.zeros(size), np.zeros(count), np.zeros(count, np.bool_),
            np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count), np.zeros(1),
        )  # fmt: skip
        _open(signals, first, floats, t, model, now)
        for i in range(count):
            integer = held.integers[signals.channel[first + i]]
            if now.usable[i] and not floats.fresh[t, i] and np.isfinite(integer):
                _sweep(now, i, integer)
        _release_misfits(now, model)
        out.status[e], out.alive[e], out.top_weight[e] = FIXED, 1, 1.0
        holding = _enough(now, model)
        if not holding:
            for i in range(count):
                if np.isfinite(now.integers[i]):
                    _sweep(now, i, np.nan)
        out.restarted[e] = not holding
        _extend(now, model, holding, e, out)
        _release_misfits(now, model)
        if _enough(now, model):
            out.status[e] = FIXED
        elif out.status[e] == FIXED:
            out.status[e] = MISFIT
        _report(signals, e, floats, t, model, now, held, out)


@part
def _open(
    signals: Signals, first: int, floats: FloatSolutions, t: int, model: Model, now: _Epoch
) -> None:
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
        now.usable[i] = np.isfinite(signals.phase_m[first + i]) and cycles < model.weakest_cycles
        if signals.glonass[c] and not model.glonass:
            now.usable[i] = False
        # Some of a phase's error lasts for its whole arc, and has gone into the float ambiguity.
        lasting = model.bias_share * cycles**2 + signals.glonass[c] * GLONASS_BIAS_CYCLES**2
        now.matrix[AMBIGUITIES + i, AMBIGUITIES + i] += lasting
        for j in range(len(now.integers)):
            d = signals.channel[first + j]
            if signals.group[d] == signals.group[c]:
                common = COMMON_M2 / (signals.wavelength_m[c] * signals.wavelength_m[d])
                now.matrix[AMBIGUITIES + i, AMBIGUITIES + j] += common + COMMON_CYCLES2


@part
def _sweep(now: _Epoch, i: int, integer: float) -> None:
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
def _pairs(now: _Epoch) -> tuple[int, int]:
    """How many double differences are fixed, and how many between different satellites."""
    pairs = directions = 0
    for i in range(len(now.integers)):
        if np.isfinite(now.integers[i]):
            paired = repeated = False
            for j in range(i):
                if np.isfinite(now.integers[j]):
                    paired |= now.group[j] == now.group[i]
                    repeated |= now.satellite[j] == now.satellite[i]
            pairs += paired
            directions += paired and not repeated
    return pairs, directions


@part
def _enough(now: _Epoch, model: Model) -> bool:
    """Three phases fit any integers, so a fix needs some to spare, and they must fit."""
    pairs, directions = _pairs(now)
    fitting = now.distance[0] <= model.lenience * MISFIT_LIMITS[min(pairs, 1023)]
    return pairs >= model.least_fixed and directions > 3 and fitting


@part
def _worst(now: _Epoch) -> tuple[int, float]:
    """The fixed ambiguity that the others contradict most, and its w²."""
    worst, worst_score = plain_int(0), 0.0
    for i in range(len(now.integers)):
        k = AMBIGUITIES + i
        if np.isfinite(now.integers[i]) and now.vector[k] ** 2 > -worst_score * now.matrix[k, k]:
            worst, worst_score = i, -(now.vector[k] ** 2) / now.matrix[k, k]
    return worst, worst_score


@part
def _release_misfits(now: _Epoch, model: Model) -> None:
    for _ in range(len(now.integers)):
        worst, score = _worst(now)
        if not score > RELEASE_SIGMAS**2:
            break
        _sweep(now, worst, np.nan)
        now.usable[worst] = False


@subroutine
def _extend(now: _Epoch, model: Model, holding: bool, e: int, out: Solutions) -> None:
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
                _sweep(now, i, np.rint(now.vector[AMBIGUITIES + i]))
                wanted[i] = False
        size = 0
        for i in range(count):
            if wanted[i]:
                cells[size] = i
                size += 1
        if size < (1 if holding else model.least_fixed):
            if not holding and not attempt:
                out.status[e] = FEW_PHASES
            return
        best, doubt = np.zeros(size), np.zeros(size)
        status, alive, weight = _weigh(now, cells, model, holding, risk, best, doubt)
        if not holding and (status == FIXED or not attempt):
            out.status[e], out.alive[e], out.top_weight[e] = status, alive, weight
        if status == FIXED:
            for a in range(size):
                _sweep(now, cells[a], best[a])
            return
        doubted = 0
        for a in range(size):
            doubted += doubt[a] > risk / size
        if status == UNDECIDED and doubted <= (size if holding else max(2, size // 4)):
            for a in range(size):
                wanted[cells[a]] = doubt[a] <= risk / size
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


@subroutine
def _weigh(
    now: _Epoch, cells: Ints, model: Model, holding: bool, risk: float, best: Floats, doubt: Floats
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
    if not success > model.least_success:
        return UNCONVERGED, 0, 0.0

    found, distances = np.zeros((model.hypotheses, size)), np.zeros(model.hypotheses)
    distances.fill(np.inf)
    margin = model.support_sigmas**2 / 2
    if not search(lower, variances, centre, margin, MOST_NODES, found, distances):
        return MISFIT, 0, 0.0
    top = 0
    for h in range(len(distances)):
        if distances[h] < distances[top]:
            top = h
    # Student's likelihood, since the scale of a recording's noise is itself only an estimate.
    freedom = model.prior_count + size
    floor = model.prior_count * model.prior_scale
    if holding:
        pairs = _pairs(now)[0]
        freedom, floor = freedom + pairs, floor + max(now.distance[0], model.prior_scale * pairs)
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
    if 1 - 1 / total > risk:
        return UNDECIDED, alive, 1 / total
    # The ellipsoid's volume is the chance that an arbitrary point has integers as near.
    log_chance = size / 2 * np.log(np.pi * max(distances[top], 1e-12)) + log_root
    by_chance = log_chance - math.lgamma(size / 2 + 1) > np.log(risk * model.chance)
    unfit = distances[top] > MISFIT_LIMITS[min(size, 1023)]
    return MISFIT if unfit or (by_chance and not holding) else FIXED, alive, 1 / total


@part
def _report(
    signals: Signals, e: int, floats: FloatSolutions, t: int, model: Model, now: _Epoch,
    held: Held, out: Solutions,
) -> None:  # fmt: skip
    fixed, first = out.status[e] == FIXED, signals.first[e]
    pairs = _pairs(now)[0]
    out.misfit[e] = now.distance[0] / MISFIT_LIMITS[min(pairs, 1023)]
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
        out.resolved[cell] = FLOAT if now.noise_cycles[i] < model.weakest_cycles else TOO_NOISY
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

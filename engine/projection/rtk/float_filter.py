"""A recording's float solution: one Kalman filter on the single differences.

Its states are the motion, the troposphere, the delay that attenuation brings to a pseudorange,
each satellite's ionosphere and pseudorange bias, each signal's ambiguity and multipath, and clocks
that are new at every epoch. No integer is ever fed back.
"""

from typing import NamedTuple

import numpy as np

from ...gnss.constants import L1_HZ, LIGHT_SPEED_M_S
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from ...numerics.kalman import predict_covariance, predict_mean
from ..estimators.epochs import Motion
from ..estimators.float_filter import INSEPARABLE
from ..signals import Signals
from .model import Model

# The states run: motion, troposphere, delay, ambiguities, ionospheres, biases, multipath, clocks.
TROPOSPHERE, DELAY, AMBIGUITIES = 6, 7, 8
# A row's entries after those for x, y and z.
ON_TROPOSPHERE, ON_IONOSPHERE, ON_CLOCK, ON_MULTIPATH, ON_AMBIGUITY, ON_DELAY, ON_BIAS = range(
    3, 10
)
ENTRIES = 10
UNKNOWN_M2 = 100.0**2
# No motion explains an innovation this far from the others of its group.
WILD_M = 2000.0
SLIP_CYCLES = 0.4
# When more than this share jump at once, the rest may have too, and agree only by chance.
MOST_SLIPPED_SHARE = 1 / 3
# A phase this noisy is mostly diffracted, and wanders through whole cycles.
DIFFRACTED_CYCLES = 0.2
L1_M = LIGHT_SPEED_M_S / L1_HZ


class FloatSolutions(NamedTuple):
    """T epochs of up to A cells. The K leading states end with the ionospheres."""

    mean: Floats  # (T, K)
    covariance: Floats  # (T, K, K)
    size: Ints  # (T,)
    ionosphere: Ints  # (T, A) each cell's state
    ionosphere_m: Floats  # (T, A) its effect on the cell
    fresh: Bools  # (T, A) risen, flagged or slipped: its ambiguity is unknown
    slipped: Bools  # (T, A) flagged or found, on a channel that was tracked


class _Kept(NamedTuple):
    """The filter between two epochs. A `place` is −1 for what it does not hold."""

    mean: Floats
    covariance: Floats
    level_m2: Floats  # each error state's variance, had nothing been measured
    place: Ints  # (5, C) each channel's ambiguity, two multipaths, ionosphere and bias
    arc: Ints  # (C,)


class _Rows(NamedTuple):
    """Cell i's pseudorange is row i, and its phase row A + i. Without a variance it is missing."""

    state: Ints  # (2A, ENTRIES)
    entry: Floats
    measured: Floats  # (2A,)
    variance: Floats
    group: Ints
    level_m2: Floats  # by state: the variance that an error has under this epoch's conditions


class FloatFilter:
    def __init__(self, signals: Signals, model: Model) -> None:
        self._signals, self._model = signals, model
        self._most_cells = cells = int(np.diff(signals.first).max())
        self._most_satellites = min(cells, int(signals.satellite.max()) + 1)
        size, channels = AMBIGUITIES + 3 * cells + 2 * self._most_satellites, len(signals.group)
        self._kept = _Kept(
            np.zeros(size), np.zeros((size, size)), np.zeros(size), np.full((5, channels), -1),
            np.zeros(channels, np.int64),
        )  # fmt: skip

    def advance(self, epochs: Ints, motion: Motion) -> FloatSolutions:
        """Filter these epochs, which may run backward or leave some out."""
        by_cell = len(epochs), self._most_cells
        size = AMBIGUITIES + self._most_cells + self._most_satellites
        out = FloatSolutions(
            mean=np.zeros((len(epochs), size)),
            covariance=np.empty((len(epochs), size, size)),
            size=np.zeros(len(epochs), np.int64),
            ionosphere=np.zeros(by_cell, np.int64),
            ionosphere_m=np.zeros(by_cell),
            fresh=np.zeros(by_cell, bool),
            slipped=np.zeros(by_cell, bool),
        )
        _advance(self._signals, epochs, motion, self._model, self._kept, out)
        return out


@kernel
def _advance(
    signals: Signals, epochs: Ints, motion: Motion, model: Model, kept: _Kept, out: FloatSolutions
) -> None:
    for t in range(len(epochs)):
        first = signals.first[epochs[t]]
        count = signals.first[epochs[t] + 1] - first
        rows = _Rows(
            np.zeros((2 * count, ENTRIES), np.int64), np.zeros((2 * count, ENTRIES)),
            np.zeros(2 * count), np.zeros(2 * count),
            np.zeros(2 * count, np.int64), np.zeros(len(kept.mean)),
        )  # fmt: skip
        leading, lasting, size = _write_rows(signals, epochs[t], model, rows)
        mean, covariance = np.zeros(size), np.zeros((size, size))
        prior_mean, prior = np.zeros(size), np.zeros((size, size))
        _predict(signals, first, rows, lasting, motion, t, model, kept, prior_mean, prior, out)
        fresh, slipped = out.fresh[t], out.slipped[t]
        tracked = unflagged = 0
        for i in range(count):
            tracked += not fresh[i]
        while True:
            _copy(prior_mean, prior, size, mean, covariance)
            _start_unknowns(rows, fresh, slipped, mean, covariance)
            _update(rows, mean, covariance)
            found = _find_slips(rows, model, fresh, slipped, mean, covariance)
            if not found:
                break
            unflagged += found
            if (
                unflagged > MOST_SLIPPED_SHARE * tracked
                or tracked - unflagged < model.least_witnesses
            ):
                fresh.fill(True)

        kept.place.fill(-1)
        for i in range(count):
            c, phase = signals.channel[first + i], count + i
            if rows.variance[phase] > 0:
                kept.place[0, c], kept.arc[c] = AMBIGUITIES + i, signals.arc[first + i]
            kept.place[1, c] = rows.state[phase, ON_MULTIPATH]
            kept.place[2, c] = rows.state[i, ON_MULTIPATH]
            kept.place[3, c] = out.ionosphere[t, i] = rows.state[i, ON_IONOSPHERE]
            kept.place[4, c] = rows.state[i, ON_BIAS]
            out.ionosphere_m[t, i] = rows.entry[i, ON_IONOSPHERE]
        _copy(mean, covariance, lasting, kept.mean, kept.covariance)
        _copy(mean, covariance, leading, out.mean[t], out.covariance[t])
        out.size[t] = leading


@part
def _copy(mean: Floats, covariance: Floats, size: int, to_mean: Floats, to: Floats) -> None:
    for i in range(size):
        to_mean[i] = mean[i]
        for j in range(size):
            to[i, j] = covariance[i, j]


@part
def _write_rows(signals: Signals, epoch: int, model: Model, rows: _Rows) -> tuple[int, int, int]:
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
        level_m2[state[ON_MULTIPATH]] = (1 - model.white_share) * sigma_m * sigma_m
        state[ON_AMBIGUITY] = AMBIGUITIES + row % count
        state[ON_DELAY], state[ON_BIAS] = DELAY, state[ON_IONOSPHERE] + satellites
        if is_phase:
            entry[ON_AMBIGUITY] = wavelength_m
        else:
            entry[ON_DELAY], entry[ON_BIAS] = sine, 1.0
            level_m2[DELAY] += (model.delay * signals.delay_m[cell]) ** 2 / count
            if not level_m2[state[ON_BIAS]]:
                level_m2[state[ON_BIAS]] = (model.code_bias * sigma_m) ** 2
        measured = signals.phase_m[cell] if is_phase else signals.code_m[cell]
        if np.isfinite(measured):
            rows.measured[row], rows.variance[row] = measured, model.white_share * sigma_m * sigma_m
    return leading, lasting, lasting + 2 * groups


@subroutine
def _predict(
    signals: Signals, first: int, rows: _Rows, lasting: int, motion: Motion, t: int, model: Model,
    kept: _Kept, mean: Floats, covariance: Floats, out: FloatSolutions,
) -> None:  # fmt: skip
    """Bring what is kept into this epoch's order of states, and to its time."""
    count, step_s = len(rows.measured) // 2, abs(motion.step_s[t])
    source, decay, noise = np.zeros(lasting, np.int64), np.zeros(lasting), np.zeros(lasting)
    for i in range(AMBIGUITIES):
        source[i], decay[i] = i, 1.0
    decay[TROPOSPHERE] = np.exp(-step_s / model.troposphere_time_s) if step_s else 0.0
    decay[DELAY] = np.exp(-step_s / model.bias_time_s) if step_s else 0.0
    for i in range(count):
        c, phase = signals.channel[first + i], count + i
        tracked = kept.place[0, c] >= 0 and rows.variance[phase] > 0
        out.slipped[t, i] = tracked and kept.arc[c] != signals.arc[first + i]
        out.fresh[t, i] = out.slipped[t, i] or not tracked
        for kind, state, time_s in (
            (0, AMBIGUITIES + i, np.inf),
            (1, rows.state[phase, ON_MULTIPATH], model.phase_time_s),
            (2, rows.state[i, ON_MULTIPATH], model.code_times * model.phase_time_s),
            (3, rows.state[i, ON_IONOSPHERE], model.ionosphere_time_s),
            (4, rows.state[i, ON_BIAS], model.bias_time_s),
        ):
            if kept.place[kind, c] >= 0:
                source[state], decay[state] = kept.place[kind, c], np.exp(-step_s / time_s)
    for i in range(TROPOSPHERE, lasting):
        # An error grows at once as its signal fades, but takes its time to die down.
        left_m2 = decay[i] ** 2 * kept.level_m2[source[i]]
        noise[i] = max(
            rows.level_m2[i] * (1 - decay[i] ** 2), model.hold * (rows.level_m2[i] - left_m2)
        )
        rows.level_m2[i] = left_m2 + noise[i]
    for i in range(lasting):
        kept.level_m2[i] = rows.level_m2[i]
    for i in range(count):
        cycles = signals.phase_sigma_m[first + i] / rows.entry[count + i, ON_AMBIGUITY]
        wander = model.drift * (cycles / DIFFRACTED_CYCLES) ** 4 + model.creep * cycles**2
        noise[AMBIGUITIES + i] = wander * step_s / model.phase_time_s
    for i in range(lasting):
        before = kept.covariance[source[i]]
        mean[i] = decay[i] * kept.mean[source[i]]
        for j in range(lasting):
            covariance[i, j] = decay[i] * decay[j] * before[source[j]]
        covariance[i, i] += noise[i]
    work = np.zeros((6, len(mean)))
    predict_mean(mean, motion.transition[t], work)
    predict_covariance(covariance, motion.transition[t], motion.noise[t], work)
    for i in range(6):
        mean[i] += motion.shift[t, i]


@part
def _residual(rows: _Rows, row: int, mean: Floats) -> float:
    residual = rows.measured[row]
    for k in range(ENTRIES):
        residual -= rows.entry[row, k] * mean[rows.state[row, k]]
    return residual


@subroutine
def _start_unknowns(
    rows: _Rows, fresh: Bools, slipped: Bools, mean: Floats, covariance: Floats
) -> None:
    """Give clocks and fresh ambiguities a wide prior round what the measurements say."""
    count = len(rows.measured) // 2
    level_m, rank = np.zeros(2 * count), np.zeros(2 * count, np.int64)
    known = np.zeros(2 * count, np.bool_)
    for row in range(2 * count):
        known[row] = rows.variance[row] > 0 and (row < count or not fresh[row - count])
        ambiguity_m = rows.entry[row, ON_AMBIGUITY] * mean[rows.state[row, ON_AMBIGUITY]]
        level_m[row] = rows.measured[row] - ambiguity_m
    for row in range(2 * count):
        clock = rows.state[row, ON_CLOCK]
        if not covariance[clock, clock]:
            # Until a phase says otherwise, its clock is that of the pseudoranges.
            covariance[clock, clock], mean[clock] = UNKNOWN_M2, mean[clock - 1] * (row >= count)
        members = 0
        for other in range(2 * count):
            if known[other] and rows.group[other] == rows.group[row]:
                members += 1
                rank[row] += (level_m[other], other) < (level_m[row], row)
        if known[row] and rank[row] == members // 2:
            mean[clock] = level_m[row]
    for row in range(2 * count):
        clock_m, state = mean[rows.state[row, ON_CLOCK]], rows.state[row, ON_AMBIGUITY]
        wild = known[row] and abs(level_m[row] - clock_m) > WILD_M
        if row < count:
            rows.variance[row] *= not wild
        elif wild or not known[row]:
            fresh[row - count] = True
            slipped[row - count] |= wild
            wavelength_m = rows.entry[row, ON_AMBIGUITY]
            for j in range(len(mean)):
                covariance[state, j] = covariance[j, state] = 0.0
            mean[state] = (rows.measured[row] - clock_m) / wavelength_m
            covariance[state, state] = UNKNOWN_M2 / wavelength_m**2


@part
def _cross_covariance(rows: _Rows, row: int, covariance: Floats, into: Floats) -> None:
    into.fill(0.0)
    for k in range(ENTRIES):
        entry, line = rows.entry[row, k], covariance[rows.state[row, k]]
        for j in range(len(into)):
            into[j] += entry * line[j]


@subroutine
def _update(rows: _Rows, mean: Floats, covariance: Floats) -> None:
    """Row by row, as Cholesky would, so that the covariance changes in one matrix product."""
    size = len(mean)
    gains = np.zeros((len(rows.measured), size))
    for row in range(len(gains)):
        if not rows.variance[row]:
            continue
        gain, state, entry = gains[row], rows.state[row], rows.entry[row]
        _cross_covariance(rows, row, covariance, gain)
        for earlier in range(row):
            other, share = gains[earlier], 0.0
            for k in range(ENTRIES):
                share += entry[k] * other[state[k]]
            for j in range(size):
                gain[j] -= share * other[j]
        predicted = 0.0
        for k in range(ENTRIES):
            predicted += entry[k] * gain[state[k]]
        scale = 1 / np.sqrt(max(predicted, 0.0) + rows.variance[row])
        innovation = _residual(rows, row, mean) * scale
        for j in range(size):
            gain[j] *= scale
            mean[j] += gain[j] * innovation
    learned = np.dot(gains.T, gains)
    for i in range(size):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance[i, j] - learned[i, j]


@part
def _w_test(rows: _Rows, row: int, mean: Floats, covariance: Floats) -> tuple[float, float]:
    """`S⁻¹v` and the diagonal of S⁻¹ for one row, from the updated filter."""
    state, entry, variance = rows.state[row], rows.entry[row], rows.variance[row]
    fitted = 0.0
    for i in range(ENTRIES):
        for j in range(ENTRIES):
            fitted += entry[i] * covariance[state[i], state[j]] * entry[j]
    return _residual(rows, row, mean) / variance, max(variance - fitted, 0.0) / variance**2


@subroutine
def _find_slips(
    rows: _Rows, model: Model, fresh: Bools, slipped: Bools, mean: Floats, covariance: Floats
) -> int:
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
                weighted, precision = _w_test(rows, row, mean, covariance)
                if precision * rows.variance[row] > 1e-5:
                    scores[row], jump_m[row] = weighted**2 / precision, weighted / precision
            if scores[row] > scores[worst]:
                worst = row
        if not scores[worst] > min(model.outlier_sigmas, model.slip_sigmas) ** 2:
            break
        cycle_m = rows.entry[worst, ON_AMBIGUITY]
        large = scores[worst] > model.slip_sigmas**2 or abs(jump_m[worst]) > SLIP_CYCLES * cycle_m
        if worst < count or not large:
            _let_multipath_jump(rows, worst, jump_m[worst] ** 2, mean, covariance)
            continue
        for i in range(count):
            if scores[count + i] > max(scores[worst] - INSEPARABLE, scores[worst] / 2):
                fresh[i] = slipped[i] = True
                found += 1
        break
    return found


@subroutine
def _let_multipath_jump(
    rows: _Rows, row: int, jump_m2: float, mean: Floats, covariance: Floats
) -> None:
    """Correct the update as if this row's multipath had gained `jump_m2` of variance before it."""
    weighted, precision = _w_test(rows, row, mean, covariance)
    variance_m2, effect = 1 / (1 / jump_m2 + precision), np.zeros(len(mean))
    _cross_covariance(rows, row, covariance, effect)
    for i in range(len(mean)):
        effect[i] /= -rows.variance[row]
    effect[rows.state[row, ON_MULTIPATH]] += 1
    for i in range(len(mean)):
        share = effect[i]
        mean[i] += share * variance_m2 * weighted
        for j in range(len(mean)):
            covariance[i, j] += share * effect[j] * variance_m2

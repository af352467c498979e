"""A recording's float solution: one Kalman filter on the single differences.

Its states are the motion, the troposphere, the delay that attenuation brings to a pseudorange,
each satellite's ionosphere and pseudorange bias, each signal's ambiguity and multipath, and clocks
that are new at every epoch. No integer is ever fed back.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, plain_int, subroutine
from ...numerics.kalman import predict_covariance, predict_mean
from ..estimators.epochs import Motion
from ..signals import Signals
from .model import (
    BIAS_TIME_S,
    CODE_TIMES,
    IONOSPHERE_TIME_S,
    TROPOSPHERE_TIME_S,
    WHITE_SHARE,
    Model,
)
from .rows import (
    AMBIGUITIES,
    DELAY,
    ENTRIES,
    ON_AMBIGUITY,
    ON_BIAS,
    ON_CLOCK,
    ON_IONOSPHERE,
    ON_MULTIPATH,
    TROPOSPHERE,
    SignalRows,
    cross_covariance,
    residual_of,
    write_rows,
)
from .slips import find_slips

UNKNOWN_M2 = 100.0**2
# No motion explains an innovation this far from the others of its group.
WILD_M = 2000.0
# When more than this share jump at once, or so few are left, the rest may agree only by chance.
MOST_SLIPPED_SHARE, LEAST_WITNESSES = 1 / 3, 8
# An ambiguity creeps by a share of its phase's variance in each correlation time. A phase this
# noisy is mostly diffracted, and wanders through whole cycles.
CREEP_SHARE, DIFFRACTED_CYCLES, WANDER_CYCLES2 = 0.02, 0.2, 0.3
HEAVY_SIGMAS, MOMENTUM = 1.5, 2.0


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
    correction: Floats  # what the last update did to each state
    place: Ints  # (5, C) each channel's ambiguity, two multipaths, ionosphere and bias
    arc: Ints  # (C,)


class FloatFilter:
    """Keeps the state between the pieces of a pass."""

    def __init__(self, signals: Signals, model: Model) -> None:
        self._signals, self._model = signals, model
        self._most_cells = cells = int(np.diff(signals.first).max())
        self._most_satellites = min(cells, int(signals.satellite.max()) + 1)
        size, channels = AMBIGUITIES + 3 * cells + 2 * self._most_satellites, len(signals.group)
        self._kept = _Kept(
            np.zeros(size), np.zeros((size, size)), np.zeros(size), np.zeros(size),
            np.full((5, channels), -1),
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
        rows = SignalRows(
            np.zeros((2 * count, ENTRIES), np.int64), np.zeros((2 * count, ENTRIES)),
            np.zeros(2 * count), np.zeros(2 * count),
            np.zeros(2 * count, np.int64), np.zeros(len(kept.mean)),
        )  # fmt: skip
        leading, lasting, size = write_rows(signals, epochs[t], rows)
        mean, covariance = np.zeros(size), np.zeros((size, size))
        prior_mean, prior = np.zeros(size), np.zeros((size, size))
        _predict(signals, first, rows, lasting, motion, t, model, kept, prior_mean, prior, out)
        fresh, slipped = out.fresh[t], out.slipped[t]
        tracked = flagged = unflagged = plain_int(0)
        for i in range(count):
            tracked, flagged = tracked + (not fresh[i]), flagged + slipped[i]
        while True:
            _copy(prior_mean, prior, size, mean, covariance)
            _start_unknowns(rows, fresh, slipped, mean, covariance)
            _update(rows, mean, covariance)
            found = find_slips(rows, model, unflagged > 0, fresh, slipped, mean, covariance)
            if not found:
                break
            unflagged = 0
            for i in range(count):
                unflagged += slipped[i]
            unflagged -= flagged
            if unflagged > MOST_SLIPPED_SHARE * tracked or tracked - unflagged < LEAST_WITNESSES:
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
        for i in range(lasting):
            kept.correction[i] = mean[i] - prior_mean[i]
        _copy(mean, covariance, lasting, kept.mean, kept.covariance)
        _copy(mean, covariance, leading, out.mean[t], out.covariance[t])
        out.size[t] = leading


@part
def _copy(mean: Floats, covariance: Floats, size: int, to_mean: Floats, to: Floats) -> None:
    for i in range(size):
        to_mean[i] = mean[i]
        for j in range(size):
            to[i, j] = covariance[i, j]


@subroutine
def _predict(
    signals: Signals, first: int, rows: SignalRows, lasting: int, motion: Motion, t: int,
    model: Model, kept: _Kept, mean: Floats, covariance: Floats, out: FloatSolutions,
) -> None:  # fmt: skip
    """Bring what is kept into this epoch's order of states, and to its time."""
    count, step_s = len(rows.measured) // 2, abs(motion.step_s[t])
    source, decay, noise = np.zeros(lasting, np.int64), np.zeros(lasting), np.zeros(lasting)
    for i in range(AMBIGUITIES):
        source[i], decay[i] = i, 1.0
    decay[TROPOSPHERE] = np.exp(-step_s / TROPOSPHERE_TIME_S) if step_s else 0.0
    decay[DELAY] = np.exp(-step_s / BIAS_TIME_S) if step_s else 0.0
    for i in range(count):
        c, phase = signals.channel[first + i], count + i
        tracked = kept.place[0, c] >= 0 and rows.variance[phase] > 0
        out.slipped[t, i] = tracked and kept.arc[c] != signals.arc[first + i]
        out.fresh[t, i] = out.slipped[t, i] or not tracked
        for kind, state, time_s in (
            (0, AMBIGUITIES + i, np.inf),
            (1, rows.state[phase, ON_MULTIPATH], model.correlation_time_s),
            (2, rows.state[i, ON_MULTIPATH], CODE_TIMES * model.correlation_time_s),
            (3, rows.state[i, ON_IONOSPHERE], IONOSPHERE_TIME_S),
            (4, rows.state[i, ON_BIAS], BIAS_TIME_S),
        ):
            if kept.place[kind, c] >= 0:
                source[state], decay[state] = kept.place[kind, c], np.exp(-step_s / time_s)
    for i in range(AMBIGUITIES + count, lasting):
        # Errors have heavy tails: one that has grown large shows that it can.
        grown_m2 = (decay[i] * kept.mean[source[i]] / HEAVY_SIGMAS) ** 2
        rows.level_m2[i] = max(rows.level_m2[i], grown_m2)
    for i in range(TROPOSPHERE, lasting):
        # An error grows at once as its signal fades, but takes its time to die down.
        left_m2 = decay[i] ** 2 * kept.level_m2[source[i]]
        noise[i] = max(rows.level_m2[i] * (1 - decay[i] ** 2), rows.level_m2[i] - left_m2)
    for i in range(count):
        multipath_m2 = rows.level_m2[rows.state[count + i, ON_MULTIPATH]] / (1 - WHITE_SHARE)
        cycles2 = multipath_m2 / rows.entry[count + i, ON_AMBIGUITY] ** 2
        wander = WANDER_CYCLES2 * (cycles2 / DIFFRACTED_CYCLES**2) ** 2 + CREEP_SHARE * cycles2
        noise[AMBIGUITIES + i] = wander * step_s / model.correlation_time_s
        # A disturbance of the ionosphere that has begun on one satellite goes on.
        state = rows.state[i, ON_IONOSPHERE]
        noise[state] = max(
            noise[state], (MOMENTUM * decay[state] * kept.correction[source[state]]) ** 2
        )
    for i in range(lasting):
        rows.level_m2[i] = decay[i] ** 2 * kept.level_m2[source[i]] + noise[i]
    for i in range(lasting):
        kept.level_m2[i] = rows.level_m2[i]
    for i in range(lasting):
        before = kept.covariance[source[i]]
        mean[i] = decay[i] * kept.mean[source[i]]
        line, own = covariance[i], decay[i]
        for j in range(lasting):
            line[j] = own * decay[j] * before[np.uint64(source[j])]
        covariance[i, i] += noise[i]
    work = np.zeros((6, len(mean)))
    predict_mean(mean, motion.transition[t], work)
    predict_covariance(covariance, motion.transition[t], motion.noise[t], work)
    for i in range(6):
        mean[i] += motion.shift[t, i]


@subroutine
def _start_unknowns(
    rows: SignalRows, fresh: Bools, slipped: Bools, mean: Floats, covariance: Floats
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


@subroutine
def _update(rows: SignalRows, mean: Floats, covariance: Floats) -> None:
    """Row by row, as Cholesky would, so that the covariance changes in one matrix product."""
    size = len(mean)
    gains = np.zeros((len(rows.measured), size))
    for row in range(len(gains)):
        if not rows.variance[row]:
            continue
        gain, state, entry = gains[row], rows.state[row], rows.entry[row]
        cross_covariance(rows, row, covariance, gain)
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
        innovation = residual_of(rows, row, mean) * scale
        for j in range(size):
            gain[j] *= scale
            mean[j] += gain[j] * innovation
    learned = np.dot(gains.T, gains)
    for i in range(size):
        for j in range(size):
            covariance[i, j] -= learned[i, j]

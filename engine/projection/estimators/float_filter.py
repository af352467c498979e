"""The float solution, and the cycle slips that its phase innovations reveal.

One Kalman filter holds the motion and a real-valued ambiguity for each channel. No integer is ever
fed back into it, so it is a safe place to start from when a bank has gone wrong.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.compiled import kernel, part, subroutine
from ...numerics.kalman import predict_covariance, predict_mean, scalar_update
from .epochs import Carriers, Epochs, Motion, Rows
from .tuning import Tuning

UNKNOWN_VARIANCE_CYCLES2 = 1e5
# Channels whose squared test statistics lie this close cannot be told apart, so all start anew.
INSEPARABLE = 6.0


class FloatEpochs(NamedTuple):
    """The prior is over (position, velocity, the epoch's carriers), after slips were reset."""

    prior_mean: Floats  # (T, 6 + A)
    prior_covariance: Floats
    fresh: Bools  # (T, A) risen, flagged or slipped: its ambiguity is unknown
    slipped: Bools  # (T, A) flagged or found, on a channel that was tracked
    state: Floats  # (T, 6)
    covariance: Floats  # (T, 6, 6)


class FloatFilter:
    """Keeps the state between the pieces of a run."""

    def __init__(self, channels: int, tuning: Tuning) -> None:
        self._tuning = tuning
        self._mean = np.zeros(6 + channels)
        self._covariance = np.zeros((6 + channels, 6 + channels))
        self._tracked = np.zeros(channels, bool)

    def advance(self, epochs: Epochs) -> FloatEpochs:
        size, carriers = epochs.carriers.channel.shape
        out = FloatEpochs(
            prior_mean=np.zeros((size, 6 + carriers)),
            prior_covariance=np.zeros((size, 6 + carriers, 6 + carriers)),
            fresh=np.zeros((size, carriers), bool),
            slipped=np.zeros((size, carriers), bool),
            state=np.zeros((size, 6)),
            covariance=np.zeros((size, 6, 6)),
        )
        _advance(
            epochs.rows, epochs.carriers, epochs.motion, self._tuning,
            self._mean, self._covariance, self._tracked, out,
        )  # fmt: skip
        return out


@kernel
def _advance(
    rows: Rows, carriers: Carriers, motion: Motion, tuning: Tuning,
    kept_mean: Floats, kept_covariance: Floats, tracked: Bools, out: FloatEpochs,
) -> None:  # fmt: skip
    work = np.zeros((6, out.prior_mean.shape[1]))
    for t in range(len(rows.size)):
        count = carriers.size[t]
        size = 6 + count
        place = np.zeros(size, np.int64)
        for i in range(size):
            place[i] = i if i < 6 else 6 + carriers.channel[t, i - 6]
        prior_mean, prior, fresh = out.prior_mean[t], out.prior_covariance[t], out.fresh[t]
        mean, covariance = np.zeros(size), np.zeros((size, size))
        for i in range(size):
            prior_mean[i] = kept_mean[place[i]]
            for j in range(size):
                prior[i, j] = kept_covariance[place[i], place[j]]
        predict_mean(prior_mean, motion.transition[t], work)
        predict_covariance(prior, motion.transition[t], motion.noise[t], work)
        for i in range(6):
            prior_mean[i] += motion.shift[t, i]
        for a in range(count):
            known = tracked[carriers.channel[t, a]]
            fresh[a] = carriers.lost_lock[t, a] or not known
            out.slipped[t, a] = carriers.lost_lock[t, a] and known

        scores = np.zeros(count)
        while True:
            _forget(carriers, t, fresh, prior_mean, prior)
            for i in range(size):
                mean[i] = prior_mean[i]
                for j in range(size):
                    covariance[i, j] = prior[i, j]
            _update(rows, t, mean, covariance)
            worst = _slip_scores(rows, t, fresh, mean, covariance, scores)
            if not worst > tuning.slip_sigmas**2:
                break
            for a in range(count):
                if scores[a] > max(worst - INSEPARABLE, worst / 2):
                    fresh[a] = out.slipped[t, a] = True

        tracked.fill(False)
        for i in range(size):
            kept_mean[place[i]] = mean[i]
            for j in range(size):
                kept_covariance[place[i], place[j]] = covariance[i, j]
            if i >= 6:
                tracked[place[i] - 6] = True
        for i in range(6):
            out.state[t, i] = mean[i]
            for j in range(6):
                out.covariance[t, i, j] = covariance[i, j]


@part
def _forget(carriers: Carriers, t: int, fresh: Bools, mean: Floats, covariance: Floats) -> None:
    """Give fresh ambiguities a wide prior round their phase."""
    count = carriers.size[t]
    for a in range(count):
        if fresh[a]:
            clock_cycles = 0.0
            for b in range(count):
                if carriers.pivot[t, b] == carriers.pivot[t, a] and not fresh[b]:
                    clock_cycles = carriers.phase_cycles[t, b] - mean[6 + b]
                    break
            mean[6 + a] = carriers.phase_cycles[t, a] - clock_cycles
            for j in range(6 + count):
                covariance[6 + a, j] = covariance[j, 6 + a] = 0.0
            covariance[6 + a, 6 + a] = UNKNOWN_VARIANCE_CYCLES2


@part
def _design_row(rows: Rows, t: int, row: int, mean: Floats, design: Floats) -> float:
    """Fill in the row of the measurement matrix, and return measured less predicted."""
    residual = rows.measured[t, row]
    for i in range(3):
        design[i] = rows.geometry[t, row, i]
    for i in range(6, len(mean)):
        design[i] = rows.ambiguity[t, row, i - 6]
    for i in range(len(mean)):
        residual -= design[i] * mean[i]
    return residual


@subroutine
def _update(rows: Rows, t: int, mean: Floats, covariance: Floats) -> None:
    """Whitened rows are independent, so they go in one at a time."""
    design, work = np.zeros(len(mean)), np.zeros(len(mean))
    for row in range(rows.size[t]):
        _design_row(rows, t, row, mean, design)
        scalar_update(mean, covariance, design, rows.measured[t, row], 1.0, 0.0, work)


@subroutine
def _slip_scores(
    rows: Rows, t: int, fresh: Bools, mean: Floats, covariance: Floats, scores: Floats
) -> float:
    """Baarda's w² for a jump in each channel, `(gᵀS⁻¹v)² / gᵀS⁻¹g`; returns the largest.

    From the updated filter: `S⁻¹v` is the residual, and `S⁻¹ = I − A P⁺ Aᵀ`.
    """
    size, count = len(mean), len(scores)
    design, jump, normals = np.zeros(size), np.zeros(count), np.zeros((count, size))
    for row in range(rows.code_count[t], rows.size[t]):
        residual = _design_row(rows, t, row, mean, design)
        for a in range(count):
            entry = design[6 + a]
            if entry != 0:
                jump[a] += entry * residual
                for j in range(size):
                    normals[a, j] += entry * design[j]
    worst = 0.0
    for a in range(count):
        variance = normals[a, 6 + a]
        for i in range(size):
            if normals[a, i] != 0 and not fresh[a]:
                for j in range(size):
                    variance -= normals[a, i] * covariance[i, j] * normals[a, j]
        testable = not fresh[a] and variance > 1e-5 * normals[a, 6 + a]
        scores[a] = jump[a] ** 2 / variance if testable else 0.0
        worst = max(worst, scores[a])
    return worst

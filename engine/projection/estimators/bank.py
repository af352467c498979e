"""The filter bank: one Kalman filter an integer vector, all sharing a covariance and a gain."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from ...numerics.kalman import predict_covariance, predict_mean, update_covariance
from .epochs import Carriers, Motion, Rows
from .tuning import Tuning

FALSE_ALARM = 1e-4
# χ² limits of the residual test, by degrees of freedom.
MISFIT_LIMITS = chdtri(np.maximum(np.arange(1024), 1), FALSE_ALARM)
# Three phases fit any integers; a fix needs some to spare.
MIN_SPARE_PHASES = 2
OUTLIER_SIGMAS = 4.0
# Leaving a phase out could hide wrong integers, so many must remain.
SPARE_AFTER_OUTLIER = 5


class Bank(NamedTuple):
    """K hypotheses. Integers are by channel, and only their differences in a group matter."""

    integers: Floats  # (K, C)
    means: Floats  # (K, 6)
    covariance: Floats  # (6, 6)
    log_weights: Floats  # (K,)


class Track(NamedTuple):
    """A filter's output, epoch by epoch. `state` is position less `rough_m`, and velocity."""

    state: Floats  # (E, 6)
    covariance: Floats  # (E, 6, 6)
    integers: Floats  # (E, C) the most likely, less their pivot's; a simulation's only
    alive: Ints  # (E,) hypotheses weighed
    top_weight: Floats
    misfit: Floats  # the best hypothesis's χ² over its limit; above 1 fails the test
    fixed: Bools
    restarted: Bools

    def during(self, epochs: slice) -> "Track":
        """Views of these epochs."""
        return Track._make(column[epochs] for column in self)


class Mode(NamedTuple):
    """How `advance` treats the bank."""

    projected: bool
    residual_term: bool
    restarted: bool  # it is predicted to the first epoch already
    trusted: bool  # its weights may declare a fix
    retry_from: int  # from this epoch on, stop for a restart unless trusted and fitting


@kernel
def advance(
    bank: Bank, rows: Rows, carriers: Carriers, motion: Motion, bases: Floats, tuning: Tuning,
    mode: Mode, first: int, last: int, out: Track,
) -> tuple[int, int]:  # fmt: skip
    """Run from epoch `first` towards `last`. Returns the next epoch and the hypotheses left."""
    alive = len(bank.log_weights)
    for t in range(first, last):
        opening = mode.restarted and t == first
        if not opening:
            _predict(bank, alive, motion, t)
        count, codes = rows.size[t], rows.code_count[t]
        # Rows 0 to 2 are Hᵀ, then Gᵀ, then y − Gn for each hypothesis, then Ψ.
        kept = bases.shape[1] if mode.projected else 0
        start = 3 + carriers.size[t]
        table = np.zeros((start + alive + kept, count))
        _fill(table, bank, alive, rows, carriers, bases, t)
        misfits = np.zeros((alive, 2))
        dropped = _screen(table, start, codes, bank.log_weights, misfits)

        nis = np.zeros(alive)
        if mode.projected:
            _update(bank, _project(table, start, alive), 3, nis)
        else:
            _update(bank, table, start, nis)
        top = 0
        for h in range(alive):
            if mode.projected and mode.residual_term:
                nis[h] += misfits[h, 0] + misfits[h, 1]
            bank.log_weights[h] -= nis[h] / 2
            if bank.log_weights[h] > bank.log_weights[top]:
                top = h

        spare_phases = count - codes - dropped - 3
        total = misfits[top, 0] + misfits[top, 1]
        out.misfit[t] = max(
            total / MISFIT_LIMITS[min(max(count - dropped - 3, 0), 1023)],
            misfits[top, 1] / MISFIT_LIMITS[min(max(spare_phases, 0), 1023)],
        )
        doubt = _mix(bank, alive, top, t, out)
        sound = mode.trusted and out.misfit[t] <= 1
        out.fixed[t] = sound and doubt <= tuning.fix_risk and spare_phases >= MIN_SPARE_PHASES
        for a in range(carriers.size[t]):
            own, pivot = carriers.channel[t, a], carriers.channel[t, carriers.pivot[t, a]]
            out.integers[t, own] = bank.integers[top, own] - bank.integers[top, pivot]
        alive = _prune(bank, alive, top, tuning.prune_weight)
        if not sound and t + 1 >= mode.retry_from:
            return t + 1, alive
    return last, alive


@subroutine
def _predict(bank: Bank, alive: int, motion: Motion, t: int) -> None:
    transition, work = motion.transition[t], np.zeros((6, 6))
    predict_covariance(bank.covariance, transition, motion.noise[t], work)
    for h in range(alive):
        predict_mean(bank.means[h], transition, work)
        for i in range(6):
            bank.means[h, i] += motion.shift[t, i]


@part
def _fill(
    table: Floats, bank: Bank, alive: int, rows: Rows, carriers: Carriers, bases: Floats, t: int
) -> None:
    start, count = 3 + carriers.size[t], rows.size[t]
    for k in range(count):
        for i in range(3):
            table[i, k] = rows.geometry[t, k, i]
        for a in range(carriers.size[t]):
            table[3 + a, k] = rows.ambiguity[t, k, a]
        for h in range(alive):
            table[start + h, k] = rows.measured[t, k]
        for i in range(len(table) - start - alive):
            table[start + alive + i, k] = bases[t, i, k]
    for h in range(alive):
        for a in range(carriers.size[t]):
            cycles = bank.integers[h, carriers.channel[t, a]]
            for k in range(rows.code_count[t], count):
                table[start + h, k] -= cycles * table[3 + a, k]


@part
def _dot(table: Floats, i: int, j: int) -> float:
    total = 0.0
    for k in range(table.shape[1]):
        total += table[i, k] * table[j, k]
    return total


@part
def _remove(table: Floats, along: int, first: int, last: int) -> None:
    """Take the direction of row `along` out of the other rows from `first` to `last`."""
    length = _dot(table, along, along)
    for i in range(first, last):
        if i != along and length > 1e-16:
            share = _dot(table, i, along) / length
            for k in range(table.shape[1]):
                table[i, k] -= share * table[along, k]


@subroutine
def _screen(table: Floats, start: int, codes: int, log_weights: Floats, misfits: Floats) -> int:
    """Leave out phases that the leading hypothesis cannot explain; returns how many.

    `misfits` gets the code and phase parts of `zᵀ(R⁻¹ − R⁻¹H(HᵀR⁻¹H)⁻¹HᵀR⁻¹)z`, the residual
    term: what no shift of position explains.
    """
    alive, count, dropped = len(misfits), table.shape[1], 0
    while True:
        residuals = table.copy()
        for i in range(3):
            _remove(residuals, i, i + 1, start + alive)
        misfits.fill(0.0)
        lead, lead_score = 0, -np.inf
        for h in range(alive):
            for k in range(count):
                misfits[h, 0 if k < codes else 1] += residuals[start + h, k] ** 2
            score = log_weights[h] - (misfits[h, 0] + misfits[h, 1]) / 2
            if score > lead_score:
                lead, lead_score = h, score
        if count - codes - dropped - 4 < SPARE_AFTER_OUTLIER or 5 * (dropped + 1) > count - codes:
            return dropped
        worst, worst_score = -1, OUTLIER_SIGMAS**2
        for a in range(3, start):
            length = _dot(residuals, a, a)
            if length > 1e-6 and _dot(residuals, a, start + lead) ** 2 > worst_score * length:
                worst, worst_score = a, _dot(residuals, a, start + lead) ** 2 / length
        if worst < 0:
            return dropped
        _remove(table, worst, 0, len(table))
        for k in range(count):
            table[worst, k] = 0.0
        dropped += 1
        for i in range(start + alive, len(table)):
            _remove(table, i, i + 1, len(table))


@subroutine
def _project(table: Floats, start: int, alive: int) -> Floats:
    """Rows (ΨH)ᵀ and Ψ(y − Gn), scaled to unit noise (eq. 38)."""
    projected = np.zeros((3 + alive, len(table) - start - alive))
    for k in range(projected.shape[1]):
        row = start + alive + k
        length = _dot(table, row, row)
        if length > 1e-16:
            for i in range(3 + alive):
                projected[i, k] = _dot(table, i if i < 3 else start + i - 3, row) / np.sqrt(length)
    return projected


@subroutine
def _update(bank: Bank, table: Floats, start: int, nis: Floats) -> None:
    """Eq. 12 or 39, a row at a time; `nis` gets each hypothesis's vᵀS⁻¹v."""
    row, cross_covariance, means = np.zeros(3), np.zeros(6), bank.means
    for k in range(table.shape[1]):
        row[0], row[1], row[2] = x, y, z = table[0, k], table[1, k], table[2, k]
        precision = update_covariance(bank.covariance, row, 1.0, 0.0, cross_covariance)
        for h in range(len(nis)):
            innovation = table[start + h, k] - means[h, 0] * x - means[h, 1] * y - means[h, 2] * z
            nis[h] += innovation**2 * precision
            for i in range(6):
                means[h, i] += cross_covariance[i] * precision * innovation


@subroutine
def _mix(bank: Bank, alive: int, top: int, t: int, out: Track) -> float:
    """Write the mixture's moments (eq. 24); returns the weight that is not the best's."""
    total, elsewhere, best = 0.0, 0.0, bank.log_weights[top]
    mean, apart, second = np.zeros(6), np.zeros(6), np.zeros((6, 6))
    for h in range(alive):
        bank.log_weights[h] -= best
        weight = np.exp(bank.log_weights[h])
        total += weight
        for i in range(6):
            apart[i] = bank.means[h, i] - bank.means[top, i]
            mean[i] += weight * apart[i]
        for i in range(6):
            for j in range(6):
                second[i, j] += weight * apart[i] * apart[j]
        if h != top:
            elsewhere += weight
    for i in range(6):
        out.state[t, i] = bank.means[top, i] + mean[i] / total
        for j in range(6):
            spread = second[i, j] / total - mean[i] * mean[j] / total**2
            out.covariance[t, i, j] = bank.covariance[i, j] + spread
    out.alive[t], out.top_weight[t] = alive, 1 / total
    return elsewhere / total


@part
def _prune(bank: Bank, alive: int, top: int, least_weight: float) -> int:
    kept = 0
    for h in range(alive):
        if h == top or bank.log_weights[h] >= np.log(least_weight):
            bank.log_weights[kept] = bank.log_weights[h]
            for i in range(6):
                bank.means[kept, i] = bank.means[h, i]
            for c in range(bank.integers.shape[1]):
                bank.integers[kept, c] = bank.integers[h, c]
            kept += 1
    return kept

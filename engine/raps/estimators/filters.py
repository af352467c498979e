"""Kernels for all that the filters do alike, before and after they weigh their pseudoranges.

States are ordered as in `model`. Arrays are changed in place.
"""

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from ...numerics.kalman import predict_covariance, predict_mean, scalar_update
from ..scenario import Measurements

METHODS = ("kf", "td", "diag_raps", "full_raps", "robust_raps")
KF, TD, DIAG, FULL, ROBUST = range(len(METHODS))

# What happened to a filter before an epoch's pseudoranges.
NO_EVENT, START, LOST, GAP, CLOCK_STEP = range(5)

# A prediction this vague (10 km) knows less than a fresh start, and would cost digits.
GAP_VARIANCE_M2 = 1e8
CLOCK_STEP_SIGMAS = 6.0
LOST_EPOCHS = 5


class Tuning(NamedTuple):
    """The settings that the kernels need. Scales and thresholds are in σ."""

    start_variances: Floats
    td_threshold: float
    doppler_scale: float
    long_scale: float
    short_scale: float
    lost_threshold: float


class Bank(NamedTuple):
    """The M filters as they stand: `mean` (M, n), `covariance` (M, n, n), the others (M,).

    `strikes` counts the epochs diverged, and `gated` says whose weights are just TD's gate.
    """

    mean: Floats
    covariance: Floats
    strikes: Ints
    gated: Bools


class Trace(NamedTuple):
    """What the filters did, by method and row (M, N) or by method and epoch (M, T, …).

    Between `predict` and `update`, an epoch's `residual_m` holds its innovations.
    """

    weight: Floats
    residual_m: Floats
    position_m: Floats
    risk: Floats
    event: Ints


@part
def _median(values: Floats) -> float:
    """Sorts `values`, of which there are few."""
    count = len(values)
    for i in range(1, count):
        value, place = values[i], i
        while place > 0 and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    return (values[(count - 1) // 2] + values[count // 2]) / 2


@part
def _residuals(mean: Floats, H: Floats, values: Floats, residuals: Floats) -> None:
    for i in range(len(H)):
        residuals[i] = values[i]
        for a in range(H.shape[1]):
            residuals[i] -= H[i, a] * mean[a]


@subroutine
def _spreads(covariance: Floats, H: Floats, sigmas: Floats) -> Floats:
    """Each innovation's standard deviation."""
    spreads = np.zeros(len(H))
    for i in range(len(H)):
        variance = 0.0
        for a in range(H.shape[1]):
            for b in range(H.shape[1]):
                variance += H[i, a] * covariance[a, b] * H[i, b]
        spreads[i] = math.sqrt(max(variance, 0.0) + sigmas[i] * sigmas[i])
    return spreads


@subroutine
def _condition(
    mean: Floats, covariance: Floats, H: Floats, values: Floats, sigmas: Floats, weights: Floats
) -> float:
    """Take in the weighted rows one by one; returns their risk, the least `C(x, w)`."""
    work, risk = np.zeros(len(mean)), 0.0
    for i in range(len(H)):
        if weights[i] >= 1e-12:
            variance = sigmas[i] * sigmas[i] / weights[i]
            risk += scalar_update(mean, covariance, H[i], values[i], variance, 1e-12, work)
    return risk


@subroutine
def _reweigh(
    mean: Floats,
    covariance: Floats,
    H: Floats,
    values: Floats,
    sigmas: Floats,
    counted_sigmas: Floats,
    long_scale: float,
    short_scale: float,
) -> Floats:
    """Weights `1/(1 + (e/scale)²)` of the Cauchy loss, iterated with the estimate they give.

    A wider short side falls with the fourth power, or a fault there would keep its pull.
    """
    count, width = H.shape
    weights, residuals = np.zeros(count), np.zeros(count)
    trial, trial_covariance = np.zeros(width), np.zeros((width, width))
    _residuals(mean, H, values, residuals)
    spreads = _spreads(covariance, H, sigmas)
    for _ in range(30):
        change = 0.0
        for i in range(count):
            ratio = residuals[i] / spreads[i] / (long_scale if residuals[i] > 0 else short_scale)
            if residuals[i] < 0 and short_scale > long_scale:
                ratio *= ratio
            weight = 1 / (1 + ratio * ratio)
            change = max(change, abs(weight - weights[i]) / (weight + weights[i]))
            weights[i] = weight
        if change < 1e-3:
            break
        for a in range(width):
            trial[a] = mean[a]
            for b in range(width):
                trial_covariance[a, b] = covariance[a, b]
        _condition(trial, trial_covariance, H, values, counted_sigmas, weights)
        _residuals(trial, H, values, residuals)
        spreads = sigmas
    return weights


@subroutine
def _start(
    mean: Floats, covariance: Floats, epoch: int, given: Measurements, tuning: Tuning
) -> None:
    """Forget everything: a wide prior about a robust fix from this epoch's pseudoranges alone."""
    first, end = given.first_row[epoch], given.first_row[epoch + 1]
    H, ranges, sigmas = given.H[first:end], given.range_m[first:end], given.sigma_m[first:end]
    for a in range(len(mean)):
        mean[a] = given.rough_position_m[epoch, a] if a < 3 else 0.0
        for b in range(len(mean)):
            covariance[a, b] = tuning.start_variances[a] if a == b else 0.0
    if H.shape[1] > 3 and end > first:
        residuals = np.zeros(len(H))
        _residuals(mean, H, ranges, residuals)
        mean[3] = _median(residuals)
    weights = _reweigh(
        mean, covariance, H, ranges, sigmas, sigmas, tuning.long_scale, tuning.short_scale
    )
    _condition(mean, covariance.copy(), H, ranges, sigmas, weights)


@subroutine
def _follow_clock_step(
    mean: Floats, covariance: Floats, H: Floats, ranges: Floats, sigmas: Floats
) -> bool:
    """Where the measurements moved together, far more than predicted, it was the clock that did."""
    innovations = np.zeros(len(H))
    _residuals(mean, H, ranges, innovations)
    step = _median(innovations)
    spread = _median(_spreads(covariance, H, sigmas))
    for i in range(len(H)):
        innovations[i] = abs(innovations[i] - step)
    if abs(step) <= CLOCK_STEP_SIGMAS * max(spread, _median(innovations)):
        return False
    mean[3] += step
    covariance[3, 3] += min(step * step, GAP_VARIANCE_M2)
    return True


@subroutine
def _use_doppler(
    mean: Floats, covariance: Floats, first: int, end: int, given: Measurements, scale: float
) -> None:
    """Multipath shifts a Doppler either way, so its loss is two-sided."""
    width, count = given.H.shape[1], 0
    H, rates, sigmas = np.zeros((end - first, 4)), np.zeros(end - first), np.zeros(end - first)
    for row in range(first, end):
        if math.isfinite(given.rate_m_s[row]):
            rates[count], sigmas[count] = given.rate_m_s[row], given.rate_sigma_m_s[row]
            for a in range(4):
                H[count, a] = given.H[row, a]
            count += 1
    if count == 0:
        return
    H, rates, sigmas = H[:count], rates[:count], sigmas[:count]
    moving, spread, wide = np.zeros(4), np.zeros((4, 4)), np.zeros((count, width + 4))
    for a in range(4):
        moving[a] = mean[width + a]
        for b in range(4):
            spread[a, b] = covariance[width + a, width + b]
        for i in range(count):
            wide[i, width + a] = H[i, a]
    if count > 4 and _follow_clock_step(moving, spread, H, rates, sigmas):
        # The drift jumped at some instant since the last epoch, so the clock is in doubt too.
        covariance[3, 3] += spread[3, 3]
        mean[width + 3], covariance[width + 3, width + 3] = moving[3], spread[3, 3]
    weights = _reweigh(moving, spread, H, rates, sigmas, sigmas, scale, scale)
    _condition(mean, covariance, wide, rates, sigmas, weights)


@subroutine
def _misfit(mean: Floats, H: Floats, ranges: Floats, sigmas: Floats) -> float:
    """The median size of the residuals, in σ."""
    sizes = np.zeros(len(H))
    _residuals(mean, H, ranges, sizes)
    for i in range(len(H)):
        sizes[i] = abs(sizes[i]) / sigmas[i]
    return _median(sizes)


@subroutine
def _count_within(mean: Floats, H: Floats, ranges: Floats, sigmas: Floats, gate: float) -> int:
    residuals, count = np.zeros(len(H)), 0
    _residuals(mean, H, ranges, residuals)
    for i in range(len(H)):
        count += abs(residuals[i]) < gate * sigmas[i]
    return count


@kernel
def predict(
    epoch: int,
    transition: Floats,
    noise: Floats,
    given: Measurements,
    tuning: Tuning,
    bank: Bank,
    trace: Trace,
) -> None:
    """Bring every filter to this epoch's prior, Doppler included.

    The KF gets weights of 1 and the others TD's, which RAPS may fall back on.
    """
    first, end = given.first_row[epoch], given.first_row[epoch + 1]
    H, ranges, sigmas = given.H[first:end], given.range_m[first:end], given.sigma_m[first:end]
    has_clock, work = H.shape[1] > 3, np.zeros(transition.shape)
    for method in range(len(bank.mean)):
        mean, covariance = bank.mean[method], bank.covariance[method]
        event = NO_EVENT
        if epoch == 0:
            event = START
        elif bank.strikes[method] >= LOST_EPOCHS and len(H) > H.shape[1]:
            event = LOST
        else:
            predict_mean(mean, transition, work)
            predict_covariance(covariance, transition, noise, work)
            if max(covariance[0, 0], covariance[1, 1], covariance[2, 2]) > GAP_VARIANCE_M2:
                # Where the KF can still predict, the data have no gap: this filter starved itself.
                event = GAP if method == KF or trace.event[KF, epoch] == GAP else LOST
        if event != NO_EVENT:
            _start(mean, covariance, epoch, given, tuning)
            bank.strikes[method] = 0
        elif has_clock:
            covariance[3, 3] += given.clock_jitter_m2[epoch]
            if given.clock_step_m[epoch] != 0:
                mean[3] += given.clock_step_m[epoch]
                event = CLOCK_STEP
        if has_clock and end > first:
            _use_doppler(mean, covariance, first, end, given, tuning.doppler_scale)
            if _follow_clock_step(mean, covariance, H, ranges, sigmas):
                event = CLOCK_STEP
        trace.event[method, epoch] = event

        innovations = trace.residual_m[method][first:end]
        _residuals(mean, H, ranges, innovations)
        spreads = _spreads(covariance, H, sigmas)
        for i in range(len(H)):
            passes = method == KF or abs(innovations[i]) < tuning.td_threshold * spreads[i]
            trace.weight[method, first + i] = 1.0 if passes else 0.0


@kernel
def robust_weights(epoch: int, given: Measurements, tuning: Tuning, bank: Bank) -> Floats:
    """Robust RAPS's weights, before the information floor."""
    first, end = given.first_row[epoch], given.first_row[epoch + 1]
    return _reweigh(
        bank.mean[ROBUST],
        bank.covariance[ROBUST],
        given.H[first:end],
        given.range_m[first:end],
        given.sigma_m[first:end],
        given.counted_sigma_m[first:end],
        tuning.long_scale,
        tuning.short_scale,
    )


@kernel
def update(epoch: int, given: Measurements, tuning: Tuning, bank: Bank, trace: Trace) -> None:
    """Take in the weighted pseudoranges, and count the epochs that a filter has diverged.

    It has diverged where it fits them far worse than a fix from them alone. One that
    gates as TD does also has where the gate would pass over twice as many about that fix.
    """
    first, end = given.first_row[epoch], given.first_row[epoch + 1]
    H, ranges, sigmas = given.H[first:end], given.range_m[first:end], given.sigma_m[first:end]
    counted_sigmas = given.counted_sigma_m[first:end]
    for method in range(len(bank.mean)):
        mean, covariance = bank.mean[method], bank.covariance[method]
        weights = trace.weight[method][first:end]
        trace.risk[method, epoch] = _condition(mean, covariance, H, ranges, counted_sigmas, weights)
        _residuals(mean, H, ranges, trace.residual_m[method][first:end])
        for a in range(3):
            trace.position_m[method, epoch, a] = mean[a]
        if len(H) <= H.shape[1] or tuning.lost_threshold == math.inf:
            continue
        excess = _misfit(mean, H, ranges, sigmas) / tuning.lost_threshold
        passed = len(H)
        if bank.gated[method]:
            passed = 0
            for weight in weights:
                passed += weight > 0
        diverged = False
        if excess > 1 or 2 * passed < len(H):
            fix = mean.copy()
            _start(fix, covariance.copy(), epoch, given, tuning)
            diverged = excess > max(_misfit(fix, H, ranges, sigmas), 1.0) or (
                _count_within(fix, H, ranges, sigmas, tuning.td_threshold)
                > max(2 * passed, H.shape[1])
            )
        bank.strikes[method] = bank.strikes[method] + 1 if diverged else 0

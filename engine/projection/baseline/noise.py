"""How noisy a recording's signals are, and how lively its ionosphere, from the recording itself.

A signal's variance has a part that grows at low elevation, and one for its weakness at each
receiver. Pseudoranges show their sizes in their residuals. Phases show them in how their residuals
change, which needs no integers.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...gnss.gps_time import usual_interval_s
from ...numerics.arrays import Floats, Ints
from ..rtk.model import IONOSPHERE_TIME_S, WHITE_SHARE, Model
from ..signals import Signals, Singles, ionosphere_factor
from .changes import PhaseChanges
from .differencing import Differenced
from .gradient import lasting_gradient

SAMPLED_EPOCHS, FITS, STEPS_PER_FIT, LEAST_JUDGED = 30, 4, 6, 10
# Errors are taken as Student's t, whose variance is twice its squared scale.
DEGREES, TAILS = 4.0, 2.0
# Tracking noise at a weakness of 1, which no receiver falls below.
LEAST_WEAK_CODE_M, LEAST_WEAK_PHASE_M = 0.1, 0.0006
PHASE_LAG_S = 120.0
IONOSPHERE_LAG_S, IONOSPHERE_STEP_S, IONOSPHERE_SPAN_S = 300.0, 30.0, 1800.0
# Tracking noise must not pass for the ionosphere, even if this much of the variance is white.
WHITEST_SHARE = 0.5
# Factors on the usual ionosphere.
CALMEST, LIVELY, STORMIEST = 0.7, 5.0, 15.0
LEAST_BIAS_SHARE, MOST_BIAS_SHARE, WIDEST_FLOAT = 0.2, 0.5, 2.0
CELL_STRIDE = 7
ROUGH_ERROR_M = 3.0
# Jumps were slips if leaving them out shrinks the variance this far, or a change by this much.
MENDED_SHARE, SLIP_M = 0.5, 0.04
# Satellite clocks wander between the base's epochs.
CLOCK_WANDER_M2_S = 0.003**2
# Two receivers delay each GLONASS frequency differently.
GLONASS_CODE_BIAS_M = 1.0


def with_own_noise(found: Differenced, model: Model) -> Signals:
    """The signals with the standard deviations that they show themselves."""
    signals, weakness = found.signals, found.weakness
    changes = PhaseChanges(signals, weakness)
    code = _code_levels(signals, weakness).astype(np.float32)
    phase = _phase_levels(signals, weakness, changes, model).astype(np.float32)
    code_m2 = code[0] * signals.code_sigma_m**2 + LEAST_WEAK_CODE_M**2 * (weakness @ code[1:])
    code_excess = _excess(code_m2, signals.code_sigma_m)
    code_m2[signals.glonass[signals.channel]] += GLONASS_CODE_BIAS_M**2
    phase_m2 = phase[0] * signals.phase_sigma_m**2 + LEAST_WEAK_PHASE_M**2 * (weakness @ phase[1:])
    phase_excess = _excess(phase_m2, signals.phase_sigma_m)
    phase_m2 += np.repeat(CLOCK_WANDER_M2_S * found.base_age_s, np.diff(signals.first))
    usual_m = signals.ionosphere_m
    signals = signals._replace(
        code_sigma_m=np.sqrt(code_m2),
        phase_sigma_m=np.sqrt(phase_m2),
        delay_m=LEAST_WEAK_CODE_M * (np.sqrt(weakness * code[1:]) @ np.array([1, -1], np.float32)),
        # What is far above the assumed noise comes from the surroundings, and so it lasts.
        code_bias_share=min(LEAST_BIAS_SHARE * code_excess, MOST_BIAS_SHARE),
        float_scale=min(phase_excess**0.5, WIDEST_FLOAT),
    )
    signals = signals._replace(ionosphere_m=_ionosphere_m(signals, changes, model))
    lasting_m = usual_m * lasting_gradient(signals, usual_m, model)
    return signals._replace(ionosphere_m=np.hypot(signals.ionosphere_m, lasting_m))


def _excess(variance_m2: Singles, assumed_m: Singles) -> float:
    return float(np.median(np.sqrt(variance_m2[::CELL_STRIDE]) / assumed_m[::CELL_STRIDE]))


def _spread(count: int) -> Ints:
    return np.unique(np.linspace(0, max(count - 1, 0), SAMPLED_EPOCHS).astype(np.int64))


def _code_levels(signals: Signals, weakness: Singles) -> Floats:
    epochs = _spread(len(signals.time_s))
    code_m = np.where(signals.glonass, np.nan, signals.table(signals.code_m, epochs))
    parts_m2 = np.dstack([
        signals.table(signals.code_sigma_m, epochs) ** 2,
        LEAST_WEAK_CODE_M**2 * signals.table(weakness, epochs),
    ])  # fmt: skip
    return _variance_factors(signals, code_m, signals.table(signals.direction, epochs), parts_m2)


def _phase_levels(
    signals: Signals, weakness: Singles, changes: PhaseChanges, model: Model
) -> Floats:
    time_s = signals.time_s
    lag_s = min(PHASE_LAG_S, (time_s[-1] - time_s[0]) / 3)
    early = _spread(int(np.searchsorted(time_s, time_s[-1] - lag_s)))
    late, change_m, mended_m = changes.after(early, lag_s)
    apart_s = (time_s[late] - time_s[early])[:, None]
    share = _changed_share(apart_s, model.correlation_time_s, WHITE_SHARE)
    mean_weakness = (signals.table(weakness, early) + signals.table(weakness, late)) / 2
    slant = ionosphere_factor(signals.table(signals.sine, late), signals.wavelength_m)
    lively_m = LIVELY * signals.ionosphere_m[late, None]
    ionosphere_m = lively_m * slant * np.sqrt(_changed_share(apart_s, IONOSPHERE_TIME_S))
    parts_m2 = np.dstack([
        share * signals.table(signals.phase_sigma_m, late) ** 2,
        share[..., None] * LEAST_WEAK_PHASE_M**2 * mean_weakness,
    ])  # fmt: skip
    # The rover has moved, and the satellites' motion turns the rough position's error.
    direction = signals.table(signals.direction, late)
    turned = direction - signals.table(signals.direction, early)
    # The ionosphere changes a satellite's bands together, which noise does not.
    seen = np.zeros((len(late), signals.satellite.max() + 1), bool)
    row, channel = np.nonzero(np.isfinite(change_m))
    seen[row, signals.satellite[channel]] = True
    place = np.cumsum(seen, axis=1)[:, signals.satellite, None]
    by_satellite = ionosphere_m[..., None] * (place == 1 + np.arange(place.max()))
    unknowns = np.dstack([direction, ROUGH_ERROR_M * turned, by_satellite])
    factors = _variance_factors(signals, change_m, unknowns, parts_m2)
    if factors.max() > 1 and not np.array_equal(change_m, mended_m, equal_nan=True):
        mended = _variance_factors(signals, mended_m, unknowns, parts_m2)
        usual_m2 = np.nanmean(parts_m2, axis=(0, 1))
        return mended if usual_m2 @ mended < MENDED_SHARE * usual_m2 @ factors else factors
    return factors


def _changed_share(lag_s: Floats, time_s: float, white_share: float = 0.0) -> Floats:
    """The variance of a Gauss-Markov error's change, over its own."""
    return 2 - 2 * (1 - white_share) * np.exp(-lag_s / time_s)


def _student_weights(squares: Floats) -> Floats:
    return (DEGREES + 1) / (DEGREES / TAILS + squares)


def _variance_factors(
    signals: Signals, measured_m: Floats, unknowns: Floats, parts_m2: Floats
) -> Floats:
    """The likeliest factors, none below 1, on the parts (T, C, 3) of the variance.

    They are judged by what a clock a group and the `unknowns` (T, C, k) leave of the measurements.
    The first three of those are free, and the others have unit variance.
    """
    present = np.isfinite(measured_m)
    order = np.argsort(~present, axis=1, kind="stable")[:, : max(present.sum(axis=1).max(), 1)]
    at = np.arange(len(order))[:, None], order
    present, group = present[at], signals.group[order]
    design = np.dstack([np.nan_to_num(unknowns[at]), group[..., None] == np.unique(signals.group)])
    prior = np.full(design.shape[2], 1e-6)
    prior[3 : unknowns.shape[2]] = 1
    measured_m, parts_m2 = np.nan_to_num(measured_m[at]), np.nan_to_num(parts_m2[at])
    # A clock may be hundreds of kilometres, which the prior would not let it be.
    first = np.argmax(group[:, :, None] == np.where(present, group, -1)[:, None], axis=2)
    measured_m -= np.take_along_axis(measured_m, first, axis=1)
    factors, trust = np.ones(parts_m2.shape[2]), present.astype(float)
    for _ in range(FITS):
        weighted = design * (trust / np.where(present, parts_m2 @ factors, 1))[..., None]
        normal = weighted.swapaxes(1, 2) @ design
        spread = design @ np.linalg.inv(
            normal + np.diag(prior) + 1e-12 * normal * np.eye(len(prior))
        )
        fitted_m = (spread @ (weighted.swapaxes(1, 2) @ measured_m[..., None]))[..., 0]
        redundancy = 1 - np.sum(spread * weighted, axis=2)
        judged = present & (redundancy > 0.1)
        if judged.sum() < LEAST_JUDGED:
            break
        squares_m2, parts = (
            (measured_m - fitted_m)[judged] ** 2 / redundancy[judged],
            parts_m2[judged],
        )
        for _ in range(STEPS_PER_FIT):
            variance_m2 = parts @ factors
            weights, shares = _student_weights(squares_m2 / variance_m2), parts.T / variance_m2
            seen = shares @ (weights * squares_m2 / variance_m2)
            factors = np.maximum(factors * (seen / (shares.sum(axis=1) + 1e-9)) ** 1.5, 1)
        trust[judged] = np.minimum(weights, 1)
    return factors


def _ionosphere_m(signals: Signals, changes: PhaseChanges, model: Model) -> Floats:
    """As assumed, or as the geometry-free phases change around each epoch."""
    time_s = signals.time_s
    stride = max(1, round(IONOSPHERE_STEP_S / (usual_interval_s(time_s) or 1.0)))
    early = np.arange(0, len(time_s), stride)
    late, *changes_m = changes.after(early, IONOSPHERE_LAG_S)
    _, first, index = np.unique(signals.satellite, return_index=True, return_inverse=True)
    other = np.flatnonzero(first[index] != np.arange(len(index)))
    own = first[index[other]]
    plain_m, mended_m = (change_m[:, other] - change_m[:, own] for change_m in changes_m)
    free_m = np.where(abs(mended_m) < abs(plain_m) - SLIP_M, mended_m, plain_m)
    # A turning antenna winds up all phases alike, which is no ionosphere.
    for group in np.unique(signals.group[other]):
        ranked = np.sort(free_m[:, signals.group[other] == group], axis=1)
        count = np.isfinite(ranked).sum(axis=1, keepdims=True)
        middle = np.take_along_axis(ranked, np.hstack([(count - 1) // 2, count // 2]), axis=1)
        common_m = np.where(count > 2, middle.mean(axis=1, keepdims=True), np.nan)
        free_m[:, signals.group[other] == group] -= common_m
    apart_s = (time_s[late] - time_s[early])[:, None]
    slant = ionosphere_factor(signals.table(signals.sine, late), signals.wavelength_m)
    free_m[apart_s[:, 0] < IONOSPHERE_LAG_S / 3] = np.nan
    if not np.isfinite(free_m).any():
        return signals.ionosphere_m
    usual_m2 = (signals.ionosphere_m[late, None] * (slant[:, other] - slant[:, own])) ** 2
    usual_m2 *= _changed_share(apart_s, IONOSPHERE_TIME_S)
    noise_m2 = signals.table(signals.phase_sigma_m, late) ** 2
    noise_m2 *= _changed_share(apart_s, model.correlation_time_s, WHITEST_SHARE)
    noise_m2 = noise_m2[:, other] + noise_m2[:, own]
    span, factor = round(IONOSPHERE_SPAN_S / IONOSPHERE_STEP_S), np.ones(len(early))
    for _ in range(STEPS_PER_FIT):
        variance_m2 = factor[:, None] * usual_m2 + noise_m2
        squares, share = free_m**2 / variance_m2, usual_m2 / variance_m2 * np.isfinite(free_m)
        seen = np.nansum(share * squares * _student_weights(squares), axis=1)
        seen, expected = uniform_filter1d([seen, np.nansum(share, axis=1)], span) + 0.02
        factor = np.clip(factor * (seen / expected) ** 1.5, CALMEST**2, STORMIEST**2)
    middle_s = (time_s[early] + time_s[late]) / 2
    return signals.ionosphere_m * np.sqrt(np.interp(time_s, middle_s, factor))

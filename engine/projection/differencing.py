"""A base and a rover to single differences, with the noise that they are expected to have."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..errors import InputError
from ..gnss.constants import L1_HZ, LIGHT_SPEED_M_S
from ..gnss.gps_time import nearest_epochs, usual_interval_s
from ..gnss.navigation import Navigation
from ..gnss.observations import Observations
from ..gnss.time_tags import reception_times_s
from ..numerics.arrays import Floats, Ints
from .receivers import Measured, Plan, base_errors, measure, orbits_of, sight
from .rough import Rough, locate
from .scenario import Differences

# What differencing leaves at the zenith, per metre of baseline; the ionosphere is L1's.
IONOSPHERE_PER_M, TROPOSPHERE_PER_M = 1e-6, 0.5e-6
# Satellite clocks wander between the base's epochs.
CLOCK_WANDER_M2_S = 0.003**2
# Tracking noise at 35 dB-Hz; its variance goes inversely with the carrier-to-noise ratio.
CODE_TRACKING_M, PHASE_TRACKING_M, TRACKING_DBHZ = 0.3, 0.002, 35.0
# After a longer break in the data, a slip could hide in the drift.
MAX_GAP_S, MAX_GAP_STEPS = 60.0, 3.0
MIN_CHECKED_REDUNDANCY = 4


class Reception(NamedTuple):
    """The settings that the differences depend on."""

    systems: str
    frequencies: int
    elevation_mask_deg: float
    receiver_code_sigma_m: float
    receiver_phase_sigma_m: float


class Differenced(NamedTuple):
    differences: Differences
    channels: tuple[str, ...]
    base_age_s: Floats
    without_base: int  # rover epochs left out, by cause
    without_sky: int
    without_orbits: tuple[str, ...]
    code_noise_scale: float


class _Noise(NamedTuple):
    code_m2: Floats
    phase_m2: Floats
    ionosphere_m: Floats
    troposphere_m: Floats


def difference(
    rover: Observations, base: Observations, base_m: Floats, navigation: Navigation, plan: Plan,
    reception: Reception,
) -> Differenced:  # fmt: skip
    time_s, satellite = rover.time_s, plan.satellite
    own, wavelength_m = measure(rover, plan.rover_codes, plan)
    other, age_s = base_errors(base, base_m, navigation, plan, time_s)
    base_m = base_m[nearest_epochs(time_s[:1], base.time_s)[0]]
    orbits = orbits_of(navigation, plan, time_s, own.code_m, time_s)

    # The rover's troposphere and elevations are the base's until it has been placed once.
    place_m = base_m[None]
    for _ in range(2):
        seen = sight(orbits, place_m)
        elevation_deg = seen.elevation_deg[:, satellite]
        delay_m = seen.delay_m[:, satellite]
        delay_m[~(elevation_deg >= reception.elevation_mask_deg)] = np.nan
        length_m = np.linalg.norm(place_m - base_m, axis=1)
        noise = _noise(own, other, elevation_deg, length_m, age_s, wavelength_m, reception)
        code_m = own.code_m - other.code_m - delay_m
        rough = locate(seen.satellite_m, satellite, code_m, noise.code_m2, plan.group, base_m)
        placed = np.isfinite(rough.position_m[:, 0])
        place_m = np.where(placed[:, None], rough.position_m, base_m)
    if not placed.any():
        raise InputError(
            f"No epoch of {rover.name} can be positioned against {base.name}: that takes four "
            f"satellites with orbits, above the {reception.elevation_mask_deg:g}° mask at both, "
            "well spread over the sky."
        )

    seen = sight(orbits, place_m)
    model_m = (seen.range_m + seen.delay_m)[:, satellite]
    code_m = np.where(rough.used, own.code_m - other.code_m - model_m, np.nan)
    phase_m = np.where(np.isnan(delay_m), np.nan, own.phase_m - other.phase_m - model_m)
    usual_scale, scale = _code_scale(rough, placed)
    kept = np.flatnonzero(placed)
    used = np.flatnonzero((np.isfinite(code_m) | np.isfinite(phase_m))[kept].any(axis=0))
    cells = np.ix_(kept, used)
    differences = Differences(
        time_s=reception_times_s(time_s[kept], np.nanmedian((own.code_m - model_m)[kept], axis=1)),
        rough_m=place_m[kept],
        direction=np.ascontiguousarray(seen.direction[np.ix_(kept, satellite[used])]),
        code_m=code_m[cells],
        phase_m=_less_whole_cycles(phase_m[cells], wavelength_m[used]),
        code_variance_m2=(scale[:, None] * noise.code_m2)[cells],
        phase_variance_m2=noise.phase_m2[cells],
        ionosphere_m=noise.ionosphere_m[cells],
        troposphere_m=noise.troposphere_m[cells],
        lost_lock=_lost_lock(time_s[kept], (own.arc + other.arc)[cells]),
        wavelength_m=wavelength_m[used],
        group=plan.group[used],
        satellite=satellite[used],
    )
    tracked = np.isfinite(own.code_m).any(axis=0)
    no_orbit = np.isnan(orbits.clock_m[:, satellite]).all(axis=0)
    without_base = int(np.isnan(age_s).sum())
    return Differenced(
        differences=differences,
        channels=tuple(plan.names[channel] for channel in used),
        base_age_s=age_s[kept],
        without_base=without_base,
        without_sky=len(time_s) - len(kept) - without_base,
        without_orbits=tuple(plan.satellites[s] for s in np.unique(satellite[tracked & no_orbit])),
        code_noise_scale=float(np.sqrt(usual_scale)),
    )


def _noise(
    rover: Measured, base: Measured, elevation_deg: Floats, length_m: Floats, age_s: Floats,
    wavelength_m: Floats, reception: Reception,
) -> _Noise:  # fmt: skip
    """Of the single differences: multipath, tracking, and what does not cancel."""
    sine2 = np.sin(np.radians(np.maximum(elevation_deg, 3.0))) ** 2
    both_receivers = 1 + 1 / sine2
    weakness = sum(
        np.nan_to_num(10 ** ((TRACKING_DBHZ - np.clip(each.cn0_dbhz, 20, 60)) / 10))
        for each in (rover, base)
    )
    slant2 = 1 / (1 - 0.9 * (1 - sine2))  # through a shell 350 km up
    dispersion = (wavelength_m * L1_HZ / LIGHT_SPEED_M_S) ** 2
    ionosphere_m = IONOSPHERE_PER_M * length_m[:, None] * dispersion * np.sqrt(slant2)
    wander_m2 = CLOCK_WANDER_M2_S * age_s[:, None]
    code_m2 = reception.receiver_code_sigma_m**2 * both_receivers + CODE_TRACKING_M**2 * weakness
    phase_m2 = reception.receiver_phase_sigma_m**2 * both_receivers + PHASE_TRACKING_M**2 * weakness
    return _Noise(
        code_m2 + wander_m2 + ionosphere_m**2,
        phase_m2 + wander_m2,
        ionosphere_m,
        TROPOSPHERE_PER_M * length_m[:, None] / np.sqrt(sine2),
    )


def _code_scale(rough: Rough, placed: np.ndarray) -> tuple[float, Floats]:
    """How much noisier the code is than assumed, usually and at each epoch; never less than 1."""
    checked = placed & (rough.redundancy > 0)
    usual = 1.0
    if checked.any():
        medians = chdtri(rough.redundancy[checked], 0.5)
        usual = max(usual, float(np.median(rough.misfit[checked] / medians)))
    each = rough.misfit / np.maximum(rough.redundancy, MIN_CHECKED_REDUNDANCY)
    return usual, np.maximum(usual, each)


def _less_whole_cycles(phase_m: Floats, wavelength_m: Floats) -> Floats:
    """Receivers start counting anywhere up to 10⁹ cycles, which would cost the filters digits."""
    first_m = phase_m[np.argmax(np.isfinite(phase_m), axis=0), np.arange(len(wavelength_m))]
    return phase_m - wavelength_m * np.round(first_m / wavelength_m)


def _lost_lock(time_s: Floats, arc: Ints) -> np.ndarray:
    longest_s = max(MAX_GAP_S, MAX_GAP_STEPS * usual_interval_s(time_s))
    after_gap = np.diff(time_s, prepend=time_s[0]) > longest_s
    return (np.diff(arc, axis=0, prepend=arc[:1]) != 0) | after_gap[:, None]

"""Corrected ranges become the linear measurements that the filters take.

Each epoch is linearised about its rough fix. A fix d metres off errs by d²/40,000 km: 2.5 cm
at 1 km.
"""

from dataclasses import dataclass, fields

import numpy as np

from ..errors import SettingError
from ..gnss.corrections import Ranges
from ..gnss.frames import ned_rotation
from ..lab import Note
from ..lab.fields import Satellites
from ..numerics.arrays import Bools, Floats
from ..numerics.medians import running_median
from .scenario import Measurements, Scenario, not_found
from .settings import RapsSettings

SWITCHES = {"G": "gps", "R": "glonass", "E": "galileo", "C": "beidou", "J": "qzss"}
REFERENCE_CN0_DBHZ = 45.0
# Beyond these, orbit and atmosphere errors or loss of lock matter more than thermal noise.
CN0_SPAN_DBHZ = (10.0, 50.0)
LOWEST_WEIGHTED_DEG = 3.0
# Half the chip rate, coarser orbits and a bias for each channel; RTKLIB takes the same factor.
GLONASS_RANGE_FACTOR = 1.5
# A right Doppler follows its range to within centimetres a second; a wrong sign misses by 100s.
DOPPLER_MISMATCH_M_S = 20.0
JITTER_EPOCHS = 15
MEDIAN_OF_A_SQUARED_NORMAL = 0.455


@dataclass(frozen=True)
class Receiver:
    """The settings that shape a recording's measurements."""

    left_out: tuple[str, ...]  # constellations by their letters, and satellites
    weighting: str
    range_sigma_m: float
    elevation_mask_deg: float
    cn0_mask_dbhz: float
    use_doppler: bool
    doppler_sigma_m_s: float
    correlation_time_s: float

    @classmethod
    def of(cls, settings: RapsSettings) -> "Receiver":
        off = (key for key, name in SWITCHES.items() if not getattr(settings, f"use_{name}"))
        left_out = (*off, *Satellites.names(settings.excluded_satellites))
        return cls(left_out, *(getattr(settings, field.name) for field in fields(cls)[1:]))


def linearise(ranges: Ranges, truth_ecef_m: Floats | None, receiver: Receiver) -> Scenario:
    usable = _usable(ranges, receiver)
    epoch, column = np.nonzero(usable)
    origin_m = ranges.rough_position_m[0]
    rotation = ned_rotation(origin_m)
    rough_m = (ranges.rough_position_m - origin_m) @ rotation.T

    offset_m = ranges.satellite_m[usable] - ranges.rough_position_m[epoch]
    distance_m = np.linalg.norm(offset_m, axis=1)
    sight = offset_m / distance_m[:, None]
    H = np.hstack([-sight @ rotation.T, _clock_columns(ranges, usable)[column]])
    range_m = ranges.range_m[usable] - distance_m + np.sum(H[:, :3] * rough_m[epoch], axis=1)

    rate_m_s, jitter_m2, notes = _doppler(ranges, usable, receiver)
    rate_m_s = rate_m_s[usable] - np.sum(sight * ranges.satellite_velocity_m_s[usable], axis=1)
    growth = _deviation_growth(ranges, usable, receiver.weighting)
    glonass = np.array([name[0] == "R" for name in ranges.satellites])[column]
    widened = glonass & (receiver.weighting != "equal")
    sigma_m = receiver.range_sigma_m * growth * np.where(widened, GLONASS_RANGE_FACTOR, 1.0)
    # Counting correlated ranges as fewer is safe only while Doppler carries the position.
    with_doppler = np.bincount(epoch, np.isfinite(rate_m_s), len(usable)) >= 4
    steps_s = np.diff(ranges.time_s, prepend=-np.inf)
    repeats = np.maximum(with_doppler * receiver.correlation_time_s / steps_s, 1.0)

    seen = usable.any(axis=0)
    measurements = Measurements(
        time_s=ranges.time_s - ranges.time_s[0],
        first_row=np.concatenate([[0], np.cumsum(usable.sum(axis=1))]).astype(np.int64),
        H=np.ascontiguousarray(H),
        range_m=range_m,
        sigma_m=sigma_m,
        counted_sigma_m=sigma_m * np.sqrt(repeats[epoch]),
        rate_m_s=rate_m_s,
        rate_sigma_m_s=receiver.doppler_sigma_m_s * growth,
        rough_position_m=np.ascontiguousarray(rough_m),
        clock_jitter_m2=jitter_m2,
    )
    excluded = [name for name in receiver.left_out if name not in SWITCHES]
    if truth_ecef_m is None:
        truth_ecef_m = np.full_like(rough_m, np.nan)
    return Scenario(
        measurements,
        satellites=tuple(str(name) for name in np.array(ranges.satellites)[seen]),
        satellite_of_row=(np.cumsum(seen) - 1)[column],
        cn0_dbhz=np.where(ranges.cn0_dbhz > 9, ranges.cn0_dbhz, np.nan)[usable],
        elevation_deg=ranges.elevation_deg[usable],
        truth_m=(truth_ecef_m - origin_m) @ rotation.T,
        down=ned_rotation(ranges.rough_position_m)[:, 2] @ rotation.T,
        origin_ecef_m=origin_m,
        gps_time_s=ranges.time_s,
        skipped_s=float(ranges.time_s[0] - ranges.start_s),
        notes=notes + _thin_epochs(usable) + not_found(excluded, ranges.satellites),
    )


def _usable(ranges: Ranges, receiver: Receiver) -> Bools:
    wanted = np.array([{name, name[0]}.isdisjoint(receiver.left_out) for name in ranges.satellites])
    usable = (
        wanted
        & np.isfinite(ranges.range_m)
        & (ranges.elevation_deg >= receiver.elevation_mask_deg)
        & ~(ranges.cn0_dbhz < receiver.cn0_mask_dbhz)
    )
    if usable.sum(axis=1).max() < 4:
        raise SettingError(
            f"No epoch of {ranges.name} keeps four satellites: lower elevation_mask_deg or "
            "cn0_mask_dbhz, switch more constellations on, or shorten excluded_satellites."
        )
    return usable


def _clock_columns(ranges: Ranges, usable: Bools) -> Floats:
    """For each satellite: 1 for the clock, then 1 for its offset from the commonest system."""
    system = np.array([name[0] for name in ranges.satellites])
    counts = {key: usable[:, system == key].sum() for key in sorted(set(system))}
    further = [key for key in sorted(counts, key=lambda key: -counts[key])[1:] if counts[key]]
    return np.column_stack([np.ones(len(system)), *(system == key for key in further)])


def _deviation_growth(ranges: Ranges, usable: Bools, weighting: str) -> Floats:
    """Each row's deviation over that of a strong signal from the zenith."""
    elevation_deg = np.maximum(ranges.elevation_deg[usable], LOWEST_WEIGHTED_DEG)
    by_elevation = 1 / np.sin(np.radians(elevation_deg))
    if weighting != "cn0":
        return by_elevation if weighting == "elevation" else np.ones(len(by_elevation))
    cn0_dbhz = ranges.cn0_dbhz[usable]
    by_cn0 = 10 ** ((REFERENCE_CN0_DBHZ - np.clip(cn0_dbhz, *CN0_SPAN_DBHZ)) / 20)
    # Some receivers write a signal-strength class from 1 to 9 in place of dB-Hz.
    return np.where(cn0_dbhz > 9, by_cn0, by_elevation)


def _doppler(
    ranges: Ranges, usable: Bools, receiver: Receiver
) -> tuple[Floats, Floats, tuple[Note, ...]]:
    """The range rates to use, and how far the ranges' clock strays from their drift.

    Phones and steered receivers move the clock of their ranges without a trace in the Doppler.
    What all ranges change by, beyond their rates, measures that whatever the rover does.
    """
    rate_m_s = np.where(usable & receiver.use_doppler, ranges.range_rate_m_s, np.nan)
    jitter_m2, steps_s = np.zeros(len(usable)), np.diff(ranges.time_s)[:, None]
    unexplained_m = np.diff(ranges.range_m, axis=0) - steps_s * (rate_m_s[1:] + rate_m_s[:-1]) / 2
    compared = np.isfinite(unexplained_m).any(axis=1)
    if not compared.any():
        return rate_m_s, jitter_m2, ()
    common_m = np.nanmedian(unexplained_m[compared], axis=1)
    own_m_s = (unexplained_m[compared] - common_m[:, None]) / steps_s[compared]
    own_m_s = own_m_s[:, np.isfinite(own_m_s).any(axis=0)]
    if np.median(np.abs(np.nanmedian(own_m_s, axis=0))) > DOPPLER_MISMATCH_M_S:
        note = Note(f"The Doppler in {ranges.name} contradicts its ranges, and is left out.", True)
        return np.full_like(rate_m_s, np.nan), jitter_m2, (note,)
    typical_m2 = running_median(common_m**2, JITTER_EPOCHS)
    jitter_m2[1:][compared] = np.minimum(typical_m2 / MEDIAN_OF_A_SQUARED_NORMAL, 1e8)
    return rate_m_s, jitter_m2, ()


def _thin_epochs(usable: Bools) -> tuple[Note, ...]:
    thin = int(np.sum(usable.sum(axis=1) < 4))
    text = f"Epochs with fewer than four satellites, where positions lean on prediction: {thin}."
    return (Note(text),) if thin else ()

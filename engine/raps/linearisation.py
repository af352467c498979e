"""Corrected pseudoranges become the linear measurements that the filters take.

Each epoch is linearised about its rough fix. A fix d metres off errs by d²/40,000 km: 2.5 cm
at 1 km.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..errors import SettingError
from ..gnss.constants import satellite_order
from ..gnss.frames import ned_rotation
from ..gnss.pseudoranges.ranges import Ranges
from ..gnss.pseudoranges.second_band import both_bands
from ..lab import Note
from ..lab.fields import Satellites
from ..numerics.arrays import Bools, Floats, Ints
from . import clock_jitter
from .scenario import Measurements, Scenario, not_found
from .settings import RapsSettings

SWITCHES = {"G": "gps", "R": "glonass", "E": "galileo", "C": "beidou", "J": "qzss"}
REFERENCE_CN0_DBHZ = 45.0
# Beyond these, orbit and atmosphere errors or loss of lock matter more than thermal noise.
CN0_SPAN_DBHZ = (10.0, 50.0)
LOWEST_WEIGHTED_DEG = 3.0
# Half the chip rate, coarser orbits and a bias for each channel; RTKLIB takes the same factor.
GLONASS_RANGE_FACTOR = 1.5
# A right Doppler follows its signal to within centimetres a second; a wrong sign misses by 100s.
DOPPLER_MISMATCH_M_S = 20.0


@dataclass(frozen=True)
class Receiver:
    """The settings that shape a recording's measurements."""

    left_out: tuple[str, ...]  # constellations by their letters, and satellites
    weighting: str
    range_sigma_m: float
    elevation_mask_deg: float
    cn0_mask_dbhz: float
    use_doppler: bool
    use_second_band: bool
    doppler_sigma_m_s: float
    correlation_time_s: float

    @classmethod
    def of(cls, settings: RapsSettings) -> "Receiver":
        off = (key for key, name in SWITCHES.items() if not getattr(settings, f"use_{name}"))
        left_out = (*off, *Satellites.names(settings.excluded_satellites))
        return cls(left_out, *(getattr(settings, field.name) for field in fields(cls)[1:]))


def linearise(ranges: Ranges, truth_ecef_m: Floats | None, receiver: Receiver) -> Scenario:
    """The scenario of a recording. Its truth, (epochs, 3) or None, shapes no measurement."""
    ranges, second = both_bands(
        ranges if receiver.use_second_band else replace(ranges, second=None)
    )
    usable = _usable(ranges, receiver)
    epoch, column = np.nonzero(usable)
    origin_m = ranges.rough_position_m[0]
    rotation = ned_rotation(origin_m)
    rough_m = (ranges.rough_position_m - origin_m) @ rotation.T

    offset_m = ranges.satellite_m[usable] - ranges.rough_position_m[epoch]
    distance_m = np.linalg.norm(offset_m, axis=1)
    sight = offset_m / distance_m[:, None]
    H = np.hstack([-sight @ rotation.T, _clock_columns(ranges, second, usable)[column]])
    range_m = ranges.range_m[usable] - distance_m + np.sum(H[:, :3] * rough_m[epoch], axis=1)

    rate_m_s, (step_m, jitter_m2), notes = _doppler(ranges, usable, receiver)
    rate_m_s = rate_m_s[usable] - np.sum(sight * ranges.satellite_velocity_m_s[usable], axis=1)
    growth = _sigma_growth(ranges, usable, receiver.weighting)
    glonass = np.array([name[0] == "R" for name in ranges.satellites])[column]
    widened = glonass & (receiver.weighting != "equal")
    sigma_m = receiver.range_sigma_m * growth * np.where(widened, GLONASS_RANGE_FACTOR, 1.0)
    # Counting correlated pseudoranges as fewer is safe only while Doppler carries the position.
    with_doppler = np.bincount(epoch, np.isfinite(rate_m_s), len(usable)) >= 4
    steps_s = np.diff(ranges.time_s, prepend=-np.inf)
    repeats = np.maximum(with_doppler * receiver.correlation_time_s / steps_s, 1.0)

    names = tuple(
        sorted(set(np.array(ranges.satellites)[usable.any(axis=0)].tolist()), key=satellite_order)
    )
    index_of = np.array([names.index(name) if name in names else -1 for name in ranges.satellites])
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
        clock_step_m=step_m,
        clock_jitter_m2=jitter_m2,
    )
    excluded = [name for name in receiver.left_out if name not in SWITCHES]
    if truth_ecef_m is None:
        truth_ecef_m = np.full_like(rough_m, np.nan)
    return Scenario(
        measurements,
        satellites=names,
        satellite_of_row=index_of[column],
        on_second_band=second[column],
        cn0_dbhz=np.where(ranges.cn0_dbhz > 9, ranges.cn0_dbhz, np.nan)[usable],
        elevation_deg=ranges.elevation_deg[usable],
        truth_m=(truth_ecef_m - origin_m) @ rotation.T,
        down=ned_rotation(ranges.rough_position_m)[:, 2] @ rotation.T,
        origin_ecef_m=origin_m,
        gps_time_s=ranges.time_s,
        skipped_s=float(ranges.time_s[0] - ranges.start_s),
        notes=notes + _thin_epochs(ranges, usable) + not_found(excluded, ranges.satellites),
    )


def _usable(ranges: Ranges, receiver: Receiver) -> Bools:
    wanted = np.array([{name, name[0]}.isdisjoint(receiver.left_out) for name in ranges.satellites])
    usable = (
        wanted
        & np.isfinite(ranges.range_m)
        & (ranges.elevation_deg >= receiver.elevation_mask_deg)
        & ~(ranges.cn0_dbhz < receiver.cn0_mask_dbhz)
    )
    if _satellite_counts(ranges, usable).max() < 4:
        raise SettingError(
            f"No epoch of {ranges.name} keeps four satellites: lower elevation_mask_deg or "
            "cn0_mask_dbhz, switch more constellations on, or shorten excluded_satellites."
        )
    return usable


def _satellite_counts(ranges: Ranges, usable: Bools) -> Ints:
    names = np.array(ranges.satellites)
    return np.sum([usable[:, names == name].any(axis=1) for name in set(names)], axis=0)


def _clock_columns(ranges: Ranges, second: Bools, usable: Bools) -> Floats:
    """For each signal: 1 for the clock, then for its offset from the commonest system and band."""
    clock = 2 * np.array([ord(name[0]) for name in ranges.satellites]) + second
    counts = {key: usable[:, clock == key].sum() for key in sorted(set(clock))}
    further = [key for key in sorted(counts, key=lambda key: -counts[key])[1:] if counts[key]]
    return np.column_stack([np.ones(len(clock)), *(clock == key for key in further)])


def _sigma_growth(ranges: Ranges, usable: Bools, weighting: str) -> Floats:
    """Each row's σ over that of a strong signal from the zenith."""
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
) -> tuple[Floats, tuple[Floats, Floats], tuple[Note, ...]]:
    """The pseudorange rates to use, and the clock's steps and jitter."""
    time_s, notes = ranges.time_s, []
    rate_m_s = np.where(usable & receiver.use_doppler, ranges.range_rate_m_s, np.nan)
    unexplained_m = clock_jitter.unexplained_m(ranges.range_m, rate_m_s, time_s)
    if (compared := np.isfinite(unexplained_m).any(axis=1)).any():
        own_m = unexplained_m[compared] - np.nanmedian(unexplained_m[compared], axis=1)[:, None]
        own_m_s = own_m / np.diff(time_s, prepend=np.nan)[compared, None]
        own_m_s = own_m_s[:, np.isfinite(own_m_s).any(axis=0)]
        if np.median(np.abs(np.nanmedian(own_m_s, axis=0))) > DOPPLER_MISMATCH_M_S:
            text = f"The Doppler in {ranges.name} contradicts its pseudoranges, and is left out."
            notes.append(Note(text, True))
            rate_m_s[:] = unexplained_m[:] = np.nan
    reduced_m = ranges.range_m - ranges.distances_m(ranges.rough_position_m[0])
    reduced_m[~usable] = np.nan
    return rate_m_s, clock_jitter.strays(unexplained_m, reduced_m, time_s), tuple(notes)


def _thin_epochs(ranges: Ranges, usable: Bools) -> tuple[Note, ...]:
    thin = int(np.sum(_satellite_counts(ranges, usable) < 4))
    text = f"Epochs with fewer than four satellites, where positions lean on prediction: {thin}."
    return (Note(text),) if thin else ()

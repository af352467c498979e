"""Any recording to corrected `Ranges`."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...formats.limits import check_cells
from ...formats.range_tables import RangeTable
from ...formats.remarks import Remarks, counted, listed
from ...lab.cache import remember
from ...numerics.arrays import Bools, Floats
from ..atmosphere import klobuchar_m, troposphere_m
from ..constants import L1_HZ, LIGHT_SPEED_M_S, SYSTEM_NAMES
from ..files import (
    NAVIGATION_KINDS,
    RANGE_KINDS,
    Paths,
    as_paths,
    check_roles,
    lacks_ephemerides,
    read_joined,
    read_navigation,
    require_overlap,
    with_ephemerides,
)
from ..frames import azimuth_elevation_deg, travel_time_s, turn_with_earth
from ..gps_time import NO_CLUES, DateClues, Window, describe_span, match_epochs
from ..orbits.navigation import Navigation, States
from ..receivers.observations import Observations
from ..receivers.time_tags import reception_times_s
from .ranges import Ranges
from .ranging_signals import RawRanges, name_glonass_slots, ranging_signal, second_signal
from .second_band import with_second
from .single_point import GROSS_ERROR_M, solve_epochs

WHOLE = Window()
# Pseudorange corrections change by decimetres in this time.
_MAX_CORRECTION_AGE_S = 30.5


@dataclass(frozen=True)
class _Sent:
    """Pseudoranges free of the satellites' clocks; satellites in the frame of transmission."""

    satellites: tuple[str, ...]
    range_m: Floats
    range_rate_m_s: Floats
    cn0_dbhz: Floats
    position_m: Floats
    velocity_m_s: Floats


def read_ranges(
    paths: Paths,
    navigation_paths: Paths = (),
    window: Window = WHOLE,
    role: str = "rover",
    clues: DateClues = NO_CLUES,
) -> Ranges:
    """One receiver's files of any kind. Tables of corrected pseudoranges need no ephemerides."""
    return _read_ranges(as_paths(paths), as_paths(navigation_paths), window, role, clues)


@remember(4)
def _read_ranges(
    paths: tuple[Path, ...],
    ephemerides: tuple[Path, ...],
    window: Window,
    role: str,
    clues: DateClues,
) -> Ranges:
    check_roles({role: (paths, RANGE_KINDS), "navigation": (ephemerides, NAVIGATION_KINDS)})
    recording = read_joined(paths, RANGE_KINDS, role, clues)
    if isinstance(recording, RangeTable):
        return _from_table(recording, window)
    if not (ephemerides := ephemerides + with_ephemerides(paths)):
        raise lacks_ephemerides(recording)
    recording = recording.within(window)
    ranges = correct(recording, read_navigation(ephemerides, clues=clues))
    time_s = reception_times_s(ranges.time_s, ranges.rough_clock_m)
    return replace(
        ranges,
        time_s=time_s,
        start_s=ranges.start_s + (time_s[0] - ranges.time_s[0]),
        antenna_offset_enu_m=recording.antenna_offsets_enu_m(),
    )


def correct(observations: Observations, navigation: Navigation) -> Ranges:
    """Take out satellite clocks, group delays and the atmosphere, and apply Earth's rotation."""
    require_overlap(observations, navigation)
    navigation = navigation.near(*observations.span_s)
    warnings = observations.warnings + navigation.warnings_during(*observations.span_s)
    remarks = Remarks(observations.name, warnings)
    time_s = observations.time_s
    raw = ranging_signal(observations, navigation, remarks)
    sent, states = _without_clocks(raw, time_s, navigation)
    if any(name[0] == "R" and int(name[1:]) > 90 for name in raw.satellites):
        track_m = _rough(sent, time_s, remarks.name, navigation.name)[0][:, :3]
        raw = name_glonass_slots(raw, time_s, track_m, navigation, remarks)
        sent, states = _without_clocks(raw, time_s, navigation)
    _tell_of_losses(raw, states, navigation, remarks)
    remarks.warnings += navigation.ionosphere_warnings(time_s[0])

    solution, gross = _rough(sent, time_s, remarks.name, navigation.name, remarks)
    ranges = _at_reception(sent, time_s, observations.start_s, solution, gross, remarks)
    columns = [raw.satellites.index(name) for name in ranges.satellites]
    range_m = _without_atmosphere(ranges, raw, navigation)

    # Solving again frees the rough position of the atmosphere too.
    again = _rough(
        replace(
            sent,
            satellites=ranges.satellites,
            range_m=range_m,
            position_m=sent.position_m[:, columns],
        ),
        time_s,
        remarks.name,
        navigation.name,
    )[0]
    ranges = replace(
        ranges, range_m=range_m, rough_position_m=again[:, :3], rough_clock_m=again[:, 3]
    )
    other = second_signal(observations, navigation)
    if not other.satellites:
        return ranges
    second = _beside(ranges, _without_clocks(other, time_s, navigation)[0])
    second = replace(second, range_m=_without_atmosphere(second, other, navigation))
    return with_second(ranges, second, [n for n, code in raw.codes.items() if code[0] == "5"])


def _without_atmosphere(ranges: Ranges, raw: RawRanges, navigation: Navigation) -> Floats:
    band_hz = raw.band_hz[[raw.satellites.index(name) for name in ranges.satellites]]
    receiver_m, time_s = ranges.rough_position_m[:, None], ranges.time_s
    ionosphere_m = klobuchar_m(
        navigation.klobuchar_at(time_s), time_s, receiver_m, ranges.azimuth_deg,
        ranges.elevation_deg,
    )  # fmt: skip
    delay_m = ionosphere_m * (L1_HZ / band_hz) ** 2
    return ranges.range_m - (delay_m + troposphere_m(receiver_m, ranges.elevation_deg))


def _beside(first: Ranges, sent: _Sent) -> Ranges:
    """A further band as the first band's rough track sees it. That band has told of any faults."""
    solution = np.column_stack([first.rough_position_m, first.rough_clock_m])
    gross = np.zeros(sent.range_m.shape, bool)
    return _at_reception(sent, first.time_s, first.start_s, solution, gross, Remarks(first.name))


def differential(rover: Ranges, base: Ranges, base_position_m: ArrayLike) -> Ranges:
    """The rover's pseudoranges less the errors that a base sees on the same satellites.

    At an epoch with corrections, satellites without one are left out. An epoch with fewer than
    four corrections stays as it was. The base's position is one point, or one for each epoch.
    """
    require_overlap(rover, base)
    station_m = np.asarray(base_position_m, dtype=float)
    error_m = base.range_m - base.distances_m(station_m)
    # Against the base's clock, taken from all its satellites so that few changes do not move it.
    seen = ~np.isnan(error_m).all(axis=1)
    error_m[seen] -= np.nanmedian(error_m[seen], axis=1, keepdims=True)
    epochs = match_epochs(rover.time_s, base.time_s, _MAX_CORRECTION_AGE_S)
    padded_m = np.pad(error_m, ((0, 1), (0, 1)), constant_values=np.nan)[epochs]

    def corrected_m(band: Ranges) -> Floats:
        known = base.satellites
        columns = [known.index(name) if name in known else -1 for name in band.satellites]
        return band.range_m - padded_m[:, columns]

    served = np.count_nonzero(~np.isnan(corrected_m(rover)), axis=1) >= 4
    if not served.any():
        raise InputError(
            f"{rover.name} ({describe_span(*rover.span_s)}) and {base.name} "
            f"({describe_span(*base.span_s)}) never have four satellites in common."
        )
    remarks = Remarks(base.name, list(dict.fromkeys(rover.warnings + base.warnings)))
    if not served.all():
        remarks.warn(
            f"no corrections for {counted(int(np.sum(~served)), 'epoch')} of {rover.name}."
        )
    off_m = np.linalg.norm(np.nanmedian(base.rough_position_m - station_m, axis=0))
    if off_m > 100:
        remarks.warn(f"its own pseudoranges put it {off_m:,.0f} m from the base position given.")

    def corrected(band: Ranges) -> Ranges:
        range_m = np.where(served[:, None], corrected_m(band), band.range_m)
        rate = np.where(np.isnan(range_m), np.nan, band.range_rate_m_s)
        return replace(band, range_m=range_m, range_rate_m_s=rate)

    # The second band is levelled to the first, and so takes the first's corrections.
    second = rover.second and corrected(rover.second)
    return replace(corrected(rover), second=second, warnings=tuple(remarks.warnings))


def _from_table(table: RangeTable, window: Window) -> Ranges:
    epochs = window.select(table.time_s, table.name)
    check_cells(table.name, len(epochs), len(table.satellites))
    chosen = np.isin(table.epoch, epochs)

    def band(wanted: Bools) -> _Sent:
        rows = np.flatnonzero(chosen & wanted)
        cells = np.searchsorted(epochs, table.epoch[rows]), table.column[rows]

        def dense(values: Floats) -> Floats:
            array = np.full((len(epochs), len(table.satellites), *values.shape[1:]), np.nan)
            array[cells] = values[rows]
            return array

        velocity = dense(table.satellite_velocity_m_s)
        rate = np.where(np.isnan(velocity).any(axis=2), np.nan, dense(table.range_rate_m_s))
        range_m, position_m = dense(table.range_m), dense(table.satellite_m)
        return _Sent(table.satellites, range_m, rate, dense(table.cn0_dbhz), position_m, velocity)

    time_s, sent = table.time_s[epochs], band(~table.on_second_band)
    remarks = Remarks(table.name, table.warnings)
    solution, gross = _rough(sent, time_s, table.name, "", remarks)
    ranges = _at_reception(sent, time_s, float(table.time_s[0]), solution, gross, remarks)
    if not table.on_second_band.any():
        return ranges
    return with_second(ranges, _beside(ranges, band(table.on_second_band)))


def _without_clocks(raw: RawRanges, time_s: Floats, navigation: Navigation) -> tuple[_Sent, States]:
    states = navigation.at_transmission(raw.satellites, time_s, raw.code_m)
    clock_s = states.clock_s - raw.group_delay_factor * states.group_delay_s
    range_m = np.where(states.healthy, raw.code_m + LIGHT_SPEED_M_S * clock_s, np.nan)
    rate = raw.rate_m_s + LIGHT_SPEED_M_S * states.drift_s_s
    sent = _Sent(
        raw.satellites, range_m, rate, raw.cn0_dbhz, states.position_m, states.velocity_m_s
    )
    return sent, states


def _tell_of_losses(
    raw: RawRanges, states: States, navigation: Navigation, remarks: Remarks
) -> None:
    names = np.array(raw.satellites)
    measured, known = ~np.isnan(raw.code_m), ~np.isnan(states.clock_s)
    unused = names[np.any(known & ~states.healthy, axis=0)].tolist()
    if flagged := [name for name in unused if name in navigation.unhealthy]:
        remarks.warn(f"left out {listed(flagged)} while flagged unhealthy.")
    if flagged := [name for name in unused if name in navigation.without_accuracy]:
        remarks.warn(f"left out {listed(flagged)} while broadcasting no accuracy prediction.")
    missing = names[np.any(measured & ~known, axis=0)].tolist()
    served = {name[0] for name in names[known.any(axis=0)]}
    which = [name if name[0] in served else SYSTEM_NAMES[name[0]] for name in missing]
    if which:
        lost = f"{np.sum(measured & ~known):,} of {np.sum(measured):,} pseudoranges"
        source = navigation.name
        if navigation.tracks and len(navigation.records):
            source += ", of which SP3 takes precedence"
        remarks.warn(
            f"left out {lost}, with no ephemeris in {source} "
            f"({listed(sorted(set(which), key=lambda name: (-len(name), name)))})."
        )


def _rough(
    sent: _Sent, time_s: Floats, name: str, ephemerides: str, remarks: Remarks | None = None
) -> tuple[Floats, Bools]:
    """Position and clock at every epoch, and the grossly wrong pseudoranges."""
    counts = np.count_nonzero(~np.isnan(sent.range_m), axis=1)
    most = int(counts.max())
    source = f" with ephemerides from {ephemerides}" if ephemerides else ""
    where = f"{name} ({describe_span(time_s[0], time_s[-1])})"
    if most < 4:
        raise InputError(
            f"{where} has at most {counted(most, 'usable satellite')} at a time{source}; a "
            "position needs four."
        )
    solution, gross = solve_epochs(sent.range_m, sent.position_m, sent.satellites)
    solved = ~np.isnan(solution[:, 0])
    if not solved.any():
        raise InputError(
            f"The pseudoranges of {where}{source} fit no position near the Earth. Are its time "
            "tags GPS time, and not local time?"
        )
    if remarks and len(unfit := np.flatnonzero(~solved & (counts >= 5))):
        remarks.warn(
            f"at {counted(len(unfit), 'epoch')} the pseudoranges contradict each other by "
            f"kilometres (first at {time_s[unfit[0]] - time_s[0]:g} s). Positions there may be "
            "far off."
        )
    filled = [np.interp(time_s, time_s[solved], part) for part in solution[solved].T]
    return np.column_stack(filled), gross


def _at_reception(
    sent: _Sent, time_s: Floats, start_s: float, solution: Floats, gross: Bools, remarks: Remarks
) -> Ranges:
    names = np.array(sent.satellites)
    if gross.any():
        remarks.warn(
            f"left out {counted(int(gross.sum()), 'pseudorange')} over {GROSS_ERROR_M / 1e3:g} km "
            f"from what the others allow ({listed(names[gross.any(axis=0)].tolist())})."
        )
    usable = ~np.isnan(sent.range_m) & ~gross
    columns = np.flatnonzero(usable.any(axis=0))
    usable = usable[:, columns]

    def kept(values: Floats) -> Floats:
        chosen = np.ascontiguousarray(values[:, columns])
        chosen[~usable] = np.nan
        return chosen

    receiver_m = solution[:, None, :3]
    position_m, range_m = kept(sent.position_m), kept(sent.range_m)
    travel_s = travel_time_s(receiver_m, position_m)
    position_m = turn_with_earth(position_m, travel_s)
    azimuth_deg, elevation_deg = azimuth_elevation_deg(receiver_m, position_m)
    return Ranges(
        name=remarks.name,
        time_s=time_s,
        start_s=start_s,
        satellites=tuple(names[columns].tolist()),
        range_m=range_m,
        range_rate_m_s=_in_step(kept(sent.range_rate_m_s), range_m, time_s, remarks),
        cn0_dbhz=kept(sent.cn0_dbhz),
        satellite_m=position_m,
        satellite_velocity_m_s=turn_with_earth(kept(sent.velocity_m_s), travel_s),
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        rough_position_m=np.ascontiguousarray(solution[:, :3]),
        rough_clock_m=solution[:, 3].copy(),
        warnings=tuple(remarks.warnings),
    )


def _in_step(rate_m_s: Floats, range_m: Floats, time_s: Floats, remarks: Remarks) -> Floats:
    """Range rates with the sign and the clock of the pseudoranges.

    Some converters write Doppler with the wrong sign, and some receivers steer the clock of their
    pseudoranges but leave its drift in the Doppler.
    """
    change = np.diff(range_m, axis=0) / np.diff(time_s)[:, None]
    mean_rate = (rate_m_s[1:] + rate_m_s[:-1]) / 2
    both = ~np.isnan(change + mean_rate)
    if both.sum() < 20:
        return rate_m_s

    def mismatch(sign: int) -> tuple[float, float]:
        difference = change[both] - sign * mean_rate[both]
        common = np.median(difference)
        return float(common), float(np.median(np.abs(difference - common)))

    (drift, spread), (reversed_drift, reversed_spread) = mismatch(1), mismatch(-1)
    if reversed_spread < spread / 4:
        remarks.warn("the Doppler has the wrong sign, and was turned round.")
        rate_m_s, drift, spread = -rate_m_s, reversed_drift, reversed_spread
    return rate_m_s + drift if abs(drift) > max(2.0, 2 * spread) else rate_m_s

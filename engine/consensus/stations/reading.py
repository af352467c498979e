"""Real stations: from their files to ionospheric delays on one grid of epochs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, SettingError
from ...formats.remarks import listed
from ...gnss.constants import SYSTEM_NAMES
from ...gnss.gps_time import Window, describe_span
from ...gnss.loader import Recording, Source
from ...gnss.orbits.navigation import Navigation
from ...gnss.pseudoranges.corrections import correct
from ...gnss.receivers.observations import Observations
from ...lab import Note
from ...lab.cache import remember
from ...numerics.arrays import Bools, Floats
from ..codes import CodePair, choose_pairs
from ..cost import check_size
from ..settings import CODE_PAIRS, MAX_NODES
from .delays import Delays, nearest_once, slim, station_delays
from .screening import check_copies, check_spans, is_misplaced

MAX_SHARE_WITHOUT_EPHEMERIS = 0.1


@dataclass(frozen=True, eq=False)
class Stations:
    """`sky_m` has each satellite's positions (epochs, 3), NaN while it is not healthy."""

    time_s: Floats
    interval_s: float
    names: tuple[str, ...]
    rates_s: tuple[float, ...]
    receivers_m: Floats
    sky_m: dict[str, Floats]
    delays: tuple[tuple[Delays, ...], ...]
    navigation: Navigation
    notes: tuple[Note, ...]


@remember(2)
def read_stations(source: Source, systems: str, wanted: str, with_phase: bool) -> Stations:
    """`systems` are constellations' letters, and `wanted` one of `CODE_PAIRS`."""
    recording = Recording(source)
    if len(given := recording.stations(slim)) > MAX_NODES:
        raise SettingError(f"stations takes at most {MAX_NODES} stations, not {len(given)}.")
    navigation = recording.navigation(*given)
    damage = *navigation.warnings, *(text for file in given for text in file.warnings)
    notes = [Note(text, warning=True) for text in damage]
    offers = [(file, choose_pairs(file, systems, wanted)) for file in given]
    lacking = [_lacks(file, systems, wanted) for file, pairs in offers if not pairs]
    if not (chosen := [(file, pairs) for file, pairs in offers if pairs]):
        raise InputError("; ".join(lacking[:3]) + ".")
    notes += [Note(f"{text}, so it is left out.", warning=True) for text in lacking]
    files = [file for file, _ in chosen]
    notes += [*check_copies(files), *check_spans(files)]
    time_s, interval_s = _epochs(files, source.window)

    offered = {pair.system for _, pairs in chosen for pair in pairs}
    satellites = sorted({name for file in files for name in file.satellites if name[0] in offered})
    # The signal's travel time moves a pierce point by a few metres, which is nothing here.
    states = navigation.states(satellites, time_s)
    satellites_m = np.where(states.healthy[..., None], states.position_m, np.nan)
    tracked = np.array([_tracked(*each, satellites, time_s, interval_s) for each in chosen])
    if not (usable := (tracked & states.healthy).any(axis=(0, 1))).any():
        raise InputError(
            f"{navigation.name} has no healthy ephemeris for what {files[0].name} observes from "
            f"{describe_span(time_s[0], time_s[-1])}."
        )
    notes += _ephemeris_notes(navigation.name, satellites, tracked.max(axis=0), states.healthy)
    sky_m = {satellites[at]: satellites_m[:, at] for at in np.flatnonzero(usable)}

    receivers_m, delays = [], []
    for (file, pairs), own in zip(chosen, tracked, strict=True):
        position_m = file.header_position_m
        if position_m is not None and is_misplaced(position_m, satellites_m, own):
            text = f"{file.name} tracks satellites below the horizon of its header's position"
            notes.append(Note(f"{text}, so it is placed by its pseudoranges.", warning=True))
            position_m = None
        if position_m is None:
            ranges = correct(file.within(Window(interval_s=300)), navigation)
            position_m = np.median(ranges.rough_position_m, axis=0)
        receivers_m.append(position_m)
        made = (
            station_delays(file, pair, time_s, interval_s, position_m, sky_m, with_phase)
            for pair in pairs
        )
        delays.append(tuple(each for each in made if each.satellites))
    names = _names(files)
    notes += _delay_notes(names, delays, with_phase)
    rates_s = tuple(file.interval_s for file in files)
    found = np.array(receivers_m), sky_m, tuple(delays), navigation, tuple(notes)
    return Stations(time_s, interval_s, tuple(names), rates_s, *found)


def _lacks(file: Observations, systems: str, wanted: str) -> str:
    pair = f"GPS {CODE_PAIRS[wanted]}"
    if wanted == "best" or "G" not in systems:
        pair = "pseudoranges on two bands of " + ", ".join(SYSTEM_NAMES[s] for s in systems)
        pair = " or".join(pair.rsplit(",", 1))
    has = [
        f"{SYSTEM_NAMES[system]} C{code}" for system in file.tables for code in file.codes(system)
    ]
    return f"{file.name} lacks {pair} (its codes: {', '.join(has) or 'none'})"


def _names(files: Sequence[Observations]) -> list[str]:
    """Marker names, or the file's where a marker is missing or taken."""
    markers = [file.station for file in files]
    names = ["central"]
    for file, marker in zip(files, markers, strict=True):
        name = marker if marker and markers.count(marker) == 1 else file.name
        names.append(f"{name} ({len(names)})" if name in names else name)
    return names[1:]


def _epochs(files: Sequence[Observations], window: Window) -> tuple[Floats, float]:
    """Round times that cover the window of all files together, no closer than any file's."""
    rates_s = [file.interval_s for file in files if file.interval_s]
    interval_s = max(window.interval_s, round(min(rates_s, default=0.0), 1))
    first_s = min(file.span_s[0] for file in files)
    last_s = max(file.span_s[1] for file in files)
    start_s = first_s + window.start_s
    if start_s > last_s:
        raise SettingError(
            f"window_start_h skips {window.start_s / 3600:g} h, but the stations last "
            f"{(last_s - first_s) / 3600:.3g} h: {describe_span(first_s, last_s)}."
        )
    start_s = round(start_s / interval_s) * interval_s
    count = int((last_s - start_s + 0.1) // interval_s) + 1
    if window.duration_s:
        count = min(count, round(window.duration_s / interval_s))
    check_size(len(files), count)
    return start_s + interval_s * np.arange(max(count, 1)), interval_s


def _tracked(
    file: Observations,
    pairs: Sequence[CodePair],
    satellites: Sequence[str],
    time_s: Floats,
    interval_s: float,
) -> Bools:
    """(epochs, satellites): where the station has the second code of a pair."""
    tracked = np.zeros((len(time_s), len(satellites)), dtype=bool)
    served, epochs = nearest_once(file, time_s, interval_s)
    if len(served):
        codes = {pair.system: pair.second for pair in pairs}
        tracked[served] = np.isfinite(file.take(epochs).signal(codes, satellites).code_m)
    return tracked


def _ephemeris_notes(
    name: str, satellites: Sequence[str], tracked: Bools, healthy: Bools
) -> Iterator[Note]:
    """Both arrays are (epochs, satellites)."""
    letters = np.array([satellite[0] for satellite in satellites])
    covered = np.isin(letters, letters[healthy.any(axis=0)])
    if absent := sorted(set(letters[tracked.any(axis=0) & ~covered]), reverse=True):
        systems = " and ".join(SYSTEM_NAMES[letter] for letter in absent)
        yield Note(f"{name} has no ephemerides of {systems}. Add some to get their DCBs too.")
    tracked = tracked & covered
    if (lost := np.flatnonzero(tracked.any(axis=0) & ~healthy.any(axis=0))).size:
        listing = listed([satellites[at] for at in lost.tolist()], 12)
        yield Note(f"Unhealthy or without an ephemeris, and left out: {listing}.")
    if (share := 1 - healthy[tracked].mean()) > MAX_SHARE_WITHOUT_EPHEMERIS:
        yield Note(
            f"{share:.0%} of the observations have no healthy ephemeris in {name}, and are left "
            "out. Add ephemerides that cover the whole recording.",
            warning=True,
        )


def _delay_notes(
    names: Sequence[str], delays: Sequence[Sequence[Delays]], with_phase: bool
) -> Iterator[Note]:
    if blunders := sum(own.blunders for station in delays for own in station):
        yield Note(f"Blunders in the geometry-free pseudorange, left out: {blunders:,}.")
    bare = [
        name
        for name, station in zip(names, delays, strict=True)
        if station and not any(own.arc.any() for own in station)
    ]
    if with_phase and bare:
        yield Note(f"No carrier phase on both bands, so pseudoranges alone: {listed(bare)}.")

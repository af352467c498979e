"""From a lab's settings to a recording: the one place that knows what each file is for.

A typed position, a truth and a solution are all of a marker. The antenna stands above the marker
by what the file says for that epoch.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import SettingError
from ..formats.contents import read_contents
from ..formats.remarks import listed
from ..lab import Note, Pending
from ..lab.cache import remember
from ..lab.progress import while_reading
from ..numerics.arrays import Floats
from .files import (
    NAVIGATION_KINDS,
    OBSERVATION_KINDS,
    RANGE_KINDS,
    as_paths,
    check_roles,
    lacks_ephemerides,
    parts_of,
    read_joined,
    read_navigation,
    read_observations,
    read_truth,
    require_overlap,
    with_ephemerides,
)
from .frames import enu_rotation, position_from
from .gps_time import GPS_START, DateClues, Window, nearest_epochs
from .orbits.navigation import Navigation
from .pseudoranges.corrections import differential, read_ranges
from .pseudoranges.ranges import Ranges
from .receivers.antennas import Antennas
from .receivers.base_station import place_base
from .receivers.handover import follow_code_changes
from .receivers.joining import group_stations, join
from .receivers.observations import Dating, Observations
from .receivers.time_tags import check_time_tags
from .samples import fetching_sample, get_sample
from .truth import fixed_point

Value = TypeVar("Value")
ROLES = ("rover", "base", "stations", "navigation", "antennas", "truth", "reference")
_MOST_STATION_FILES = 5000


class Source(NamedTuple):
    """Which files, points and epochs make a recording. It serves as the key of a lab's cache."""

    rover: tuple[Path, ...]
    base: tuple[Path, ...]
    stations: tuple[Path, ...]
    navigation: tuple[Path, ...]
    antennas: tuple[Path, ...]
    truth: tuple[Path, ...]
    reference: tuple[Path, ...]
    base_position: tuple[float, ...]
    truth_position: tuple[float, ...]
    window: Window
    day_s: float | None  # when the day that dates an RTCM log begins
    kinds: tuple[tuple[str, tuple[str, ...]], ...]  # by role, the kinds of file that the lab takes
    credit: tuple[Note, ...]

    def reading(self, work: Callable[[], Value]) -> Generator[Pending, None, Value]:
        """Do `work`, yielding its progress through the files."""
        return while_reading([path for role in ROLES for path in getattr(self, role)], work)


def find_source(
    settings: Any, window: Window, sample_base: bool = True
) -> Generator[Pending, None, Source]:
    """The user's files and points, with the sample's for the roles that they leave open."""
    roles = [role for role in ROLES if role in settings.fields()]
    paths = {role: as_paths(getattr(settings, role, ())) for role in ROLES}
    base_position = getattr(settings, "base_position", ())
    truth_position = getattr(settings, "truth_position", ())
    credit: tuple[Note, ...] = ()
    if settings.sample != "none":
        sample = get_sample(settings.sample)
        taken = {role for role in roles if sample.paths(role) and not paths[role]}
        if not sample_base:
            taken.discard("base")
        # A sample's truth and points belong to its own receivers.
        if "rover" not in taken or truth_position:
            taken.discard("truth")
        elif not paths["truth"]:
            truth_position = sample.truth_position_m
        if "stations" not in taken:
            taken.discard("reference")
        if "base" in taken:
            base_position = base_position or sample.base_position_m
        elif sample_base and "base" in roles and not paths["base"]:
            raise SettingError(f"use_sample_base is on, but {sample.name} has no base.")
        if taken:
            yield from fetching_sample(sample.name)
            paths |= {role: sample.paths(role) for role in taken}
            credit = (Note(sample.credit),)
    kinds = tuple((role, settings.field(role).kinds) for role in roles)
    day_s = None
    if settings.date:
        day_s = float((np.datetime64(settings.date, "D") - GPS_START) / np.timedelta64(1, "s"))
    return Source(
        **paths, base_position=base_position, truth_position=truth_position, window=window,
        day_s=day_s, kinds=kinds, credit=credit,
    )  # fmt: skip


@dataclass
class Recording:
    """A source's contents, read on demand. `notes` gathers what the user should know of them."""

    source: Source

    def __post_init__(self) -> None:
        self.notes: dict[Note, None] = {}
        # One station shows whether the roles are swapped; the others are checked as they are read.
        given = self.source._replace(stations=self.source.stations[:1])
        check_roles({role: (getattr(given, role), kinds) for role, kinds in given.kinds})
        self._clues = _date_clues(self.source)
        self._ephemerides = given.navigation + with_ephemerides(given.rover + given.base)

    def tell(self, *texts: str, warning: bool = False) -> None:
        """Add these notes, each once."""
        told = {note.text for note in self.notes}
        self.notes |= dict.fromkeys(Note(text, warning) for text in texts if text not in told)

    def navigation(self, *receivers: Observations) -> Navigation:
        """The merged ephemerides, the logs' own among them. They must cover the `receivers`."""
        navigation = self._merged_navigation(*receivers)
        seen = {name for receiver in receivers for name in receiver.satellites}
        if unused := [name for name in navigation.without_accuracy if name in seen]:
            self.tell(f"Left out while broadcasting no accuracy prediction: {listed(unused)}.")
        return navigation

    def antennas(self) -> Antennas | None:
        """The antenna calibrations, if any are given."""
        paths = self.source.antennas
        files = [part for path in paths for part in parts_of(path, ("antex",), self._clues)]
        return Antennas(files) if files else None

    def rover(self) -> Observations:
        """The rover's epochs within the window."""
        return self._receiver("rover").within(self.source.window)

    def base(self, rover: Observations | Ranges) -> tuple[Observations, Floats, Floats]:
        """The base's observations, its marker at the rover's start, and its antenna (epochs, 3).

        Both are in ECEF metres. Epochs at a site of unknown position are left out.
        """
        base = replace(self._receiver("base"), is_base=True)
        require_overlap(rover, base)
        if any(own.samefile(its) for own in self.source.rover for its in self.source.base):
            self.tell(f"{base.name} is both rover and base: the baseline is zero.", warning=True)
        typed = self.source.base_position
        typed_m = position_from(typed, "base_position") if typed else None
        base, marker_m, notes = place_base(base, typed_m, lambda: self._merged_navigation(base))
        self.notes |= dict.fromkeys(notes)
        if not (placed := ~np.isnan(marker_m[:, 0])).all():
            base, marker_m = base.take(np.flatnonzero(placed)), marker_m[placed]
        start = nearest_epochs(rover.time_s[:1], base.time_s)[0]
        return base, marker_m[start], marker_m + antenna_offset_m(base, marker_m)

    def stations(self, slim: Callable[[Observations], Observations]) -> list[Observations]:
        """The stations, by name, each joined from its files.

        `slim` keeps what the lab needs of a file, so that a large network fits in memory. It is
        the key of a cache, so it must be the same function in every run.
        """
        files, own = _station_files(self.source.stations, slim, self._clues)
        self._ephemerides += own
        joined = (join(group, "a station") for group in group_stations(files))
        return [follow_code_changes(station, continued=False) for station in joined]

    def ranges(self) -> Ranges:
        """The corrected pseudoranges of the rover's marker; differential if there is a base."""
        source, ephemerides, clues = self.source, self._ephemerides, self._clues
        _check_time_tags(source.rover, "rover", ephemerides, clues)
        self.tell(*read_joined(source.rover, RANGE_KINDS, "rover", clues).warnings, warning=True)
        ranges = read_ranges(source.rover, ephemerides, source.window, "rover", clues)
        if source.base:
            base, _, antenna_m = self.base(ranges)
            seen = read_ranges(source.base, ephemerides, role="base", clues=clues)
            station_m = np.full((len(seen.time_s), 3), np.nan)
            station_m[nearest_epochs(base.time_s, seen.time_s)] = antenna_m
            ranges = differential(ranges, seen, station_m)
            self.tell(f"Pseudoranges are corrected by the base {base.name}.")
        self.tell(*ranges.warnings)
        if ranges.antenna_offset_enu_m is None or not ranges.antenna_offset_enu_m.any():
            return ranges
        # Moving the sky with the receiver moves every solution, and changes no distance.
        offset_m = _in_ecef(ranges.antenna_offset_enu_m, ranges.rough_position_m)

        def moved(band: Ranges) -> Ranges:
            return replace(
                band,
                satellite_m=band.satellite_m - offset_m[:, None],
                rough_position_m=band.rough_position_m - offset_m,
                second=band.second and moved(band.second),
            )

        return moved(ranges)

    def truth_m(self, rover: Observations | Ranges, time_s: Floats) -> Floats | None:
        """ECEF positions (epochs, 3) at `time_s`, NaN in gaps; None without a truth."""
        if self.source.truth:
            truth = read_truth(self.source.truth)
            require_overlap(rover, truth)
            if self.source.truth_position:
                self.tell("The truth file is used, and truth_position is not.")
        elif self.source.truth_position:
            truth = fixed_point(position_from(self.source.truth_position, "truth_position"))
        else:
            return None
        self.tell(*truth.warnings)
        tag_s = rover.time_s[nearest_epochs(time_s[:1], rover.time_s)[0]]
        return truth.at(time_s, rover.start_s + (time_s[0] - tag_s))

    def _merged_navigation(self, *receivers: Observations) -> Navigation:
        if receivers and not self._ephemerides:
            raise lacks_ephemerides(receivers[0])
        navigation = read_navigation(self._ephemerides, clues=self._clues)
        for receiver in receivers:
            require_overlap(receiver, navigation)
        ends_s = [end_s for receiver in receivers for end_s in receiver.span_s]
        return navigation.near(min(ends_s, default=-np.inf), max(ends_s, default=np.inf))

    def _receiver(self, role: str) -> Observations:
        paths = getattr(self.source, role)
        receiver = read_observations(paths, role, self._clues)
        _check_time_tags(paths, role, self._ephemerides, self._clues)
        self.tell(*receiver.warnings, warning=True)
        return receiver


def antenna_offset_m(
    receiver: Observations, track_m: Floats, time_s: Floats | None = None
) -> Floats:
    """The ECEF vectors (epochs, 3) from a receiver's marker to its antenna, along its track.

    `time_s` are the track's times, if it has only some of the receiver's epochs.
    """
    epochs = slice(None) if time_s is None else nearest_epochs(time_s, receiver.time_s)
    return _in_ecef(receiver.antenna_offsets_enu_m()[epochs], track_m)


def _in_ecef(offset_enu_m: Floats, track_m: Floats) -> Floats:
    return (offset_enu_m[:, None] @ enu_rotation(track_m))[:, 0]


def _date_clues(source: Source) -> DateClues:
    """The setting `date`, and when the other receivers recorded or else the ephemerides hold."""
    # A network's files are many, and are read one by one if navigation files can date them.
    receivers = source.rover + source.base + (() if source.navigation else source.stations)
    spans_s = {span_s for path in receivers for span_s in _sure_spans_s(path)}
    if not spans_s:
        spans_s = {span_s for path in source.navigation for span_s in _sure_spans_s(path)}
    return DateClues(source.day_s, tuple(sorted(spans_s)))


@remember(_MOST_STATION_FILES)
def _sure_spans_s(path: Path) -> list[tuple[float, float]]:
    parts: list[Any] = read_contents(path).of_kind(("observation", "android"))
    if sure := [part for part in parts if getattr(part, "dating", Dating.SURE) is Dating.SURE]:
        return [(float(part.time_s[0]), float(part.time_s[-1])) for part in sure]
    # The ephemerides in a log are dated no better than the log.
    logs = {part.name for part in parts}
    parts = [one for one in read_contents(path).of_kind(NAVIGATION_KINDS) if one.name not in logs]
    times_s = [part.records["toe_s"] if hasattr(part, "records") else part.time_s for part in parts]
    # A navigation file often holds a few ephemerides that are weeks old.
    return [tuple(np.percentile(time_s, [10, 90], method="nearest").tolist()) for time_s in times_s]


def _station_files(
    paths: tuple[Path, ...], slim: Callable[[Observations], Observations], clues: DateClues
) -> tuple[list[Observations], tuple[Path, ...]]:
    """The observations in the files, and which of the files hold ephemerides."""
    if len(paths) > _MOST_STATION_FILES:
        raise SettingError(f"stations takes at most {_MOST_STATION_FILES:,} files.")
    read = [_station_file(path, slim, clues) for path in paths]
    return [part for parts, _ in read for part in parts], sum((own for _, own in read), ())


@remember(256)
def _station_file(
    path: Path, slim: Callable[[Observations], Observations], clues: DateClues
) -> tuple[list[Observations], tuple[Path, ...]]:
    check_roles({"stations": ((path,), OBSERVATION_KINDS[:1])})
    parts = parts_of(path, OBSERVATION_KINDS[:1], clues)
    return [slim(part) for part in parts], with_ephemerides(path)


@remember(8)
def _check_time_tags(
    paths: tuple[Path, ...], role: str, ephemerides: tuple[Path, ...], clues: DateClues
) -> None:
    receiver = read_joined(paths, RANGE_KINDS, role, clues)
    if ephemerides and isinstance(receiver, Observations):
        check_time_tags(receiver, read_navigation(ephemerides, clues=clues))

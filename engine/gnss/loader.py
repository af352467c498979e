"""From a lab's settings to a recording: the one place that knows what each file is for.

A typed position, a truth and a solution are all of a marker. The antenna stands above the marker
by what the file's header says.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..errors import InputError, SettingError
from ..lab import Note, Pending
from ..lab.progress import while_reading
from ..numerics.arrays import Floats
from .corrections import differential, read_ranges
from .files import check_roles, read_navigation, read_observations, read_truth, require_overlap
from .frames import enu_rotation, from_enu, position_from
from .gps_time import Window
from .navigation import Navigation
from .observations import Observations
from .ranges import Ranges
from .samples import fetching_sample, get_sample
from .truth import fixed_point

Value = TypeVar("Value")
ROLES = ("rover", "base", "stations", "navigation", "truth")
# Headers are metres off; a typed position much farther from the header's is probably a slip.
FAR_FROM_HEADER_M = 100.0


class Source(NamedTuple):
    """Which files, points and epochs make a recording. It serves as the key of a lab's cache."""

    rover: tuple[Path, ...]
    base: tuple[Path, ...]
    stations: tuple[Path, ...]
    navigation: tuple[Path, ...]
    truth: tuple[Path, ...]
    base_position: tuple[float, ...]
    truth_position: tuple[float, ...]
    window: Window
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
    paths = {role: tuple(map(Path, getattr(settings, role, ()))) for role in ROLES}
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
        if "base" in taken:
            base_position = base_position or sample.base_position_m
        elif sample_base and "base" in roles and not paths["base"]:
            raise SettingError(f"use_sample_base is on, but {sample.name} has no base.")
        if taken:
            yield from fetching_sample(sample.name)
            paths |= {role: sample.paths(role) for role in taken}
            credit = (Note(sample.credit),)
    kinds = tuple((role, settings.field(role).kinds) for role in roles)
    return Source(
        **paths, base_position=base_position, truth_position=truth_position, window=window,
        kinds=kinds, credit=credit,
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

    def tell(self, *texts: str, warning: bool = False) -> None:
        self.notes |= dict.fromkeys(Note(text, warning) for text in texts)

    def navigation(self, *receivers: Observations) -> Navigation:
        """The merged ephemerides, which must cover each of the `receivers`."""
        navigation = read_navigation(self.source.navigation)
        for receiver in receivers:
            require_overlap(receiver, navigation)
        return navigation

    def rover(self) -> Observations:
        """The rover's epochs within the window."""
        rover = read_observations(self.source.rover[0], "rover").within(self.source.window)
        self.tell(*rover.warnings)
        return rover

    def base(self, rover: Observations | Ranges) -> tuple[Observations, Floats, Floats]:
        """The base's observations, and its marker and its antenna in ECEF metres."""
        base = read_observations(self.source.base[0], "base")
        require_overlap(rover, base)
        if self.source.rover[0].samefile(self.source.base[0]):
            self.tell(f"{base.name} is both rover and base: the baseline is zero.", warning=True)
        self.tell(*base.warnings)
        marker_m = self._base_marker_m(base)
        return base, marker_m, from_enu(base.antenna_offset_enu_m, marker_m)

    def ranges(self) -> Ranges:
        """The corrected pseudoranges of the rover's marker; differential if there is a base."""
        rover, navigation = self.source.rover[0], self.source.navigation
        ranges = read_ranges(rover, navigation, self.source.window)
        if self.source.base:
            base, _, antenna_m = self.base(ranges)
            seen = read_ranges(self.source.base[0], navigation, role="base")
            ranges = differential(ranges, seen, antenna_m)
            self.tell(f"Pseudoranges are corrected by the base {base.name}.")
        self.tell(*ranges.warnings)
        if not any(ranges.antenna_offset_enu_m):
            return ranges
        # Moving the sky with the receiver moves every solution, and changes no distance.
        offset_m = antenna_offset_m(ranges, ranges.rough_position_m)
        return replace(
            ranges,
            satellite_m=ranges.satellite_m - offset_m[:, None],
            rough_position_m=ranges.rough_position_m - offset_m,
        )

    def truth_m(self, rover: Observations | Ranges, time_s: Floats) -> Floats | None:
        """ECEF positions (epochs, 3) at `time_s`, NaN in gaps; None without a truth."""
        if self.source.truth:
            truth = read_truth(self.source.truth[0])
            require_overlap(rover, truth)
            if self.source.truth_position:
                self.tell("The truth file is used, and truth_position is not.")
        elif self.source.truth_position:
            truth = fixed_point(position_from(self.source.truth_position, "truth_position"))
        else:
            return None
        self.tell(*truth.warnings)
        return truth.at(time_s, rover.start_s)

    def _base_marker_m(self, base: Observations) -> Floats:
        header_m = base.header_position_m
        if self.source.base_position:
            marker_m = position_from(self.source.base_position, "base_position")
            apart_m = 0.0 if header_m is None else np.linalg.norm(marker_m - header_m)
            if apart_m > FAR_FROM_HEADER_M:
                where = f"the position in the header of {base.name}"
                self.tell(f"base_position is {apart_m:,.0f} m from {where}.", warning=True)
            return marker_m
        if header_m is None:
            raise InputError(f"{base.name} has no position in its header: set base_position.")
        self.tell(
            f"The base position is from the header of {base.name}. Headers are often metres off, "
            "and the whole track with them: set base_position.",
            warning=True,
        )
        return header_m


def antenna_offset_m(receiver: Observations | Ranges, track_m: Floats) -> Floats:
    """The ECEF vector (epochs, 3) from a receiver's marker to its antenna, along its track."""
    return np.array(receiver.antenna_offset_enu_m) @ enu_rotation(track_m)

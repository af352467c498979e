"""Files in their roles: what a lab calls to read them, and to learn that they do not fit."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..formats.contents import KIND_NAMES, Contents, described, read_contents
from ..formats.unpack import unpack
from ..lab.cache import remember
from ..numerics.arrays import Floats
from .gps_time import NO_CLUES, WEEK_S, DateClues, describe_span, nearest_epochs, usual_interval_s
from .orbits.navigation import Navigation
from .receivers.handover import follow_code_changes
from .receivers.joining import join
from .receivers.observations import Dating, Observations
from .truth import Truth

Paths = Path | str | Iterable[Path | str]
OBSERVATION_KINDS = ("observation", "android")
RANGE_KINDS = ("observation", "android", "ranges")
NAVIGATION_KINDS = ("navigation", "sp3")
TRUTH_KINDS = ("truth",)

# An ephemeris serves about this long on either side of its reference time.
_ORBIT_REACH_S = 7260.0


class Timed(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def time_s(self) -> Floats: ...


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked and within the limits."""
    members = unpack(Path(path))
    if len(members) > 1:
        raise InputError(f"{Path(path).name} holds {len(members)} files, where one is needed.")
    return members[0].data


def contents_of(path: Path, clues: DateClues) -> Contents:
    """What a file holds. Only an RTCM log that needs the `clues` is read with them."""
    contents = read_contents(path)
    logs = [each for _, each in contents.found if isinstance(each, Observations)]
    if any(log.dating is not Dating.SURE for log in logs):
        return read_contents(path, clues)
    if clues.day_s is not None and any(log.source.startswith("RTCM") for log in logs):
        return read_contents(path, DateClues(clues.day_s))
    return contents


def parts_of(path: Path, kinds: tuple[str, ...], clues: DateClues) -> list[Any]:
    """The things of these kinds in a file, all of which must have a date."""
    contents = contents_of(path, clues)
    parts: list[Any] = contents.of_kind(kinds)
    # An archive's notes and pictures are no loss, but a recording in it that is unfit may be.
    lost = [why for why in contents.refused if not re.search("no known kind|no lab uses", why)]
    if parts and lost:
        told = (f"Left out: {why}" for why in lost[:3])
        parts[0] = replace(parts[0], warnings=(*parts[0].warnings, *told))
    for part in parts:
        if isinstance(part, Observations) and part.dating is Dating.UNKNOWN:
            raise InputError(next(text for text in part.warnings if "ambiguous" in text))
    return parts


def read_joined(
    paths: Paths, kinds: tuple[str, ...], role: str, clues: DateClues = NO_CLUES
) -> Any:
    """The one recording of these kinds that the files hold between them."""
    check_roles({role: (as_paths(paths), kinds)})
    # Whichever of the two a lab asks for, a receiver's files are joined once.
    return _joined(
        as_paths(paths), RANGE_KINDS if kinds == OBSERVATION_KINDS else kinds, role, clues
    )


@remember(4)
def _joined(paths: tuple[Path, ...], kinds: tuple[str, ...], role: str, clues: DateClues) -> Any:
    joined = join([part for path in paths for part in parts_of(path, kinds, clues)], role)
    return follow_code_changes(joined) if isinstance(joined, Observations) else joined


def as_paths(paths: Paths) -> tuple[Path, ...]:
    """Each once, and in an order of their own."""
    return tuple(sorted({*map(Path, [paths] if isinstance(paths, str | Path) else paths)}))


def read_observations(
    paths: Paths, role: str = "rover", clues: DateClues = NO_CLUES
) -> Observations:
    """One receiver's RINEX observation files, receiver logs or GnssLogger logs."""
    found = read_joined(paths, OBSERVATION_KINDS, role, clues)
    if not isinstance(found, Observations):
        raise InputError(
            f"{found.name} holds pseudoranges that Google has corrected, but {role} needs raw "
            "measurements: RINEX observations, a receiver log or a GnssLogger log."
        )
    return found


def read_navigation(
    paths: Paths, role: str = "navigation", clues: DateClues = NO_CLUES
) -> Navigation:
    """The ephemerides of RINEX navigation files, SP3 files and receiver logs, merged."""
    if not (files := as_paths(paths)):
        raise InputError(f"{role} is missing: give RINEX navigation or SP3 files of the same day.")
    check_roles({role: (files, NAVIGATION_KINDS)})
    return _merged(files, clues)


@remember(6)
def _merged(paths: tuple[Path, ...], clues: DateClues) -> Navigation:
    return Navigation([part for path in paths for part in parts_of(path, NAVIGATION_KINDS, clues)])


def with_ephemerides(paths: Paths) -> tuple[Path, ...]:
    """Those of a receiver's files that hold ephemerides too: logs and archives."""
    return tuple(path for path in as_paths(paths) if read_contents(path).of_kind(NAVIGATION_KINDS))


def lacks_ephemerides(receiver: Timed) -> InputError:
    """The refusal of a recording that came without navigation files."""
    span = describe_span(receiver.time_s[0], receiver.time_s[-1])
    return InputError(
        f"{receiver.name} ({span}) needs ephemerides: give RINEX navigation or SP3 files of that "
        "day as navigation."
    )


def read_truth(paths: Paths, role: str = "truth") -> Truth:
    """A reference track, joined from its files, or a fixed point."""
    return read_joined(paths, TRUTH_KINDS, role)


def check_roles(roles: Mapping[str, tuple[Iterable[Path], Iterable[str]]]) -> None:
    """Refuse files in the wrong roles, all in one message. A role maps to (paths, kinds)."""
    given = [
        (role, read_contents(Path(path)), tuple(kinds))
        for role, (paths, kinds) in roles.items()
        for path in paths
    ]
    wrong = [entry for entry in given if not entry[1].of_kind(entry[2])]
    if not wrong:
        return
    sentences = []
    for role, contents, kinds in wrong[:4]:
        needed = " or ".join(KIND_NAMES[kind] for kind in kinds)
        needed = needed.replace("observation file", "observation file or a receiver log")
        found = described(*contents.main)
        sentences.append(f"{contents.name} is {found}, but {role} needs {needed}.")
        sentences += contents.refused[:1]
    if len(wrong) == 2 and wrong[0][1].of_kind(wrong[1][2]) and wrong[1][1].of_kind(wrong[0][2]):
        sentences.append("Swap them.")
    elif others := [entry for entry in given if entry not in wrong]:
        told = [f"{role} is {each.name}, {described(*each.main)}" for role, each, _ in others]
        sentences.append(f"(Also given: {'; '.join(told[:4])}.)")
    raise InputError(" ".join(sentences))


def require_overlap(first: Timed, second: Timed) -> None:
    """Refuse two recordings, ephemerides or truths that have no time in common."""
    if isinstance(first, Navigation | Truth):
        first, second = second, first
    own_s, other_s = first.time_s, second.time_s
    if isinstance(second, Truth):
        if second.fixed:
            return
        start_s = getattr(first, "start_s", own_s[0])
        shared = not np.isnan(second.at(own_s, start_s)).all()
        other_s = other_s + second.origin_s(start_s, own_s[-1])
    elif isinstance(second, Navigation):
        reach_s = _ORBIT_REACH_S if len(second.records) else 1800.0
        shared = bool(np.abs(other_s[nearest_epochs(own_s, other_s)] - own_s).min() <= reach_s)
    else:
        slack_s = min(0.5, max(usual_interval_s(own_s) / 2, 0.05))
        shared = own_s[0] <= other_s[-1] + slack_s and other_s[0] <= own_s[-1] + slack_s
    if not shared:
        advice = ""
        if isinstance(second, Navigation):
            advice = " Give the ephemerides of the recording's day."
        if round(abs(own_s[0] - other_s[0]) / WEEK_S) in (1024, 2048):
            advice = " They are 1,024 weeks apart, or twice that: a week number has rolled over."
        raise InputError(
            f"{first.name} ({describe_span(own_s[0], own_s[-1])}) and {second.name} "
            f"({describe_span(other_s[0], other_s[-1])}) do not overlap in time.{advice}"
        )

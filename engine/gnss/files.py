"""Files in their roles: what a lab calls to read them, and to learn that they do not fit."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..formats.contents import KIND_NAMES, read_contents
from ..formats.remarks import listed
from ..formats.unpack import unpack
from ..lab.cache import remember
from ..numerics.arrays import Floats
from .gps_time import describe_span, nearest_epochs, usual_interval_s
from .navigation import Navigation
from .observations import Observations
from .truth import Truth

OBSERVATION_KINDS = ("observation", "android")
RANGE_KINDS = ("observation", "android", "ranges")
NAVIGATION_KINDS = ("navigation", "sp3")
TRUTH_KINDS = ("truth",)

# An orbit record serves about this long on either side of its reference time.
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


def read_one(path: Path, kinds: tuple[str, ...], role: str) -> Any:
    """The one thing of these kinds that the file holds."""
    check_roles({role: ((path,), kinds)})
    found = read_contents(Path(path)).of_kind(kinds)
    if len(found) > 1:
        names = listed([product.name for product in found], 3)
        raise InputError(f"{role} takes one file, but there are {names}. Unpack the archive.")
    return found[0]


def read_observations(path: Path, role: str = "rover") -> Observations:
    """A RINEX observation file or a GnssLogger log."""
    found = read_one(path, OBSERVATION_KINDS, role)
    if not isinstance(found, Observations):
        raise InputError(
            f"{found.name} holds ranges that Google has corrected, but {role} needs raw "
            "measurements: a RINEX observation file or a GnssLogger log."
        )
    return found


def read_navigation(paths: Iterable[Path], role: str = "navigation") -> Navigation:
    """RINEX navigation and SP3 files, merged."""
    files = tuple(map(Path, paths))
    if not files:
        raise InputError(f"{role} is missing: give RINEX navigation or SP3 files of the same day.")
    check_roles({role: (files, NAVIGATION_KINDS)})
    return _merged(files)


@remember(6)
def _merged(paths: tuple[Path, ...]) -> Navigation:
    found: list[Any] = [
        product for path in paths for product in read_contents(path).of_kind(NAVIGATION_KINDS)
    ]
    return Navigation(found)


def read_truth(path: Path, role: str = "truth") -> Truth:
    return read_one(path, TRUTH_KINDS, role)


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
        found = KIND_NAMES[contents.main[0]]
        sentences.append(f"{contents.name} is {found}, but {role} needs {needed}.")
        sentences += contents.refused[:1]
    if len(wrong) == 2 and wrong[0][1].of_kind(wrong[1][2]) and wrong[1][1].of_kind(wrong[0][2]):
        sentences.append("Swap them.")
    elif others := [entry for entry in given if entry not in wrong]:
        told = [f"{role} is {each.name}, {KIND_NAMES[each.main[0]]}" for role, each, _ in others]
        sentences.append(f"(Also given: {'; '.join(told[:4])}.)")
    raise InputError(" ".join(sentences))


def require_overlap(first: Timed, second: Timed) -> None:
    """Refuse two recordings, orbits or truths that have no time in common."""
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
        advice = " Give the orbits of the recording's day." * isinstance(second, Navigation)
        raise InputError(
            f"{first.name} ({describe_span(own_s[0], own_s[-1])}) and {second.name} "
            f"({describe_span(other_s[0], other_s[-1])}) do not overlap in time.{advice}"
        )

"""Where a receiver stood and which antenna it had, as its files state it. Both can change."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

Triple = tuple[float, float, float]

# The approximate positions that a receiver writes at one site stay well within this distance.
SAME_SITE_M = 100.0


@dataclass(frozen=True)
class Setup:
    """What holds from the time `from_s` until the next setup."""

    from_s: float = -math.inf
    site: int = 0  # rises whenever the antenna is moved to another marker
    marker: str = ""
    position_m: Triple | None = None  # of the marker
    restated_m: Triple | None = None  # a later file's own estimate of that, if it has another
    exact: bool = False  # the position is a reference station's own, not a header's estimate
    antenna_offset_enu_m: Triple = (0.0, 0.0, 0.0)
    antenna_type: str = ""  # as the IGS names it, with the radome

    def is_same_site(self, other: "Setup") -> bool:
        """Whether neither the markers' names nor their positions say otherwise."""
        if self.marker and other.marker and not same_marker(self.marker, other.marker):
            return False
        if self.position_m is None or other.position_m is None:
            return True
        return math.dist(self.position_m, other.position_m) <= SAME_SITE_M

    def after_event(self, from_s: float, new_site: bool, **stated: Any) -> "Setup":
        """The setup after a record that states some of its fields anew."""
        later = replace(self, from_s=from_s, **stated)
        if "position_m" in stated:
            later = replace(later, restated_m=None)
        renamed = not replace(later, position_m=None).is_same_site(self)
        if renamed and "position_m" not in stated:
            later = replace(later, position_m=None)
        moved = renamed or not later.is_same_site(self)
        if new_site and later.position_m != self.position_m:
            moved = True
        return replace(later, site=self.site + moved)

    def after_header(self, from_s: float, header: "Setup") -> "Setup":
        """The setup in the next file. A new estimate of the same site's position is no move."""
        if not self.is_same_site(header):
            return replace(header, from_s=from_s, site=self.site + 1)
        source = header if header.exact or self.position_m is None else self
        return replace(
            header,
            from_s=from_s,
            site=self.site,
            marker=self.marker or header.marker,
            position_m=source.position_m,
            restated_m=None if header.position_m == source.position_m else header.position_m,
            exact=source.exact,
            antenna_type=header.antenna_type or self.antenna_type,
        )


def same_marker(first: str, second: str) -> bool:
    """Whether two names mean one marker, as "delf" and the IGS's long form "DELF00NLD" do."""
    short, long = sorted((first.upper(), second.upper()), key=len)
    return short == long or ((len(short), len(long)) == (4, 9) and long.startswith(short))


def settled(setups: Sequence[Setup]) -> tuple[Setup, ...]:
    """In time order, and without those that never hold or that change nothing.

    The first holds from the beginning. A site's position holds there before it is first stated.
    """
    by_time = {setup.from_s: setup for setup in setups if setup.from_s < math.inf}
    placed = {setup.site: setup for setup in reversed(setups) if setup.position_m is not None}
    kept: list[Setup] = []
    for _, setup in sorted(by_time.items()):
        if setup.position_m is None and (known := placed.get(setup.site)):
            setup = replace(setup, position_m=known.position_m, exact=known.exact)
        if not kept:
            kept.append(replace(setup, from_s=-math.inf))
        elif replace(setup, from_s=kept[-1].from_s) != kept[-1]:
            kept.append(setup)
    return tuple(kept)

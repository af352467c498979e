"""Where a base stood at each epoch: by the user, by its files, or by its own pseudoranges."""

import itertools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...lab import Note
from ...numerics.arrays import Floats
from ..gps_time import GpsTime
from ..orbits.navigation import Navigation
from ..pseudoranges.corrections import correct
from ..pseudoranges.ranges import Ranges
from .observations import Observations

# Headers are metres off; a typed position much farther from the header's is probably a slip.
FAR_FROM_HEADER_M = 100.0
_PLACING_EPOCHS = 300
# Means over this many epochs show a move of this size in the pseudoranges.
_WITNESS_EPOCHS, _SMALLEST_MOVE_M = 20, 2.0


def place_base(
    base: Observations, typed_m: Floats | None, navigation: Callable[[], Navigation]
) -> tuple[Observations, Floats, list[Note]]:
    """The base with its sites told apart, and its marker (epochs, 3): ECEF, NaN if unknown."""

    def pseudoranges(epochs: np.ndarray) -> Ranges:
        return correct(base.take(np.unique(epochs)), navigation())

    base = _with_moves(base, pseudoranges)
    stated_m = marker_m = base.marker_positions_m()
    notes, doubts = [], []
    if typed_m is not None:
        marker_m = base.marker_positions_m(typed_m)
        apart_m = np.linalg.norm(stated_m - typed_m, axis=1)
        if np.all(apart_m > FAR_FROM_HEADER_M):
            where = f"the position in the header of {base.name}"
            doubts.append(f"base_position is {apart_m.min():,.0f} m from {where}.")
    elif np.isnan(stated_m).all():
        if not base.source:
            raise InputError(f"{base.name} has no position in its header: set base_position.")
        own = pseudoranges(np.linspace(0, len(base.time_s) - 1, _PLACING_EPOCHS).astype(int))
        marker_m = base.marker_positions_m(np.median(own.rough_position_m, axis=0))
        doubts.append(
            f"{base.name} states no position, so the base is placed by its own pseudoranges. "
            "That is metres off, and the whole track with it: set base_position."
        )
    elif base.setups[0].exact:
        notes.append(Note(f"The base position is the one that {base.name} broadcasts."))
    else:
        doubts.append(
            f"The base position is from the header of {base.name}. Headers are often metres "
            "off, and the whole track with them: set base_position."
        )
    placed = ~np.isnan(marker_m[:, 0])
    if not placed.all():
        lost = f"{np.sum(~placed):,} of its epochs are left out"
        doubts.append(f"{base.name} stands at a site of unknown position; {lost}.")
    steps_m = np.linalg.norm(np.diff(marker_m[placed], axis=0), axis=1)
    doubts += [
        f"The base moves by {steps_m[step]:,.2f} m at {GpsTime(base.time_s[placed][step + 1])}, "
        f"as {base.name} states; its new position is used from then on."
        for step in np.flatnonzero(steps_m)[:3]
    ]
    return base, marker_m, notes + [Note(text, warning=True) for text in doubts]


def _with_moves(base: Observations, pseudoranges: Callable[[np.ndarray], Ranges]) -> Observations:
    """A position stated anew for the same marker is a move only if the pseudoranges show one."""
    setups, moves, moved_to_m = [base.setups[0]], 0, None
    for before, after in itertools.pairwise(base.setups):
        old_m, new_m = (each.restated_m or each.position_m for each in (before, after))
        first = int(np.searchsorted(base.time_s, after.from_s))
        if after.site != before.site:
            moved_to_m = None
        elif old_m and new_m and _has_moved(base, first, np.array([old_m, new_m]), pseudoranges):
            moves, moved_to_m = moves + 1, new_m
        position_m = moved_to_m if moved_to_m and not after.exact else after.position_m
        setups.append(replace(after, site=after.site + moves, position_m=position_m))
    return replace(base, setups=tuple(setups))


def _has_moved(
    base: Observations, first: int, sites_m: Floats, pseudoranges: Callable[[np.ndarray], Ranges]
) -> bool:
    """Whether its residuals run on more smoothly with a step between the sites at epoch `first`."""
    if np.linalg.norm(sites_m[1] - sites_m[0]) < _SMALLEST_MOVE_M:
        return False
    epochs = np.arange(first - _WITNESS_EPOCHS, first + _WITNESS_EPOCHS)
    epochs = epochs[(epochs >= 0) & (epochs < len(base.time_s))]
    try:
        seen = pseudoranges(epochs)
    except InputError:
        return False
    later = epochs >= first
    old_m, new_m = (seen.range_m - seen.distances_m(site_m) for site_m in sites_m)
    whole = ~np.isnan(old_m).any(axis=0)
    if whole.sum() < 5:
        return False
    stayed_m, moved_m = (
        np.std(after_m[later][:, whole].mean(axis=0) - old_m[~later][:, whole].mean(axis=0))
        for after_m in (old_m, new_m)
    )
    return bool(moved_m < stayed_m / 2)

"""What the filters are given, from a simulation or from stations alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..errors import SettingError
from ..lab.cache import remembered_property
from ..numerics.arrays import Bools, Floats, Ints
from . import ionosphere
from .codes import CodePair

# Every DCB inherits the pivot's error, so it must stay in view for this share of the time that
# the longest-lasting of the first satellites does.
MIN_PIVOT_SHARE = 0.25


Column = tuple[CodePair, str]


@dataclass(frozen=True, eq=False)
class Scenario:
    """E epochs, n receivers, and S columns, of which an epoch has at most V in view.

    A column is a satellite under one code pair, and has one DCB. `columns` begins with a pivot
    for each of the `pairs` and goes on in the order of first sight, so the filters can work on
    a leading block of the state. `slots` (E, V) holds those in view, then −1. `satellites_m` is
    (E, V, 3) and `coefficients`, the paper's plane, (E, n, V, 3). `observed_m` (as P2 − P1) and
    `precision` (the model's σ over the observation's; 0 where there is none) are (E, n, V).
    """

    time_s: Floats
    interval_s: float
    receivers_m: Floats
    frame: ionosphere.Frame
    columns: tuple[Column, ...]
    slots: Ints
    satellites_m: Floats
    coefficients: Floats
    precision: Floats
    observed_m: Floats

    @remembered_property
    def satellites(self) -> tuple[str, ...]:
        """Each column's."""
        return tuple(name for _, name in self.columns)

    @remembered_property
    def pairs(self) -> tuple[CodePair, ...]:
        return tuple(dict.fromkeys(pair for pair, _ in self.columns))

    @remembered_property
    def groups(self) -> Ints:
        """Each column's place among the `pairs`, which is also the column of its pivot."""
        return np.array([self.pairs.index(pair) for pair, _ in self.columns])

    @remembered_property
    def metres_per_ns(self) -> Floats:
        """What a nanosecond of each column's DCB is in `observed_m`."""
        return np.array([pair.metres_per_ns for pair in self.pairs])[self.groups]

    @remembered_property
    def listing_order(self) -> Ints:
        """The columns by code pair, and then by satellite."""
        return np.lexsort((np.array(self.satellites), self.groups))

    @property
    def dcb_count(self) -> int:
        """The DCBs that are estimated: all but the pivots'."""
        return len(self.columns) - len(self.pairs)

    def states(self, terms: int) -> Ints:
        """(E, terms + V): the states of the TEC's terms and of the slots, −1 for none."""
        dcbs = self.slots - len(self.pairs)
        leading = np.tile(np.arange(terms), (len(dcbs), 1))
        return np.column_stack([leading, np.where(dcbs >= 0, terms + dcbs, -1)])

    @remembered_property
    def elapsed_h(self) -> Floats:
        return (self.time_s - self.time_s[0]) / 3600

    @remembered_property
    def in_view(self) -> Bools:
        """Which columns any receiver observes, (E, S)."""
        return np.isfinite(self.by_satellite(np.zeros(self.slots.shape)))

    @remembered_property
    def pierce_tracks_deg(self) -> tuple[Floats, Floats]:
        """Latitude and longitude (E, S) of the pierce points of the most central receiver."""
        offsets_m = np.linalg.norm(self.receivers_m - self.receivers_m.mean(axis=0), axis=1)
        receiver_m = self.receivers_m[[offsets_m.argmin()]]
        sines = ionosphere.sin_elevations(receiver_m, self.satellites_m)
        latitude, longitude, _ = ionosphere.pierce_points(receiver_m, self.satellites_m, sines)
        return (
            self.by_satellite(np.degrees(latitude[:, 0])),
            self.by_satellite(self.frame.continuous_deg(longitude[:, 0])),
        )

    def by_satellite(self, by_slot: Floats) -> Floats:
        """Values (E, V) spread out to (E, S), NaN where the satellite is not in view."""
        spread = np.full((len(self.slots), len(self.satellites) + 1), np.nan)
        np.put_along_axis(spread, self.slots, by_slot, axis=1)
        return spread[:, :-1]


def assemble(
    time_s: Floats,
    interval_s: float,
    receivers_m: Floats,
    frame: ionosphere.Frame,
    columns: Sequence[Column],
    satellites_m: Floats,
    observed_m: Floats,
    mask_deg: float,
    pivot: str,
    excluded: tuple[str, ...],
) -> Scenario:
    """From positions (E, S, 3) and observations (E, n, S), each NaN where there is none."""
    satellites = np.array([name for _, name in columns])
    pairs = dict.fromkeys(pair for pair, _ in columns)
    groups = [np.flatnonzero([own == pair for own, _ in columns]) for pair in pairs]
    sines = ionosphere.sin_elevations(receivers_m, satellites_m)
    usable = np.isfinite(observed_m) & (sines >= np.sin(np.radians(mask_deg)))
    usable &= ~np.isin(satellites, excluded)
    for group in groups:
        # One satellite alone leaves no difference.
        usable[..., group] &= usable[..., group].sum(axis=2, keepdims=True) > 1
    seen = np.asarray(usable.any(axis=1))
    if not seen.any():
        raise SettingError(
            f"No receiver ever has two satellites above the mask of {mask_deg:g}°. "
            "Lower mask_deg, leave fewer satellites out, or take a longer time."
        )
    pivots = [
        group[_pivot(seen[:, group], usable, sines, group, satellites[group] == pivot)]
        for group in groups
        if seen[:, group].any()
    ]
    first_epochs = seen.argmax(axis=0)
    first_epochs[pivots] = -1
    order = np.argsort(first_epochs, kind="stable")
    order = order[seen[:, order].any(axis=0)]
    seen = seen[:, order]
    slots = np.argsort(~seen, axis=1, kind="stable")[:, : seen.sum(axis=1).max()]
    chosen = order[slots]
    epochs = np.arange(len(time_s))[:, None]

    def in_slots(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values[epochs, :, chosen].transpose(0, 2, 1))

    usable, sines, positions_m = in_slots(usable), in_slots(sines), satellites_m[epochs, chosen]
    coefficients = frame.plane(*ionosphere.pierce_points(receivers_m, positions_m, sines))
    coefficients[~usable] = 0.0
    return Scenario(
        time_s=time_s,
        interval_s=interval_s,
        receivers_m=receivers_m,
        frame=frame,
        columns=tuple(columns[index] for index in order),
        slots=np.where(seen[epochs, slots], slots, -1),
        satellites_m=positions_m,
        coefficients=coefficients,
        precision=np.where(usable, ionosphere.precision_factor(sines), 0.0),
        observed_m=np.where(usable, in_slots(observed_m), 0.0),
    )


def _pivot(seen: Bools, usable: Bools, sines: Floats, group: Ints, wanted: Bools) -> int:
    """Its place in a code pair's `group` of columns, which `seen` and `wanted` cover."""
    # A long gap can part the satellites, and only those in the pivot's part get DCBs.
    parts = connected_components(seen.T @ seen, directed=False)[1]
    largest = parts == np.bincount(parts, seen.sum(axis=0)).argmax()
    start = int(seen[:, largest].any(axis=1).argmax())
    epochs_in_view = seen[start] * seen.sum(axis=0)
    fit = epochs_in_view >= MIN_PIVOT_SHARE * epochs_in_view.max()
    if (wanted & fit).any():
        return int(wanted.argmax())
    heights = np.where(usable[start][:, group] & fit, 1 + sines[start][:, group], 0.0)
    return int(heights.sum(axis=0).argmax())

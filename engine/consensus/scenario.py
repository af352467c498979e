"""What the filters are given, from a simulation or from stations alike."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..errors import SettingError
from ..lab.cache import remembered_property
from ..numerics.arrays import Bools, Floats, Ints
from . import ionosphere

# Every bias inherits the pivot's error, so it must stay in view for this share of the time that
# the longest-lasting of the first satellites does.
MIN_PIVOT_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Scenario:
    """E epochs, n receivers, and S satellites, of which an epoch has at most V in view.

    `satellites` has the pivot first and then the order of first sight, so the filters can work on
    a leading block of the state. `slots` (E, V) holds those in view, then −1. `satellites_m` is
    (E, V, 3), `coefficients` (E, n, V, 3), and `observed_m` (P2 − P1) and `precision` (zenith
    deviation over the observation's; 0 where there is none) are (E, n, V).
    """

    time_s: Floats
    interval_s: float
    receivers_m: Floats
    satellites: tuple[str, ...]
    slots: Ints
    satellites_m: Floats
    coefficients: Floats
    precision: Floats
    observed_m: Floats

    @remembered_property
    def elapsed_h(self) -> Floats:
        return (self.time_s - self.time_s[0]) / 3600

    @remembered_property
    def in_view(self) -> Bools:
        """Which satellites any receiver observes, (E, S)."""
        return np.isfinite(self.by_satellite(np.zeros(self.slots.shape)))

    @remembered_property
    def pierce_tracks_deg(self) -> tuple[Floats, Floats]:
        """Latitude and longitude (E, S) of the pierce points of the most central receiver."""
        offsets_m = np.linalg.norm(self.receivers_m - self.receivers_m.mean(axis=0), axis=1)
        receiver_m = self.receivers_m[[offsets_m.argmin()]]
        sines = ionosphere.sin_elevations(receiver_m, self.satellites_m)
        latitude, longitude, _ = ionosphere.pierce_points(receiver_m, self.satellites_m, sines)
        centre = ionosphere.centre_rad(self.receivers_m)[1]
        longitude = centre + ionosphere.wrapped(longitude - centre)
        return (
            self.by_satellite(np.degrees(latitude[:, 0])),
            self.by_satellite(np.degrees(longitude[:, 0])),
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
    satellites: tuple[str, ...],
    satellites_m: Floats,
    observed_m: Floats,
    mask_deg: float,
    pivot: str,
    excluded: tuple[str, ...],
) -> Scenario:
    """From positions (E, S, 3) and observations (E, n, S), each NaN where there is none."""
    sines = ionosphere.sin_elevations(receivers_m, satellites_m)
    usable = np.isfinite(observed_m) & (sines >= np.sin(np.radians(mask_deg)))
    usable &= ~np.isin(satellites, excluded)
    # One satellite alone leaves no difference.
    usable &= usable.sum(axis=2, keepdims=True) > 1
    seen = np.asarray(usable.any(axis=1))
    if not seen.any():
        raise SettingError(
            f"No receiver ever has two satellites above the mask of {mask_deg:g}°. "
            "Lower mask_deg, leave fewer satellites out, or take a longer time."
        )
    order = _order_of_sight(
        seen, usable, sines, satellites.index(pivot) if pivot in satellites else -1
    )
    seen = seen[:, order]
    slots = np.argsort(~seen, axis=1, kind="stable")[:, : seen.sum(axis=1).max()]
    columns = order[slots]
    epochs = np.arange(len(time_s))[:, None]

    def in_slots(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(values[epochs, :, columns].transpose(0, 2, 1))

    usable, sines, positions_m = in_slots(usable), in_slots(sines), satellites_m[epochs, columns]
    coefficients = ionosphere.tec_coefficients(receivers_m, positions_m, sines)
    coefficients[~usable] = 0.0
    return Scenario(
        time_s=time_s,
        interval_s=interval_s,
        receivers_m=receivers_m,
        satellites=tuple(satellites[index] for index in order),
        slots=np.where(seen[epochs, slots], slots, -1),
        satellites_m=positions_m,
        coefficients=coefficients,
        precision=np.where(usable, ionosphere.precision_factor(sines), 0.0),
        observed_m=np.where(usable, in_slots(observed_m), 0.0),
    )


def _order_of_sight(seen: Bools, usable: Bools, sines: Floats, pivot: int) -> Ints:
    first_epochs = seen.argmax(axis=0)
    # A long gap can part the satellites into groups, and only the pivot's gets biases.
    groups = connected_components(seen.T @ seen, directed=False)[1]
    largest = groups == np.bincount(groups, seen.sum(axis=0)).argmax()
    start = int(seen[:, largest].any(axis=1).argmax())
    epochs_in_view = seen[start] * seen.sum(axis=0)
    fit = epochs_in_view >= MIN_PIVOT_SHARE * epochs_in_view.max()
    if pivot < 0 or not fit[pivot]:
        pivot = int(np.where(usable[start] & fit, 1 + sines[start], 0.0).sum(axis=0).argmax())
    first_epochs[pivot] = -1
    order = np.argsort(first_epochs, kind="stable")
    return order[seen[:, order].any(axis=0)]

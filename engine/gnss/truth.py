"""Where the receiver really was: a track or one fixed point."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from .frames import to_enu, to_geodetic
from .gps_time import WEEK_S, leap_seconds, nearest_epochs, usual_interval_s

# A step of more than this many usual ones is a gap.
_GAP_STEPS = 2.5
# Receivers' time tags stray by some milliseconds from the instants that truth is given for.
_SAME_INSTANT_S = 0.011
# Multipath and the atmosphere move heights too, but then they wander, and the horizontal position
# suffers as well. An offset is the truth's if it is this large, and this many times those two.
_LEAST_OFFSET_M = 10.0
_OFFSET_RATIO = 4.0
# Beside the centimetres of carrier phase, a smaller one stands out too, such as a pole's height.
_LEAST_CLEAR_OFFSET_M = 0.5
_CLEAR_OFFSET_RATIO = 50.0


@dataclass(frozen=True, eq=False)
class Truth:
    """ECEF positions (n, 3) at rising GPS times; a fixed point has one position and no time.

    If `relative`, times count from the first epoch of the recording. With a `period_s` they count
    from the start of the recording's week or day, and may be `utc`.
    """

    name: str
    time_s: Floats
    position_m: Floats
    relative: bool = False
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    period_s: int = 0
    utc: bool = False

    @property
    def fixed(self) -> bool:
        return not len(self.time_s)

    def describe_cycle(self) -> str:
        """The span of a track that has a `period_s`."""
        period = f"{'UTC' if self.utc else 'GPS'} {'week' if self.period_s == WEEK_S else 'day'}"
        return f"seconds {self.time_s[0]:.0f} to {self.time_s[-1]:.0f} of the rover's {period}"

    def origin_s(self, first_s: float, last_s: float) -> float:
        """The GPS time from which `time_s` counts, for a recording with this span."""
        if not self.period_s and not self.relative:
            return 0.0
        period_s = self.period_s or WEEK_S
        behind_s = int(leap_seconds(first_s)) if self.utc else 0
        # The first week or day in which the track does not end before the recording starts.
        periods = math.ceil((first_s - behind_s - self.time_s[-1] - _SAME_INSTANT_S) / period_s)
        origin_s = periods * period_s + behind_s
        overlaps = origin_s + self.time_s[0] <= last_s + _SAME_INSTANT_S
        if self.relative:
            return origin_s if overlaps and self.time_s[0] > last_s - first_s else first_s
        # A track that misses the recording is reported in the nearest week or day.
        is_nearer = origin_s + self.time_s[0] - first_s < period_s / 2
        return origin_s if overlaps or is_nearer else origin_s - period_s

    def at(self, time_s: ArrayLike, start_s: float | None = None) -> Floats:
        """Positions (epochs, 3), NaN in gaps and outside the track.

        `start_s` is the recording's first epoch, if that is not the first of `time_s`.
        """
        wanted_s = np.asarray(time_s, dtype=float)
        if self.fixed or not len(wanted_s):
            return np.tile(self.position_m[0], (len(wanted_s), 1))
        first_s = wanted_s[0] if start_s is None else start_s
        wanted_s = wanted_s - self.origin_s(first_s, wanted_s[-1])
        positions = np.column_stack(
            [np.interp(wanted_s, self.time_s, axis) for axis in self.position_m.T]
        )
        steps_s = np.diff(self.time_s, prepend=-np.inf, append=np.inf)
        between = steps_s[np.searchsorted(self.time_s, wanted_s)]
        unbridged = between > _GAP_STEPS * usual_interval_s(self.time_s)
        nearest = nearest_epochs(wanted_s, self.time_s)
        near = np.abs(self.time_s[nearest] - wanted_s) <= _SAME_INSTANT_S
        positions[unbridged] = np.where(near[:, None], self.position_m[nearest], np.nan)[unbridged]
        return positions


def fixed_point(
    position_m: ArrayLike, name: str = "the reference point", warnings: Iterable[str] = ()
) -> Truth:
    """The truth of a receiver that stands still at an ECEF position."""
    point_m = np.array(position_m, dtype=float).reshape(1, 3)
    return Truth(name, np.zeros(0), point_m, warnings=tuple(warnings))


def geoid_height_m(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> Floats:
    """How far sea level lies above the ellipsoid, by EGM96 on a 1° grid."""
    import sidereon  # Slow to import, and a simulation never needs it.

    places_deg = np.column_stack([latitude_deg, longitude_deg]).astype(float)
    return np.asarray(sidereon.egm96_undulations_deg(places_deg))


def height_offset_warning(
    estimates_m: Iterable[Floats], truth_m: Floats, *, has_base: bool = False
) -> str:
    """A warning if the truth's heights, not the estimators, are off; else "".

    `estimates_m` has each method's ECEF positions (epochs, 3), and `truth_m` the truth's; NaN
    where there is none. With `has_base`, the base's height is as likely a cause.
    """
    medians = []
    for estimate_m in estimates_m:
        known = np.isfinite(estimate_m + truth_m).all(axis=1)
        if known.any():
            # Medians need no more epochs than this.
            rows = np.flatnonzero(known)[:: max(1, int(known.sum()) // 500)]
            east_m, north_m, up_m = to_enu(estimate_m[rows], truth_m[rows]).T
            scatter_m = np.median(np.abs(up_m - np.median(up_m)))
            medians.append((np.median(np.hypot(east_m, north_m)), scatter_m, np.median(up_m)))
            place_m = truth_m[rows[0]]
    if not medians:
        return ""
    horizontal_m, scatter_m, up_m = min(medians)
    all_agree = all(other_up_m / up_m > 0.5 for _, _, other_up_m in medians) if up_m else False
    noise_m = max(horizontal_m, scatter_m)
    clear_m = np.clip(_CLEAR_OFFSET_RATIO * noise_m, _LEAST_CLEAR_OFFSET_M, _LEAST_OFFSET_M)
    if abs(up_m) < max(clear_m, _OFFSET_RATIO * noise_m) or not all_agree:
        return ""
    whose = "truth's height, or the base's," if has_base else "truth's height"
    return (
        f"The {whose} seems to be off by {abs(up_m):.1f} m: every method is steadily "
        f"{'above' if up_m > 0 else 'below'} the truth, while the best is within "
        f"{horizontal_m:.2g} m horizontally. Scores that count the vertical error then judge "
        f"the truth, not the methods. {_likely_cause(up_m, place_m)}"
    )


def _likely_cause(up_m: float, place_m: Floats) -> str:
    geoid_m = geoid_height_m(*to_geodetic(place_m[None])[:2])[0]
    here = f"The geoid's height here is {geoid_m:.0f} m"
    for times, cause in ((1, "the heights are above sea level"), (2, "it has the wrong sign")):
        if abs(up_m - times * geoid_m) < 0.25 * abs(up_m):
            return f"{here}, so perhaps {cause}."
    return "Heights must be the marker's, above the WGS 84 ellipsoid."

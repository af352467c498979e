"""Where the receiver really was: a track or one fixed point."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from .gps_time import nearest_epochs, usual_interval_s

# A step of more than this many usual ones is a gap.
_GAP_STEPS = 2.5
# Receivers' time tags stray by some milliseconds from the instants that truth is given for.
_SAME_INSTANT_S = 0.011


@dataclass(frozen=True, eq=False)
class Truth:
    """ECEF positions (n, 3) at rising GPS times; a fixed point has one position and no time.

    If `relative`, times count from the first epoch of the recording.
    """

    name: str
    time_s: Floats
    position_m: Floats
    relative: bool = False
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    @property
    def fixed(self) -> bool:
        return not len(self.time_s)

    def at(self, time_s: ArrayLike, start_s: float | None = None) -> Floats:
        """Positions (epochs, 3), NaN in gaps and outside the track.

        `start_s` is the recording's first epoch, if that is not the first of `time_s`.
        """
        wanted_s = np.asarray(time_s, dtype=float)
        if self.fixed or not len(wanted_s):
            return np.tile(self.position_m[0], (len(wanted_s), 1))
        if self.relative:
            wanted_s = wanted_s - (wanted_s[0] if start_s is None else start_s)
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


def fixed_point(position_m: ArrayLike, name: str = "the reference point") -> Truth:
    """The truth of a receiver that stands still at an ECEF position."""
    return Truth(name, np.zeros(0), np.array(position_m, dtype=float).reshape(1, 3))

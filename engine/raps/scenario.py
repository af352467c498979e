"""What a simulation and a recording both become."""

from collections.abc import Container, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lab import Note
from ..lab.cache import remembered_property
from ..numerics.arrays import Bools, Floats, Ints


class Measurements(NamedTuple):
    """All that an estimator sees: T epochs and N rows, those of epoch k from `first_row[k]` on.

    `range_m ≈ H · (north, east, down[, clock, further constellations' and bands' offsets])`, and
    `rate_m_s ≈ H[:, :4] · (velocity, clock drift)`, NaN without Doppler.
    """

    time_s: Floats  # (T,), from the first epoch
    first_row: Ints  # (T + 1,)
    H: Floats  # (N, 3) without a clock, else (N, 3 + clocks)
    range_m: Floats  # (N,)
    sigma_m: Floats  # (N,), of one pseudorange taken alone
    counted_sigma_m: Floats  # (N,), widened where successive ones share their error
    rate_m_s: Floats  # (N,)
    rate_sigma_m_s: Floats  # (N,)
    rough_position_m: Floats  # (T, 3), where a start looks for its first fix
    clock_step_m: Floats  # (T,), clock movement since the last epoch that drift leaves out
    clock_jitter_m2: Floats  # (T,), the variance about that


@dataclass(frozen=True, eq=False)
class Scenario:
    """Measurements, where they come from, and a truth that only figures and scores may use.

    Positions are north, east, down from `origin_ecef_m`, which a simulation does not have.
    """

    measurements: Measurements
    satellites: tuple[str, ...]
    satellite_of_row: Ints
    on_second_band: Bools  # (N,)
    cn0_dbhz: Floats  # (N,), NaN where unknown
    elevation_deg: Floats  # (N,)
    truth_m: Floats  # (T, 3), NaN where unknown
    down: Floats  # (T, 3), the local vertical, which tilts as a rover travels
    origin_ecef_m: Floats | None = None
    gps_time_s: Floats | None = None
    differential: bool = False  # whether a base has corrected the pseudoranges
    skipped_s: float = 0.0  # from the file's first epoch to the first one here
    notes: tuple[Note, ...] = ()

    @property
    def epochs(self) -> int:
        return len(self.measurements.time_s)

    @property
    def is_recording(self) -> bool:
        return self.origin_ecef_m is not None

    @remembered_property
    def epoch_of_row(self) -> Ints:
        return np.repeat(np.arange(self.epochs), np.diff(self.measurements.first_row))

    def rows(self, epoch: int) -> slice:
        first_row = self.measurements.first_row
        return slice(first_row[epoch], first_row[epoch + 1])

    def sky_deg(self, rows: slice) -> tuple[Floats, Floats]:
        """The rows' azimuths, in the frame of the origin, and their elevations."""
        north, east = -self.measurements.H[rows, :2].T
        return np.degrees(np.arctan2(east, north)) % 360, self.elevation_deg[rows]


def not_found(excluded: Iterable[str], satellites: Container[str]) -> tuple[Note, ...]:
    """A note on satellites that were to be left out but are not there, as after a slip."""
    absent = ", ".join(name for name in excluded if name not in satellites)
    return (Note(f"To be left out, but not in this sky: {absent}."),) if absent else ()

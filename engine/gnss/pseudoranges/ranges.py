"""Corrected pseudoranges: the form that every kind of recording takes for an estimator."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats
from ..gps_time import usual_interval_s


@dataclass(frozen=True, eq=False)
class Ranges:
    """Arrays are (epochs, satellites[, 3]), NaN where there is no measurement.

        range = |satellite − receiver| + receiver clock + constellation's offset
        range rate = unit vector to the satellite · (its velocity − receiver's) + clock drift

    Satellites are where they sent the signal, in the Earth-fixed frame of its reception. The
    rough position (epochs, 3) and clock (epochs,) come from least squares, with gaps filled in.
    """

    name: str
    time_s: Floats
    start_s: float  # the file's first epoch, whatever the window
    satellites: tuple[str, ...]
    range_m: Floats
    range_rate_m_s: Floats
    cn0_dbhz: Floats
    satellite_m: Floats
    satellite_velocity_m_s: Floats
    azimuth_deg: Floats
    elevation_deg: Floats
    rough_position_m: Floats
    rough_clock_m: Floats
    warnings: tuple[str, ...] = ()
    antenna_offset_enu_m: Floats | None = None  # (epochs, 3) from the marker
    second: "Ranges | None" = None  # the same on L5, E5a and B2a, levelled to the first band
    second_only: tuple[str, ...] = ()  # satellites that are in `second`, and here on that band too

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.time_s[0]), float(self.time_s[-1])

    @property
    def interval_s(self) -> float:
        return usual_interval_s(self.time_s)

    def distances_m(self, position_m: Floats) -> Floats:
        """From a point (3,) or a track (epochs, 3) to the satellites."""
        return np.linalg.norm(self.satellite_m - np.asarray(position_m)[..., None, :], axis=-1)

"""The GPS constellation of 2 June 2016 on plain Kepler orbits: for geometry, not for ranging."""

import numpy as np
from numpy.typing import ArrayLike

from ...assets import ASSETS
from ...lab.cache import remember
from ...numerics.arrays import Floats
from ..constants import EARTH_ROTATION_RAD_S, GPS_GRAVITY_M3_S2


@remember(1)
def _elements() -> Floats:
    return np.loadtxt(ASSETS / "gps-orbits-2016-06-02.csv", delimiter=",", skiprows=1).T


def table_satellites() -> tuple[str, ...]:
    """The satellites of the table, such as "G05", in the order of `table_positions_m`."""
    return tuple(f"G{prn:02.0f}" for prn in _elements()[0])


def table_positions_m(elapsed_s: ArrayLike) -> Floats:
    """ECEF positions (…, satellites, 3) at seconds (…) after 00:00 GPS time that day."""
    elapsed = np.asarray(elapsed_s, dtype=float)[..., None]
    axis_m, eccentricity = _elements()[1] * 1e3, _elements()[2]
    inclination, first_node, perigee, first_anomaly = np.radians(_elements()[3:])

    mean_anomaly = first_anomaly + np.sqrt(GPS_GRAVITY_M3_S2 / axis_m**3) * elapsed
    anomaly = mean_anomaly
    # Each pass gains a factor of the eccentricity, which is below 0.03.
    for _ in range(5):
        anomaly = mean_anomaly + eccentricity * np.sin(anomaly)
    along = axis_m * (np.cos(anomaly) - eccentricity)
    across = axis_m * np.sqrt(1 - eccentricity**2) * np.sin(anomaly)

    to_node = along * np.cos(perigee) - across * np.sin(perigee)
    from_node = along * np.sin(perigee) + across * np.cos(perigee)
    node = first_node - EARTH_ROTATION_RAD_S * elapsed
    level = from_node * np.cos(inclination)
    x = to_node * np.cos(node) - level * np.sin(node)
    y = to_node * np.sin(node) + level * np.cos(node)
    return np.stack([x, y, from_node * np.sin(inclination)], axis=-1)

"""The single-layer ionosphere: where rays pierce it, and what P2 − P1 says about it."""

import numpy as np

from ..gnss.constants import LIGHT_SPEED_M_S
from ..gnss.frames import enu_rotation
from ..numerics.arrays import Floats

EARTH_RADIUS_M = 6_378_137.0
SHELL_RADIUS_M = EARTH_RADIUS_M + 450e3
METRES_PER_TECU = 0.105
METRES_PER_NS = LIGHT_SPEED_M_S * 1e-9
# The vertical TEC and its north and east gradients lead the state; the biases follow.
TEC_STATES = 3


def up_vectors(positions_m: Floats) -> Floats:
    return enu_rotation(positions_m)[..., 2, :]


def sin_elevations(receivers_m: Floats, satellites_m: Floats) -> Floats:
    """(epochs, receivers, satellites), from receivers (n, 3) and satellites (epochs, S, 3)."""
    up = up_vectors(receivers_m)
    columns = satellites_m.transpose(0, 2, 1)
    # In place, since these are the largest arrays of a run.
    sines, squared_m2 = up @ columns, -2 * receivers_m @ columns
    sines -= np.sum(up * receivers_m, axis=1)[:, None]
    squared_m2 += np.sum(columns**2, axis=1)[:, None]
    squared_m2 += np.sum(receivers_m**2, axis=1)[:, None]
    sines /= np.sqrt(squared_m2, out=squared_m2)
    return sines


def pierce_points(
    receivers_m: Floats, satellites_m: Floats, sin_elevation: Floats
) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude (rad) of the pierce points, and 1/cos z there; shapes as above.

    Receivers are taken to stand on the sphere, at their geodetic latitude and longitude.
    """
    up = up_vectors(receivers_m)
    rays = [satellites_m[:, None, :, axis] - receivers_m[:, axis, None] for axis in range(3)]
    cos_zenith = np.sqrt(1 - (EARTH_RADIUS_M / SHELL_RADIUS_M) ** 2 * (1 - sin_elevation**2))
    share = SHELL_RADIUS_M * cos_zenith - EARTH_RADIUS_M * sin_elevation
    share /= np.sqrt(rays[0] ** 2 + rays[1] ** 2 + rays[2] ** 2)
    x, y, z = (EARTH_RADIUS_M * up[:, axis, None] + share * rays[axis] for axis in range(3))
    return np.arcsin(np.clip(z / SHELL_RADIUS_M, -1, 1)), np.arctan2(y, x), 1 / cos_zenith


def centre_rad(receivers_m: Floats) -> tuple[float, float]:
    """Latitude and longitude of the point to which the vertical TEC refers."""
    x, y, z = up_vectors(receivers_m).mean(axis=0)
    return float(np.arctan2(z, np.hypot(x, y))), float(np.arctan2(y, x))


def wrapped(angle_rad: Floats) -> Floats:
    return angle_rad - 2 * np.pi * np.rint(angle_rad / (2 * np.pi))


def tec_coefficients(receivers_m: Floats, satellites_m: Floats, sin_elevation: Floats) -> Floats:
    """The slant delay that a unit of each TEC state causes, (epochs, receivers, satellites, 3)."""
    latitude, longitude, slant = pierce_points(receivers_m, satellites_m, sin_elevation)
    centre_latitude, centre_longitude = centre_rad(receivers_m)
    north = latitude - centre_latitude
    east = np.cos(latitude) * wrapped(longitude - centre_longitude)
    return np.stack([slant, slant * north, slant * east], axis=-1)


def precision_factor(sin_elevation: Floats) -> Floats:
    """The deviation at the zenith over that at this elevation."""
    return (0.02 + sin_elevation) / 1.02

"""Earth-fixed, geodetic and local frames on WGS 84. Vectors lie along the last axis."""

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from ..errors import SettingError
from ..numerics.arrays import Bools, Floats
from .constants import EARTH_ROTATION_RAD_S, LIGHT_SPEED_M_S


def to_ecef(latitude_deg: ArrayLike, longitude_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    """ECEF metres (…, 3) of a latitude, longitude and height above the ellipsoid."""
    given = (np.asarray(part, dtype=float) for part in (latitude_deg, longitude_deg, height_m))
    return np.stack(pymap3d.geodetic2ecef(*np.broadcast_arrays(*given)), axis=-1)


def to_geodetic(position_m: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Latitude (deg), longitude (deg) and height (m) of ECEF positions (…, 3)."""
    position = np.asarray(position_m, dtype=float)
    with np.errstate(all="ignore"):
        parts = pymap3d.ecef2geodetic(*position.reshape(-1, 3).T)
    latitude_deg, longitude_deg, height_m = (np.reshape(p, position.shape[:-1]) for p in parts)
    return latitude_deg, longitude_deg, height_m


def enu_rotation(origin_m: ArrayLike) -> Floats:
    """Rows east, north and up at ECEF origins (…, 3): `local = rotation @ ecef_vector`."""
    latitude, longitude = np.radians(to_geodetic(origin_m)[:2])
    east = np.stack([-np.sin(longitude), np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    level = np.cos(latitude)
    up = np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], axis=-1)
    return np.stack([east, np.cross(up, east), up], axis=-2)


def ned_rotation(origin_m: ArrayLike) -> Floats:
    """Rows north, east and down at ECEF origins (…, 3)."""
    return enu_rotation(origin_m)[..., [1, 0, 2], :] * np.array([[1.0], [1.0], [-1.0]])


def to_enu(position_m: ArrayLike, origin_m: ArrayLike) -> Floats:
    """East, north and up of ECEF positions seen from origins; the two broadcast."""
    offset = np.asarray(position_m, dtype=float) - np.asarray(origin_m, dtype=float)
    return np.einsum("...ij,...j->...i", enu_rotation(origin_m), offset)


def from_enu(local_m: ArrayLike, origin_m: ArrayLike) -> Floats:
    """The inverse of `to_enu`."""
    offset = np.einsum("...ji,...j->...i", enu_rotation(origin_m), np.asarray(local_m, dtype=float))
    return np.asarray(origin_m, dtype=float) + offset


def azimuth_elevation_deg(receiver_m: ArrayLike, satellite_m: ArrayLike) -> tuple[Floats, Floats]:
    """Azimuth (0 to 360, from north through east) and elevation; the two broadcast."""
    east, north, up = np.moveaxis(to_enu(satellite_m, receiver_m), -1, 0)
    azimuth_deg = np.degrees(np.arctan2(east, north)) % 360
    return azimuth_deg, np.degrees(np.arctan2(up, np.hypot(east, north)))


def turn_with_earth(vector: Floats, seconds: Floats) -> Floats:
    """An ECEF vector (…, 3) expressed in the Earth-fixed frame of `seconds` (…) later."""
    angle = EARTH_ROTATION_RAD_S * seconds
    cos, sin = np.cos(angle), np.sin(angle)
    x, y, z = np.moveaxis(vector, -1, 0)
    return np.stack(np.broadcast_arrays(cos * x + sin * y, cos * y - sin * x, z), axis=-1)


def travel_time_s(receiver_m: ArrayLike, satellite_m: Floats) -> Floats:
    """How long the signal is on its way, to about 0.1 µs."""
    offset = satellite_m - np.asarray(receiver_m, dtype=float)
    return np.sqrt(np.einsum("...i,...i->...", offset, offset)) / LIGHT_SPEED_M_S


def at_reception(receiver_m: ArrayLike, satellite_m: Floats) -> Floats:
    """Satellite positions at transmission, in the frame of reception (Earth rotation applied).

    The geometric range is then the plain distance. A receiver 1 km off changes it by 6 mm at most.
    """
    return turn_with_earth(satellite_m, travel_time_s(receiver_m, satellite_m))


def near_surface(position_m: ArrayLike) -> Bools:
    """Whether ECEF positions lie between the deepest ground and about 100 km up."""
    with np.errstate(over="ignore"):
        radius_m = np.linalg.norm(np.asarray(position_m, dtype=float), axis=-1)
    return (radius_m > 6.34e6) & (radius_m < 6.48e6)


def position_from(numbers: tuple[float, ...], name: str) -> Floats:
    """ECEF metres of a typed point: either ECEF, or latitude, longitude and height."""
    first, second, third = numbers
    if abs(first) <= 90 and -180 <= second <= 360 and abs(third) < 1e5:
        return to_ecef(first, second, third)
    if near_surface(numbers):
        return np.array(numbers, dtype=float)
    raise SettingError(
        f"{name} is not near the Earth's surface. Give ECEF x, y and z in metres, or latitude and "
        "longitude in degrees and height in metres."
    )

"""The single-layer ionosphere: where rays pierce it, and what P2 − P1 says about it."""

from typing import NamedTuple

import numpy as np

from ..gnss.constants import LIGHT_SPEED_M_S
from ..gnss.frames import enu_rotation
from ..numerics.arrays import Floats, Ints

EARTH_RADIUS_M = 6_378_137.0
SHELL_RADIUS_M = EARTH_RADIUS_M + 450e3
METRES_PER_TECU = 0.105
METRES_PER_NS = LIGHT_SPEED_M_S * 1e-9
# The vertical TEC and its north and east gradients lead the state. Higher terms and DCBs follow.
TEC_STATES = 3
MAX_ORDER = 4
# About 1,000 km: how far from its station a low ray pierces the shell.
REACH_RAD = 0.15
POLAR_DEG = 65.0


def up_vectors(positions_m: Floats) -> Floats:
    """Unit normals of the ellipsoid at these ECEF positions."""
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


class Frame(NamedTuple):
    """The point to which the TEC's polynomial refers, in radians.

    Its east follows the parallels, as in the paper. Near a pole these curve too much, and a `polar`
    frame measures both offsets along the centre's own north and east.
    """

    latitude: float
    longitude: float
    polar: bool = False

    @classmethod
    def around(cls, receivers_m: Floats, may_be_polar: bool = False) -> "Frame":
        latitude, longitude = centre_rad(receivers_m)
        return cls(latitude, longitude, may_be_polar and abs(latitude) > np.radians(POLAR_DEG))

    def continuous_deg(self, longitude: Floats) -> Floats:
        """Longitudes in degrees, within 180° of the centre's."""
        return np.degrees(self.longitude + wrapped(longitude - self.longitude))

    def plane(self, latitude: Floats, longitude: Floats, slant: Floats) -> Floats:
        """`slant` times 1, and times the offsets north and east, along a new last axis."""
        if self.polar:
            turn, ring = longitude - self.longitude, np.cos(latitude)
            north = np.sin(latitude) * np.cos(self.latitude)
            north, east = north - ring * np.sin(self.latitude) * np.cos(turn), ring * np.sin(turn)
        else:
            north = latitude - self.latitude
            east = np.cos(latitude) * wrapped(longitude - self.longitude)
        return np.stack([slant, slant * north, slant * east], axis=-1)


def term_count(order: int) -> int:
    """The number of terms of the TEC's polynomial."""
    return (order + 1) * (order + 2) // 2


def degrees_of_terms(order: int) -> Ints:
    """0, 1, 1, 2, 2, 2, …"""
    return np.repeat(np.arange(order + 1), np.arange(order + 1) + 1)


def higher_terms(plane: Floats, order: int) -> Floats:
    """A `Frame.plane` with the terms up to `order`: north², north·east, east², north³, …

    Each degree above the first is divided by `REACH_RAD`, so that all terms are of like size.
    """
    terms = np.empty((*plane.shape[:-1], term_count(order)))
    terms[..., :TEC_STATES] = plane
    slant = REACH_RAD * np.where(plane[..., :1], plane[..., :1], 1.0)
    north, east = plane[..., 1:2] / slant, plane[..., 2:] / slant
    for degree in range(2, order + 1):
        start = term_count(degree - 1)
        terms[..., start : start + degree] = north * terms[..., start - degree : start]
        terms[..., start + degree, None] = east * terms[..., start - 1, None]
    return terms


def precision_factor(sin_elevation: Floats) -> Floats:
    """The σ at the zenith over that at this elevation."""
    return (0.02 + sin_elevation) / 1.02

"""Broadcast orbits and clocks, for many records and times at once.

Kepler orbits follow IS-GPS-200, with each constellation's own constants; GLONASS follows its ICD's
equations of motion in the Earth-fixed frame.
"""

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Floats
from ..constants import EARTH_ROTATION_RAD_S, GPS_GRAVITY_M3_S2, LIGHT_SPEED_M_S
from ..frames import turn_with_earth
from ..gps_time import BEIDOU_BEHIND_GPS_S, WEEK_S

# A record's numbers in RINEX order, up to the last one that the orbit needs.
KEPLER_FIELDS = (
    "af0", "af1", "af2",
    "iode", "crs", "delta_n", "m0",
    "cuc", "e", "cus", "sqrt_a",
    "toe_of_week", "cic", "omega0", "cis",
    "i0", "crc", "omega", "omega_dot",
    "idot",
)  # fmt: skip
RECORD = np.dtype(
    [
        ("satellite", "U3"),
        ("toe_s", float),  # reference time of the orbit, in GPS seconds
        ("toc_s", float),  # and of the clock
        ("healthy", bool),
        ("no_accuracy", bool),  # unhealthy only in that it predicts no accuracy (Galileo's NAPA)
        ("second_choice", bool),  # Galileo F/NAV
        ("group_delay_s", float),  # of the first frequency, against this record's clock
        ("precise_group_delay_s", float),  # the same against the clocks of SP3 files
        ("channel", float),
        ("numbers", float, (len(KEPLER_FIELDS),)),
    ]
)
Records = NDArray[np.void]
# Position (n, 3), velocity (n, 3), clock offset (n,) and clock drift (n,).
Motion = tuple[Floats, Floats, Floats, Floats]

_GRAVITY_M3_S2 = 3.986004418e14
_ROTATION_RAD_S = 7.292115e-5
_GLONASS_J2, _GLONASS_RADIUS_M, _GLONASS_STEPS = 1.08262575e-3, 6_378_136.0, 6
_GEOSTATIONARY_TILT = np.radians(-5.0)


def evaluate(system: str, numbers: Floats, since_toe_s: Floats, since_toc_s: Floats) -> Motion:
    """States of one constellation's records, given their `numbers` (n, 20)."""
    columns = np.ascontiguousarray(numbers.T)
    if system == "R":
        return _glonass(columns, since_toe_s)
    return _kepler(system, columns, since_toe_s, since_toc_s)


def reference_time_s(system: str, toc_s: Floats, toe_of_week: Floats) -> Floats:
    """The toe nearest to toc. The record's own week is not needed, and is often wrong."""
    toe_s = toe_of_week + (BEIDOU_BEHIND_GPS_S if system == "C" else 0)
    return toc_s + (toe_s - toc_s + WEEK_S / 2) % WEEK_S - WEEK_S / 2


def _kepler(system: str, columns: Floats, elapsed: Floats, since_toc: Floats) -> Motion:
    af0, af1, af2, _, crs, delta_n, m0, cuc, e, cus, sqrt_a = columns[:11]
    toe_of_week, cic, omega0, cis, i0, crc, omega, omega_dot, idot = columns[11:]
    gravity = GPS_GRAVITY_M3_S2 if system in "GJ" else _GRAVITY_M3_S2
    rotation = _ROTATION_RAD_S if system == "C" else EARTH_ROTATION_RAD_S

    axis = sqrt_a**2
    motion = np.sqrt(gravity) / (axis * sqrt_a) + delta_n
    mean_anomaly = m0 + motion * elapsed
    anomaly = mean_anomaly + e * np.sin(mean_anomaly)
    for _ in range(3):
        anomaly -= (anomaly - e * np.sin(anomaly) - mean_anomaly) / (1 - e * np.cos(anomaly))
    sin_e, cos_e = np.sin(anomaly), np.cos(anomaly)
    nearness, roundness = 1 - e * cos_e, np.sqrt(1 - e**2)
    anomaly_rate = motion / nearness
    latitude = np.arctan2(roundness * sin_e, cos_e - e) + omega
    latitude_rate = anomaly_rate * roundness / nearness

    sin2, cos2 = np.sin(2 * latitude), np.cos(2 * latitude)
    angle = latitude + cus * sin2 + cuc * cos2
    radius = axis * nearness + crs * sin2 + crc * cos2
    tilt = i0 + idot * elapsed + cis * sin2 + cic * cos2
    angle_rate = latitude_rate * (1 + 2 * (cus * cos2 - cuc * sin2))
    radius_rate = axis * e * sin_e * anomaly_rate + 2 * latitude_rate * (crs * cos2 - crc * sin2)
    tilt_rate = idot + 2 * latitude_rate * (cis * cos2 - cic * sin2)

    sin_u, cos_u, sin_i, cos_i = np.sin(angle), np.cos(angle), np.sin(tilt), np.cos(tilt)
    along, across = radius * cos_u, radius * sin_u
    along_rate = radius_rate * cos_u - across * angle_rate
    across_rate = radius_rate * sin_u + along * angle_rate
    level, z = across * cos_i, across * sin_i
    level_rate = across_rate * cos_i - z * tilt_rate

    # BeiDou describes its geostationary orbits in a tilted frame that does not turn.
    geostationary = (system == "C") & (sqrt_a > 6000) & (np.abs(i0) < 0.35)
    node_rate = omega_dot - np.where(geostationary, 0.0, rotation)
    node = omega0 + node_rate * elapsed - rotation * toe_of_week
    sin_n, cos_n = np.sin(node), np.cos(node)
    x, y = along * cos_n - level * sin_n, along * sin_n + level * cos_n
    position = np.stack([x, y, z], axis=-1)
    velocity = np.stack(
        [
            along_rate * cos_n - level_rate * sin_n - y * node_rate,
            along_rate * sin_n + level_rate * cos_n + x * node_rate,
            across_rate * sin_i + level * tilt_rate,
        ],
        axis=-1,
    )
    if geostationary.any():
        position[geostationary], velocity[geostationary] = _untilt(
            position[geostationary], velocity[geostationary], elapsed[geostationary]
        )

    relativity = -2 * np.sqrt(gravity) * e * sqrt_a / LIGHT_SPEED_M_S**2
    clock = af0 + since_toc * (af1 + since_toc * af2) + relativity * sin_e
    return position, velocity, clock, af1 + 2 * af2 * since_toc + relativity * cos_e * anomaly_rate


def _untilt(position: Floats, velocity: Floats, elapsed: Floats) -> tuple[Floats, Floats]:
    cos, sin = np.cos(_GEOSTATIONARY_TILT), np.sin(_GEOSTATIONARY_TILT)
    tilt = np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
    turned_s = elapsed * _ROTATION_RAD_S / EARTH_ROTATION_RAD_S
    position = turn_with_earth(position @ tilt.T, turned_s)
    velocity = turn_with_earth(velocity @ tilt.T, turned_s)
    return position, velocity - np.cross([0, 0, _ROTATION_RAD_S], position)


def _glonass(columns: Floats, elapsed: Floats) -> Motion:
    state = columns[[3, 7, 11, 4, 8, 12]] * 1e3
    sun_and_moon = columns[[5, 9, 13]] * 1e3

    def slope(state: Floats) -> Floats:
        x, y, z, vx, vy, vz = state
        inverse = 1 / (x * x + y * y + z * z)
        central = -_GRAVITY_M3_S2 * inverse * np.sqrt(inverse)
        bulge = 1.5 * _GLONASS_J2 * _GLONASS_RADIUS_M**2 * inverse * central
        pull = central + bulge * (1 - 5 * z * z * inverse)
        level = pull + _ROTATION_RAD_S**2
        ax = level * x + 2 * _ROTATION_RAD_S * vy + sun_and_moon[0]
        ay = level * y - 2 * _ROTATION_RAD_S * vx + sun_and_moon[1]
        return np.array([vx, vy, vz, ax, ay, (pull + 2 * bulge) * z + sun_and_moon[2]])

    step = elapsed / _GLONASS_STEPS
    for _ in range(_GLONASS_STEPS):
        k1 = slope(state)
        k2 = slope(state + step / 2 * k1)
        k3 = slope(state + step / 2 * k2)
        state = state + step / 6 * (k1 + 2 * (k2 + k3) + slope(state + step * k3))
    return state[:3].T, state[3:].T, columns[0] + columns[1] * elapsed, columns[1]

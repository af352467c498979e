"""RTCM 3's ephemerides, which sidereon decodes to integers, scaled as in RINEX."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...gnss.gps_time import BEIDOU_BEHIND_GPS_S, DAY_S, WEEK_S
from ...gnss.orbits.broadcast import RECORD, Records
from ..rinex.navigation import to_records

GLONASS = 1020
# By message number: the constellation, and sidereon's name for the contents.
EPHEMERIDES = {
    1019: ("G", "gps_ephemeris"),
    GLONASS: ("R", "glonass_ephemeris"),
    1042: ("C", "beidou_ephemeris"),
    1044: ("J", "qzss_ephemeris"),
    1045: ("E", "galileo_fnav_ephemeris"),
    1046: ("E", "galileo_inav_ephemeris"),
}
MOSCOW_AHEAD_S = 10_800
# The GPS week in which each constellation's count of weeks began.
_FIRST_WEEK = {"G": 0, "J": 0, "E": 1024, "C": 1356}
_TIME_STEP_S = {"G": 16, "J": 16, "E": 60, "C": 8}
# Powers of two of: af0, af1, af2; the corrections to the radius; those to the angles.
_POWERS = {
    "G": (-31, -43, -55, -5, -29),
    "J": (-31, -43, -55, -5, -29),
    "E": (-34, -46, -59, -5, -29),
    "C": (-33, -50, -66, -6, -31),
}
_FNAV_SOURCES, _INAV_SOURCES = 258, 517


@dataclass(frozen=True)
class Ephemeris:
    """A message, and its place among the log's bytes."""

    system: str
    fields: Any
    at_byte: int

    @property
    def toe_of_week_s(self) -> int:
        behind_s = BEIDOU_BEHIND_GPS_S if self.system == "C" else 0
        return int(self.fields.t_oe * _TIME_STEP_S[self.system] + behind_s)

    @property
    def week(self) -> int:
        """As a GPS week. GPS and QZSS give it modulo 1,024."""
        return int(self.fields.week_number + _FIRST_WEEK[self.system])


def nearest(time_s: float, period_s: float, near_s: float) -> float:
    """Of the times that are `time_s` modulo a period, the one nearest to `near_s`."""
    return time_s + round((near_s - time_s) / period_s) * period_s


def dated_records(ephemerides: Iterable[tuple[Ephemeris, float]]) -> tuple[Records, int]:
    """The sound records of (ephemeris, GPS time of its reception), and how many are not sound."""
    rows: dict[str, list[list[float]]] = {}
    for ephemeris, received_s in ephemerides:
        system, fields = ephemeris.system, ephemeris.fields
        if system == "R":
            time_s = nearest(fields.t_b * 900 - MOSCOW_AHEAD_S, DAY_S, received_s)
            values = _glonass_values(fields)
        else:
            time_s = nearest(fields.t_oc * _TIME_STEP_S[system], WEEK_S, received_s)
            values = _kepler_values(system, fields)
        rows.setdefault(system, []).append([fields.satellite_id, time_s, *values])
    parts, unsound = [np.zeros(0, RECORD)], 0
    for system, table in ((system, np.array(own)) for system, own in rows.items()):
        records, sound = to_records(system, table[:, 0].astype(int), table[:, 1], table[:, 2:])
        sound &= table[:, 0] > 0
        parts.append(records[sound])
        unsound += int(np.sum(~sound))
    return np.concatenate(parts), unsound


def _kepler_values(system: str, m: Any) -> list[float]:
    af0, af1, af2, metre, radian = (2.0**power for power in _POWERS[system])
    angle, rate = math.pi * 2**-31, math.pi * 2**-43
    issue, sources, accuracy_m, health, delays_s = _status(system, m)
    return [
        *(m.a_f0 * af0, m.a_f1 * af1, m.a_f2 * af2),
        *(issue, m.c_rs * metre, m.delta_n * rate, m.m0 * angle),
        *(m.c_uc * radian, m.eccentricity * 2**-33, m.c_us * radian, m.sqrt_a * 2**-19),
        *(m.t_oe * _TIME_STEP_S[system], m.c_ic * radian, m.omega0 * angle, m.c_is * radian),
        *(m.i0 * angle, m.c_rc * metre, m.omega * angle, m.omega_dot * rate),
        *(m.idot * rate, sources, m.week_number, 0),
        *(accuracy_m, health, *delays_s),
    ]


def _status(system: str, m: Any) -> tuple[int, int, float, int, tuple[float, float]]:
    """Issue of data, Galileo's data sources, accuracy, health and group delays.

    Of the accuracy it only matters whether there is one.
    """
    if system == "E" and hasattr(m, "sisa"):
        health = m.e5a_signal_health or m.e5a_data_validity
        return m.iod_nav, _FNAV_SOURCES, -(m.sisa == 255), health, (m.bgd_e5a_e1 * 2**-32, 0)
    if system == "E":
        health = m.e1b_signal_health or m.e1b_data_validity
        health = health or m.e5b_signal_health or m.e5b_data_validity
        delays_s = (m.bgd_e5a_e1 * 2**-32, m.bgd_e5b_e1 * 2**-32)
        return m.iod_nav, _INAV_SOURCES, -(m.sisa_index == 255), health, delays_s
    if system == "C":
        return m.aode, 0, 2 ** (m.sv_urai - 2), m.sv_health, (m.t_gd1 * 1e-10, m.t_gd2 * 1e-10)
    index = m.ura if system == "J" else m.sv_accuracy
    return m.iode, 0, 2 ** (index - 2), m.sv_health, (m.t_gd * 2**-31, 0)


def _glonass_values(m: Any) -> list[float]:
    km, km_s, km_s2 = 2**-11, 2**-20, 2**-30
    return [
        *(-m.tau_n * 2**-30, m.gamma_n * 2**-40, 0),
        *(m.xn * km, m.xn_dot * km_s, m.xn_dot_dot * km_s2, m.b_n_msb),
        *(m.yn * km, m.yn_dot * km_s, m.yn_dot_dot * km_s2, m.frequency_channel - 7),
        *(m.zn * km, m.zn_dot * km_s, m.zn_dot_dot * km_s2, m.e_n),
    ]

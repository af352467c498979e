"""Merges broadcast ephemerides, and throws out those that their neighbours contradict."""

import numpy as np

from ...numerics.arrays import Bools
from ..constants import LIGHT_SPEED_M_S, SYSTEMS
from .broadcast import KEPLER_FIELDS, Records, evaluate

# Sound ephemerides some hours apart agree within tens of metres half-way between them.
_AGREEMENT_M = 1000.0
_REACH_S = {"R": 2 * 3600.0}
_USUAL_REACH_S = 6 * 3600.0


def merge_records(records: Records) -> tuple[Records, Records]:
    """One ephemeris for each satellite and reference time, sorted so; and the rejected ones.

    Where copies differ, one flagged unhealthy wins, and then Galileo's I/NAV over F/NAV, whose
    accuracy prediction is for other signals. Beyond that their numbers decide, so that the order of
    the files does not.
    """
    lesser = ("group_delay_s", "channel", "toc_s", "healthy", "second_choice")
    keys = [*records["numbers"].T[::-1], *(records[key] for key in lesser)]
    keys += [records["healthy"] | records["no_accuracy"], records["toe_s"], records["satellite"]]
    records = records[np.lexsort(keys)]
    # A copy of a wrong ephemeris must not vouch for it.
    anomaly = records["numbers"][:, [KEPLER_FIELDS.index("m0"), KEPLER_FIELDS.index("iode")]]
    copy = _same_time(records)
    copy[1:] &= np.all(np.abs(np.diff(anomaly, axis=0)) < 1e-5, axis=1)
    records = records[~copy]

    wrong = np.zeros(len(records), bool)
    letters = records["satellite"].astype("U1")
    for system in SYSTEMS:
        own = np.flatnonzero((letters == system) & records["healthy"])
        if len(own) >= 3:
            wrong[own] = _contradicted(records[own], system)
    sound = records[~wrong]
    return sound[~_same_time(sound)], records[wrong]


def _same_time(records: Records) -> Bools:
    same = np.zeros(len(records), bool)
    same[1:] = (records["satellite"][1:] == records["satellite"][:-1]) & (
        np.diff(records["toe_s"]) == 0
    )
    return same


def _contradicted(records: Records, system: str) -> Bools:
    """Ephemerides that agree with no neighbour, though a neighbour agrees with another one."""
    count = len(records)
    earlier = np.concatenate([np.arange(count - 1), np.arange(count - 2)])
    later = np.concatenate([np.arange(1, count), np.arange(2, count)])
    toe_s, names = records["toe_s"], records["satellite"]
    near = (names[earlier] == names[later]) & (
        toe_s[later] - toe_s[earlier] <= _REACH_S.get(system, _USUAL_REACH_S)
    )
    pairs = np.stack([earlier[near], later[near]])
    both = pairs.ravel()
    time_s = np.tile(toe_s[pairs].mean(axis=0), 2)
    position_m, _, clock_s, _ = evaluate(
        system, records["numbers"][both], time_s - toe_s[both], time_s - records["toc_s"][both]
    )
    first, second = np.column_stack([position_m, clock_s * LIGHT_SPEED_M_S]).reshape(2, -1, 4)
    agree = np.linalg.norm(first - second, axis=1) < _AGREEMENT_M

    backed, opposed = np.zeros(count, bool), np.zeros(count, bool)
    backed[pairs[:, agree]] = True
    opposed[pairs[backed[pairs[::-1]] & ~agree]] = True
    return opposed & ~backed

"""Follows the event records and further headers of a RINEX observation file."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import BEIDOU_BEHIND_GPS_S, from_utc
from ...gnss.receivers.setups import Setup, settled
from ...numerics.arrays import Floats, Ints
from ..remarks import Remarks
from .fixed_width import Lines
from .header import Header, ObservationHeader, entry_of, read_header, stated_setup

MOVING, NEW_SITE, HEADER_LINES = 2, 3, 4
_LAYOUT_LABELS = (
    "# / TYPES OF OBSERV",
    "SYS / # / OBS TYPES",
    "SYS / SCALE FACTOR",
    "WAVELENGTH FACT L1/2",
    "GLONASS SLOT / FRQ #",
    "TIME OF FIRST OBS",
)


@dataclass(frozen=True)
class Events:
    """What is in force at each epoch line. A setup's `from_s` is here the index of its line."""

    headers: list[ObservationHeader]
    header_of: Ints
    setups: list[Setup]
    new_sites: Ints

    def in_gps_time(self, tags_s: Floats, epochs: Ints, name: str) -> Floats:
        """The time tags of these epoch lines, each read by its own header."""
        time_s = tags_s.copy()
        systems = np.array([header.time_system for header in self.headers])[self.header_of[epochs]]
        for system in np.unique(systems).tolist():
            own = systems == system
            if system in ("GLO", "UTC"):
                time_s[own] = from_utc(tags_s[own])
            elif system in ("BDT", "BDS"):
                time_s[own] += BEIDOU_BEHIND_GPS_S
            elif system not in ("GPS", "GPST", "GAL", "GST", "QZS", "IRN"):
                raise InputError(
                    f"{name}: the time system {system!r} of TIME OF FIRST OBS is unknown."
                )
        return time_s

    def setups_by_time(self, time_s: Floats, epochs: Ints, remarks: Remarks) -> tuple[Setup, ...]:
        """The setups, each from the time of the first of these epoch lines that it holds for."""
        if not len(epochs):
            return (Setup(),)
        if np.any((self.new_sites > epochs[0]) & (self.new_sites < epochs[-1])):
            remarks.warn("the antenna moves to a new site in mid-file.")
        order = np.argsort(time_s, kind="stable")
        held = np.searchsorted([setup.from_s for setup in self.setups], epochs[order]) - 1
        changes = np.flatnonzero(np.diff(held, prepend=-1))
        return settled(
            [replace(self.setups[held[at]], from_s=float(time_s[order[at]])) for at in changes]
        )


def follow_events(
    lines: Lines, first: Header, rows: Ints, ends: Ints, flags: Ints, joints: Ints, remarks: Remarks
) -> Events:
    """`rows` to `ends` are the lines of each epoch or event, and `flags` are zero for epochs.

    `joints` are the rows at which further files begin.
    """
    headers = [ObservationHeader.of(first, remarks)]
    if not any(headers[0].types.values()):
        raise InputError(f"{remarks.name}: the header lists no observation types.")
    setups = [Setup(**stated_setup(first.entries))]
    changed = np.zeros(len(rows), np.int64)
    begun = np.cumsum(flags == 0) > 0
    last_arrival = np.flatnonzero(flags == NEW_SITE).max(initial=0)
    whole_headers = set(joints.tolist())
    for index in np.flatnonzero(flags).tolist():
        entries = [entry_of(lines.text(row)) for row in range(rows[index] + 1, ends[index])]
        stated, later = stated_setup(entries), headers[-1]
        if rows[index] in whole_headers:
            setups.append(setups[-1].after_header(index, Setup(**stated)))
            # A header that is cut short has no epochs under it.
            if any("END OF HEADER" in label for label, _ in entries):
                later = ObservationHeader.of(read_header(lines, remarks.name, rows[index]), remarks)
        else:
            if not begun[index]:
                setups.append(replace(setups[-1], from_s=index, **stated))
            # Receivers in kinematic mode also announce a move that never comes.
            elif flags[index] == MOVING and index < last_arrival:
                site = setups[-1].site + 1
                moving = replace(setups[-1], from_s=index, site=site, **stated)
                setups.append(replace(moving, position_m=None, restated_m=None))
            elif stated:
                setups.append(setups[-1].after_event(index, flags[index] == NEW_SITE, **stated))
            if layout := [entry for entry in entries if entry[0] in _LAYOUT_LABELS]:
                later = copy.deepcopy(later)
                later.update(layout, remarks)
        if later != headers[-1]:
            headers.append(later)
            changed[index] = 1
    return Events(headers, np.cumsum(changed), setups, np.flatnonzero(flags == NEW_SITE))

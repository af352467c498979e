"""Finds the sound epochs of a RINEX observation file, and the lines of their satellites.

Epoch lines are recognised by their look, not by counting from the last one, so a damaged epoch
costs that epoch alone.
"""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import from_calendar
from ...gnss.receivers.setups import Setup
from ...numerics.arrays import Bools, Floats, Ints
from ..limits import check_epochs
from ..remarks import Remarks
from .events import HEADER_LINES, follow_events
from .fixed_width import BLANK, Bytes, Lines, two_digits
from .header import Header, ObservationHeader

# Date and time, then the flag and the count.
_FIELDS_2 = ((0, 3), (3, 3), (6, 3), (9, 3), (12, 3), (15, 11), (26, 3), (29, 3))
_FIELDS_3 = ((1, 5), (6, 3), (9, 3), (12, 3), (15, 3), (18, 11), (29, 3), (32, 3))
_POWER_FAILURE, _SLIP_RECORDS = 1, 6
_EPOCH_STUMP_2 = re.compile(r"(?: [ \d]\d){0,5} [ \d]?\d?|(?: [ \d]\d){6}\.\d{0,7} {0,2}")
_LOOSE_EPOCH_3 = re.compile(
    r"> *(\d{4})" + r" +(\d\d?)" * 4 + r" +(\d\d?\.\d*) +(\d) +(\d{1,3})(?!\S)", re.ASCII
)
_TOO_WIDE = re.compile(r"[-\d]\d{10,}\.\d{3}", re.ASCII)
VALUES_PER_LINE_2 = 5


@dataclass(frozen=True)
class Epochs:
    """The sound epochs in file order and GPS time, and a record for each satellite in them."""

    time_s: Floats
    row: Ints
    after_power_failure: Bools
    headers: list[ObservationHeader]
    setups: tuple[Setup, ...]
    record_epoch: Ints
    record_header: Ints
    record_row: Ints
    record_system: Bytes
    record_number: Ints


def find_epochs(lines: Lines, header: Header, remarks: Remarks) -> Epochs:
    """The epochs that are whole and legible; the others are told of in `remarks`."""
    modern, first_row = header.version >= 3, header.body_row
    joints = _later_headers(lines, first_row, header.version, remarks.name)
    rows = np.union1d(_epoch_rows(lines, first_row, modern), joints)
    check_epochs(remarks.name, len(rows))
    fields = lines.numbers(rows, _FIELDS_3 if modern else _FIELDS_2)
    if modern:
        _mend_misaligned(lines, rows, fields)
    fields[np.isin(rows, joints), 6] = HEADER_LINES
    time_s = from_calendar(fields[:, :6])
    flag, count = np.nan_to_num(fields[:, 6:], nan=0, posinf=-1).clip(-1, 999).astype(np.int64).T
    ends = np.append(rows[1:], len(lines))[: len(rows)]

    event = (flag > _POWER_FAILURE) & (flag <= _SLIP_RECORDS)
    events = follow_events(lines, header, rows, ends, np.where(event, flag, 0), joints, remarks)
    headers, header_of = events.headers, events.header_of
    remarks.skip(int(event.sum()) - len(joints), "event record", "no measurements")
    if len(joints):
        remarks.warn(
            f"it is {len(joints) + 1} files joined end to end (second at line {joints[0] + 1}), "
            "read as one receiver's."
        )
    legible = ~event & ~np.isnan(time_s) & (flag >= 0) & (flag <= _POWER_FAILURE) & (count >= 0)

    filled = _filled(lines)
    filled_before = np.concatenate([[0], np.cumsum(filled)])
    if modern:
        whole = filled_before[ends] - filled_before[rows + 1] == count
    else:
        sizes = [-(-len(each.types.get("G", ())) // VALUES_PER_LINE_2) for each in headers]
        record_lines = np.array(sizes)[header_of]
        first_record = rows + np.maximum(1, -(-count // 12))
        due_end = first_record + count * record_lines
        # A last line of blanks with no line end is the stump of a line of values.
        ends[-1:] -= not (lines.terminated or filled[-1])
        whole = (due_end <= ends) & (
            filled_before[np.minimum(due_end, ends)] == filled_before[ends]
        )
    last = np.arange(len(rows)) == len(rows) - 1
    if _ends_inside_value(lines, 3 if modern else 0):
        whole &= ~last
    remarks.dropped(rows[~event & ~legible & ~last] + 1, "epoch", "whose first line is illegible")
    remarks.dropped(rows[legible & ~whole & ~last] + 1, "epoch", "with a wrong satellite count")
    for row in rows[last & ~event & ~(legible & whole)]:
        remarks.warn(
            f"skipped the last epoch, which is cut short or has a wrong satellite count "
            f"(line {row + 1})."
        )

    sound = np.flatnonzero(legible & whole)
    epoch = np.repeat(np.arange(len(sound)), count[sound])
    owner = sound[epoch]
    place = np.arange(len(epoch)) - (np.cumsum(count[sound]) - count[sound])[epoch]
    if modern:
        record_row = np.flatnonzero(filled)[filled_before[rows[owner] + 1] + place]
        name_row, name_column = record_row, np.zeros_like(place)
    else:
        record_row = first_record[owner] + place * record_lines[owner]
        name_row, name_column = rows[owner] + place // 12, 32 + 3 * (place % 12)
    system, tens, ones = (lines.characters(name_row, name_column + at) for at in range(3))
    if not modern:
        system = np.where(system == BLANK, np.uint8(ord("G")), system)
    time_s = events.in_gps_time(time_s[sound], sound, remarks.name)
    return Epochs(
        time_s,
        rows[sound],
        flag[sound] == _POWER_FAILURE,
        headers,
        events.setups_by_time(time_s, sound, remarks),
        epoch,
        header_of[owner],
        record_row,
        system,
        two_digits(tens, ones),
    )


def _epoch_rows(lines: Lines, first_row: int, modern: bool) -> Ints:
    rows = np.arange(first_row, len(lines))
    if modern:
        return rows[lines.characters(rows, 0) == ord(">")]
    # A line of values has a decimal point in column 26, or else nothing in column 28.
    flag = lines.characters(rows, 28)
    rows = rows[(flag >= ord("0")) & (flag <= ord("9")) & (lines.characters(rows, 26) == BLANK)]
    start = lines.beginnings(rows, 28)
    dated = (start[:, 18] == ord(".")) & np.all(start[:, [0, 3, 6, 9, 12, 27]] == BLANK, axis=1)
    found = rows[dated | np.all(start == BLANK, axis=1)]
    # The stump of an epoch line must not pass for a surplus line of the epoch before.
    if (
        _EPOCH_STUMP_2.fullmatch(last := lines.text(len(lines) - 1))
        and (last[1:2] + last[3:]).strip()
    ):
        return np.append(found, len(lines) - 1)
    return found


def _mend_misaligned(lines: Lines, rows: Ints, fields: Floats) -> None:
    """Some converters and phone apps space an epoch line as they please."""
    aligned = np.all(lines.characters(rows[:, None], np.arange(21, 29)) > BLANK, axis=1)
    for index in np.flatnonzero(~aligned):
        if match := _LOOSE_EPOCH_3.match(lines.text(rows[index])):
            fields[index] = [float(number) for number in match.groups()]


def _later_headers(lines: Lines, first_row: int, version: float, name: str) -> Ints:
    """The first rows of further headers, in files that were joined end to end."""
    rows = np.arange(first_row, len(lines))
    for column, letter in enumerate(b"RINEX VERSION", 60):
        rows = rows[lines.characters(rows, column) == letter]
    for row in rows[(lines.numbers(rows, [(0, 9)])[:, 0] >= 3) != (version >= 3)]:
        raise InputError(
            f"{name}, line {row + 1}: a file of another RINEX version begins. Split it."
        )
    return rows


def _filled(lines: Lines) -> Bools:
    """Which lines hold more than blanks and the end-of-file mark of DOS."""
    rows = np.arange(len(lines))
    filled = lines.characters(rows, 0) > BLANK
    # Every value has a decimal point in its eleventh column.
    for column in (10, 26, 42, 58, 74, 33):
        rows = rows[~filled[rows]]
        filled[rows] = lines.characters(rows, column) > BLANK
    return filled


def _ends_inside_value(lines: Lines, first_column: int) -> bool:
    text = lines.text(len(lines) - 1).rstrip(" \x1a\0")
    if len(text) <= first_column and not lines.terminated:
        return bool(text)
    if lines.terminated and _TOO_WIDE.search(text):
        return False
    return bool(text) and (len(text) - first_column) % 16 not in (0, 14, 15)

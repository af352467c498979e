"""Dates and times of day as people and programs spell them."""

import re

import numpy as np

from ...gnss.gps_time import from_calendar
from ...numerics.arrays import Floats
from .sheet import Sheet

_CLOCK = (
    r"(?:T|,? +|_)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *([AP]M)? *(Z|UTC|GMT|GPST?)?"
    r"(?:([-+])(\d\d):?(\d\d)?)?"
)
_DATED = re.compile(r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})" + _CLOCK, re.ASCII)
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMED_MONTH = (
    re.compile(r"(?P<day>\d\d?)[- ](?P<month>[A-Z]{3})[A-Z]*[- ](?P<year>\d{4})", re.ASCII),
    re.compile(r"(?P<month>[A-Z]{3})[A-Z]* (?P<day>\d\d?),? (?P<year>\d{4})", re.ASCII),
)
# Other spellings, and how each becomes one that `_DATED` takes.
_RESPELLED = (
    (re.compile(r"^(\d\d?:\S+) +(\d+[-/.]\d+[-/.]\d+)$", re.ASCII), r"\2 \1"),
    (re.compile(r"^(\d{4})(\d\d)(\d\d)[T _]?(?=\d\d?:|\d{6})", re.ASCII), r"\1-\2-\3T"),
    (re.compile(r"(?<=[T ])(\d\d)(\d\d)(\d\d)(?!\d)", re.ASCII), r"\1:\2:\3"),
)


def read_dates(sheet: Sheet, column: str, cells: list[str], said: str) -> tuple[Floats, str]:
    """Seconds since 6 January 1980 of a column's `cells`, and their scale: UTC, GPS or "".

    `said` is the scale that the heading names.
    """
    # A table of ranges repeats each time many times.
    first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
    rows = sorted(first_rows.values())
    matches = []
    for row in rows:
        spelled = cells[row].upper().removeprefix("'")
        match = _DATED.fullmatch(spelled) or _DATED.fullmatch(_respelled(spelled))
        if not match:
            raise sheet.refusal(row, column, "not a date and time like 2021-03-19T12:00:00.")
        matches.append(match)
    day_first = _day_first(sheet, column, rows, matches)

    fields, ahead_s, scales = [], [], []
    for row, match in zip(rows, matches, strict=True):
        first, _, middle, last, hour, minute, second, half, zone, sign, hours, minutes = (
            match.groups()
        )
        day, month = (first, middle) if day_first else (middle, first)
        date = (first, middle, last) if len(first) == 4 else (last, month, day)
        hour = int(hour) % 12 + 12 * (half == "PM") if half else hour
        fields.append([*map(float, (*date, hour, minute, (second or "0").replace(",", ".")))])
        ahead_s.append(
            int(f"{sign}1") * (int(hours) * 3600 + int(minutes or 0) * 60) if sign else 0
        )
        scales.append("GPS" if zone in ("GPS", "GPST") else "UTC" if zone or sign else said)
        if scales[-1] != (said or scales[0]):
            raise sheet.refusal(
                row, column, "whose time scale (UTC or GPS) is not that of its column."
            )
    by_row = np.zeros(len(cells))
    by_row[rows] = from_calendar(fields) - ahead_s
    return by_row[[first_rows[cell] for cell in cells]], scales[0]


def _respelled(spelled: str) -> str:
    for pattern, replacement in _RESPELLED:
        spelled = pattern.sub(replacement, spelled)
    return _with_numbered_month(spelled)


def _with_numbered_month(spelled: str) -> str:
    """19-MAR-2021 and MARCH 19, 2021 as 2021-03-19."""
    for pattern in _NAMED_MONTH:
        if (match := pattern.match(spelled)) and match["month"] in _MONTHS:
            month = _MONTHS.index(match["month"]) + 1
            return f"{match['year']}-{month}-{match['day']}{spelled[match.end() :]}"
    return spelled


def _day_first(sheet: Sheet, column: str, rows: list[int], matches: list[re.Match[str]]) -> bool:
    """Whether dates that end in the year start with the day."""
    doubtful = [(row, m) for row, m in zip(rows, matches, strict=True) if len(m[1]) != 4]
    for row, match in doubtful:
        if len(match[4]) != 4:
            raise sheet.refusal(row, column, "whose year is unclear. Write dates as 2021-03-19.")
    if any(int(match[3]) > 12 for _, match in doubtful):
        return False
    if not any(match[2] == "." or int(match[1]) > 12 for _, match in doubtful):
        for row, match in doubtful:
            if int(match[1]) != int(match[3]):
                why = "which may start with the day or the month. Write dates as 2021-03-19."
                raise sheet.refusal(row, column, why)
    return True

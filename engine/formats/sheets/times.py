"""The time columns of a table, in GPS time."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import (
    GPS_START_UNIX_S,
    LAST_TIME_S,
    WEEK_S,
    from_calendar,
    from_utc,
    usual_interval_s,
)
from ...numerics.arrays import Floats
from .sheet import Sheet

TIME_COLUMNS = {
    "time_gpst": ("gpst", "gps_time", "time_gps", "gpst_time", "datetime_gpst", "timestamp_gpst"),
    "time_utc": ("utc", "utc_time", "datetime_utc", "timestamp_utc", "date_time_utc"),
    "gps_week": ("week", "gpst_week", "week_number", "wn"),
    "seconds_of_week": (
        *("tow", "tow_s", "sow", "sow_s", "gps_tow", "gps_tow_s", "gps_sow", "time_of_week"),
        *("second_of_week", "seconds_of_week_s", "gps_seconds_of_week", "gps_seconds"),
        *("gps_second", "gps_sec", "week_seconds", "seconds", "second", "sec"),
    ),
    "millisSinceGpsEpoch": ("gps_millis",),
    "UnixTimeMillis": ("utcTimeMillis", "unix_millis"),
    "unix_time_s": ("unix_time", "unix", "posix_time"),
    "time": ("time_s", "datetime", "timestamp", "iso_time", "time_iso", "epoch", "elapsed_s", "t"),
    "date": ("date_gpst", "date_utc"),
}
# Plain seconds below this count from the start of the recording.
RELATIVE_BELOW_S = 1e7
DAY_S = 86_400
# Spreadsheets count days; these are 6 January 1980, when GPS time began, and the year 2100.
_GPS_START_SERIAL, _LAST_SERIAL = 29_226, 73_051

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
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d.*)", re.ASCII)


class Times(NamedTuple):
    """GPS seconds of each row; or seconds from the start, all below `RELATIVE_BELOW_S`.

    With a `period_s` they count from the start of a week or day that the table does not name, and
    then they may be `utc`.
    """

    seconds: Floats
    period_s: int = 0
    utc: bool = False


def read_times(sheet: Sheet) -> Times:
    """The times of a table with any of `TIME_COLUMNS`."""
    column, times = _read(sheet)
    for row in np.flatnonzero(~((times.seconds >= 0) & (times.seconds < LAST_TIME_S))):
        raise sheet.refusal(row, column, "which gives no possible time.")
    return times


def unwrapped(seconds: Floats, period_s: int) -> Floats:
    """Seconds of the week or day, counted on past its end."""
    return seconds + period_s * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -0.75 * period_s)


def _read(sheet: Sheet) -> tuple[str, Times]:
    texts = [name for name in ("time_gpst", "time_utc", "time", "date") if name in sheet]
    dated = [name for name in texts if re.search("[:T]", sheet.text(name)[0])]
    if "gps_week" in sheet:
        plain = (name for name in ("seconds_of_week", "time_gpst", "time") if name in sheet)
        if column := next((name for name in plain if name not in dated), None):
            return column, Times(_week_times(sheet, column))
    if dated and dated[0] in ("time_gpst", "time_utc"):
        return dated[0], _dates(sheet, dated[0])
    if "millisSinceGpsEpoch" in sheet:
        return "millisSinceGpsEpoch", Times(sheet.integers("millisSinceGpsEpoch", 1000) / 1e3)
    if "UnixTimeMillis" in sheet:
        return "UnixTimeMillis", _from_unix(sheet.integers("UnixTimeMillis", 1000) / 1e3)
    if "unix_time_s" in sheet:
        return "unix_time_s", _from_unix(sheet.unrounded("unix_time_s", "times"))
    if dated:
        return dated[0], _dates(sheet, dated[0])
    for column in ("time_gpst", "seconds_of_week", "time", "time_utc", "date"):
        if column in sheet:
            return column, _plain_numbers(sheet, column)
    raise InputError(
        f"{sheet.name} has no time column. Add time_gpst or time_utc with ISO dates, or gps_week "
        "and seconds_of_week."
    )


def _from_unix(unix_s: Floats) -> Times:
    return Times(from_utc(unix_s - GPS_START_UNIX_S))


def _week_times(sheet: Sheet, column: str) -> Floats:
    week, seconds = sheet.numbers("gps_week"), sheet.numbers(column)
    for row in np.flatnonzero((week % 1 != 0) | (week < 0) | (week > 9999)):
        raise sheet.refusal(row, "gps_week", "which is no GPS week.")
    for row in np.flatnonzero((seconds < 0) | (seconds > 2 * WEEK_S)):
        raise sheet.refusal(row, column, "which is no second of a week.")
    return week * WEEK_S + seconds


def _plain_numbers(sheet: Sheet, column: str) -> Times:
    numbers, scale = sheet.numbers(column), _named_scale(sheet, column)
    for row in np.flatnonzero(np.abs(numbers) > 1e20):
        raise sheet.refusal(row, column, "which gives no possible time.")
    if column != "seconds_of_week" and (days := _serial_days(sheet, column, numbers)) is not None:
        seconds = np.round((days - _GPS_START_SERIAL) * DAY_S, 3)
        return _in_scale(sheet, seconds, scale)
    if numbers.min() > RELATIVE_BELOW_S:
        if not scale:
            why = "which may be GPS or Unix time. Call the column time_gpst or unix_time_s."
            raise sheet.refusal(0, column, why)
        seconds = sheet.unrounded(column, "times")
        return _from_unix(seconds) if scale == "UTC" else Times(seconds)
    if column == "seconds_of_week" or scale == "GPS":
        for row in np.flatnonzero(numbers > 2 * WEEK_S):
            raise sheet.refusal(row, column, "which is no second of a week.")
        return Times(unwrapped(numbers, WEEK_S), WEEK_S, scale == "UTC")
    if column != "time" or scale or numbers.max() >= RELATIVE_BELOW_S:
        raise sheet.refusal(0, column, "not a date and time like 2021-03-19T12:00:00.")
    sheet.warnings.append(
        f"{sheet.name}: {sheet.headings[column]} has no date, and is taken as seconds from the "
        "recording's first epoch or, if that misses the recording, as seconds of its GPS week."
    )
    return Times(numbers)


def _serial_days(sheet: Sheet, column: str, numbers: Floats) -> Floats | None:
    """The numbers as a spreadsheet's days, if they lie too close together to be seconds."""
    if column != "date" and "date" in sheet and sheet.text("date")[0].isdecimal():
        numbers = numbers + sheet.numbers("date")
    if numbers.min() < _GPS_START_SERIAL or numbers.max() > _LAST_SERIAL:
        return None

    def all_whole(parts: float) -> bool:
        return bool(np.allclose(numbers * parts, np.round(numbers * parts), rtol=0, atol=1e-3))

    step = usual_interval_s(np.unique(numbers))
    # Seconds this close come from an inertial unit, and are whole tenths of a millisecond.
    if step > 0.005 or (step > 0.0009 and all_whole(1e4)):
        return None
    if all_whole(1e6) and np.ptp(numbers):
        why = "a spreadsheet's date with too few decimals. Format the column as a date and time."
        raise sheet.refusal(len(numbers) - 1, column, why)
    return numbers


def _named_scale(sheet: Sheet, column: str) -> str:
    """UTC, GPS or "", as the headings of the time and of its date say."""
    heading = f"{sheet.headings[column]} {sheet.headings.get('date', '')}".lower()
    return "UTC" if re.search("utc|gmt", heading) else "GPS" if "gps" in heading else ""


def _in_scale(sheet: Sheet, seconds: Floats, scale: str, period_s: int = 0) -> Times:
    if not scale:
        sheet.warnings.append(
            f"{sheet.name}, line {sheet.lines[0]}: the times name no scale and are taken as GPS "
            "time. If they are UTC, call the column time_utc or end each time with Z."
        )
    if period_s:
        return Times(unwrapped(seconds % period_s, period_s), period_s, scale == "UTC")
    return Times(from_utc(seconds) if scale == "UTC" else seconds)


def _dates(sheet: Sheet, column: str) -> Times:
    cells, said, period_s = sheet.text(column), _named_scale(sheet, column), 0
    if re.match(r"'?\d\d?:", cells[0]):
        # A time of day. With no date beside it any day will do, since the rover names the day.
        period_s = 0 if "date" in sheet and column != "date" else DAY_S
        dates = ["2000-01-01"] * len(cells) if period_s else sheet.text("date")
        cells = [
            f"{date.removesuffix('T00:00:00')} {clock}"
            for date, clock in zip(dates, cells, strict=True)
        ]

    # A table of ranges repeats each time many times.
    first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
    rows = sorted(first_rows.values())
    matches = []
    for row in rows:
        spelled = cells[row].upper().removeprefix("'")
        match = _DATED.fullmatch(spelled) or _DATED.fullmatch(
            _COMPACT.sub(r"\1-\2-\3T\4:\5:\6", _with_numbered_month(spelled))
        )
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
    return _in_scale(sheet, by_row[[first_rows[cell] for cell in cells]], scales[0], period_s)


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

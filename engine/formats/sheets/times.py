"""The time columns of a table, in GPS time."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import (
    DAY_S,
    GPS_START_UNIX_S,
    LAST_TIME_S,
    WEEK_S,
    from_calendar,
    from_utc,
    usual_interval_s,
)
from ...numerics.arrays import Floats
from .dates import read_dates
from .sheet import Sheet

TIME_COLUMNS: dict[str, tuple[str, ...]] = {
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
    **dict.fromkeys(("year", "month", "day", "hour", "mjd"), ()),
    "minute": ("min",),
    "day_of_year": ("doy",),
    "seconds_of_day": ("sod", "second_of_day"),
}
# Plain seconds below this count from the start of the recording.
RELATIVE_BELOW_S = 1e7
# Spreadsheets count days; these are 6 January 1980, when GPS time began, and the year 2100.
_GPS_START_SERIAL, _LAST_SERIAL = 29_226, 73_051
_GPS_START_MJD = 44_244
# NMEA's hhmmss, or that after yyyymmdd.
_PACKED_CLOCK = re.compile(r"(20\d{6} ?)?[0-2]\d[0-5]\d[0-5]\d([.,]\d+)?", re.ASCII)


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
    # Such as seconds in a column of milliseconds, which would pass for seconds from the start.
    if column != "time" and not times.period_s and times.seconds.max() < RELATIVE_BELOW_S:
        raise sheet.refusal(0, column, "which gives a time in 1980. Is it in the heading's unit?")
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
        return "unix_time_s", _from_unix(_counted_s(sheet, "unix_time_s"))
    if dated:
        return dated[0], _dates(sheet, dated[0])
    if "seconds_of_day" in sheet or ("minute" in sheet and "seconds_of_week" in sheet):
        return _from_parts(sheet)
    if "time_utc" in sheet and _PACKED_CLOCK.fullmatch(sheet.text("time_utc")[0]):
        return "time_utc", _dates(sheet, "time_utc")
    for column in ("time_gpst", "seconds_of_week", "time", "time_utc", "date"):
        if column in sheet:
            return column, _plain_numbers(sheet, column)
    raise InputError(
        f"{sheet.name} has no time column. Add time_gpst or time_utc with ISO dates, or gps_week "
        "and seconds_of_week."
    )


def _from_unix(unix_s: Floats) -> Times:
    return Times(from_utc(unix_s - GPS_START_UNIX_S))


def _counted_s(sheet: Sheet, column: str) -> Floats:
    """Seconds since 1970 or 1980. Milli-, micro- and nanoseconds show by their size."""
    counts = sheet.unrounded(column, "times")
    parts = next((n for n in (1, 1000, 10**6, 10**9) if counts[0] < n * LAST_TIME_S), 1)
    if parts > 1 and sheet.unit(column).scale == 1 and counts[0] < 9e18:
        return sheet.integers(column, parts) / parts
    return counts


def _from_parts(sheet: Sheet) -> tuple[str, Times]:
    """Times from columns such as year, month, day, hour, minute and second."""

    def part(column: str) -> Floats:
        return sheet.numbers(column, optional=True).clip(-1e12, 1e12)

    column = "seconds_of_day" if "seconds_of_day" in sheet else "seconds_of_week"
    seconds = sheet.numbers(column).clip(-1e12, 1e12)
    if column == "seconds_of_week":
        seconds = seconds + 3600 * part("hour") + 60 * part("minute")
    if "mjd" in sheet:
        midnight_s = (np.floor(part("mjd")) - _GPS_START_MJD) * DAY_S
    elif "year" in sheet:
        by_month = "month" in sheet and "day" in sheet
        dates = np.zeros((len(sheet), 6))
        dates[:, 0] = part("year")
        dates[:, 1:3] = np.column_stack([part("month"), part("day")]) if by_month else 1
        midnight_s = from_calendar(dates) + (0 if by_month else (part("day_of_year") - 1) * DAY_S)
    else:
        return column, _in_scale(sheet, seconds, _named_scale(sheet, column), DAY_S)
    return column, _in_scale(sheet, midnight_s + seconds, _named_scale(sheet, column))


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
        seconds = _counted_s(sheet, column)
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
    if re.match(r"'?(\d\d?:|\d{6}([.,]|$))(?!.* \d+[-/.])", cells[0]):
        # A time of day. With no date beside it any day will do, since the rover names the day.
        period_s = 0 if "date" in sheet and column != "date" else DAY_S
        dates = ["2000-01-01"] * len(cells) if period_s else sheet.text("date")
        cells = [
            f"{date.removesuffix('T00:00:00')} {clock}"
            for date, clock in zip(dates, cells, strict=True)
        ]

    seconds, scale = read_dates(sheet, column, cells, said)
    return _in_scale(sheet, seconds, scale, period_s)

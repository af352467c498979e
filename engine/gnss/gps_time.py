"""GPS time. Arrays hold seconds since 6 January 1980 as floats, which resolve about 0.2 µs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import SettingError
from ..numerics.arrays import Floats, Ints

DAY_S, WEEK_S = 86_400, 604_800
BEIDOU_BEHIND_GPS_S = 14
GPS_START = np.datetime64("1980-01-06", "D")
GPS_START_UNIX_S = 315_964_800
# The year 2200; a later time is a damaged one.
LAST_TIME_S = 6.94e9

# The months at whose start UTC fell another second behind GPS time.
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 "
    "1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_S = (np.array(_LEAP_MONTHS.split(), "datetime64[D]") - GPS_START).astype(float) * 86_400


@dataclass(frozen=True, order=True)
class GpsTime:
    """One instant."""

    seconds: float

    @property
    def week(self) -> int:
        return int(self.seconds // WEEK_S)

    @property
    def seconds_of_week(self) -> float:
        return self.seconds % WEEK_S

    @property
    def iso(self) -> str:
        return str(iso_times([self.seconds])[0])

    def __str__(self) -> str:
        return self.iso[:19].replace("T", " ")


@dataclass(frozen=True)
class DateClues:
    """What dates a log that gives only the time of the week: a day, or other files' spans."""

    day_s: float | None = None  # the GPS time at which the day begins
    spans_s: tuple[tuple[float, float], ...] = ()


NO_CLUES = DateClues()


def iso_times(time_s: ArrayLike) -> NDArray[np.str_]:
    """ISO 8601 text of GPS times, to the millisecond and with no zone."""
    milliseconds = np.round(np.asarray(time_s, dtype=float) * 1e3).astype("timedelta64[ms]")
    return np.datetime_as_string(GPS_START + milliseconds)


def from_calendar(fields: ArrayLike) -> Floats:
    """Seconds of rows (year, month, day, hour, minute, second); NaN where that is no date.

    Two-digit years run from 1980 to 2079.
    """
    given = np.asarray(fields, dtype=float)
    valid = np.all((given >= [0, 1, 1, 0, 0, 0]) & (given < [2200, 13, 32, 25, 60, 61]), axis=-1)
    year, month, day, hour, minute, second = np.moveaxis(
        np.where(valid[..., None], given, 1.0), -1, 0
    )
    year = np.where(year < 80, year + 2000, np.where(year < 100, year + 1900, year))
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1).astype(np.int64)
    seconds = (date - GPS_START).astype(float) * 86_400 + hour * 3600 + minute * 60 + second
    return np.where(
        valid & (date.astype("datetime64[M]") == months) & (seconds >= 0), seconds, np.nan
    )


def from_utc(utc_s: ArrayLike) -> Floats:
    """GPS time of UTC readings, counted like GPS time from 6 January 1980 in 86,400 s days."""
    utc = np.asarray(utc_s, dtype=float)
    return utc + np.searchsorted(_LEAPS_S, utc, side="right")


def leap_seconds(time_s: ArrayLike) -> Ints:
    """How far UTC is behind at these GPS times."""
    return np.searchsorted(from_utc(_LEAPS_S), np.asarray(time_s, dtype=float), side="right")


def describe_span(first_s: float, last_s: float) -> str:
    """Such as "2016-06-06 11:10:41 to 11:15:25 GPS time"."""
    first, last = str(GpsTime(first_s)), str(GpsTime(last_s))
    return f"{first} to {last[11:] if last[:10] == first[:10] else last} GPS time"


def usual_interval_s(time_s: Floats) -> float:
    """The median step between epochs; 0 for a single one."""
    return round(float(np.median(np.diff(time_s))), 6) if len(time_s) > 1 else 0.0


def nearest_epochs(time_s: Floats, other_time_s: Floats) -> Ints:
    """For each time, the index of the nearest of the sorted `other_time_s`, which is not empty."""
    return np.searchsorted((other_time_s[1:] + other_time_s[:-1]) / 2, time_s)


def match_epochs(time_s: Floats, other_time_s: Floats, tolerance_s: float) -> Ints:
    """As `nearest_epochs`, but -1 where none lies within the tolerance."""
    if not len(other_time_s):
        return np.full(len(time_s), -1)
    nearest = nearest_epochs(time_s, other_time_s)
    return np.where(np.abs(other_time_s[nearest] - time_s) <= tolerance_s, nearest, -1)


@dataclass(frozen=True)
class Window:
    """Which epochs to use, counted from a file's first. Zero means "to the end" and "all"."""

    start_s: float = 0.0
    duration_s: float = 0.0
    interval_s: float = 0.0

    def select(self, time_s: Floats, name: str) -> Ints:
        """Indices of the chosen epochs; thinning keeps the first of each round interval."""
        # Time tags wander by milliseconds around the round second.
        slack_s = min(0.02, usual_interval_s(time_s) / 4)
        elapsed_s = time_s - time_s[0] + slack_s
        end_s = self.start_s + self.duration_s if self.duration_s else np.inf
        chosen = np.flatnonzero((elapsed_s >= self.start_s) & (elapsed_s < end_s))
        if not len(chosen):
            raise SettingError(
                f"The time window, which starts after {self.start_s:g} s, holds no epoch of "
                f"{name}: that lasts {time_s[-1] - time_s[0]:g} s."
            )
        if self.interval_s > 1e-6:
            slots = np.floor((time_s[chosen] + slack_s) / self.interval_s)
            chosen = chosen[np.diff(slots, prepend=-np.inf) > 0]
        return chosen

"""Dates an RTCM log, whose measurements carry only the time of the week, or of the day."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...gnss.gps_time import (
    BEIDOU_BEHIND_GPS_S,
    DAY_S,
    GPS_START_UNIX_S,
    WEEK_S,
    DateClues,
    GpsTime,
    from_calendar,
    from_utc,
)
from ...gnss.receivers.observations import Dating
from ...numerics.arrays import Bools, Floats, Ints
from ..remarks import Remarks, listed
from .frames import Frames
from .rtcm_ephemerides import MOSCOW_AHEAD_S, Ephemeris, nearest
from .rtcm_measurements import BODY_BIT, is_glonass

_ROLL_OVER_S = 1024 * WEEK_S
# RTCM 3 dates from 2004, and its MSM from 2011 in draft.
_FIRST_RTCM_S, _FIRST_MSM_S = from_calendar([[2004, 1, 1, 0, 0, 0], [2011, 1, 1, 0, 0, 0]])
# A day by any clock on Earth begins within this of the same day by GPS time.
_TIME_ZONES_S = 14 * 3600
_DAY_MS = DAY_S * 1000


@dataclass(frozen=True)
class Clock:
    """The messages' times, counted from the start of a week or day that is yet to be found."""

    elapsed_ms: Ints
    in_utc: Bools
    at_byte: Ints
    period_s: int
    earliest_s: float

    @property
    def span_s(self) -> tuple[float, float]:
        return self.elapsed_ms.min() / 1e3, self.elapsed_ms.max() / 1e3

    def near(self, at_byte: int) -> float:
        """The elapsed seconds at a place in the log."""
        message = min(int(np.searchsorted(self.at_byte, at_byte)), len(self.at_byte) - 1)
        return float(self.elapsed_ms[message] / 1e3)

    def gps_times_s(self, origin_s: float) -> Floats:
        whole_s = origin_s + self.elapsed_ms // 1000
        return np.where(self.in_utc, from_utc(whole_s), whole_s) + self.elapsed_ms % 1000 / 1e3


def observation_clock(frames: Frames, remarks: Remarks) -> Clock:
    """The messages' time tags on one scale, unwrapped across the ends of weeks and days."""
    at = 8 * frames.start + BODY_BIT + 24
    tag_ms, glonass = frames.bits(at, 30), is_glonass(frames.message)
    msm, beidou = frames.message > 1070, frames.message // 10 == 112
    # Some encoders let BeiDou's time go negative while its week lags behind GPS's.
    tag_ms[beidou & (tag_ms >= 2**30 - 1000 * BEIDOU_BEHIND_GPS_S)] -= 2**30
    others = ~beidou & ~glonass
    if others.any() and beidou.any():
        before = _anchors(others)[beidou]
        if np.mean(tag_ms[beidou] == tag_ms[before]) > 0.5:
            remarks.warn("BeiDou's messages are tagged in GPS time, not its own; read so.")
            beidou[:] = False
    tag_ms += 1000 * BEIDOU_BEHIND_GPS_S * beidou
    # GLONASS gives Moscow's time of day, and in MSM the day of the week, or 7 for none.
    weekday = np.where(msm, tag_ms >> 27, 7)
    day_ms = np.where(msm, tag_ms & (1 << 27) - 1, tag_ms >> 3)
    tag_ms = np.where(glonass, weekday % 7 * _DAY_MS + day_ms - 1000 * MOSCOW_AHEAD_S, tag_ms)

    weekly = ~glonass if not glonass.all() else weekday < 7
    period_s = WEEK_S if weekly.any() else DAY_S
    leading = weekly | (period_s == DAY_S)
    tag_ms[leading] = np.unwrap(tag_ms[leading], period=1000 * period_s)
    tag_ms += np.round((tag_ms[_anchors(leading)] - tag_ms) / _DAY_MS).astype(np.int64) * _DAY_MS
    earliest_s = _FIRST_MSM_S if msm.any() else _FIRST_RTCM_S
    return Clock(tag_ms, glonass, frames.start, period_s, earliest_s)


def ephemeris_clock(ephemerides: Sequence[Ephemeris]) -> Clock:
    """For a log of ephemerides alone, whose reference times must stand in for its own."""
    toe_ms = np.unwrap([1000 * each.toe_of_week_s for each in ephemerides], period=1000 * WEEK_S)
    at_byte = np.array([each.at_byte for each in ephemerides])
    return Clock(toe_ms.astype(int), np.zeros(len(toe_ms), bool), at_byte, WEEK_S, _FIRST_RTCM_S)


def _anchors(usable: Bools) -> Ints:
    """For each message, the last usable one up to it, or else the first."""
    return np.maximum.accumulate(np.where(usable, np.arange(len(usable)), usable.argmax()))


def find_origin(
    clock: Clock,
    ephemerides: Sequence[Ephemeris],
    stated: Sequence[tuple[int, float]],
    clues: DateClues,
    remarks: Remarks,
) -> tuple[float, Dating]:
    """The GPS time from which the clock counts. `stated` are (byte, time) of message 1013."""
    first_s, last_s = clock.span_s
    latest_s = time.time() - GPS_START_UNIX_S + WEEK_S
    votes = Counter(
        origin_s
        for origin_s in _origins(clock, ephemerides, stated, latest_s)
        if clock.earliest_s <= origin_s + first_s <= latest_s
    )
    most = max(votes.values(), default=0)
    own = [origin_s for origin_s, count in votes.items() if count == most]

    def fitting(spans: Sequence[tuple[float, float]]) -> list[float]:
        origins = {
            float(count * clock.period_s)
            for start_s, end_s in spans
            for count in range(
                -int((last_s - start_s) // clock.period_s),
                int((end_s - first_s) // clock.period_s) + 1,
            )
        }
        return sorted(origins)

    days = []
    if clues.day_s is not None:
        slack_s = _TIME_ZONES_S if clock.period_s == WEEK_S else 0
        days = fitting([(clues.day_s - slack_s, clues.day_s + DAY_S + slack_s)])
    if len(own) == 1:
        if clues.day_s is not None and not days:
            remarks.warn(f"date is ignored: its own messages say {_day(own[0] + first_s)}.")
        if len(days) != 1 or days == own:
            return own[0], Dating.SURE
        remarks.warn(f"date is followed, but its own messages say {_day(own[0] + first_s)}.")
        return days[0], Dating.SURE
    # Other parts of one recording, and ephemerides, may lie beside the log and not over it.
    reach_s = clock.period_s / 4
    beside = [(start_s - reach_s, end_s + reach_s) for start_s, end_s in clues.spans_s]
    overlapping = [e for e in fitting(clues.spans_s) or fitting(beside) if e in own or not own]
    for fits in (days, sorted(set(days) & set(overlapping)), overlapping):
        if len(fits) == 1:
            return fits[0], Dating.SURE
    if clues.day_s is not None:
        aim_s = clues.day_s + DAY_S / 2 - first_s
        origin_s = min(own or [nearest(0, clock.period_s, aim_s)], key=lambda s: abs(s - aim_s))
        if not days:
            remarks.warn(
                f"by its time tags it was not recorded on {_day(clues.day_s)}, the "
                f"date given. It is taken to start at {GpsTime(origin_s + first_s)}."
            )
        return origin_s, Dating.SURE
    starts = listed([_day(each + first_s) for each in own or overlapping], 3)
    if own:
        remarks.warn(
            f"its date is ambiguous: its ephemerides fit {starts}. The first is taken; set date "
            "if that is wrong."
        )
        return own[0], Dating.LIKELY
    cause = f"the other files fit {starts}" if overlapping else "it holds no ephemeris"
    remarks.warn(
        f"its date is ambiguous: RTCM gives only the time of the "
        f"{'week' if clock.period_s == WEEK_S else 'day'} ({_weekday(clock)}), and {cause}. Set "
        "date to the day on which it starts, or give it with navigation files of that day alone."
    )
    return nearest(0, clock.period_s, latest_s - 2 * WEEK_S), Dating.UNKNOWN


def _origins(
    clock: Clock,
    ephemerides: Sequence[Ephemeris],
    stated: Sequence[tuple[int, float]],
    latest_s: float,
) -> Iterator[float]:
    """Every origin that a message allows, the more likely first."""
    for at_byte, time_s in stated[:1]:
        yield nearest(0, clock.period_s, time_s - clock.near(at_byte))
    for each in ephemerides:
        received_s = clock.near(each.at_byte)
        if each.system == "R":
            years, day = each.fields.m_n4, each.fields.m_n_t
            if each.fields.additional_data_available and years and day:
                start_s = from_calendar([1992 + 4 * years, 1, 1, 0, 0, 0]) + (day - 1) * DAY_S
                time_s = float(start_s) + each.fields.t_b * 900 - MOSCOW_AHEAD_S
                yield nearest(0, clock.period_s, time_s - received_s)
            continue
        toe_s = nearest(each.toe_of_week_s, clock.period_s, received_s)
        # Near a week's end, the week stated may be that of reception or that of the ephemeris.
        starts_s = [received_s // WEEK_S * WEEK_S] if clock.period_s == WEEK_S else []
        cycles = range(int(latest_s // _ROLL_OVER_S), -1, -1) if each.system in "GJ" else [0]
        for start_s in dict.fromkeys([*starts_s, toe_s - each.toe_of_week_s]):
            for cycle in cycles:
                yield each.week * WEEK_S + cycle * _ROLL_OVER_S - start_s


def _day(time_s: float) -> str:
    return str(GpsTime(time_s))[:10]


def _weekday(clock: Clock) -> str:
    first_s = clock.span_s[0]
    days = ("Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday")
    day = f"{days[int(first_s // DAY_S % 7)]} " if clock.period_s == WEEK_S else ""
    return f"from {day}{str(GpsTime(first_s % DAY_S))[11:]}"

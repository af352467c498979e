"""An NMEA 0183 log as truth: positions from GGA or GNS, dates from RMC or ZDA.

sidereon's reader is not used, because it drops GNS, a GGA without a geoid separation, and minutes
with many decimals.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import DAY_S, from_calendar, from_utc
from ...gnss.truth import Truth, fixed_point
from ...numerics.arrays import Floats, Ints
from ..limits import check_epochs
from ..remarks import Remarks
from ..sheets.angles import from_degrees_and_minutes
from ..sheets.times import Times, unwrapped
from .positions import check_near_surface, from_geodetic, track

# A logger may put its own words, or binary messages, around a sentence.
_SENTENCE = re.compile(
    rb"\$([A-Z]{2}(GGA|GNS|RMC|ZDA),([ -#%-)+-~]{0,200}))(?:\*([0-9A-Fa-f]{2}))?"
)
_CLOCK = re.compile(rb"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d+)?),")
_PLACE = rb"[\d.]+,(\d{1,2}[0-5]\d(?:\.\d+)?),([NS]),(\d{1,3}[0-5]\d(?:\.\d+)?),([EW]),"
_HEIGHT = rb"[-+]?\d{1,6}(?:\.\d*)?"
_FIXES = {
    b"GGA": re.compile(_PLACE + rb"0?[1-9]\d?,[^,]*,[^,]*,(%b),M?,(%b|)," % (_HEIGHT, _HEIGHT)),
    b"GNS": re.compile(_PLACE + rb"N*[A-MO-Z]\w*,[^,]*,[^,]*,(%b),(%b|)," % (_HEIGHT, _HEIGHT)),
}
_DATES = {
    b"RMC": re.compile(rb"[^,]*,A,(?:[^,]*,){6}(\d\d)(\d\d)(\d\d),"),
    b"ZDA": re.compile(rb"[^,]*,(\d\d?),(\d\d?),(\d{4}),"),
}
_NO_FIX = re.compile(rb"(?:[^,]*,){5}(0*|N+),")


@dataclass
class _Log:
    """`clock_s` has the UTC second of the day of each sentence; the others index into it."""

    clock_s: list[float] = field(default_factory=list)
    # Index, line, latitude and longitude as signed dddmm.mm, altitude, geoid separation.
    fixes: dict[bytes, list[tuple[float, ...]]] = field(default_factory=dict)
    # Index, year, month, day, and whether the checksum is right.
    dates: list[tuple[int, ...]] = field(default_factory=list)
    damaged: list[int] = field(default_factory=list)
    without_fix: int = 0


def is_nmea(head: bytes) -> bool:
    """Whether a file that starts so holds NMEA sentences."""
    others = re.match(rb"\s*(\$(G[A-Z]{4}|P[A-Z]{3,6}),.*\s+){3}", head) and b"\0" not in head
    return bool(others) or any(match[2] != b"ZDA" for match in _SENTENCE.finditer(head))


def parse_nmea(data: bytes, remarks: Remarks) -> Truth:
    """Heights are altitude plus geoid separation. Without any date, the rover gives the day."""
    name, log = remarks.name, _read(data, remarks.name)
    remarks.dropped(log.damaged, "sentence", "with a wrong checksum or a damaged field")
    remarks.skip(log.without_fix, "sentence", "no fix")
    if not log.fixes:
        raise InputError(
            f"{name} is an NMEA log, but no GGA or GNS sentence in it gives a position with its "
            f"height{remarks.reasons()}."
        )
    fixes = np.array(log.fixes.get(b"GGA") or log.fixes[b"GNS"])
    zeros = ~fixes[:, 2:4].any(axis=1)
    if not zeros.all():
        remarks.dropped(fixes[zeros, 1].astype(int), "sentence", "with zeros for a position")
        fixes = fixes[~zeros]
    index, lines = fixes[:, 0].astype(int), fixes[:, 1].astype(int).tolist()
    place_deg = np.copysign(from_degrees_and_minutes(np.abs(fixes[:, 2:4])), fixes[:, 2:4])
    for row in np.flatnonzero(np.any(np.abs(place_deg) > (90, 180), axis=1)):
        raise InputError(f"{name}, line {lines[row]}: the latitude or longitude is impossible.")
    altitude_m, separation_m = fixes[:, 4:].T
    geodetic = np.column_stack([place_deg, altitude_m + np.nan_to_num(separation_m)])
    position_m = from_geodetic(geodetic, np.isnan(separation_m), remarks)
    check_near_surface(lines, position_m, name)
    if len(lines) == 1:
        remarks.warn("it has one position, which is taken to hold at all times.")
        return fixed_point(position_m, name, remarks.warnings)
    return track(lines, _times(log, index), position_m, remarks)


def _read(data: bytes, name: str) -> _Log:
    log = _Log()
    for line, kind, fields, sound in _sentences(data):
        clock, index = _CLOCK.match(fields), len(log.clock_s)
        found = clock and (_FIXES | _DATES)[kind].match(fields + b",")
        if not clock or not found or (kind in _FIXES and not sound):
            if kind in _FIXES and sound and _NO_FIX.match(fields):
                log.without_fix += 1
            elif kind in _FIXES:
                log.damaged.append(line)
            continue
        log.clock_s.append(int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3]))
        if kind in _DATES:
            log.dates.append((index, int(found[3]), int(found[2]), int(found[1]), sound))
            continue
        latitude = float(found[1]) * (1 if found[2] == b"N" else -1)
        longitude = float(found[3]) * (1 if found[4] == b"E" else -1)
        fixes = log.fixes.setdefault(kind, [])
        fixes.append((index, line, latitude, longitude, float(found[5]), float(found[6] or "nan")))
        check_epochs(name, len(fixes))
    return log


def _sentences(data: bytes) -> Iterator[tuple[int, bytes, bytes, bool]]:
    """Line, kind and fields of each sentence, and whether its checksum is right."""
    running = np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8))
    line, counted, checked = 1, 0, False
    for match in _SENTENCE.finditer(data):
        line, counted = line + data.count(b"\n", counted, match.start()), match.start()
        if match[4]:
            checked = True
            sound = running[match.start()] ^ running[match.end(1) - 1] == int(match[4], 16)
        else:
            # Among sentences with checksums, one without was cut short.
            sound = not checked
        yield line, match[2], match[3], bool(sound)


def _times(log: _Log, index: Ints) -> Times:
    """Each fix takes its day from the nearer of the dated sentences before and after it."""
    clock_s: Floats = np.array(log.clock_s)
    dates = np.array(log.dates, int).reshape(-1, 5)
    midnight_s = from_calendar(np.pad(dates[:, 1:4], ((0, 0), (0, 3))))
    trusted = np.isfinite(midnight_s) & (dates[:, 4] == 1)
    if not trusted.any():
        # Google's reference tracks have a wrong checksum on every RMC. Damage does not repeat.
        trusted = np.diff(midnight_s, prepend=np.nan) == 0
    dated, midnight_s = dates[trusted, 0], midnight_s[trusted]
    used = np.union1d(index, dated)
    days_on_s = np.zeros(len(clock_s))
    days_on_s[used] = np.round(unwrapped(clock_s[used], DAY_S) - clock_s[used])
    running_s = clock_s + days_on_s
    if not len(dated):
        return Times(running_s[index], DAY_S, utc=True)
    around = (np.searchsorted(dated, index)[:, None] + [-1, 0]).clip(0, len(dated) - 1)
    apart_s = np.abs(running_s[dated[around]] - running_s[index, None])
    nearer = around[np.arange(len(index)), apart_s.argmin(axis=1)]
    own_midnight_s = midnight_s[nearer] + days_on_s[index] - days_on_s[dated[nearer]]
    # Counted from midnight, a leap second (23:59:60) comes out right.
    return Times(from_utc(own_midnight_s) + clock_s[index])

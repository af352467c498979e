"""RINEX 2, 3 and 4 navigation files to broadcast ephemerides."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...gnss.constants import CARRIERS_HZ, SYSTEM_NAMES, SYSTEMS
from ...gnss.gps_time import BEIDOU_BEHIND_GPS_S, from_calendar, from_utc
from ...gnss.orbits.broadcast import KEPLER_FIELDS, RECORD, Records, reference_time_s
from ...numerics.arrays import Bools, Floats, Ints
from ..remarks import NOT_USED, Remarks
from ..unpack import printable
from .fixed_width import BLANK, Bytes, Lines, two_digits
from .header import Header, numbers_in

_DATE_2 = ((2, 3), (5, 3), (8, 3), (11, 3), (14, 3), (17, 5))
_DATE_3 = ((3, 5), (8, 3), (11, 3), (14, 3), (17, 3), (20, 3))
_SYSTEM_OF_TYPE_2 = {"N": "G", "G": "R", "H": "S", "E": "E", "L": "E", "J": "J", "C": "C"}
_USED_MESSAGES = ("LNAV", "FDMA", "INAV", "FNAV", "D1", "D2")
_SOURCES, _ACCURACY, _HEALTH, _DELAY_1, _DELAY_2 = 20, 23, 24, 25, 26
_GLONASS_HEALTH, _GLONASS_CHANNEL = 6, 10
# A QZSS satellite sends either L1 C/A or L1 C/B, and flags the other as unhealthy.
_QZSS_HEALTH_BITS = 0b101110
# "No accuracy prediction" is written as −1 or 255 for Galileo, and is URA index 15 for the others.
_NO_SISA_M, _NO_URA_M = 255, 6144

# When the coefficients α₀…α₃, β₀…β₃ were in force, in GPS seconds, and the coefficients.
Klobuchar = tuple[float, tuple[float, ...]]


@dataclass(frozen=True, eq=False)
class BroadcastFile:
    """The ephemerides of one file. `source` is a receiver log's protocol, or empty for RINEX."""

    name: str
    records: Records
    klobuchar: tuple[Klobuchar, ...]
    warnings: tuple[str, ...]
    skipped: tuple[str, ...]
    source: str = ""


def parse_navigation(lines: Lines, header: Header, remarks: Remarks) -> BroadcastFile:
    """The sound ephemerides and GPS's ionosphere coefficients; refused if there is no ephemeris."""
    body = np.arange(header.body_row, len(lines))
    # Whatever its layout, a line of numbers has a digit in one of these columns.
    rows = body[np.any([lines.characters(body, at) > BLANK for at in (0, 1, 2, 8, 21, 40)], axis=0)]
    start = lines.beginnings(rows, 3)
    heads = np.flatnonzero(np.any(start[:, : 3 if header.version >= 3 else 2] > BLANK, axis=1))
    sizes = np.diff(heads, append=len(rows))
    klobuchar: list[Klobuchar] = []
    if header.version >= 4:
        used, klobuchar = _sort_messages(lines, rows, heads, sizes, remarks)
        heads, sizes = heads[used], sizes[used]
    letters, numbers = _satellites(start[heads], header)

    parts, unknown, damaged = [], np.ones(len(heads), bool), []
    for system, system_name in SYSTEM_NAMES.items():
        own = (letters == ord(system)) & (numbers > 0)
        unknown &= ~own
        if system not in SYSTEMS:
            remarks.skip(int(own.sum()), f"{system_name} ephemeris", NOT_USED)
        elif own.any():
            size = 4 if system == "R" else 7
            damaged += (rows[heads[own & (sizes < size)]] + 1).tolist()
            own &= sizes >= size
            record_rows = rows[heads[own, None] + np.arange(size)]
            records, sound = _read_records(lines, record_rows, system, numbers[own], header.version)
            damaged += (record_rows[~sound, 0] + 1).tolist()
            parts.append(records[sound])
    remarks.skip(int(unknown.sum()), "ephemeris", "of an unknown constellation")
    remarks.dropped(damaged, "ephemeris", "cut short, illegible or with an impossible orbit")
    if not sum(map(len, parts)):
        raise InputError(f"{remarks.name} holds no usable ephemeris{remarks.reasons()}.")
    records = np.concatenate(parts)
    if not klobuchar and (coefficients := _header_klobuchar(header)):
        klobuchar = [(float(np.median(records["toe_s"])), coefficients)]
    return BroadcastFile(
        remarks.name, records, (*klobuchar,), (*remarks.warnings,), (*remarks.skipped,)
    )


def _satellites(start: Bytes, header: Header) -> tuple[Bytes, Ints]:
    if header.version >= 3:
        return start[:, 0], two_digits(start[:, 1], start[:, 2])
    system = _SYSTEM_OF_TYPE_2[header.file_type]
    if header.file_type == "N" and header.system in "REJC":
        system = header.system
    lettered = start[:, 0] >= ord("A")
    plain = two_digits(start[:, 0], start[:, 1])
    return (
        np.where(lettered, start[:, 0], np.uint8(ord(system))),
        np.where(lettered, two_digits(start[:, 1], start[:, 2]), plain),
    )


def _read_records(
    lines: Lines, rows: Ints, system: str, number: Ints, version: float
) -> tuple[Records, Bools]:
    """Records from their lines (n, lines each), and which of them are sound."""
    lettered = version >= 3 or bool(np.any(lines.characters(rows[:, 0], 0) >= ord("A")))
    indent = 4 if lettered else 3
    date = _DATE_3 if version >= 3 else [(at + lettered, width) for at, width in _DATE_2]
    fields = [(indent + 19 * place, 19) for place in range(4)]
    values = lines.numbers(rows.ravel(), fields).reshape(len(rows), 4 * rows.shape[1])[:, 1:]
    toc_s = from_calendar(lines.numbers(rows[:, 0], date))
    records, sound = to_records(system, number, toc_s, values)
    # A number that lost its exponent at the end of a file would still read as a number.
    ends_whole = (len(lines.text(len(lines) - 1).rstrip()) - indent) % 19 == 0
    return records, sound & ((rows[:, -1] < len(lines) - 1) | ends_whole)


def to_records(system: str, number: Ints, toc_s: Floats, values: Floats) -> tuple[Records, Bools]:
    """Ephemerides from their `values` (n, 27; GLONASS 15) in RINEX's order and units.

    `toc_s` is in the constellation's own time, for GLONASS in UTC. Also returns which are sound.
    """
    needed = 14 if system == "R" else len(KEPLER_FIELDS)
    sound = ~np.isnan(toc_s) & ~np.any(np.abs(values) > 1e10, axis=1)
    sound &= ~np.isnan(values[:, :needed]).any(axis=1)
    values = np.where(sound[:, None] & ~np.isnan(values), values, 0.0)
    sound &= (np.abs(values[:, 0]) < 0.1) & (np.abs(values[:, 1]) < 1e-6)

    records = np.zeros(len(values), RECORD)
    records["satellite"] = [f"{system}{each:02d}" for each in number.tolist()]
    records["numbers"][:, :needed] = values[:, :needed]
    if system == "R":
        return records, sound & _fill_glonass(records, values, toc_s)
    return records, sound & _fill_kepler(records, values, toc_s, system)


def _fill_glonass(records: Records, values: Floats, utc_s: Floats) -> Bools:
    records["toe_s"] = records["toc_s"] = from_utc(utc_s)
    records["healthy"] = values[:, _GLONASS_HEALTH] == 0
    channel = values[:, _GLONASS_CHANNEL]
    # Some receivers write a negative channel as an unsigned byte.
    records["channel"] = channel = np.where(channel > 128, channel - 256, channel)
    radius_km = np.linalg.norm(values[:, [3, 7, 11]], axis=1)
    speed_km_s = np.linalg.norm(values[:, [4, 8, 12]], axis=1)
    pull_km_s2 = np.linalg.norm(values[:, [5, 9, 13]], axis=1)
    plausible = (np.abs(radius_km - 25_500) < 2_000) & (speed_km_s < 5) & (pull_km_s2 < 1e-6)
    return plausible & (np.abs(channel) <= 13)


def _fill_kepler(records: Records, values: Floats, toc_s: Floats, system: str) -> Bools:
    named = dict(zip(KEPLER_FIELDS, values.T, strict=False))
    records["toc_s"] = toc_s = toc_s + (BEIDOU_BEHIND_GPS_S if system == "C" else 0)
    records["toe_s"] = reference_time_s(system, toc_s, named["toe_of_week"])
    health = values[:, _HEALTH].astype(np.int64)
    records["healthy"] = (health & _QZSS_HEALTH_BITS if system == "J" else health) == 0
    accuracy_m = values[:, _ACCURACY]
    records["no_accuracy"] = records["healthy"] & (
        (accuracy_m < 0) | (accuracy_m >= _NO_SISA_M) if system == "E" else accuracy_m > _NO_URA_M
    )
    records["healthy"] &= ~records["no_accuracy"]
    records["group_delay_s"] = records["precise_group_delay_s"] = values[:, _DELAY_1]
    if system == "E":
        # An F/NAV clock refers to E1 with E5a, an I/NAV clock to E1 with E5b.
        fnav = values[:, _SOURCES].astype(np.int64) & 0b1_0000_0010 > 0
        records["second_choice"] = fnav
        records["group_delay_s"] = np.where(fnav, values[:, _DELAY_1], values[:, _DELAY_2])
    elif system == "C":
        # The broadcast clock refers to B3I, a precise one to B1I with B3I.
        records["precise_group_delay_s"] /= 1 - (CARRIERS_HZ["C"]["2"] / CARRIERS_HZ["C"]["6"]) ** 2
    rates = np.array([named[name] for name in ("af2", "delta_n", "omega_dot", "idot")])
    plausible = (np.abs(named["sqrt_a"] - 5_750) < 1_250) & (named["e"] >= 0) & (named["e"] < 0.3)
    plausible &= np.all(np.abs(rates) < 1e-6, axis=0) & (np.abs(records["group_delay_s"]) < 1e-5)
    return plausible & (np.abs(named["crs"]) < 1e4) & (np.abs(named["crc"]) < 1e4)


def _header_klobuchar(header: Header) -> tuple[float, ...] | None:
    found: dict[str, list[float]] = {}
    for label, content in header.entries:
        if label in ("ION ALPHA", "ION BETA"):
            found["GPS" + label[4]] = numbers_in(content)[:4]
        elif label == "IONOSPHERIC CORR":
            found.setdefault(content[:4], numbers_in(content[4:])[:4])
    return _klobuchar(found.get("GPSA", []) + found.get("GPSB", []))


def _klobuchar(numbers: list[float]) -> tuple[float, ...] | None:
    sound = len(numbers) == 8 and 0 < max(map(abs, numbers[:4])) < 1e-4
    return tuple(numbers) if sound and max(map(abs, numbers[4:])) < 1e8 else None


def _sort_messages(
    lines: Lines, rows: Ints, heads: Ints, sizes: Ints, remarks: Remarks
) -> tuple[Bools, list[Klobuchar]]:
    """Which RINEX 4 records are ephemerides of a type we use, and GPS's ionosphere messages."""
    used = np.zeros(len(heads), bool)
    klobuchar: list[Klobuchar] = []
    others: Counter[str] = Counter()
    announcing = np.flatnonzero(lines.characters(rows[heads], 0) == ord(">"))
    for index in announcing:
        kind, satellite, message = [*lines.text(rows[heads[index]])[1:].split(), "", "", ""][:3]
        if kind == "EPH" and (message in _USED_MESSAGES or satellite[:1] not in SYSTEMS):
            used[index + 1 : index + 2] = True
        elif (kind, satellite[:1], message) == ("ION", "G", "LNAV") and sizes[index] >= 4:
            first, second, third = (lines.text(row) for row in rows[heads[index] + 1 :][:3])
            sent_s = from_calendar(lines.numbers(rows[heads[index] + 1 :][:1], _DATE_3))[0]
            coefficients = _klobuchar(numbers_in(f"{first[23:]} {second} {third}")[:8])
            if coefficients and not np.isnan(sent_s):
                klobuchar.append((float(sent_s), coefficients))
        else:
            others[printable(message if kind == "EPH" else kind)[:8]] += 1
    for message, count in others.most_common(12):
        remarks.skip(count, f"{message} record", "this message type is not used")
    used[announcing] = False
    return used, klobuchar

"""Pseudoranges that come with satellite positions: plain CSV, smartLoc and Google's Decimeter."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..gnss.constants import LIGHT_SPEED_M_S, SYSTEM_NAMES, SYSTEMS, satellite_order
from ..gnss.gps_time import GPS_START_UNIX_S, LAST_TIME_S, from_utc
from ..lab.progress import Report
from ..numerics.arrays import Bools, Floats, Ints
from .android import satellite_names
from .limits import check_epochs
from .remarks import NOT_USED, Remarks
from .sheets import Sheet, named_columns, parse_sheet, unheaded_sheet
from .sheets.rows import split_rows
from .sheets.times import TIME_COLUMNS, read_times

_POSITION = tuple(f"satellite_{axis}_m" for axis in "xyz")
_VELOCITY = tuple(f"satellite_v{axis}_m_s" for axis in "xyz")
_NEEDED = ("satellite", "range_m", *_POSITION)


def _spellings(axis: str, units: tuple[str, ...]) -> list[str]:
    stems = [f"{who}{axis}" for who in ("satellite", "sat", "sv", "satpos", "svpos")]
    return [stem + unit for stem in (*stems, f"{axis}sat", f"{axis}sv", axis) for unit in units]


_COLUMNS = {
    **TIME_COLUMNS,
    "satellite": ("sat", "sv", "prn", "svid", "sat_id", "satellite_id"),
    "system": ("constellation", "gnss", "gnss_id"),
    "range_m": (
        *("corrected_range_m", "corrected_pseudorange_m", "corrected_range", "corr_pr_m"),
        *("corrected_pseudorange", "pseudorange_m", "pseudorange", "range", "pr_m", "pr"),
    ),
    "range_rate_m_s": ("range_rate_mps", "range_rate", "pseudorange_rate_m_s", "pseudorange_rate"),
    "cn0_dbhz": ("cn0", "cno", "snr", "snr_dbhz"),
    **{f"satellite_{axis}_m": _spellings(axis, ("m", "")) for axis in "xyz"},
    **{f"satellite_v{axis}_m_s": _spellings(f"v{axis}", ("ms", "mps", "")) for axis in "xyz"},
}
# Names in device_gnss.csv, then in the *_derived.csv of 2021.
_DECIMETER = {
    "utcTimeMillis": ("millisSinceGpsEpoch",),
    "receivedSvTimeInGpsNanos": (),
    "ConstellationType": (),
    "Svid": (),
    "SignalType": (),
    "RawPseudorangeMeters": ("rawPrM",),
    "SvClockBiasMeters": ("satClkBiasM",),
    "IsrbMeters": ("isrbM",),
    "IonosphericDelayMeters": ("ionoDelayM",),
    "TroposphericDelayMeters": ("tropoDelayM",),
    **{f"SvPosition{axis}EcefMeters": (f"{axis}SatPosM",) for axis in "XYZ"},
    **{f"SvVelocity{axis}EcefMetersPerSecond": (f"{axis}SatVelMps",) for axis in "XYZ"},
    "SvClockDriftMetersPerSecond": ("satClkDriftMps",),
    "PseudorangeRateMetersPerSecond": (),
    "Cn0DbHz": (),
}
_SECOND_BAND = re.compile(r"GPS_L5|GAL_E5A|BDS_B2A|QZS_[JL]5")
_SMARTLOC = re.compile(r"^(pseudorange3|odom3) +\d", re.M)
_SMARTLOC_SYSTEMS = {"1": "G", "2": "S", "4": "R", "8": "E", "16": "J", "32": "C"}
_LETTERS = {"GLO": "R", "GAL": "E", "BDS": "C", "QZS": "J", "IRNSS": "I"} | {
    word: letter for letter, name in SYSTEM_NAMES.items() for word in (letter, name.upper())
}


@dataclass(frozen=True, eq=False)
class RangeTable:
    """Corrected pseudoranges, a row each. Satellites are in the ECEF frame of transmission."""

    name: str
    time_s: Floats
    satellites: tuple[str, ...]
    epoch: Ints
    column: Ints
    on_second_band: Bools
    range_m: Floats
    range_rate_m_s: Floats
    cn0_dbhz: Floats
    satellite_m: Floats
    satellite_velocity_m_s: Floats
    signals: tuple[str, ...]
    warnings: tuple[str, ...]
    skipped: tuple[str, ...]


def is_decimeter(head: str) -> bool:
    """Whether a text that starts so is one of Google's tables of measurements."""
    return {"RawPseudorangeMeters", "SvPositionXEcefMeters"} <= named_columns(head, _DECIMETER)


def is_ranges(head: str) -> bool:
    """Whether a text that starts so is a table of ranges, ours or smartLoc's."""
    named = named_columns(head, _COLUMNS)
    return bool(_SMARTLOC.search(head)) or ({"satellite", "range_m"} <= named and len(named) > 2)


def parse_ranges(text: str, remarks: Remarks, report: Report) -> RangeTable:
    """The pseudoranges in a text that `is_ranges`."""
    if _SMARTLOC.search(text[:100_000]):
        columns = ("", "time", "range_m", "", *_POSITION, "satellite", "system", "", "cn0_dbhz")
        rows = split_rows(text, remarks.name, " ", report=report)
        measured = (row for row in rows if row[1][0] == "pseudorange3")
        sheet = unheaded_sheet(remarks.name, columns, measured, " ")
        if not len(sheet):
            raise InputError(f"{remarks.name} holds no pseudoranges.")
        names = _satellites(sheet, _SMARTLOC_SYSTEMS)
    else:
        sheet = parse_sheet(text, remarks.name, _COLUMNS, _NEEDED, report)
        names = _satellites(sheet, _LETTERS)
    values = np.column_stack(
        [
            _pseudoranges_m(sheet, "range_m"),
            *(sheet.numbers(column, optional=True) for column in ("range_rate_m_s", "cn0_dbhz")),
            *(sheet.unrounded(column, "positions", optional=True) for column in _POSITION),
            *(sheet.numbers(column, optional=True) for column in _VELOCITY),
        ]
    )
    # Zeros stand for "unknown", as empty cells do.
    placed = ~np.isnan(values[:, 3:6]).any(axis=1) & values[:, 3:6].any(axis=1)
    for row in np.flatnonzero(placed & ~_in_orbit(values[:, 3:6])):
        raise sheet.error(row, "the satellite is not in orbit. Give its ECEF position in metres.")
    for row in np.flatnonzero(~_is_pseudorange(values[:, 0]) & (np.abs(values[:, 0]) > 0)):
        raise sheet.refusal(row, "range_m", "which is no pseudorange in metres.")
    times = read_times(sheet)
    if times.period_s:
        raise sheet.error(0, "the times have no date. Give it, or add a column gps_week.")
    return _table(sheet, times.seconds, names, values, np.ones(len(sheet), int), (), remarks)


def _pseudoranges_m(sheet: Sheet, column: str) -> Floats:
    range_m = sheet.unrounded(column, "pseudoranges", optional=True)
    # Saved once more, 2.37E+07 becomes 23700000.
    rounded = np.flatnonzero((range_m % 100 == 0) & (range_m != 0))
    if len(rounded) > max(3, len(range_m) / 2):
        why = "so a spreadsheet has rounded the pseudoranges. Use the original file."
        raise sheet.refusal(rounded[0], column, why)
    return range_m


def parse_decimeter(text: str, remarks: Remarks, report: Report) -> RangeTable:
    """Google's corrections are applied as its data description lays down."""
    needed = ["utcTimeMillis", *list(_DECIMETER)[2:13]]
    sheet = parse_sheet(text, remarks.name, _DECIMETER, needed, report)

    def numbers(column: str) -> Floats:
        return sheet.numbers(column, optional=True).clip(-1e20, 1e20)

    delays = ("IsrbMeters", "IonosphericDelayMeters", "TroposphericDelayMeters")
    raw_m = _pseudoranges_m(sheet, "RawPseudorangeMeters").clip(-1e20, 1e20)
    values = np.column_stack(
        [
            raw_m + numbers("SvClockBiasMeters") - sum(map(numbers, delays)),
            numbers("PseudorangeRateMetersPerSecond") + numbers("SvClockDriftMetersPerSecond"),
            numbers("Cn0DbHz"),
            *(sheet.unrounded(f"SvPosition{axis}EcefMeters", "positions", True) for axis in "XYZ"),
            *(numbers(f"SvVelocity{axis}EcefMetersPerSecond") for axis in "XYZ"),
        ]
    )
    tag_s = sheet.integers("utcTimeMillis", 1000) / 1e3
    if "receivedSvTimeInGpsNanos" in sheet:
        # These files tag a measurement with the next epoch's time; its own time is in its range.
        arrival_s = numbers("receivedSvTimeInGpsNanos") / 1e9 + raw_m / LIGHT_SPEED_M_S
        time_s = _common_times(arrival_s)
    elif "gps" in sheet.headings["utcTimeMillis"].lower():
        time_s = tag_s
    else:
        time_s = from_utc(tag_s - GPS_START_UNIX_S)

    signals = sheet.text("SignalType")
    first = np.array([not name or bool(re.match(r"[A-Z]+_[LGEBJ]1", name)) for name in signals])
    second = np.array([bool(_SECOND_BAND.match(name)) for name in signals])
    remarks.skip(int(np.sum(~first & ~second)), "pseudorange", "on a band that is not used")
    names = satellite_names(numbers("ConstellationType"), numbers("Svid"))
    known = sorted(name for name in set(signals) if re.fullmatch(r"\w{1,16}", name, re.ASCII))
    return _table(sheet, time_s, names, values, first + 2 * second, tuple(known[:20]), remarks)


def _common_times(arrival_s: Floats) -> Floats:
    """Each row's epoch: the middle one of the arrival times that lie within milliseconds."""
    order = np.argsort(arrival_s)
    starts = np.flatnonzero(~(np.diff(arrival_s[order], prepend=-np.inf) < 0.005))
    sizes = np.diff(starts, append=len(order))
    time_s = np.empty(len(order))
    time_s[order] = np.repeat(arrival_s[order][starts + sizes // 2], sizes)
    return time_s


def _satellites(sheet: Sheet, letters: dict[str, str]) -> list[str]:
    systems = sheet.text("system") if "system" in sheet else [""] * len(sheet)
    labels = sheet.text("satellite")
    names = {}
    for system, label in dict.fromkeys(zip(systems, labels, strict=True)):
        match = re.fullmatch(r"([A-Z]*)[ _-]?(\d{1,3})(?:[.,]0)?", label.upper(), re.ASCII)
        letter = match and (_LETTERS.get(match[1]) if match[1] else letters.get(system.upper()))
        if match and not match[1] and not system:
            letter = "G"
        if not match or not letter:
            why = "not a satellite such as G05, R12, E11, C20 or J02."
            row = list(zip(systems, labels, strict=True)).index((system, label))
            raise sheet.refusal(row, "satellite", why)
        names[system, label] = f"{letter}{int(match[2]):02d}"
    return [names[pair] for pair in zip(systems, labels, strict=True)]


def _is_pseudorange(range_m: Floats) -> Bools:
    return (range_m > 1e5) & (range_m < 3e8)


def _in_orbit(position_m: Floats) -> Bools:
    radius_m = np.linalg.norm(position_m.clip(-1e9, 1e9), axis=1)
    return (radius_m > 6.5e6) & (radius_m < 5.5e7)


def _table(
    sheet: Sheet,
    time_s: Floats,
    names: list[str],
    values: Floats,
    band: Ints,
    signals: tuple[str, ...],
    remarks: Remarks,
) -> RangeTable:
    """From rows of pseudorange, its rate, C/N₀, position and velocity; `band` is 1, 2 or 0."""
    letters = np.array(names, "U1")
    used = np.isin(letters, list(SYSTEMS))
    for letter, count in Counter(letters[~used].tolist()).items():
        remarks.skip(count, f"{SYSTEM_NAMES.get(letter, 'unidentified')} pseudorange", NOT_USED)
    wanted = (band > 0) & used
    whole = _is_pseudorange(values[:, 0]) & _in_orbit(values[:, 3:6])
    whole &= (time_s >= 0) & (time_s < LAST_TIME_S)
    remarks.skip(int(np.sum(wanted & ~whole)), "row", "no pseudorange or no satellite position")
    rows = np.flatnonzero(wanted & whole)
    if not len(rows):
        raise InputError(f"{sheet.name} holds no usable pseudoranges{remarks.reasons()}.")

    distinct_s, epoch = np.unique(time_s[rows], return_inverse=True)
    check_epochs(sheet.name, len(distinct_s))
    kept_names = list(itertools.compress(names, (wanted & whole).tolist()))
    satellites = sorted(set(kept_names), key=satellite_order)
    column_of = {name: column for column, name in enumerate(satellites)}
    column = np.fromiter(map(column_of.get, kept_names), np.int64, len(rows))
    second = band[rows] == 2
    first = np.unique(2 * (epoch * len(satellites) + column) + second, return_index=True)[1]
    repeats = [sheet.lines[row] for row in np.delete(rows, first)]
    remarks.dropped(repeats, "row", "with the time and satellite of an earlier one")
    kept = values[rows[first]]
    for small in (kept[:, 1:3], kept[:, 6:]):
        small[np.abs(small) > 1e6] = np.nan
    return RangeTable(
        name=sheet.name,
        time_s=distinct_s,
        satellites=tuple(satellites),
        epoch=epoch[first],
        column=column[first],
        on_second_band=second[first],
        range_m=kept[:, 0],
        range_rate_m_s=kept[:, 1],
        cn0_dbhz=np.where(kept[:, 2] > 0, kept[:, 2], np.nan),
        satellite_m=kept[:, 3:6],
        satellite_velocity_m_s=kept[:, 6:],
        signals=signals,
        warnings=(*remarks.warnings, *sheet.warnings),
        skipped=(*remarks.skipped,),
    )

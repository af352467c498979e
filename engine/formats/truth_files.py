"""Truth from tables with or without a header, RTKLIB solutions and smartLoc files."""

import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..gnss.frames import from_enu, near_surface, to_ecef
from ..gnss.gps_time import iso_times
from ..gnss.truth import Truth, fixed_point
from ..numerics.arrays import Floats
from .limits import check_epochs
from .remarks import Remarks
from .sheets import Sheet, named_columns, parse_sheet
from .sheets.numbers import plain_number
from .sheets.rows import Row, cell_reader, in_blocks, split_rows
from .sheets.times import RELATIVE_BELOW_S, TIME_COLUMNS, read_times

_ECEF = ("x_m", "y_m", "z_m")
_GEODETIC = ("latitude_deg", "longitude_deg", "height_m")
_SPELLINGS = ("{}", "ecef_{}", "{}_ecef", "ecef_{}_m", "{}_ecef_m", "pos_{}", "pos_{}_m")
_COLUMNS = {
    **TIME_COLUMNS,
    **{f"{axis}_m": [form.format(axis) for form in _SPELLINGS] for axis in "xyz"},
    "latitude_deg": ("latitude", "lat", "lat_deg", "LatitudeDegrees"),
    "longitude_deg": ("longitude", "lon", "lon_deg", "long", "lng", "lngDeg", "LongitudeDegrees"),
    "height_m": (
        *("ellipsoidal_height", "ellipsoidal_height_m", "heightAboveWgs84EllipsoidM", "h_ell"),
        *("ellipsoid_height", "ellipsoid_height_m", "h_ell_m", "height_ellipsoid_m", "hae"),
        *("height", "h", "h_m", "hgt", "AltitudeMeters", "altitude", "altitude_m", "alt", "alt_m"),
    ),
}
_SOLUTION_HEADER = re.compile(
    r"^% *(GPST|UTC|JST)\W+(latitude\(deg\)|latitude\(d'|x-ecef|e-baseline)", re.M | re.I
)
_POINT = re.compile(r"^point3\s+\d", re.M)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d{8}T\d{6}", re.ASCII)
_WEEK = re.compile(r"(\d[., ]?)?\d{3}([.,]0+)?")
_CLOCK = re.compile(r"\d\d?:\d\d")
_SAME_PLACE_M = 0.5


def is_truth(head: str) -> bool:
    """Whether a file that starts so is meant as truth."""
    if _SOLUTION_HEADER.search(head) or _POINT.search(head):
        return True
    return len(named_columns(head, _COLUMNS) - set(TIME_COLUMNS)) >= 2 or bool(_bare_layout(head))


def parse_truth(text: str, remarks: Remarks) -> Truth:
    head, name = text[:100_000], remarks.name
    if header := _SOLUTION_HEADER.search(head):
        sheet, position_m = _solution(text, header, remarks)
    elif _POINT.search(head):
        rows = (row for row in split_rows(text, name, " ") if row[1][0] == "point3")
        sheet = _unheaded(name, ("", "time", *_ECEF), rows, " ")
        return _track(sheet, sheet.numbers("time"), _positions(sheet), remarks)
    elif len(named_columns(head, _COLUMNS) - set(TIME_COLUMNS)) >= 2:
        sheet = parse_sheet(text, name, _COLUMNS)
        _drop_outages(sheet, remarks)
        position_m = _positions(sheet)
    else:
        sheet = _bare(text, name)
        position_m = _positions(sheet)
    if sheet.headings.get("height_m") == "heightAboveWgs84EllipsoidM":
        remarks.warn("heights in Google's 2021 truth files can be about 60 m too high.")
    if len(sheet) > 1:
        return _track(sheet, read_times(sheet), position_m, remarks)
    if any(column in sheet for column in TIME_COLUMNS):
        remarks.warn("it has one position, which is taken to hold at all times.")
    return replace(fixed_point(position_m, name), warnings=(*remarks.warnings, *sheet.warnings))


def _track(sheet: Sheet, time_s: Floats, position_m: Floats, remarks: Remarks) -> Truth:
    check_epochs(sheet.name, len(sheet))
    distinct_s, first, back = np.unique(time_s, return_index=True, return_inverse=True)
    apart_m = np.linalg.norm(position_m - position_m[first[back]], axis=1)
    for row in np.flatnonzero(apart_m > _SAME_PLACE_M):
        raise sheet.error(
            row,
            f"the same time as line {sheet.lines[first[back[row]]]}, but {apart_m[row]:.1f} m "
            "away. Were the times rounded, or does the file hold several tracks?",
        )
    repeats = np.flatnonzero(first[back] != np.arange(len(sheet)))
    remarks.dropped([sheet.lines[row] for row in repeats], "row", "with a repeated time")
    relative = bool(distinct_s[-1] < RELATIVE_BELOW_S)
    warnings = (*remarks.warnings, *sheet.warnings)
    return Truth(sheet.name, distinct_s, position_m[first], relative, warnings)


def _drop_outages(sheet: Sheet, remarks: Remarks) -> None:
    """Rows with a time but no position at all are a gap in the track."""
    empty = np.all([sheet.blanks(name) for name in _ECEF + _GEODETIC if name in sheet], axis=0)
    if empty.any() and not empty.all():
        remarks.dropped(np.array(sheet.lines)[empty], "row", "with no position")
        sheet.keep(~empty)


def _positions(sheet: Sheet) -> Floats:
    for names in (_ECEF, _GEODETIC):
        if all(name in sheet for name in names):
            values = np.column_stack([sheet.numbers(name) for name in names])
            return _checked(sheet, values if names is _ECEF else _from_geodetic(sheet, values))
    names = max((_ECEF, _GEODETIC), key=lambda names: sum(name in sheet for name in names))
    missing = ", ".join(name for name in names if name not in sheet)
    raise InputError(f"{sheet.name}: the header has no column {missing}.")


def _from_geodetic(sheet: Sheet, values: Floats) -> Floats:
    for row in np.flatnonzero((np.abs(values[:, 0]) > 90) | (np.abs(values[:, 1]) > 360)):
        raise sheet.error(
            row, f"{values[row, 0]:g}, {values[row, 1]:g} is no latitude and longitude in degrees."
        )
    return to_ecef(*values.T)


def _checked(sheet: Sheet, position_m: Floats) -> Floats:
    for row in np.flatnonzero(~near_surface(position_m)):
        raise sheet.error(
            row,
            "the position is not near the Earth's surface. Give ECEF metres, or latitude and "
            "longitude in degrees and height in metres.",
        )
    return position_m


def _unheaded(name: str, columns: Sequence[str], rows: Iterable[Row], separator: str) -> Sheet:
    places = {column: place for place, column in enumerate(columns) if column}
    sheet = Sheet(name, {column: column for column in places}, places, in_blocks(rows), separator)
    if not len(sheet):
        raise InputError(f"{name} holds no positions.")
    return sheet


def _solution(text: str, header: re.Match[str], remarks: Remarks) -> tuple[Sheet, Floats]:
    """RTKLIB's .pos, in each of its time scales and coordinate forms."""
    name = remarks.name
    scale, form, preamble = header[1].upper(), header[2].lower(), text[: header.start()]
    if re.search(r"lat/lon/height=(Tokyo|\w+/geodetic)", preamble):
        raise InputError(
            f"{name} gives heights above the geoid, or uses the Tokyo datum. Write it with WGS84 "
            "and ellipsoidal heights, or as ECEF."
        )
    spaced = re.sub(r"[,;]", " ", text)
    rows = [row for row in split_rows(spaced, name, " ") if row[1][0][0] != "%"]
    dated = bool(rows) and "/" in rows[0][1][0]
    timing = ("date", "time_gpst") if dated else ("gps_week", "seconds_of_week")
    axes = [f"column {place}" for place in range(3, 10 if form == "latitude(d'" else 6)]
    if rows and len(rows[-1][1]) < len(rows[0][1]):
        remarks.dropped([rows.pop()[0]], "row", "cut short")
    sheet = _unheaded(name, (*timing, *axes), rows, " ")
    if scale != "GPST" and len(sheet) > 1:
        utc_s = read_times(sheet) - (9 * 3600 if scale == "JST" else 0)
        stamps = np.char.add(iso_times(utc_s), "Z").tolist()
        timed = [(line, [at, *cells[2:]]) for (line, cells), at in zip(rows, stamps, strict=True)]
        sheet = _unheaded(name, ("time_utc", *axes), timed, " ")

    values = np.column_stack([sheet.numbers(axis) for axis in axes])
    if form == "latitude(d'":
        angles = [
            np.copysign(np.abs(values[:, at : at + 3]) @ [1, 1 / 60, 1 / 3600], values[:, at])
            for at in (0, 3)
        ]
        values = np.column_stack([*angles, values[:, 6]])
    if form == "e-baseline":
        values = from_enu(values, _reference(preamble, name))
    return sheet, _checked(sheet, _from_geodetic(sheet, values) if "lat" in form else values)


def _reference(preamble: str, name: str) -> Floats:
    number = r"[ ,;]*(-?\d{1,8}\.\d+)"
    if not (stated := re.search(rf"^% *ref pos *:{number * 3}", preamble, re.M | re.ASCII)):
        raise InputError(f"{name} gives baselines, but no line '% ref pos' says from where.")
    point = np.array(stated.groups(), dtype=float)
    return point if abs(point[0]) > 90 or near_surface(point) else to_ecef(*point)


def _bare_layout(head: str) -> tuple[int, str, tuple[str, ...]] | None:
    """First line, separator and columns of a table with no header, if its cells tell them."""
    for number, line in enumerate(itertools.islice(head.split("\n"), 50), 1):
        for separator in (";", "\t", "|", ",", " "):
            cells = [cell.strip() for cell in next(cell_reader([line[:5000]], separator), [])]
            while cells and not cells[-1]:
                cells.pop()
            if 3 <= len(cells) <= 30 and (columns := _bare_columns(cells)):
                return number, separator, columns
    return None


def _bare_columns(cells: list[str]) -> tuple[str, ...]:
    spelled = [plain_number(cell, ".") or plain_number(cell, ",") or "nan" for cell in cells]
    numbers = np.array([float(text) for text in spelled])
    timing: tuple[str, ...]
    if _DATE.match(cells[0]):
        timing = ("date", "time") if _CLOCK.match(cells[1]) else ("time",)
    elif len(cells) >= 5 and _WEEK.fullmatch(cells[0]) and 0 <= numbers[1] <= 604_800:
        timing = ("gps_week", "seconds_of_week")
    elif len(cells) <= 4 and not np.isnan(numbers[0]):
        timing = ("time",) * (len(cells) - 3)
    else:
        return ()
    point = numbers[len(timing) :][:3]
    if len(point) == 3 and near_surface(point):
        return (*timing, *_ECEF)
    # Four small numbers could be anything.
    plain_time = timing == ("time",) and not _DATE.match(cells[0])
    geodetic = len(point) == 3 and bool(np.all(np.abs(point) <= [360, 360, 1e5]))
    return (*timing, *_GEODETIC) if geodetic and not plain_time and point[0] % 1 else ()


def _bare(text: str, name: str) -> Sheet:
    if not (layout := _bare_layout(text[:100_000])):
        raise InputError(f"{name} has no header, and its columns cannot be told apart. Add one.")
    line, separator, columns = layout
    rows = list(split_rows(text, name, separator, line - 1))
    sheet = _unheaded(name, columns, rows, separator)
    for row, (_, cells) in enumerate(rows):
        if "".join(cells[len(rows[0][1]) :]).strip():
            raise sheet.error(row, f"more cells than the {len(rows[0][1])} of line {line}.")
    if columns[-1] == "height_m" and np.all(np.abs(sheet.numbers("longitude_deg")) <= 90):
        sheet.warnings.append(f"{name}, line {line}: with no header, latitude is taken as first.")
    if re.search(r"[^\s,;]", "".join(text.split("\n", line)[: line - 1])):
        sheet.warnings.append(
            f"{name}: the text above line {line} names no known columns; skipped."
        )
    return sheet

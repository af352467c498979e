"""Truth tables whose header is missing or unknown, so that the cells must tell the columns."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...gnss.frames import near_surface
from ...gnss.gps_time import WEEK_S
from ..sheets import Sheet, unheaded_sheet
from ..sheets.angles import is_angle, join_angles
from ..sheets.header import key
from ..sheets.numbers import plain_number
from ..sheets.rows import cell_reader, split_rows, without_cut_row
from ..sheets.units import Unit, quantity, read_unit
from .positions import ECEF, GEODETIC

_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}|\d{8}T\d{6}", re.ASCII)
_WEEK = re.compile(r"(\d[., ]?)?\d{3}([.,]0+)?")
_CLOCK = re.compile(r"\d\d?:\d\d")
_FINE_ANGLE = re.compile(r"[-+]?\d{1,3}[.,]\d{5,}")
# RTKLIB gives metres four decimals, and degrees nine.
_BASELINE = re.compile(r"(-?\d+\.\d{4} ?){3}")
_CALENDAR = ("year", "month", "day", "hour", "minute", "seconds_of_week")
_LONGITUDE = re.compile(r"lon|lng|l[aä]e?nge|east|lambda|λ|x$|经度|経度")
_WITH_SIDES = ("latitude_deg", "latitude_side", "longitude_deg", "longitude_side", "height_m")


class _Layout(NamedTuple):
    line: int
    separator: str
    columns: tuple[str, ...]
    spaced_angles: bool


def is_headerless(head: str) -> bool:
    """Whether one of the first lines reads as a position, with or without a time."""
    return _layout(head) is not None


def headerless_sheet(text: str, name: str) -> Sheet:
    """A time, then ECEF or latitude, longitude and height; unknown headings still give units."""
    if not (layout := _layout(text[:100_000])):
        raise InputError(f"{name} has no header, and its columns cannot be told apart. Add one.")
    line, separator, columns, spaced_angles = layout
    above = [row for row in text.split("\n", line)[: line - 1] if re.search(r"[^\s,;]", row)]
    text = join_angles(text) if spaced_angles else text
    text, skipped = without_cut_row(text, name, separator)
    rows = list(split_rows(text, name, separator, line - 1))
    if not rows:
        raise InputError(f"{name} holds no positions.")
    sheet = unheaded_sheet(name, columns, rows, separator)
    sheet.warnings += skipped
    for row, (_, cells) in enumerate(rows):
        if "".join(cells[len(rows[0][1]) :]).strip():
            raise sheet.error(row, f"more cells than the {len(rows[0][1])} of line {line}.")
    if (
        len(rows[0][1]) >= 15
        and _BASELINE.fullmatch(" ".join(rows[0][1][2:5]))
        and "x_m" not in sheet
    ):
        raise sheet.error(0, "RTKLIB's baselines, with no header to say from where. Add it.")
    if above:
        _heed(sheet, above[-1], columns)
        sheet.warnings.append(
            f"{name}: the text above line {line} names no known columns, so they are taken as "
            f"{', '.join(filter(None, columns))}."
        )
    elif columns[-3:] == GEODETIC and abs(_number(sheet.text("longitude_deg")[0])) <= 90:
        sheet.warnings.append(f"{name}, line {line}: with no header, latitude is taken as first.")
    return sheet


def _heed(sheet: Sheet, header: str, columns: tuple[str, ...]) -> None:
    """Take the time scale and the units from headings whose names are unknown."""
    headings = _cells(re.sub(r" +(?=[(\[])", "", header.lstrip("#% ")[:5000]), sheet.separator)
    if len(headings) < len(columns):
        if unit := re.search(r"(?i)(?<![a-z])(rad(ians?)?|ft|feet|utc|msl)(?![a-z])", header):
            raise InputError(
                f"{sheet.name}: the text above line {sheet.lines[0]} says {unit[0]!r}, but not "
                "of which column. Add a header such as time_utc, lat_rad, lon_rad, height_ft."
            )
        return
    for column, heading in zip(columns, headings, strict=False):
        if column == "latitude_deg" and _LONGITUDE.match(key(heading)):
            raise InputError(
                f"{sheet.name}: {heading[:40]!r} stands where latitude is expected. Name the "
                "columns longitude, latitude and height."
            )
        if column:
            sheet.headings[column] = heading[:40] if heading.isprintable() else column
            sheet.units[column] = _unit(sheet, heading, column)


def _unit(sheet: Sheet, heading: str, column: str) -> Unit:
    if bracketed := re.search(r"[(\[](.+)[)\]]", heading):
        unit = read_unit(key(bracketed[1]), column)
        if unit is None and quantity(column):
            raise InputError(
                f"{sheet.name}: {heading[:40]!r} is no known column, and {bracketed[1][:24]!r} no "
                f"known unit of {column}. Name the columns, and give metres and degrees."
            )
        return unit or Unit()
    last_word = re.split(r"[\W_]+", heading)[1:][-1:]
    return read_unit(key("".join(last_word)), column) or Unit()


def _layout(head: str) -> _Layout | None:
    """How the first line of data is laid out, if its cells tell."""
    for number, line in enumerate(itertools.islice(head.split("\n"), 50), 1):
        tries = [(separator, False) for separator in (";", "\t", "|", ",", " ")] + [(" ", True)]
        for separator, spaced_angles in tries:
            cells = _cells(join_angles(line[:5000]) if spaced_angles else line[:5000], separator)
            if 3 <= len(cells) <= 40 and (columns := _columns(cells)):
                return _Layout(number, separator, columns, spaced_angles)
    return None


def _cells(line: str, separator: str) -> list[str]:
    cells = [cell.strip() for cell in next(cell_reader([line], separator), [])]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float:
    return float(plain_number(cell, ".") or plain_number(cell, ",") or "nan")


def _columns(cells: list[str]) -> tuple[str, ...]:
    if (timing := _timing(cells)) is None:
        return ()
    place = cells[len(timing) :]
    point = np.array([_number(cell) for cell in place[:3]])
    if len(point) < 3:
        return ()
    if near_surface(point):
        return (*timing, *ECEF)
    if len(place) >= 5 and place[1] in ("N", "S") and place[3] in ("E", "W"):
        return (*timing, *_WITH_SIDES)
    if is_angle(place[0]) and is_angle(place[1]) and abs(point[2]) <= 1e5:
        return (*timing, *GEODETIC)
    # Four small numbers could be anything, unless two have the decimals of degrees.
    if timing == ("time",) and not np.isnan(_number(cells[0])):
        fits = all(map(_FINE_ANGLE.fullmatch, place[:2]))
    else:
        fits = bool(np.isfinite(point[0]) and point[0] % 1)
    return (*timing, *GEODETIC) if fits and np.all(np.abs(point) <= [360, 360, 1e5]) else ()


def _timing(cells: list[str]) -> tuple[str, ...] | None:
    """The columns before the position; None if the row starts with no time."""
    first, second = _number(cells[0]), _number(cells[1])
    if _DATE.match(cells[0]):
        return ("date", "time") if _CLOCK.match(cells[1]) else ("time",)
    if len(cells) == 3:
        return ()
    if len(cells) >= 9 and re.fullmatch(r"(19|20)\d\d( \d\d?){5}([.,]\d*)?", " ".join(cells[:6])):
        return _CALENDAR
    if len(cells) >= 5 and 0 <= second <= WEEK_S:
        # Some files repeat the second where the week belongs.
        if abs(first - second) < 1:
            return ("", "seconds_of_week")
        if _WEEK.fullmatch(cells[0]):
            return ("gps_week", "seconds_of_week")
        if _WEEK.fullmatch(cells[1]) and 0 <= first <= WEEK_S:
            return ("seconds_of_week", "gps_week")
    return ("time",) if _CLOCK.match(cells[0]) or (len(cells) == 4 and np.isfinite(first)) else None

"""Latitudes and longitudes as people write them: 52.5096°, 52°30'34.56"N, W 0 03.0, 5230.576,N."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from .sheet import Sheet


def _parts(axis: str, short: str, letters: str) -> dict[str, tuple[str, ...]]:
    sides = ("hemisphere", "hem", "dir", "direction", "ref", letters)
    return {
        f"{axis}_side": (letters, *(f"{name}_{side}" for name in (axis, short) for side in sides)),
        f"{axis}_min": (f"{short}_min", f"{axis}_minutes", f"{short}_minutes"),
        f"{axis}_sec": (f"{short}_sec", f"{axis}_seconds", f"{short}_seconds"),
    }


PLACE_COLUMNS = {
    "latitude_deg": ("latitude", "lat", "lat_deg", "LatitudeDegrees", "gps_lat", "gps_latitude"),
    "longitude_deg": (
        *("longitude", "lon", "lon_deg", "long", "lng", "lngDeg", "LongitudeDegrees"),
        *("gps_lon", "gps_longitude"),
    ),
}
# Columns that may complete those two.
PART_COLUMNS = {**_parts("latitude", "lat", "ns"), **_parts("longitude", "lon", "ew")}

_SIDES = {
    "latitude": {"N": 1, "NORTH": 1, "S": -1, "SOUTH": -1},
    "longitude": {"E": 1, "EAST": 1, "W": -1, "WEST": -1},
}
_SAME_MEANING = str.maketrans("−–º˚度′’´分″”“秒\u00a0\u202f,", "--°°°''''\"\"\"\"  .")
_NUMBER = r"(\d{1,5}(?:\.\d{0,20})?)"
_ANGLE = re.compile(
    rf"([NSEW]?) ?([-+]?) ?{_NUMBER}(?:(?: ?(?:°|DEG|D|:|-) ?| ){_NUMBER}"
    rf"(?:(?: ?[-':M] ?| ){_NUMBER}(?: ?(?:\"|''))?| ?')?| ?(?:°|DEG))? ?([A-Z]{{0,5}})",
    re.ASCII,
)
_SPACED_SHAPES = (
    r"[-+]?\d{1,3}°?[ \t]+\d\d?'?[ \t]+\d\d?\.\d+\"?(?:[ \t]+SIDE)?",
    r"[-+]?\d{1,3}°?[ \t]+\d\d?\.\d+'?(?:[ \t]+SIDE)?",
    r"\d{1,5}\.\d+°?[ \t]+SIDE",
    r"SIDE[ \t]*\d{1,3}°?[ \t]+(?:\d\d?'?[ \t]+)?\d\d?\.\d+['\"]?",
    r"SIDE[ \t]+\d{1,3}\.\d+°?",
)
_SPACED_PAIR = re.compile(
    r"(?<!\S)(?:"
    + "|".join(rf"({shape})[ \t]+({shape})" for shape in _SPACED_SHAPES).replace("SIDE", "[NSEW]")
    + r")(?!\S)(.*)"
)


def join_angles(text: str) -> str:
    """Where spaces part the cells, make one cell of each line's latitude, and of its longitude."""

    def joined(match: re.Match[str]) -> str:
        *angles, rest = match.groups()
        cells = (re.sub(r"[\s°'\"]+", ":", angle) for angle in angles if angle)
        return " ".join(re.sub(r":(?!\d)|(?<!\d):", "", cell) for cell in cells) + rest

    return _SPACED_PAIR.sub(joined, text)


def hemisphere_places(places: Mapping[str, int], first_row: Sequence[str]) -> dict[str, int]:
    """The columns of N or S and of E or W, under any heading, if they stand beside their angles."""
    for step in (1, -1):
        beside = {axis: places.get(f"{axis}_deg", -2) + step for axis in _SIDES}
        if all(
            0 <= place < len(first_row) and first_row[place].upper() in _SIDES[axis]
            for axis, place in beside.items()
        ):
            return {f"{axis}_side": place for axis, place in beside.items()}
    return {}


def is_angle(cell: str) -> bool:
    """Whether a cell is an angle with minutes, a degree sign or a hemisphere."""
    match = _ANGLE.fullmatch(_tidied(cell))
    return bool(match and (match[1] or match[4] or match[6] or "°" in cell))


def read_place(sheet: Sheet) -> Floats:
    """Latitude and longitude (rows, 2) in degrees, north and east positive."""
    (latitude, has_letters), (longitude, _) = (_angles(sheet, axis) for axis in _SIDES)
    place_deg = np.column_stack([latitude, longitude])
    size = np.abs(place_deg)
    if has_letters and np.any(size[:, 0] > 100) and np.all(size % 100 < 60):
        place_deg = np.copysign(from_degrees_and_minutes(size), place_deg)
    for axis, values, most in zip(_SIDES, place_deg.T, (90, 360), strict=True):
        for row in np.flatnonzero(np.abs(values) > most):
            raise sheet.refusal(row, f"{axis}_deg", f"which is no {axis} in degrees.")
    # As degrees, these are all open sea in the Gulf of Guinea.
    if not sheet.unit("latitude_deg").named and size.any() and np.all(size <= (np.pi / 2, np.pi)):
        sheet.warnings.append(
            f"{sheet.name}: latitude and longitude are read as degrees, which puts every point "
            "near 0° N, 0° E. If they are radians, name the columns lat_rad and lon_rad."
        )
    return place_deg


def from_degrees_and_minutes(packed: Floats) -> Floats:
    """Degrees of NMEA's dddmm.mmmm."""
    return packed // 100 + packed % 100 / 60


def _angles(sheet: Sheet, axis: str) -> tuple[Floats, bool]:
    """Signed angles, and whether letters gave their hemisphere."""
    column = f"{axis}_deg"
    try:
        values, sides = sheet.numbers(column), np.zeros(len(sheet))
    except InputError:
        if not any(map(is_angle, sheet.text(column))):
            raise
        spelled = [_spelled(sheet, axis, *numbered) for numbered in enumerate(sheet.text(column))]
        values, sides = np.array(spelled).T
    else:
        if re.search(r"(?i)d\W?m\W?s", sheet.headings[column]):
            for row in np.flatnonzero(values % 1):
                why = "one number, which may be dd.mmss. Part the minutes and seconds by spaces."
                raise sheet.refusal(row, column, why)
    if f"{axis}_min" in sheet:
        for row in np.flatnonzero(values % 1):
            raise sheet.refusal(row, column, "but with a column of minutes it must be whole.")
    for part, in_a_degree in ((f"{axis}_min", 60), (f"{axis}_sec", 3600)):
        if part in sheet:
            amount = sheet.numbers(part)
            for row in np.flatnonzero((amount < 0) | (amount > 60)):
                raise sheet.refusal(row, part, "which is not from 0 to 60.")
            values = values + np.copysign(amount / in_a_degree, values)
    sides = np.where(sides == 0, _side_column(sheet, axis), sides)
    for row in np.flatnonzero((sides > 0) & (values < 0)):
        raise sheet.refusal(row, column, "whose sign contradicts its hemisphere.")
    return np.where(sides < 0, -np.abs(values), values), bool(sides.any())


def _side_column(sheet: Sheet, axis: str) -> Floats:
    """1 or -1 for each row, and 0 where nothing is said."""
    column = f"{axis}_side"
    cells = [cell.upper() for cell in sheet.text(column)] if column in sheet else []
    # RTKLIB's "ns" counts satellites.
    if not any(map(str.isalpha, cells)):
        return np.zeros(len(sheet))
    for row, cell in enumerate(cells):
        if cell and cell not in _SIDES[axis]:
            raise sheet.refusal(row, column, f"which is no hemisphere of a {axis}.")
    return np.array([_SIDES[axis].get(cell, 0) for cell in cells], float)


def _spelled(sheet: Sheet, axis: str, row: int, cell: str) -> tuple[float, int]:
    column = f"{axis}_deg"
    if not (match := _ANGLE.fullmatch(_tidied(cell))):
        raise sheet.refusal(row, column, "not an angle like 52.5096 or 52°30'34.56\"N.")
    before, sign, *parts, after = match.groups()
    if (letter := before + after) and letter not in _SIDES[axis]:
        raise sheet.refusal(row, column, f"but {letter} is no hemisphere of a {axis}.")
    amounts = [float(part) for part in parts if part]
    if any(amount % 1 for amount in amounts[:-1]) or any(amount > 60 for amount in amounts[1:]):
        raise sheet.refusal(row, column, "whose minutes or seconds are impossible.")
    size = sum(amount / 60**place for place, amount in enumerate(amounts))
    return -size if sign == "-" else size, _SIDES[axis].get(letter, 0)


def _tidied(cell: str) -> str:
    # In 30m34.5s the last letter means seconds, and not south.
    cell = re.sub(r"(m ?[\d.,]+) ?s|(M ?[\d.,]+)S", r'\1\2"', cell[:80])
    return " ".join(cell.translate(_SAME_MEANING).upper().split())

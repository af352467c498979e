"""Truth files: tells their forms apart, and hands each to its reader."""

import re

from ...errors import InputError
from ...gnss.truth import Truth
from ..remarks import Remarks
from ..sheets import named_columns, parse_sheet, unheaded_sheet
from ..sheets.rows import split_rows
from ..sheets.times import Times
from .gpx_kml import is_gpx_or_kml, parse_gpx_or_kml
from .headerless import headerless_sheet, is_headerless
from .nmea import is_nmea, parse_nmea
from .positions import ECEF, GEODETIC, TRUTH_COLUMNS, read_positions, table_truth, track
from .rtklib import is_solution, parse_solution

__all__ = ["is_nmea", "is_truth", "parse_nmea", "parse_truth"]

_HEAD_CHARACTERS = 100_000
_SMARTLOC = re.compile(r"^point3\s+\d", re.M)


def is_truth(head: str) -> bool:
    """Whether a text that starts so is meant as truth. NMEA, which may be no text, has its own."""
    tests = (is_gpx_or_kml, is_solution, _SMARTLOC.search, _has_header, is_headerless)
    return any(test(head) for test in tests)


def parse_truth(text: str, remarks: Remarks) -> Truth:
    """The track or fixed point in a text that `is_truth`."""
    head, name = text[:_HEAD_CHARACTERS], remarks.name
    if is_gpx_or_kml(head):
        return parse_gpx_or_kml(text, remarks)
    if is_solution(head):
        return parse_solution(text, remarks)
    if _SMARTLOC.search(head):
        rows = (row for row in split_rows(text, name, " ") if row[1][0] == "point3")
        sheet = unheaded_sheet(name, ("", "time", *ECEF), rows, " ")
        if not len(sheet):
            raise InputError(f"{name} holds no positions.")
        position_m = read_positions(sheet, remarks)
        return track(sheet.lines, Times(sheet.numbers("time")), position_m, remarks)
    if not _has_header(head):
        return table_truth(headerless_sheet(text, name), remarks)
    sheet = parse_sheet(text, name, TRUTH_COLUMNS)
    if sheet.headings.get("height_m") == "heightAboveWgs84EllipsoidM":
        remarks.warn("heights in Google's 2021 truth files can be about 60 m too high.")
    return table_truth(sheet, remarks)


def _has_header(head: str) -> bool:
    return len(named_columns(head, TRUTH_COLUMNS) & {*ECEF, *GEODETIC}) >= 2

"""Truth files: tells their forms apart, and hands each to its reader."""

import re

from ...errors import InputError
from ...gnss.truth import Truth
from ..remarks import Remarks
from ..sheets import named_columns, parse_sheet, unheaded_sheet
from ..sheets.rows import split_rows
from ..sheets.times import Times, read_times
from .gpx_kml import is_gpx_or_kml, parse_gpx_or_kml
from .headerless import headerless_sheet, is_headerless
from .nmea import is_nmea, parse_nmea
from .positions import ECEF, GEODETIC, TRUTH_COLUMNS, read_positions, table_truth, track
from .rtklib import is_solution, parse_solution

__all__ = ["is_nmea", "is_truth", "parse_nmea", "parse_truth"]

_HEAD_CHARACTERS = 100_000
# Files whose positions are on lines that start with a tag: smartLoc's, and RTKLIB's status.
_TAGGED = re.compile(r"^(point3)\s+\d|^(\$POS),\d", re.M)
_TAGGED_COLUMNS = {
    "point3": (" ", ("", "time", *ECEF)),
    "$POS": (",", ("", "gps_week", "seconds_of_week", "", *ECEF)),
}


def is_truth(head: str) -> bool:
    """Whether a text that starts so is meant as truth. NMEA, which may be no text, has its own."""
    tests = (is_gpx_or_kml, is_solution, _TAGGED.search, _has_header, is_headerless)
    return any(test(head) for test in tests)


def parse_truth(text: str, remarks: Remarks) -> Truth:
    """The track or fixed point in a text that `is_truth`."""
    head, name = text[:_HEAD_CHARACTERS], remarks.name
    if is_gpx_or_kml(head):
        return parse_gpx_or_kml(text, remarks)
    if is_solution(head):
        return parse_solution(text, remarks)
    if tagged := _TAGGED.search(head):
        return _parse_tagged(text, tagged[1] or tagged[2], remarks)
    if not _has_header(head):
        return table_truth(headerless_sheet(text, name), remarks)
    sheet = parse_sheet(text, name, TRUTH_COLUMNS)
    if sheet.headings.get("height_m") == "heightAboveWgs84EllipsoidM":
        remarks.warn("heights in Google's 2021 truth files can be about 60 m too high.")
    return table_truth(sheet, remarks)


def _parse_tagged(text: str, tag: str, remarks: Remarks) -> Truth:
    separator, columns = _TAGGED_COLUMNS[tag]
    rows = (row for row in split_rows(text, remarks.name, separator) if row[1][0] == tag)
    sheet = unheaded_sheet(remarks.name, columns, rows, separator)
    if not len(sheet):
        raise InputError(f"{remarks.name} holds no positions.")
    position_m = read_positions(sheet, remarks)
    times = Times(sheet.numbers("time")) if "time" in sheet else read_times(sheet)
    return track(sheet.lines, times, position_m, remarks)


def _has_header(head: str) -> bool:
    return len(named_columns(head, TRUTH_COLUMNS) & {*ECEF, *GEODETIC}) >= 2

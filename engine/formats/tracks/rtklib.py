"""RTKLIB's .pos, in each of its time scales, coordinate forms and heights."""

import re

import numpy as np

from ...errors import InputError
from ...gnss.frames import from_enu, near_surface, to_ecef
from ...gnss.gps_time import from_utc
from ...gnss.truth import Truth, fixed_point
from ...numerics.arrays import Floats
from ..remarks import Remarks
from ..sheets import unheaded_sheet
from ..sheets.angles import join_angles
from ..sheets.rows import split_rows
from ..sheets.times import Times, read_times
from ..sheets.units import Unit
from .positions import ECEF, GEODETIC, check_near_surface, read_positions, track

_HEADER = re.compile(
    r"^% *(GPST|UTC|JST)(\W+)(latitude\(deg\)|latitude\(d'|x-ecef|e-baseline)", re.M | re.I
)
_REFERENCE = re.compile(r"^% *ref pos *:(.*)", re.M)
_AHEAD_OF_UTC_S = {"UTC": 0, "JST": 9 * 3600}


def is_solution(head: str) -> bool:
    """Whether a text that starts so has the column headings of RTKLIB's .pos."""
    return bool(_HEADER.search(head))


def parse_solution(text: str, remarks: Remarks) -> Truth:
    """Every row counts, whatever its quality flag."""
    name, header = remarks.name, _HEADER.search(text)
    assert header
    scale, separator, form = header[1].upper(), header[2].strip(), header[3].lower()
    # Files joined end to end.
    forms = {(other[1], other[3]) for other in _HEADER.finditer(text)}
    bases = set(_REFERENCE.findall(text)) if form == "e-baseline" else set()
    if len(forms) > 1 or len(bases) > 1:
        raise InputError(f"{name} joins solutions of different forms or bases. Write them alike.")
    preamble = text[: header.start()]
    if "lat" in form and "lat/lon/height=Tokyo" in preamble:
        raise InputError(f"{name} uses the Tokyo datum. Write it with WGS84, or as ECEF.")
    spaced = text.replace(separator, " ") if separator else text
    # Where commas do not part the cells, a spreadsheet has made them decimal marks.
    spaced = spaced.replace(",", ".")
    spaced = join_angles(spaced) if form == "latitude(d'" else spaced
    rows = [row for row in split_rows(spaced, name, " ") if not row[1][0].startswith("%")]
    if not rows:
        raise InputError(f"{name} holds no positions.")
    if len(rows[-1][1]) < len(rows[0][1]):
        remarks.dropped([rows.pop()[0]], "row", "cut short")
    timing = (
        ("date", "time_gpst") if ":" in "".join(rows[0][1][:2]) else ("gps_week", "seconds_of_week")
    )
    sheet = unheaded_sheet(name, (*timing, *(GEODETIC if "lat" in form else ECEF)), rows, " ")
    above_sea_level = bool(re.search(r"lat/lon/height=\w+/geodetic", preamble))
    sheet.units = {"latitude_deg": Unit(named=True), "height_m": Unit(1, True, above_sea_level)}
    if form == "e-baseline":
        baseline_m = np.column_stack([sheet.numbers(axis) for axis in ECEF]).clip(-1e9, 1e9)
        position_m = from_enu(baseline_m, _reference_m(preamble, name))
        check_near_surface(sheet.lines, position_m, name)
    else:
        position_m = read_positions(sheet, remarks)
    if len(rows) == 1:
        remarks.warn("it has one position, which is taken to hold at all times.")
        return fixed_point(position_m, name, remarks.warnings)
    time_s = read_times(sheet).seconds
    if scale != "GPST":
        time_s = from_utc(time_s - _AHEAD_OF_UTC_S[scale])
    return track(sheet.lines, Times(time_s), position_m, remarks, sheet.warnings)


def _reference_m(preamble: str, name: str) -> Floats:
    """The base, which is given in ECEF, in degrees, or in degrees, minutes and seconds."""
    stated = _REFERENCE.search(preamble)
    words = re.findall(r"-?\d{1,8}(?:\.\d+)?", stated[1], re.ASCII) if stated else []
    point = np.array(words, dtype=float)
    if len(point) == 7:
        parts = point[:6].reshape(2, 3)
        point = np.append(np.copysign(np.abs(parts) @ [1, 1 / 60, 1 / 3600], parts[:, 0]), point[6])
    if len(point) != 3:
        raise InputError(f"{name} gives baselines, but no line '% ref pos' says from where.")
    return point if abs(point[0]) > 90 or near_surface(point) else to_ecef(*point)

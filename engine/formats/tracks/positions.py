"""From a table's rows to a track: what all forms of truth share."""

from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...gnss.frames import near_surface, to_ecef
from ...gnss.truth import Truth, fixed_point, geoid_height_m
from ...numerics.arrays import Bools, Floats
from ..limits import check_epochs
from ..remarks import Remarks
from ..sheets import Sheet
from ..sheets.angles import PART_COLUMNS, PLACE_COLUMNS, read_place
from ..sheets.times import RELATIVE_BELOW_S, TIME_COLUMNS, Times, read_times

ECEF = ("x_m", "y_m", "z_m")
GEODETIC = ("latitude_deg", "longitude_deg", "height_m")
_SPELLINGS = ("{}", "ecef_{}", "{}_ecef", "ecef_{}_m", "{}_ecef_m", "pos_{}", "pos_{}_m")
TRUTH_COLUMNS = {
    **TIME_COLUMNS,
    **{f"{axis}_m": [form.format(axis) for form in _SPELLINGS] for axis in "xyz"},
    **PLACE_COLUMNS,
    "height_m": (
        *("ellipsoidal_height", "ellipsoidal_height_m", "heightAboveWgs84EllipsoidM", "h_ell"),
        *("ellipsoid_height", "ellipsoid_height_m", "h_ell_m", "height_ellipsoid_m", "hae"),
        *("height", "h", "h_m", "hgt", "AltitudeMeters", "altitude", "altitude_m", "alt", "alt_m"),
        *("elevation", "elevation_m", "elev", "ele", "gps_altitude", "gps_alt"),
    ),
    **PART_COLUMNS,
}
_SAME_PLACE_M = 0.5
# What loggers write in place of a height.
_NO_HEIGHT_M = (-999, -999.9, -999.99, -9999, -9999.9, -99999)


def table_truth(sheet: Sheet, remarks: Remarks) -> Truth:
    """The truth in a sheet of `TRUTH_COLUMNS`: a fixed point, if it has one row."""
    rows = len(sheet)
    position_m = read_positions(sheet, remarks)
    if rows > 1:
        times = read_times(sheet)
        return track(sheet.lines, times, position_m, remarks, sheet.warnings)
    if any(column in sheet for column in TIME_COLUMNS):
        remarks.warn("it has one position, which is taken to hold at all times.")
    return fixed_point(position_m, sheet.name, (*remarks.warnings, *sheet.warnings))


def track(
    lines: Sequence[int],
    times: Times,
    position_m: Floats,
    remarks: Remarks,
    warnings: Sequence[str] = (),
) -> Truth:
    """ECEF positions (rows, 3) from these lines of a file, in order of time and each time once."""
    name = remarks.name
    check_epochs(name, len(lines))
    distinct_s, first, back = np.unique(times.seconds, return_index=True, return_inverse=True)
    apart_m = np.linalg.norm(position_m - position_m[first[back]], axis=1)
    for row in np.flatnonzero(apart_m > _SAME_PLACE_M).tolist():
        raise InputError(
            f"{name}, line {lines[row]}: the same time as line {lines[first[back[row]]]}, but "
            f"{apart_m[row]:.1f} m away. Were the times rounded, or does the file hold several "
            "tracks?"
        )
    repeats = np.flatnonzero(first[back] != np.arange(len(lines))).tolist()
    remarks.dropped([lines[row] for row in repeats], "row", "with a repeated time")
    return Truth(
        name,
        distinct_s,
        position_m[first],
        relative=bool(distinct_s[-1] < RELATIVE_BELOW_S) and not times.period_s,
        period_s=times.period_s,
        utc=times.utc,
        warnings=(*remarks.warnings, *warnings),
        skipped=tuple(remarks.skipped),
    )


def read_positions(sheet: Sheet, remarks: Remarks) -> Floats:
    """ECEF metres (rows, 3). Rows without a position are a gap, and leave the sheet."""
    columns = max((ECEF, GEODETIC), key=lambda names: sum(name in sheet for name in names))
    if missing := ", ".join(name for name in columns if name not in sheet):
        raise InputError(f"{sheet.name}: the header has no column {missing}.")
    empty = np.all([sheet.blanks(name) for name in columns[:2]], axis=0)
    if not empty.all():
        _drop(sheet, empty, remarks, "with no position")
    if columns is ECEF:
        values = np.column_stack([sheet.unrounded(name, "positions") for name in ECEF])
        unknown = np.abs(values).max(axis=1) == 0
    else:
        geoid_m = np.nan_to_num(sheet.numbers("geoid_m", optional=True)).clip(-1e9, 1e9)
        values = np.column_stack([read_place(sheet), sheet.numbers("height_m") + geoid_m])
        unknown = ~values[:, :2].any(axis=1) | np.isin(values[:, 2], _NO_HEIGHT_M)
    if not unknown.all():
        _drop(sheet, unknown, remarks, "with zeros or -999 for a position")
        values = values[~unknown]
    if columns is GEODETIC:
        _doubt_precision(sheet, values, remarks)
        values = from_geodetic(values, sheet.unit("height_m").above_sea_level, remarks)
    check_near_surface(sheet.lines, values, sheet.name)
    return values


def _doubt_precision(sheet: Sheet, geodetic: Floats, remarks: Remarks) -> None:
    """A spreadsheet saves the decimals that it shows, and a map's track may have no heights."""
    place_deg = geodetic[:, :2]
    decimals = next((n for n in range(5) if np.all(place_deg == place_deg.round(n))), None)
    # A point at rest may have been typed with few decimals.
    if decimals is not None and len(sheet) > 5 and (decimals < 3 or np.ptp(place_deg, 0).any()):
        remarks.warn(
            f"its latitudes and longitudes come in steps of {111_000 / 10**decimals:,.0f} m. Has a "
            "spreadsheet rounded them?"
        )
    if len(sheet) > 1 and not geodetic[:, 2].any():
        remarks.warn("all its heights are 0. If it has none, vertical errors mean nothing.")


def from_geodetic(values: Floats, above_sea_level: Bools | bool, remarks: Remarks) -> Floats:
    """ECEF metres of rows of latitude, longitude and height; some or all may be above sea level."""
    latitude_deg, longitude_deg, height_m = values.T
    if np.any(above_sea_level):
        geoid_m = geoid_height_m(latitude_deg, longitude_deg) * above_sea_level
        height_m = height_m + geoid_m
        added_m = geoid_m[np.argmax(above_sea_level)]
        remarks.warn(
            f"its heights are above sea level, so the geoid's height ({added_m:.1f} m) was added, "
            "from EGM96 on a 1° grid. That may be off by a metre or more."
        )
    return to_ecef(latitude_deg, longitude_deg, height_m.clip(-1e9, 1e9))


def check_near_surface(lines: Sequence[int], position_m: Floats, name: str) -> None:
    """Refuse the first ECEF position that is far from the ground, by its line."""
    for row in np.flatnonzero(~near_surface(position_m)).tolist():
        raise InputError(
            f"{name}, line {lines[row]}: the position is not near the Earth's surface. Give ECEF "
            "metres, or latitude and longitude in degrees and height in metres."
        )


def _drop(sheet: Sheet, rows: Bools, remarks: Remarks, why: str) -> None:
    if rows.any():
        remarks.dropped(np.array(sheet.lines)[rows], "row", why)
        sheet.keep(~rows)

"""A user's receivers, read from a CSV."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..cache import remember
from ..errors import InputError
from ..gnss.files import read_bytes
from ..gnss.frames import to_ecef, to_enu
from ..sheets import Sheet, read_sheet
from .settings import MAX_AGENTS

# Beyond these, the filters would lose too many digits.
LEAST_SIGMA_M, MOST_SIGMA_M = 1e-5, 1e3
FARTHEST_M = 1e8

COLUMNS = {
    "id": ("name", "agent", "receiver", "station"),
    "east_m": ("east", "easting", "easting_m", "x", "x_m"),
    "north_m": ("north", "northing", "northing_m", "y", "y_m"),
    "latitude_deg": ("latitude", "lat", "lat_deg"),
    "longitude_deg": ("longitude", "lon", "lon_deg", "long", "lng"),
    "sigma1_m": ("sigma1", "σ1", "σ1_m"),
    "sigma2_m": ("sigma2", "σ2", "σ2_m"),
}


@dataclass(frozen=True, eq=False)
class Fleet:
    ids: tuple[str, ...]
    place_m: Floats  # (agents, 2): east and north
    sigma_m: Floats  # (agents, channel)
    warnings: tuple[str, ...] = ()


@remember(4)
def read_fleet(path: Path) -> Fleet:
    """Latitudes and longitudes become metres east and north of the fleet's centre."""
    sheet = read_sheet(read_bytes(path), path.name, COLUMNS, ("id", "sigma1_m", "sigma2_m"))
    if len(sheet) > MAX_AGENTS:
        raise InputError(
            f"{path.name} lists {len(sheet):,} receivers; the limit is {MAX_AGENTS:,}."
        )
    if "east_m" in sheet and "north_m" in sheet:
        place_m = _within(sheet, ("east_m", "north_m"), -FARTHEST_M, FARTHEST_M)
    elif "latitude_deg" in sheet and "longitude_deg" in sheet:
        place_m = _flatten(sheet, path.name)
    else:
        raise InputError(
            f"{path.name} needs the columns east_m and north_m, or latitude and longitude."
        )
    sigma_m = _within(sheet, ("sigma1_m", "sigma2_m"), LEAST_SIGMA_M, MOST_SIGMA_M)
    return Fleet(_ids(sheet), place_m, sigma_m, tuple(sheet.warnings))


def _ids(sheet: Sheet) -> tuple[str, ...]:
    rows: dict[str, int] = {}
    for row, name in enumerate(sheet.text("id")):
        if not name:
            raise sheet.error(row, "the id is empty.")
        if rows.setdefault(name, row) != row:
            raise sheet.error(row, f"the id '{name}' is also on line {sheet.lines[rows[name]]}.")
    return tuple(rows)


def _within(sheet: Sheet, columns: tuple[str, ...], low: float, high: float) -> Floats:
    values = np.column_stack([sheet.numbers(column) for column in columns])
    wrong = np.argwhere(~((low <= values) & (values <= high)))
    if len(wrong):
        row, column = int(wrong[0, 0]), columns[wrong[0, 1]]
        raise sheet.refusal(row, column, f"which is not from {low:g} to {high:g}.")
    return values


def _flatten(sheet: Sheet, name: str) -> Floats:
    latitude_deg = _within(sheet, ("latitude_deg",), -90, 90)[:, 0]
    longitude_deg = _within(sheet, ("longitude_deg",), -180, 360)[:, 0]
    ecef_m = to_ecef(latitude_deg, longitude_deg, 0.0)
    # Within 1,000 km of its centre, the plane shortens a distance by about 1 % at most.
    distance_m = np.linalg.norm(ecef_m - np.median(ecef_m, axis=0), axis=1)
    if distance_m.max() > 1e6:
        raise sheet.error(
            int(distance_m.argmax()),
            f"this receiver is {distance_m.max() / 1e3:,.0f} km from the middle of {name}'s "
            "fleet, and a flat map holds 1,000 km. Check its latitude and longitude.",
        )
    return np.ascontiguousarray(to_enu(ecef_m, ecef_m.mean(axis=0))[:, :2])

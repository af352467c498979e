"""A user's receivers, read from a table."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats.fleets import FLEET_COLUMNS, IN_METRES, SIGMAS, is_fleet
from ..formats.remarks import listed
from ..formats.sheets import Sheet, head_text, read_sheet
from ..formats.sheets.angles import read_place
from ..formats.unpack import Member, unpack
from ..gnss.frames import to_ecef, to_enu, to_geodetic
from ..lab.cache import remember
from ..numerics.arrays import Floats
from .settings import MAX_AGENTS

# Beyond these, the filters would lose too many digits.
LEAST_SIGMA_M, MOST_SIGMA_M = 1e-5, 1e3
FARTHEST_M = 1e8

COLUMNS = {"id": ("name", "agent", "receiver", "station"), **FLEET_COLUMNS}


@dataclass(frozen=True, eq=False)
class Fleet:
    """The receivers of a file, or of a simulation at its start."""

    ids: tuple[str, ...]
    place_m: Floats  # (agents, 2): east and north
    sigma_m: Floats  # (agents, channel)
    warnings: tuple[str, ...] = ()
    place_deg: Floats | None = None  # latitude and longitude, where the file gave them

    @cached_property
    def centre_deg(self) -> tuple[float, float] | None:
        """The latitude and longitude of the place (0, 0), if the file gave any."""
        if self.place_deg is None:
            return None
        ecef_m = to_ecef(self.place_deg[:, 0], self.place_deg[:, 1], 0.0)
        latitude_deg, longitude_deg, _ = to_geodetic(ecef_m.mean(axis=0))
        return float(latitude_deg), float(longitude_deg)


@remember(4)
def read_fleet(path: Path) -> Fleet:
    """Latitudes and longitudes become metres east and north of the fleet's centre."""
    table = _fleet_table(path)
    sheet = read_sheet(table.data, table.name, COLUMNS, ("id", *SIGMAS))
    if len(sheet) > MAX_AGENTS:
        raise InputError(
            f"{path.name} lists {len(sheet):,} receivers; the limit is {MAX_AGENTS:,}."
        )
    place_deg = None
    if "east_m" in sheet and "north_m" in sheet:
        place_m = _within(sheet, IN_METRES, -FARTHEST_M, FARTHEST_M)
        _doubt_metres(sheet, place_m)
    elif "latitude_deg" in sheet and "longitude_deg" in sheet:
        place_deg = read_place(sheet)
        place_m = _flatten(sheet, place_deg)
    else:
        raise InputError(
            f"{path.name} needs the columns east_m and north_m, or latitude and longitude."
        )
    sigma_m = _within(sheet, SIGMAS, LEAST_SIGMA_M, MOST_SIGMA_M)
    return Fleet(_ids(sheet), place_m, sigma_m, (*table.warnings, *sheet.warnings), place_deg)


def _fleet_table(path: Path) -> Member:
    """The file itself, or the one sheet of a workbook or member of an archive that is a fleet."""
    members = unpack(path)
    fleets = [member for member in members if is_fleet(head_text(member.data))]
    if len(fleets) > 1:
        names = listed([fleet.name for fleet in fleets], 3)
        raise InputError(f"fleet takes one table, but there are {names}. Save one by itself.")
    return (fleets or members)[0]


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


def _doubt_metres(sheet: Sheet, place_m: Floats) -> None:
    """Map programs export longitude and latitude as X and Y."""
    east, north = sheet.headings["east_m"], sheet.headings["north_m"]
    span_m = np.ptp(place_m, axis=0).max()
    if east.lower() == "x" and 0 < span_m < 5 and np.all(np.abs(place_m) <= (180, 90)):
        sheet.warnings.append(
            f"{sheet.name}: {east} and {north} were read as metres, which puts the fleet within "
            f"{span_m:.2g} m. If they are degrees, name them longitude and latitude."
        )


def _flatten(sheet: Sheet, place_deg: Floats) -> Floats:
    ecef_m = to_ecef(place_deg[:, 0], place_deg[:, 1], 0.0)
    # Within 1,000 km of its centre, the plane shortens a distance by about 1 % at most.
    distance_m = np.linalg.norm(ecef_m - np.median(ecef_m, axis=0), axis=1)
    if distance_m.max() > 1e6:
        raise sheet.error(
            int(distance_m.argmax()),
            f"this receiver is {distance_m.max() / 1e3:,.0f} km from the middle of the "
            "fleet, and a flat map holds 1,000 km. Check its latitude and longitude.",
        )
    return np.ascontiguousarray(to_enu(ecef_m, ecef_m.mean(axis=0))[:, :2])

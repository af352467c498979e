"""A fleet table, as far as it is told from other files; the clusters lab checks its values."""

from dataclasses import dataclass

from .remarks import Remarks
from .sheets import named_columns, read_sheet
from .sheets.angles import PART_COLUMNS, PLACE_COLUMNS, read_place

FLEET_COLUMNS = {
    "east_m": ("east", "easting", "easting_m", "x", "x_m"),
    "north_m": ("north", "northing", "northing_m", "y", "y_m"),
    **PLACE_COLUMNS,
    "sigma1_m": ("sigma1", "σ1", "σ1_m"),
    "sigma2_m": ("sigma2", "σ2", "σ2_m"),
    **PART_COLUMNS,
}
IN_METRES, SIGMAS = ("east_m", "north_m"), ("sigma1_m", "sigma2_m")


@dataclass(frozen=True)
class FleetTable:
    """What `inspect` tells of a fleet."""

    name: str
    agents: int
    warnings: tuple[str, ...]
    skipped: tuple[str, ...] = ()


def is_fleet(head: str) -> bool:
    """Whether a text that starts so names the columns of a fleet."""
    named = named_columns(head, FLEET_COLUMNS)
    return len(named) >= 2 and not named.isdisjoint(SIGMAS)


def parse_fleet(data: bytes, head: str, remarks: Remarks) -> FleetTable:
    """`head` is the start of `data` as text."""
    named = named_columns(head, FLEET_COLUMNS)
    in_degrees = "latitude_deg" in named and not named.issuperset(IN_METRES)
    place = PLACE_COLUMNS if in_degrees else IN_METRES
    sheet = read_sheet(data, remarks.name, FLEET_COLUMNS, (*place, *SIGMAS))
    if in_degrees:
        read_place(sheet)
    for column in SIGMAS if in_degrees else (*IN_METRES, *SIGMAS):
        sheet.numbers(column)
    return FleetTable(remarks.name, len(sheet), (*remarks.warnings, *sheet.warnings))

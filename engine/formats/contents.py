"""Tells what a file is from its content, and hands it to its reader. Each file is read once."""

import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..gnss.observations import Observations
from ..gnss.truth import Truth
from ..lab.cache import remember
from ..lab.progress import Report, reporting
from .android import is_android_log, parse_android_log
from .limits import MAX_LINES, check_size
from .range_tables import RangeTable, is_decimeter, is_ranges, parse_decimeter, parse_ranges
from .remarks import Remarks
from .rinex.fixed_width import Lines
from .rinex.header import read_header
from .rinex.navigation import BroadcastFile, parse_navigation
from .rinex.observations import parse_observations
from .sheets import decode, marked_encoding, named_columns, read_sheet
from .sp3 import PreciseFile, parse_sp3
from .truth_files import is_truth, parse_truth
from .unpack import Member, printable, unpack

KIND_NAMES = {
    "observation": "a RINEX observation file",
    "navigation": "a RINEX navigation file",
    "sp3": "an SP3 orbit file",
    "android": "an Android measurement file",
    "ranges": "a table of ranges",
    "truth": "a truth file",
    "fleet": "a fleet table",
}
_HEAD_BYTES = 100_000
FLEET_COLUMNS = {
    "east_m": ("east", "easting", "easting_m", "x", "x_m"),
    "north_m": ("north", "northing", "northing_m", "y", "y_m"),
    "latitude_deg": ("latitude", "lat", "lat_deg"),
    "longitude_deg": ("longitude", "lon", "lon_deg", "long", "lng"),
    "sigma1_m": ("sigma1", "σ1", "σ1_m"),
    "sigma2_m": ("sigma2", "σ2", "σ2_m"),
}
_OTHER_RINEX = {"M": "meteorological data", "C": "clock data", "B": "SBAS messages"}
_FOREIGN = {
    rb"\A.{60}IONEX VERSION": "an IONEX ionosphere map, which no lab uses",
    rb"\A.{60}ANTEX VERSION": "an ANTEX antenna file, which no lab uses",
    rb"\Aversion https://git-lfs": "a Git LFS pointer, not the data. Download the file itself",
    rb"(?i)\A\s*<(!doctype html|html)": "a web page, perhaps a login page, not the data",
    rb"\A\xd0\xcf\x11\xe0": "a spreadsheet's own file. Save the sheet as CSV",
    rb"(?s)(\xb5b\x02\x15.*?){2}": "a u-blox binary log. Convert it to RINEX, as with convbin",
    rb"\A\xd3[\x00-\x03]": "an RTCM stream. Convert it to RINEX, as with convbin",
    rb"(?m)^\$G[PN](GGA|RMC),": "an NMEA log, which holds no ranges. As truth, convert it to CSV",
}


@dataclass(frozen=True)
class FleetTable:
    """A fleet file, as far as it is told from other files; its lab reads it."""

    name: str
    agents: int
    warnings: tuple[str, ...]
    skipped: tuple[str, ...] = ()


Product = Observations | BroadcastFile | PreciseFile | RangeTable | Truth | FleetTable


@dataclass(frozen=True)
class Contents:
    """What a file holds, as (kind, product): one thing, unless it is an archive."""

    name: str
    found: tuple[tuple[str, Product], ...]
    refused: tuple[str, ...] = ()

    def of_kind(self, kinds: tuple[str, ...]) -> list[Product]:
        return [product for kind, product in self.found if kind in kinds]

    @property
    def main(self) -> tuple[str, Product]:
        return min(self.found, key=lambda pair: pair[0] not in ("observation", "android"))


def read_contents(path: Path) -> Contents:
    contents = _read(path)
    if not contents.found:
        raise InputError(" ".join(contents.refused[:3]))
    return contents


@remember(48)
def _read(path: Path) -> Contents:
    with reporting(path) as report:
        members = unpack(path)
        found, refused = [], []
        while members:
            try:
                found.append(parse_member(members.pop(0), report))
            except InputError as error:
                refused.append(str(error))
    return Contents(printable(path.name), tuple(found), tuple(refused))


def parse_member(member: Member, report: Report = lambda share: None) -> tuple[str, Product]:
    data, name = member.data, member.name
    remarks = Remarks(name, member.warnings)
    if encoding := marked_encoding(data):
        data = data[3:] if encoding == "utf-8" else decode(data, name)[0].encode()
    head = data[:_HEAD_BYTES]
    if not head.strip():
        raise InputError(f"{name} is empty.")
    if b"\n" not in head:
        data = data.replace(b"\r", b"\n")
    check_size(name, data.count(b"\n"), MAX_LINES, "lines")
    if b"RINEX VERSION / TYPE" in head[:2000]:
        return _parse_rinex(data, remarks, report)
    if re.match(rb"\s*#[a-d][PV]\d{4}", head):
        return "sp3", parse_sp3(data, remarks)

    start = (
        head.decode("utf-8", "replace").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    )
    if b"\0" not in head.rstrip(b"\0"):
        if is_decimeter(start):
            return "android", parse_decimeter(decode(data, name)[0], remarks, report)
        if is_android_log(start):
            return "android", parse_android_log(decode(data, name)[0], remarks, report)
        if is_ranges(start):
            return "ranges", parse_ranges(decode(data, name)[0], remarks, report)
        fleet = named_columns(start, FLEET_COLUMNS)
        if len(fleet) >= 2 and fleet & {"sigma1_m", "sigma2_m"}:
            return "fleet", _parse_fleet(data, fleet, remarks)
    for pattern, what in _FOREIGN.items():
        if re.search(pattern, head[:10_000]):
            raise InputError(f"{name} is {what}.")
    if b"\0" not in head.rstrip(b"\0") and is_truth(start):
        return "truth", parse_truth(decode(data, name)[0], remarks)
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(
            f"{name} is of no known kind: it is not text. Convert a receiver's own log to RINEX."
        )
    raise InputError(
        f"{name} is of no known kind: it is not RINEX, SP3 or an Android log, and no line names "
        "the columns of ranges (satellite, range_m, …), truth (x_m, y_m, z_m or latitude_deg, "
        "longitude_deg, height_m) or a fleet (east_m, north_m, sigma1_m, sigma2_m)."
    )


def _parse_fleet(data: bytes, named: set[str], remarks: Remarks) -> FleetTable:
    in_degrees = "latitude_deg" in named and not {"east_m", "north_m"} <= named
    place = ("latitude_deg", "longitude_deg") if in_degrees else ("east_m", "north_m")
    needed = (*place, "sigma1_m", "sigma2_m")
    sheet = read_sheet(data, remarks.name, FLEET_COLUMNS, needed)
    for column in needed:
        sheet.numbers(column)
    return FleetTable(remarks.name, len(sheet), (*remarks.warnings, *sheet.warnings))


def _parse_rinex(data: bytes, remarks: Remarks, report: Report) -> tuple[str, Product]:
    lines = Lines(data)
    header = read_header(lines, remarks.name)
    if header.file_type == "O":
        return "observation", parse_observations(lines, header, remarks, report)
    if header.file_type in "NGHELJ":
        return "navigation", parse_navigation(lines, header, remarks)
    what = _OTHER_RINEX.get(header.file_type, f"type {header.file_type!r}")
    raise InputError(f"{remarks.name} is a RINEX file of {what}, which no lab uses.")

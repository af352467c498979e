"""Tells what a file is from its content, and hands it to its reader. Each file is read once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from ..gnss.gps_time import NO_CLUES, DateClues
from ..gnss.receivers.observations import Observations
from ..gnss.truth import Truth
from ..lab.cache import remember
from ..lab.progress import Report, reporting
from .android import is_android_log, parse_android_log
from .antex import AntennaFile, parse_antex
from .bias_sinex import BiasFile, is_bias_sinex, parse_bias_sinex
from .fleets import FleetTable, is_fleet, parse_fleet
from .ionex import IonexFile, is_ionex, parse_ionex
from .limits import MAX_LINES, check_size
from .logs import parse_log
from .range_tables import RangeTable, is_decimeter, is_ranges, parse_decimeter, parse_ranges
from .remarks import Remarks
from .rinex.fixed_width import Lines
from .rinex.header import read_header, with_decimal_points
from .rinex.navigation import BroadcastFile, parse_navigation
from .rinex.observations import parse_observations
from .sheets import decode, head_text, marked_encoding
from .sp3 import PreciseFile, parse_sp3
from .tracks import is_nmea, is_truth, parse_nmea, parse_truth
from .unpack import Member, printable, unpack

KIND_NAMES = {
    "observation": "a RINEX observation file",
    "navigation": "a RINEX navigation file",
    "sp3": "an SP3 orbit file",
    "antex": "an ANTEX antenna file",
    "android": "an Android measurement file",
    "ranges": "a table of ranges",
    "truth": "a truth file",
    "fleet": "a fleet table",
    "ionex": "an IONEX file of TEC maps",
    "bias": "a Bias-SINEX file of code biases",
}
_HEAD_BYTES = 100_000
_OTHER_RINEX = {"M": "meteorological data", "C": "clock data", "B": "SBAS messages"}
_FOREIGN = {
    rb"\Aversion https://git-lfs": "a Git LFS pointer, not the data. Download the file itself",
    rb"(?i)\A\s*<(!doctype html|html)": "a web page, perhaps a login page, not the data",
    rb'\A\s*(\{\s*"type"|(<\?xml.*\s*)?<TrainingCenter)': "GeoJSON or TCX. As truth, give GPX",
    rb"\A\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password. Save it as .xlsx or CSV",
}


Product = (
    Observations
    | BroadcastFile
    | PreciseFile
    | RangeTable
    | Truth
    | FleetTable
    | AntennaFile
    | IonexFile
    | BiasFile
)


@dataclass(frozen=True)
class Contents:
    """What a file holds, as (kind, product): one thing, unless it is an archive or a log."""

    name: str
    found: tuple[tuple[str, Product], ...]
    refused: tuple[str, ...] = ()

    def of_kind(self, kinds: tuple[str, ...]) -> list[Product]:
        return [product for kind, product in self.found if kind in kinds]

    @property
    def main(self) -> tuple[str, Product]:
        return min(self.found, key=lambda pair: pair[0] not in ("observation", "android"))


def described(kind: str, product: Product) -> str:
    """Such as "a RINEX navigation file", or for what a log holds, "a receiver log (UBX)"."""
    if not isinstance(product, Observations | BroadcastFile) or not product.source:
        return KIND_NAMES[kind]
    what = "a receiver log" if kind == "observation" else "a log of ephemerides alone"
    return f"{what} ({product.source})"


def read_contents(path: Path, clues: DateClues = NO_CLUES) -> Contents:
    """`clues` date an RTCM log that cannot date itself; give none for other files."""
    contents = _read(path, clues)
    if not contents.found:
        raise InputError(" ".join(contents.refused[:3]))
    return contents


@remember(48)
def _read(path: Path, clues: DateClues) -> Contents:
    with reporting(path) as report:
        members = unpack(path)
        found: list[tuple[str, Product]] = []
        refused = []
        while members:
            try:
                found += parse_member(members.pop(0), clues, report)
            except InputError as error:
                refused.append(str(error))
    return Contents(printable(path.name), tuple(found), tuple(refused))


def parse_member(member: Member, clues: DateClues, report: Report) -> Sequence[tuple[str, Product]]:
    remarks = Remarks(member.name, member.warnings)
    in_log = parse_log(member.data, clues, remarks, report)
    return in_log or [_parse_text(member.data, remarks, report)]


def _parse_text(data: bytes, remarks: Remarks, report: Report) -> tuple[str, Product]:
    name = remarks.name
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
    if b"ANTEX VERSION" in head[:100]:
        return "antex", parse_antex(data, remarks)
    if re.match(rb"\s*#[a-d][PV]\d{4}", head):
        return "sp3", parse_sp3(data, remarks)
    if is_ionex(head):
        return "ionex", parse_ionex(data, remarks)
    if is_bias_sinex(head):
        return "bias", parse_bias_sinex(data, remarks)

    start = head_text(head)
    if b"\0" not in head.rstrip(b"\0"):
        if is_decimeter(start):
            return "android", parse_decimeter(decode(data, name)[0], remarks, report)
        if is_android_log(start):
            return "android", parse_android_log(decode(data, name)[0], remarks, report)
        if is_ranges(start):
            return "ranges", parse_ranges(decode(data, name)[0], remarks, report)
        if is_fleet(start):
            return "fleet", parse_fleet(data, start, remarks)
    for pattern, what in _FOREIGN.items():
        if re.search(pattern, head[:10_000]):
            raise InputError(f"{name} is {what}.")
    if is_nmea(head):
        return "truth", parse_nmea(data, remarks)
    if b"\0" not in head.rstrip(b"\0") and is_truth(start):
        return "truth", parse_truth(decode(data, name)[0], remarks)
    if b"\0" in head.rstrip(b"\0"):
        raise InputError(
            f"{name} is of no known kind: it is not text, UBX, RTCM 3 or SBF. Convert another "
            "receiver's log to RINEX."
        )
    raise InputError(
        f"{name} is of no known kind: it is not RINEX, SP3, an Android log, NMEA, GPX or KML, and "
        "no line names the columns of ranges (satellite, range_m, …), truth (x_m, y_m, z_m or "
        "latitude_deg, longitude_deg, height_m) or a fleet (east_m, north_m, sigma1_m, sigma2_m)."
    )


def _parse_rinex(data: bytes, remarks: Remarks, report: Report) -> tuple[str, Product]:
    lines = Lines(with_decimal_points(data, remarks))
    header = read_header(lines, remarks.name)
    if header.file_type == "O":
        return "observation", parse_observations(lines, header, remarks, report)
    if header.file_type in "NGHELJ":
        return "navigation", parse_navigation(lines, header, remarks)
    what = _OTHER_RINEX.get(header.file_type, f"type {header.file_type!r}")
    raise InputError(f"{remarks.name} is a RINEX file of {what}, which no lab uses.")

"""The header of a RINEX file, and what it says about observations."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from ...gnss.constants import SYSTEM_NAMES
from ...gnss.frames import near_surface
from ...numerics.arrays import Floats
from ..unpack import printable
from .fixed_width import Lines

_MAX_HEADER_LINES = 20_000
_MAX_TYPES = 200
# RINEX 2.12 names the civil signals by a letter.
_LETTERED_BANDS = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[DdEe][-+]?\d{1,2})?", re.ASCII)
_VERSION = re.compile(r"\s*(\d(?:\.\d*)?)\s+(\S.*)", re.ASCII)

# A label, and the 60 columns before it.
Entry = tuple[str, str]


@dataclass(frozen=True)
class Header:
    version: float
    file_type: str
    system: str
    entries: list[Entry]
    body_row: int


def read_header(lines: Lines, name: str) -> Header:
    entries: list[Entry] = []
    for row in range(min(len(lines), _MAX_HEADER_LINES)):
        text = lines.text(row)
        if text.rstrip().upper().endswith("END OF HEADER"):
            break
        if "RINEX VERSION / TYPE" in text:
            entries.append(("VERSION", text[:60].ljust(60)))
        else:
            entries.append(entry_of(text))
    else:
        raise InputError(f"{name}: the RINEX header has no END OF HEADER line; is it cut short?")
    first = next((content for label, content in entries if label == "VERSION"), "")
    match = _VERSION.match(first)
    if not match or not 2 <= float(match[1]) < 5:
        stated = printable(first[:9].strip())
        raise InputError(f"{name} is RINEX version '{stated}'; versions 2, 3 and 4 are read.")
    return Header(float(match[1]), match[2][0].upper(), first[40].upper(), entries, row + 1)


def entry_of(text: str) -> Entry:
    return text[60:].strip(), text[:60].ljust(60)


def numbers_in(text: str) -> list[float]:
    return [float(word.upper().replace("D", "E")) for word in _NUMBER.findall(text)]


@dataclass
class ObservationHeader:
    """The header as it stands at some point of the file; event records can change it."""

    version: float
    types: dict[str, tuple[str, ...]] = field(default_factory=dict)
    scales: dict[tuple[str, str], float] = field(default_factory=dict)
    half_wave_bands: str = ""
    station: str = ""
    position_m: Floats | None = None
    antenna_offset_enu_m: tuple[float, float, float] = (0.0, 0.0, 0.0)
    channels: dict[str, int] = field(default_factory=dict)
    time_system: str = ""

    def update(self, entries: Iterable[Entry], name: str) -> None:
        system = scaled_system = ""
        scale = 1.0
        declared: dict[str, list[float]] = {}
        types: dict[str, list[str]] = {}
        for label, content in entries:
            if label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
                if content[:6].strip():
                    system = content[0] if self.version >= 3 else "*"
                    declared[system], types[system] = numbers_in(content[1:6]), []
                types.setdefault(system, []).extend(content[6:].split())
            elif label == "SYS / SCALE FACTOR":
                if content[0] != " ":
                    scaled_system, scale = content[0], max([*numbers_in(content[1:6]), 1.0])
                for kind in content[10:].split() or ["*"]:
                    self.scales[scaled_system, kind] = scale
            else:
                self._note(label, content)
        for system, kinds in types.items():
            if declared.get(system) != [len(kinds)] or len(kinds) > _MAX_TYPES:
                raise InputError(
                    f"{name}: the header lists {len(kinds)} observation types, which is not the "
                    "number it announces, so the columns cannot be told apart."
                )
            for each in SYSTEM_NAMES if system == "*" else [system]:
                self.types[each] = tuple(kinds)

    def _note(self, label: str, content: str) -> None:
        if label == "MARKER NAME" and not self.station:
            self.station = printable(content.strip())
        elif label == "APPROX POSITION XYZ" and self.position_m is None:
            if len(position := numbers_in(content)) == 3 and near_surface(position):
                self.position_m = np.array(position)
        elif label == "ANTENNA: DELTA H/E/N" and not any(self.antenna_offset_enu_m):
            if len(offset := numbers_in(content)) == 3:
                self.antenna_offset_enu_m = (offset[1], offset[2], offset[0])
        elif label == "GLONASS SLOT / FRQ #":
            for slot, channel in re.findall(r"R([ 0-9][0-9]) +(-?[0-9]+)", content):
                if -7 <= int(channel) <= 13:
                    self.channels[f"R{int(slot):02d}"] = int(channel)
        elif label == "TIME OF FIRST OBS":
            self.time_system = "".join(re.findall("[A-Z]", content.upper()))
        elif label == "WAVELENGTH FACT L1/2" and "G" not in content:
            factors = zip("12", numbers_in(content), strict=False)
            self.half_wave_bands = "".join(band for band, factor in factors if factor == 2)

    def scale(self, system: str, kind: str) -> float:
        return self.scales.get((system, kind), self.scales.get((system, "*"), 1.0))

    def modern_names(self, system: str, kind: str) -> list[str]:
        """The RINEX 3 types that a type of this file stands for; none if it is of no use."""
        kind = kind[:1] + _LETTERED_BANDS.get(kind[1:], kind[1:])
        if not re.fullmatch(r"[CPLDS][1-9][A-Z]?", kind):
            return []
        measure, band, mode = kind[0], kind[1], kind[2:]
        if mode:
            # RINEX 3.02 put B1I on band 1, which later versions gave to B1C (modes D, P, X).
            if system == "C" and band == "1" and (mode in "IQ" or self.version < 3.035):
                band = "2"
            return [measure + band + mode] if measure != "P" else []
        if system == "C":
            return [measure.replace("P", "C") + band.replace("1", "2") + "I"]
        civil = "C" if system == "R" or (band == "1" and system != "E") else "X"
        precise = "P" if system == "R" else "W"
        # RINEX 2 has one phase, Doppler and strength for both codes of a band.
        modes = {"C": civil, "P": precise}.get(measure, civil + precise)
        return [measure.replace("P", "C") + band + mode for mode in modes]

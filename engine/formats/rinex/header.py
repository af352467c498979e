"""The header of a RINEX file, and what it says about observations."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError
from ...gnss.constants import SYSTEM_NAMES
from ...gnss.frames import near_surface
from ..remarks import DECIMAL_COMMAS, Remarks
from ..unpack import printable
from .fixed_width import Lines

_MAX_HEADER_LINES = 20_000
_MAX_TYPES = 200
# RINEX 2.12 names the civil signals by a letter.
_LETTERED_BANDS = {"A": "1C", "B": "1X", "C": "2X", "D": "2C"}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[DdEe][-+]?\d{1,2})?", re.ASCII)
_VERSION = re.compile(r"\s*(\d(?:\.\d*)?)\s+(\S.*)", re.ASCII)
_COMMA_IN_HEADER = re.compile(rb"(?m)^[-+ \d]*\d,\d.*(RINEX VERSION|APPROX POS|ANTENNA: DELTA)")
_COMMA_IN_BODY = re.compile(rb"[- \d],\d{3}")

# A label, and the 60 columns before it.
Entry = tuple[str, str]


@dataclass(frozen=True)
class Header:
    """A header's labelled lines. `body_row` is the first line after it."""

    version: float
    file_type: str
    system: str
    entries: list[Entry]
    body_row: int


def with_decimal_points(data: bytes, remarks: Remarks) -> bytes:
    """Mend a file whose writer followed its computer's regional settings."""
    body = data.find(b"END OF HEADER", 0, 80 * _MAX_HEADER_LINES)
    sample = re.sub(rb"(?m)^.*COMMENT", b"", data[body : body + 20_000])
    in_header = _COMMA_IN_HEADER.search(data[: min(body, 20_000)])
    if body < 0 or not (in_header or len(_COMMA_IN_BODY.findall(sample)) >= 2):
        return data
    remarks.warn(DECIMAL_COMMAS)
    return re.sub(rb",(?=\d)", b".", data[:body]) + data[body:].replace(b",", b".")


def read_header(lines: Lines, name: str, first_row: int = 0) -> Header:
    """The header that begins at `first_row`; refused unless whole and of version 2 to 4."""
    entries: list[Entry] = []
    for row in range(first_row, min(len(lines), first_row + _MAX_HEADER_LINES)):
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
    """A header line as (label, content)."""
    return text[60:].strip(), text[:60].ljust(60)


def numbers_in(text: str) -> list[float]:
    """The Fortran reals in a text, wherever they stand."""
    return [float(word.upper().replace("D", "E")) for word in _NUMBER.findall(text)]


def stated_setup(entries: Iterable[Entry]) -> dict[str, Any]:
    """Those fields of a `Setup` that these lines give."""
    stated: dict[str, Any] = {}
    for label, content in entries:
        if label == "MARKER NAME" and content.strip():
            stated["marker"] = printable(content.strip())
        elif label == "APPROX POSITION XYZ":
            if len(position := numbers_in(content)) == 3 and near_surface(position):
                stated["position_m"] = tuple(position)
        elif label == "ANTENNA: DELTA H/E/N":
            if len(offset := numbers_in(content)) == 3 and max(map(abs, offset)) < 1e4:
                stated["antenna_offset_enu_m"] = (offset[1], offset[2], offset[0])
        elif label == "ANT # / TYPE":
            stated["antenna_type"] = antenna_name(content[20:40])
    return stated


def antenna_name(text: str) -> str:
    """An antenna's type without its padding; "" for a word that stands in for one."""
    name = printable(text.strip())
    return "" if name.lower().startswith("unknown") else name


@dataclass
class ObservationHeader:
    """How values are laid out at some point of the file; event records can change that."""

    version: float
    time_system: str
    types: dict[str, tuple[str, ...]] = field(default_factory=dict)
    scales: dict[tuple[str, str], float] = field(default_factory=dict)
    half_wave_bands: str = ""
    miscounted: set[str] = field(default_factory=set)
    channels: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, header: Header, remarks: Remarks) -> "ObservationHeader":
        stated = cls(header.version, {"R": "GLO", "C": "BDT"}.get(header.system, "GPS"))
        stated.update(header.entries, remarks)
        return stated

    def update(self, entries: Iterable[Entry], remarks: Remarks) -> None:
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
            self._set_types(system, kinds, declared.get(system, []), remarks)

    def _set_types(
        self, system: str, kinds: list[str], declared: list[float], remarks: Remarks
    ) -> None:
        systems = list(SYSTEM_NAMES) if system == "*" else [system]
        if not system or len(kinds) > _MAX_TYPES:
            raise miscount_error(remarks.name, len(kinds))
        self.miscounted -= set(systems)
        if declared != [len(kinds)]:
            self.miscounted |= set(systems)
            whose = f" for {SYSTEM_NAMES[system]}" if system in SYSTEM_NAMES else ""
            remarks.warn(
                f"the header lists {len(kinds)} observation types{whose}, which is not the number "
                "it announces; the list is followed."
            )
        if system == "C":
            renamed = _with_b1i_on_band_2(kinds, self.version)
            for old, new in zip(kinds, renamed, strict=True):
                if ("C", old) in self.scales:
                    self.scales["C", new] = self.scales["C", old]
            kinds = renamed
        self.types |= dict.fromkeys(systems, tuple(kinds))

    def _note(self, label: str, content: str) -> None:
        if label == "GLONASS SLOT / FRQ #":
            for slot, channel in re.findall(r"R([ 0-9][0-9]) +(-?[0-9]+)", content):
                if -7 <= int(channel) <= 13:
                    self.channels[f"R{int(slot):02d}"] = int(channel)
        elif label == "TIME OF FIRST OBS":
            self.time_system = "".join(re.findall("[A-Z]", content.upper())) or self.time_system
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
            return [measure + band + mode] if measure != "P" else []
        if system == "C":
            return [measure.replace("P", "C") + band.replace("1", "2") + "I"]
        civil = "C" if system == "R" or (band == "1" and system != "E") else "X"
        precise = "P" if system == "R" else "W"
        # RINEX 2 has one phase, Doppler and strength for both codes of a band.
        modes = {"C": civil, "P": precise}.get(measure, civil + precise)
        return [measure.replace("P", "C") + band + mode for mode in modes]


def miscount_error(name: str, listed: int) -> InputError:
    """For a list of observation types that does not account for the file's columns."""
    return InputError(
        f"{name}: the header lists {listed} observation types, which is not the number it "
        "announces, so the columns cannot be told apart."
    )


def _with_b1i_on_band_2(kinds: list[str], version: float) -> list[str]:
    """RINEX 3.02 put B1I (modes I, Q, X) on band 1, which 3.04 gave to B1C (modes D, P, X).

    Converters also write B1C under the older versions. Then they use 3.04's other bands too.
    """
    modern = version > 3.035 or any(kind[1:2] in ("2", "5", "8") for kind in kinds)
    b1i = ("1I", "1Q") if modern else ("1I", "1Q", "1X")
    return [f"{kind[0]}2{kind[2]}" if kind[1:] in b1i else kind for kind in kinds]

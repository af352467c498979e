"""Maps of the vertical TEC in IONEX 1.0, with the code biases of their header: read and written."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..gnss.gps_time import from_calendar, from_utc, iso_times, leap_seconds
from ..numerics.arrays import Floats
from .bias_sinex import AGENCY, CodeBias
from .remarks import Remarks, counted

_MISSING = 9999
_VALUES_A_LINE = 16
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
# What the title of a block of GPS biases may name; without a name they are P1−P2.
_TITLED_CODES = {"P1": "C1W", "P2": "C2W", "C1": "C1C", "C2": "C2X"}
_SYSTEM_LETTERS = {"GPS": "G", "GAL": "E", "BEI": "C", "BDS": "C"}


@dataclass(frozen=True, eq=False)
class IonexFile:
    """`tec_tecu` is (maps, latitudes, longitudes), NaN where it is missing; all three axes rise."""

    name: str
    time_s: Floats
    latitudes_deg: Floats
    longitudes_deg: Floats
    tec_tecu: Floats
    biases: tuple[CodeBias, ...] = ()
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.time_s[0]), float(self.time_s[-1])


def is_ionex(head: bytes) -> bool:
    """By the label of its first line."""
    return b"IONEX VERSION" in head[:200]


def parse_ionex(data: bytes, remarks: Remarks) -> IonexFile:
    """The TEC maps of a single layer. A damaged map is left out."""
    name = remarks.name
    header, _, body = data.decode("latin-1").replace("\r", "").partition("END OF HEADER")
    lines = header.split("\n")
    fields = {line[60:].strip(): line[:60] for line in lines}
    if fields.get("MAP DIMENSION", "").strip() == "3":
        raise InputError(f"{name} holds maps of several heights; give one of a single layer.")
    try:
        latitudes, longitudes = (_axis(fields[f"{a}1 / {a}2 / D{a}"]) for a in ("LAT", "LON"))
        exponent = _exponent(fields.get("EXPONENT", "-1"))
    except (KeyError, ValueError):
        raise InputError(f"{name} is an IONEX file whose header gives no sound grid.") from None
    maps, blocks = {}, body.split("START OF TEC MAP")[1:]
    for block in blocks:
        try:
            time_s, values = _map(block, latitudes, len(longitudes), exponent)
            maps[time_s] = values
        except (ValueError, OverflowError):
            continue
    if not maps:
        raise InputError(f"{name} holds no whole TEC map.")
    if len(maps) < len(blocks):
        remarks.warn(f"skipped {counted(len(blocks) - len(maps), 'map')}, damaged or cut short.")
    times_s = sorted(maps)
    rows, columns = np.argsort(latitudes), np.argsort(longitudes)
    return IonexFile(
        name,
        np.array(times_s),
        latitudes[rows],
        longitudes[columns],
        np.array([maps[time_s] for time_s in times_s])[:, rows][:, :, columns],
        tuple(_biases(lines, times_s[0], times_s[-1])),
        tuple(remarks.warnings),
    )


def ionex_text(maps: IonexFile, height_km: float, mask_deg: float, comments: Sequence[str]) -> str:
    """In units of 0.1 TECU, from north to south, with the GPS P1−P2 biases among `maps.biases`.

    The file is dated by its last map, so that a rerun repeats it.
    """
    stamps = [
        re.split("[-T:.]", text) for text in iso_times(maps.time_s - leap_seconds(maps.time_s))
    ]
    epochs = ["".join(f"{int(part):6d}" for part in stamp[:6]) for stamp in stamps]
    year, month, day, hour, minute = stamps[-1][:5]
    dated = f"{day}-{_MONTHS[int(month) - 1]}-{year[2:]} {hour}:{minute}"
    latitudes = maps.latitudes_deg[::-1]
    north_south, west_east = (
        f"{axis[0]:6.1f}{axis[-1]:6.1f}{axis[1] - axis[0]:6.1f}"
        for axis in (latitudes, maps.longitudes_deg)
    )
    header = [
        (f"{1.0:8.1f}{'':12}{'IONOSPHERE MAPS':20}GNS", "IONEX VERSION / TYPE"),
        (f"{'GNSS Workbench':20}{AGENCY:20}{dated}", "PGM / RUN BY / DATE"),
        *((comment, "DESCRIPTION") for comment in comments),
        (epochs[0], "EPOCH OF FIRST MAP"),
        (epochs[-1], "EPOCH OF LAST MAP"),
        (f"{np.diff(maps.time_s).min(initial=np.ptp(maps.time_s)):6.0f}", "INTERVAL"),
        (f"{len(epochs):6d}", "# OF MAPS IN FILE"),
        ("  COSZ", "MAPPING FUNCTION"),
        (f"{mask_deg:8.1f}", "ELEVATION CUTOFF"),
        ("Geometry-free combinations", "OBSERVABLES USED"),
        (f"{6378.1:8.1f}", "BASE RADIUS"),
        (f"{2:6d}", "MAP DIMENSION"),
        (f"  {height_km:6.1f}{height_km:6.1f}{0:6.1f}", "HGT1 / HGT2 / DHGT"),
        (f"  {north_south}", "LAT1 / LAT2 / DLAT"),
        (f"  {west_east}", "LON1 / LON2 / DLON"),
        (f"{-1:6d}", "EXPONENT"),
    ]
    if biases := [b for b in maps.biases if (b.satellite[0], *b[1:3]) == ("G", "C1W", "C2W")]:
        rows = (f"   {b.satellite}{b.value_ns:10.3f}{b.std_ns:10.3f}" for b in biases)
        header += [
            ("DIFFERENTIAL CODE BIASES", "START OF AUX DATA"),
            *((row, "PRN / BIAS / RMS") for row in rows),
            ("DIFFERENTIAL CODE BIASES", "END OF AUX DATA"),
        ]
    lines = [_line(*record) for record in (*header, ("", "END OF HEADER"))]
    tenths = np.nan_to_num(np.clip(np.rint(10 * maps.tec_tecu), -9999, 9998), nan=_MISSING)
    for number, (epoch, grid) in enumerate(zip(epochs, tenths.astype(int), strict=True), 1):
        lines += [_line(f"{number:6d}", "START OF TEC MAP"), _line(epoch, "EPOCH OF CURRENT MAP")]
        for latitude, row in zip(latitudes, grid[::-1].tolist(), strict=True):
            band = f"  {latitude:6.1f}{west_east}{height_km:6.1f}"
            lines.append(_line(band, "LAT/LON1/LON2/DLON/H"))
            for first in range(0, len(row), _VALUES_A_LINE):
                lines.append("".join(f"{value:5d}" for value in row[first:][:_VALUES_A_LINE]))
        lines.append(_line(f"{number:6d}", "END OF TEC MAP"))
    return "\n".join([*lines, _line("", "END OF FILE"), ""])


def _line(text: str, label: str) -> str:
    return f"{text:60.60}{label:20}"


def _axis(text: str) -> Floats:
    first, last, step = (float(text[start : start + 6]) for start in (2, 8, 14))
    if not (abs(step) >= 0.01 and max(abs(first), abs(last)) <= 720 and (last - first) / step >= 1):
        raise ValueError(text)
    return first + step * np.arange(round((last - first) / step) + 1)


def _exponent(text: str) -> int:
    if abs(exponent := int(text)) > 9:
        raise ValueError(text)
    return exponent


def _map(block: str, latitudes: Floats, columns: int, exponent: int) -> tuple[float, Floats]:
    text, ended, _ = block.partition("END OF TEC MAP")
    time_s = np.nan
    bands: list[tuple[float, int, list[str]]] = []
    for line in text.split("\n")[1:-1]:
        label = line[60:].strip()
        if label == "EPOCH OF CURRENT MAP":
            *day, hour, minute, second = map(float, line[:60].split())
            # Some centres end a day with the hour 24.
            time_s = float(from_utc(from_calendar([*day, 0, minute, second]) + 3600 * hour))
        elif label == "EXPONENT":
            exponent = _exponent(line[:60])
        elif label.startswith("LAT/LON"):
            bands.append((float(line[2:8]), exponent, []))
        elif bands and label != "COMMENT":
            bands[-1][2].append(line.rstrip())
    if not (ended and 0 <= time_s < 1e10 and len(bands) == len(latitudes)):
        raise ValueError
    if not np.allclose([band[0] for band in bands], latitudes, atol=0.051):
        raise ValueError
    digits = "".join(line for _, _, lines in bands for line in lines).encode("latin-1")
    values = np.frombuffer(digits, "S5").astype(int).reshape(len(bands), columns)
    scales = 10.0 ** np.array([[band[1]] for band in bands])
    return time_s, np.where(values == _MISSING, np.nan, scales * values)


def _biases(header: Sequence[str], start_s: float, end_s: float) -> Iterator[CodeBias]:
    """Only GPS has a standard pair; another constellation's must be named in a comment."""
    pairs: dict[str, tuple[str, ...]] = {}
    for line in header:
        text, label = line[:60], line[60:].strip()
        if label == "START OF AUX DATA":
            titled = re.search(r"([PC][12])-([PC][12])", text)
            pairs = {
                "G": tuple(
                    map(_TITLED_CODES.__getitem__, titled.groups() if titled else ("P1", "P2"))
                )
            }
        elif stated := re.match(r"Reference observables for (\w+) *: *(C\d\w)-(C\d\w)", text):
            pairs[_SYSTEM_LETTERS.get(stated[1][:3].upper(), "")] = stated[2], stated[3]
        elif label == "PRN / BIAS / RMS":
            row = re.match(r"   ([A-Z ])([ \d]\d) +(-?\d*\.\d+) *(\d*\.\d+)?", text)
            if row and (pair := pairs.get(system := row[1].strip() or "G")):
                numbers = float(row[3]), float(row[4] or 0)
                yield CodeBias(
                    f"{system}{int(row[2]):02d}", pair[0], pair[1], *numbers, start_s, end_s
                )

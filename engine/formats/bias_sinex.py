"""Satellites' code biases in Bias-SINEX 1.00, read and written."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ..errors import InputError
from ..gnss.constants import SYSTEMS
from ..gnss.gps_time import GPS_START
from .remarks import NOT_USED, Remarks

AGENCY = "GWB"
_DAY_S = 86_400
_FIRST_DAY = GPS_START.astype("datetime64[D]").item().toordinal()
_COLUMNS = (
    "*BIAS SVN_ PRN STATION__ OBS1 OBS2 BIAS_START____ BIAS_END______ UNIT "
    "__ESTIMATED_VALUE____ _STD_DEV___"
)


class CodeBias(NamedTuple):
    """The bias of the code `first` minus that of `second`, such as "C1W" and "C2W".

    `second` is empty for an observable-specific bias (OSB). It holds between two GPS times.
    """

    satellite: str
    first: str
    second: str
    value_ns: float
    std_ns: float
    start_s: float
    end_s: float


@dataclass(frozen=True, eq=False)
class BiasFile:
    """The satellites' code biases; those of stations and of carrier phases are left out."""

    name: str
    biases: tuple[CodeBias, ...]
    span_s: tuple[float, float]
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()


def is_bias_sinex(head: bytes) -> bool:
    """By its first line."""
    return head.lstrip().startswith(b"%=BIA")


def parse_bias_sinex(data: bytes, remarks: Remarks) -> BiasFile:
    """Differential (DSB) and observable-specific (OSB) biases alike."""
    biases, damaged, others, inside = [], [], 0, False
    for number, line in enumerate(data.decode("latin-1").split("\n"), 1):
        if line.startswith(("+BIAS/SOLUTION", "-BIAS/SOLUTION")):
            inside = line[0] == "+"
        elif inside and line[1:4] in ("DSB", "DCB", "OSB") and line[0] == " ":
            if line[15:24].strip() or line[25:26] == "L":
                continue
            if line[11:12] not in SYSTEMS:
                others += 1
            elif bias := _bias(line):
                biases.append(bias)
            else:
                damaged.append(number)
    remarks.dropped(damaged, "bias record", "that cannot be read")
    remarks.skip(others, "bias record", NOT_USED)
    if inside:
        remarks.warn("the file is cut short, and its last bias is left out.")
        biases = biases[:-1]
    if not biases:
        raise InputError(f"{remarks.name} holds no satellite's code bias{remarks.reasons()}.")
    times_s = [time_s for bias in biases for time_s in bias[-2:] if math.isfinite(time_s)]
    if not times_s:
        raise InputError(f"{remarks.name} does not say when its biases hold.")
    told = tuple(remarks.warnings), tuple(remarks.skipped)
    return BiasFile(remarks.name, tuple(biases), (min(times_s), max(times_s)), *told)


def bias_sinex_text(biases: Sequence[CodeBias], interval_s: float, comments: Iterable[str]) -> str:
    """A file of differential biases. It is dated by their end, so that a rerun repeats it."""
    start_s, end_s = min(bias.start_s for bias in biases), max(bias.end_s for bias in biases)
    start, end = _stamp(start_s), _stamp(end_s)
    lines = [
        f"%=BIA 1.00 {AGENCY} {end} {AGENCY} {start} {end} R {len(biases):08d}",
        "+FILE/REFERENCE",
        f" {'DESCRIPTION':18} Satellite DCBs of a regional network",
        f" {'SOFTWARE':18} GNSS Workbench",
        "-FILE/REFERENCE",
        "+FILE/COMMENT",
        *(f" {comment}" for comment in comments),
        "-FILE/COMMENT",
        "+BIAS/DESCRIPTION",
        f" {'OBSERVATION_SAMPLING':39} {interval_s:12.0f}",
        f" {'PARAMETER_SPACING':39} {end_s - start_s:12.0f}",
        f" {'DETERMINATION_METHOD':39} IONOSPHERE_ANALYSIS",
        f" {'BIAS_MODE':39} RELATIVE",
        f" {'TIME_SYSTEM':39} G",
        "-BIAS/DESCRIPTION",
        "+BIAS/SOLUTION",
        _COLUMNS,
        *(
            f" DSB  {bias.satellite[0]:4} {bias.satellite} {'':9} {bias.first:4} {bias.second:4} "
            f"{_stamp(bias.start_s)} {_stamp(bias.end_s)} ns   {bias.value_ns:21.4f} "
            f"{bias.std_ns:11.4f}"
            for bias in biases
        ),
        "-BIAS/SOLUTION",
        "%=ENDBIA",
    ]
    return "\n".join(lines) + "\n"


def _bias(line: str) -> CodeBias | None:
    satellite, first, second = line[11:14], line[25:29].strip(), line[30:34].strip()
    # Drafts of the format had years of two digits, which moves the later columns.
    try:
        start, end, unit, value, *rest = line[35:].split()
        numbers = [float(text.replace("D", "E")) for text in (value, *(rest[:1] or ["0"]))]
        span_s = _seconds(start, -math.inf), _seconds(end, math.inf)
    except ValueError:
        return None
    named = re.fullmatch(
        r"[A-Z][0-9]{2} C[0-9][A-Z] (C[0-9][A-Z])?", f"{satellite} {first} {second}"
    )
    if named and unit == "ns" and all(abs(number) < 1e6 for number in numbers):
        return CodeBias(satellite, first, second, numbers[0], numbers[1], *span_s)
    return None


def _seconds(stamp: str, open_end_s: float) -> float:
    year, day, second = map(int, stamp.split(":"))
    if not day:
        return open_end_s
    if not (0 <= year < 2200 and 0 < day <= 366 and 0 <= second <= _DAY_S):
        raise ValueError(stamp)
    year += 2000 if year < 80 else 1900 if year < 100 else 0
    return float((date(year, 1, 1).toordinal() + day - 1 - _FIRST_DAY) * _DAY_S + second)


def _stamp(time_s: float) -> str:
    days, second = divmod(round(time_s), _DAY_S)
    return f"{date.fromordinal(_FIRST_DAY + days):%Y:%j}:{second:05d}"

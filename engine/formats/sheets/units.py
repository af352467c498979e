"""The units that a heading, or a row of units below it, may give a column."""

import math
import re
from dataclasses import dataclass

# Spelled as `header.key` leaves them: in lower case, without spaces or signs.
_SCALES = {
    "m": {
        **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
        **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
        **{"km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "usft": 1200 / 3937},
    },
    "deg": {
        **dict.fromkeys(("deg", "degs", "degree", "degrees", "dd", "dm", "dms"), 1.0),
        **dict.fromkeys(("rad", "rads", "radian", "radians"), 180 / math.pi),
    },
    "m_s": {"ms": 1.0, "mps": 1.0, "kms": 1e3, "kmps": 1e3},
    "s": {**dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0), "ms": 1e-3},
}
_SEA_LEVEL = "a?msl|asl|(?:mean)?sealevel|ortho(?:metric)?|geoid|egm(?:96|2008)"
_REMARKS = {
    "m": f"in|above|wgs84|ecef|hae|ell(?:ipsoid(?:al)?)?|{_SEA_LEVEL}",
    "deg": "in|wgs84|dec(?:imal)?|north|east|south|west",
    "m_s": "in|ecef",
    "s": "in|utc|gpst?|iso(?:8601)?|(?:yyyymmdd)?t?hhmmss+z?|yyyymmdd|hms",
}
_PATTERNS = {
    kind: re.compile(
        rf"(?:{_REMARKS[kind]}){{0,3}}(?:({'|'.join(scales)}){'[nsew]?' if kind == 'deg' else ''})?"
        rf"(?:{_REMARKS[kind]}){{0,3}}"
    )
    for kind, scales in _SCALES.items()
}
_TIMES = ("time", "time_gpst", "time_utc", "seconds_of_week", "seconds_of_day")


@dataclass(frozen=True)
class Unit:
    """`scale` turns a cell into the column's own unit; `named` is whether any unit was given."""

    scale: float = 1.0
    named: bool = False
    above_sea_level: bool = False


def quantity(column: str) -> str:
    """The unit in which a column is wanted: m, deg, m_s or s; "" for text or a count."""
    if column in _TIMES:
        return "s"
    return next((kind for kind in _SCALES if column.endswith(f"_{kind}")), "")


def read_unit(words: str, column: str) -> Unit | None:
    """The unit that the key of a remark, such as "ft" or "msl", gives; None if it is unknown."""
    kind = quantity(column)
    if not kind or not (match := _PATTERNS[kind].fullmatch(words)):
        return None
    scale = _SCALES[kind].get(match[1], 1.0)
    counts_backwards = kind == "deg" and re.search("west|south|deg(?:rees)?w|degreess", words)
    above_sea_level = kind == "m" and bool(re.search(_SEA_LEVEL, words))
    return Unit(-scale if counts_backwards else scale, bool(match[1]), above_sea_level)

"""Numbers as people and spreadsheets spell them: 1234.5, 1.234,5, 1 234,5, −1'234.5."""

import re
from collections.abc import Iterable

_SAME_MEANING = str.maketrans("−–\u00a0\u202f\u2009’", "--   '", "\u200b\u200e\u200f")


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"([-+]?)(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?([eE][-+]?\d{{1,4}})?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def plain_number(cell: str, mark: str) -> str | None:
    """The cell as Python spells it if `mark` is its decimal mark; None if then it is no number."""
    if not cell.isascii():
        cell = cell.translate(_SAME_MEANING)
    if not (match := _PATTERNS[mark].fullmatch(cell.removeprefix("'"))):
        return None
    sign, whole, gap, fraction, exponent = match.groups()
    if gap and exponent:
        return None
    whole = whole.replace(gap, "") if gap else whole or "0"
    return f"{sign}{whole}{'.' + fraction if fraction else ''}{exponent or ''}"


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks shown by those cells that can be read in one way only."""
    marks = set()
    for cell in cells:
        if "." in cell or "," in cell:
            fitting = [mark for mark in ".," if plain_number(cell, mark)]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks

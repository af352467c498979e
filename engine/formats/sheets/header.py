"""Finds a table's header, and in it the wanted columns and their units."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...errors import InputError
from .rows import Row, cell_reader
from .units import Unit, quantity, read_unit

# Each column's name, and the other names it may go by, the most fitting first.
Columns = Mapping[str, Sequence[str]]

SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 200
_HEAD_CHARACTERS = 200_000
_LONGEST_LINE = 20_000
_LONGEST_NAME = 80
_BRACKETED_OR_WORD = re.compile(r"\([^()]*\)|\[[^][]*\]|\S+")

# Remarks that may also stand before a name.
_LEADING_REMARK = re.compile(r"^(wgs84|ell(?=h)|ortho(?:metric)?|a?msl)(.+)")


@dataclass(frozen=True)
class Header:
    """`line` is its last line; `places` and `units` are those of the wanted columns it names."""

    line: int
    separator: str
    cells: list[str]
    places: dict[str, int]
    units: dict[str, Unit]
    units_row: dict[str, str] = field(default_factory=dict)

    def heading(self, column: str) -> str:
        """The column as the file calls it."""
        if column not in self.places:
            return column
        cell = self.cells[self.places[column]].strip()
        return f"{cell} ({self.units_row[column]})" if column in self.units_row else cell

    def repeated(self) -> str:
        """The heading of a wanted column that stands twice, if there is one."""
        keys = [key(cell) for cell in self.cells]
        return next((self.cells[at] for at in self.places.values() if keys.count(keys[at]) > 1), "")

    def row_below(self, text: str) -> Row:
        """The first row under the header that is not blank; it has no cells if there is none."""
        lines = text[: 2 * _HEAD_CHARACTERS].split("\n")[self.line :]
        for number, line in enumerate(lines, self.line + 1):
            if self.separator == " ":
                cells = _BRACKETED_OR_WORD.findall(line[:_LONGEST_LINE].lstrip("#% "))
            else:
                cells = next(cell_reader([line[:_LONGEST_LINE]], self.separator), [])
            if "".join(cells).strip():
                return number, [cell.strip() for cell in cells]
        return self.line, []

    def with_phrases(self, columns: Columns) -> "Header":
        """This header with words that together name a column, such as GPS Time, as one cell."""
        names = _Names(columns)
        cells: list[str] = []
        for word in self.cells:
            if cells and names.meanings(f"{cells[-1]} {word}"):
                cells[-1] += f" {word}"
            else:
                cells.append(word)
        return Header(self.line, self.separator, cells, *names.placed(cells))

    def with_units_row(self, text: str, name: str) -> "Header":
        """This header with the row below it taken in, if that gives units and no values."""
        line, cells = self.row_below(text)
        measured = {
            column: cells[place].strip("()[]")
            for column, place in self.places.items()
            if quantity(column) and place < len(cells) and key(cells[place])
        }
        given = {column: read_unit(key(cell), column) for column, cell in measured.items()}
        if not any(given.values()) or any(key(cell)[0].isdigit() for cell in measured.values()):
            return self
        units = dict(self.units)
        for column, unit in given.items():
            said = f"{name}, line {line}: {self.heading(column)} is in {measured[column][:24]!r}"
            if unit is None:
                raise InputError(f"{said}, which is no known unit of it.")
            if unit.named and units[column].named and unit.scale != units[column].scale:
                raise InputError(f"{said}, but its heading says otherwise. Mend one of the two.")
            above_sea_level = unit.above_sea_level or units[column].above_sea_level
            scaled = units[column] if units[column].named else unit
            units[column] = replace(scaled, above_sea_level=above_sea_level)
        return replace(self, line=line, units=units, units_row=measured)


def named_columns(text: str, columns: Columns) -> set[str]:
    """Which of the columns the text's header names."""
    return set(find_header(text, columns).places)


def find_header(text: str, columns: Columns) -> Header:
    """The first line that names the most columns."""
    names = _Names(columns)
    best, most = (1, ",", [""]), 0
    for number, line in enumerate(text[:_HEAD_CHARACTERS].split("\n")[:_HEADER_LINES], 1):
        if len(line) > _LONGEST_LINE or not re.search(r"[^\W\deE]{3}|[xX]", line):
            continue
        for separator in [mark for mark in SEPARATORS if mark in line] or ",":
            cells = _headings(line, separator)
            if (count := sum(bool(names.meanings(cell)) for cell in set(cells))) > most:
                best, most = (number, separator, cells), count
    return Header(*best, *names.placed(best[2]))


@functools.lru_cache(4096)
def key(heading: str) -> str:
    """A heading without what makes no difference: case, spaces and signs."""
    spelled = unicodedata.normalize("NFKC", heading.replace("°", "degrees")).casefold()
    return re.sub(r"[\W_]", "", spelled)


def _headings(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        line = re.sub(r"(?<=\w) (?=[(\[])", "", line.lstrip("#% "))
    return next(cell_reader([line], separator), [])


class _Names:
    """Tells which of the wanted columns a heading may stand for."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.owners: dict[str, list[tuple[str, int]]] = {}
        for column, others in columns.items():
            for rank, name in enumerate((column, *others)):
                self.owners.setdefault(key(name), []).append((column, rank))
        self.initials = {name[0] for name in self.owners}

    def meanings(self, heading: str) -> dict[str, tuple[tuple[bool, bool, int], Unit]]:
        """For each column, how well the heading fits (lower is better) and the unit it gives."""
        whole = _LEADING_REMARK.sub(r"\2\1", key(heading))
        found: dict[str, tuple[tuple[bool, bool, int], Unit]] = {}
        if whole[:1] not in self.initials or len(whole) > _LONGEST_NAME:
            return found
        # The shortest name first, so that height_mm is not height_m in metres.
        for length in range(1, len(whole) + 1):
            for column, rank in self.owners.get(whole[:length], ()):
                remark = whole[length:]
                if unit := (read_unit(remark, column) if remark else Unit()):
                    unit = found[column][1] if column in found else unit
                    found[column] = (unit.above_sea_level, bool(remark), rank), unit
        return found

    def placed(self, headings: list[str]) -> tuple[dict[str, int], dict[str, Unit]]:
        meanings = [self.meanings(heading) for heading in headings]
        places: dict[str, int] = {}
        for column in self.columns:
            fits = [
                (found[column][0], place)
                for place, found in enumerate(meanings)
                if column in found
                and place not in places.values()
                # "Time (UTC)" is time_utc by name, and time only with a remark.
                and found[column][0][1] == min(fit[1] for fit, _ in found.values())
            ]
            if fits:
                places[column] = min(fits)[1]
        return places, {column: meanings[place][column][1] for column, place in places.items()}

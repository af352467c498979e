"""The cells of a table, and their values as text or numbers."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools, Floats, Ints
from .numbers import decimal_marks, plain_number
from .rows import Block, Row, in_blocks
from .units import Unit

_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
# What loggers write where they have no value.
_STAND_INS = {
    f"{sign}{'9' * nines}{end}"
    for sign in ("", "-")
    for nines in (3, 4, 5)
    for end in ("", ".0", ".00", ".000", ".9", ".99")
}
# No text holds this character, so it can stand between cells.
_BETWEEN = "\0"
# The apostrophe with which an export keeps a spreadsheet from running text as a formula.
_FORMULA_GUARD = re.compile(r"""(?:^|(?<=[;\t\n]))'(?=[ "']*[-=+@＝＋－＠])""")


class Sheet:
    """The cells of the columns that were asked for, and the line of each row."""

    def __init__(
        self,
        name: str,
        headings: Mapping[str, str],
        places: Mapping[str, int],
        blocks: Iterable[Block],
        separator: str,
    ) -> None:
        self.name, self.headings, self.separator = name, dict(headings), separator
        self.units: dict[str, Unit] = {}
        self.warnings: list[str] = []
        self.lines: list[int] = []
        # A column is kept as a few long strings, at a fifth of the memory of one for each cell.
        self._joined: dict[str, list[str]] = {column: [] for column in places}
        for lines, turned in blocks:
            self.lines += lines
            for column, place in places.items():
                cells = turned[place] if place < len(turned) else [""] * len(lines)
                self._joined[column].append(_BETWEEN.join(map(str.strip, cells)))

    def _cells(self, column: str) -> list[str]:
        return _BETWEEN.join(self._joined[column]).split(_BETWEEN)

    def _first_cells(self, column: str, count: int) -> list[str]:
        cells = (cell for joined in self._joined[column] for cell in joined.split(_BETWEEN))
        return list(itertools.islice(cells, count))

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._joined

    def error(self, row: int | np.integer, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def refusal(self, row: int | np.integer, column: str, why: str) -> InputError:
        """An error that quotes the cell."""
        cell = self._cells(column)[row]
        return self.error(row, f"{self.headings[column]} is {cell[:40]!r}, {why}")

    def text(self, column: str) -> list[str]:
        cells = self._cells(column)
        if any("'" in joined for joined in self._joined[column]):
            cells = [_FORMULA_GUARD.sub("", cell) for cell in cells]
        if all(map(str.isascii, self._joined[column])):
            return cells
        return [unicodedata.normalize("NFC", cell.strip("\u200b")) for cell in cells]

    def unit(self, column: str) -> Unit:
        """What the heading, or a row of units, says of the column."""
        return self.units.get(column, Unit())

    def blanks(self, column: str) -> Bools:
        """Which cells are empty, or say that there is no value: NaN, n/a or -9999."""
        cells = self._cells(column)
        return np.array([cell.lower() in _NO_VALUE or cell in _STAND_INS for cell in cells], bool)

    def keep(self, rows: Bools) -> None:
        self.lines = list(itertools.compress(self.lines, rows))
        for column in self._joined:
            self._joined[column] = [_BETWEEN.join(itertools.compress(self._cells(column), rows))]

    def numbers(self, column: str, optional: bool = False) -> Floats:
        """Finite numbers in the unit of the column's own name, such as metres for `height_m`.

        If `optional`, NaN for an empty cell or a column that is not there.
        """
        if optional and column not in self:
            return np.full(len(self), np.nan)
        values = self._as_written(column, optional)
        if (scale := self.unit(column).scale) == 1:
            return values
        for row in np.flatnonzero(np.abs(values) > 1e300):
            raise self.refusal(row, column, "which is too large.")
        return values * scale

    def unrounded(self, column: str, things: str, optional: bool = False) -> Floats:
        """`numbers` of seven digits or more, refused if a narrow cell cut them to 2.37E+07."""
        values = self.numbers(column, optional)
        whole_hundreds = np.flatnonzero((values % 100 == 0) & (values != 0) & (abs(values) < 1e10))
        cells = self._cells(column) if len(whole_hundreds) else []
        cut = [row for row in whole_hundreds if "e" in cells[row].lower()]
        # By chance a value ends in two zeros now and then, but hardly ever in four.
        for row in cut:
            if 2 * len(cut) > len(values) or values[row] % 1e4 == 0:
                why = f"so a spreadsheet has rounded the {things}. Use the original file."
                raise self.refusal(row, column, why)
        return values

    def _as_written(self, column: str, optional: bool) -> Floats:
        cells = self._cells(column)
        grouped = any("_" in joined for joined in self._joined[column])
        if not grouped and not self._may_group_with_points(column):
            try:
                spelled = cells if all(cells) else [cell or "nan" for cell in cells]
                values = np.fromiter(map(float, spelled), float, len(cells))
                if np.all(np.isfinite(values) | (np.isnan(values) & optional)):
                    return values
            except ValueError:
                pass
        values = np.array([float(text) for text in self._plain(column, optional)])
        for row in np.flatnonzero(np.isinf(values)):
            raise self.refusal(row, column, "which is too large.")
        return values

    def integers(self, column: str, resolution: int = 1) -> Ints:
        """Whole numbers with every digit, 0 where empty; refused if rounded beyond `resolution`."""
        try:
            return np.array([int(cell or 0) for cell in self._cells(column)], dtype=np.int64)
        except (ValueError, OverflowError):
            pass
        values = np.zeros(len(self), np.int64)
        steps = []
        for row, text in enumerate(self._plain(column, optional=True)):
            if abs(float(text)) > 9e18:
                raise self.refusal(row, column, "which is too large.")
            if abs(float(text)) >= 1:
                values[row] = int(Decimal(text))
                steps.append((10 ** int(Decimal(text).as_tuple().exponent), row))
        # Trailing zeros are not written, so the finest cell tells how the column was rounded.
        if steps and min(steps)[0] > resolution:
            raise self.refusal(
                min(steps)[1], column, "rounded, as by a spreadsheet. Use the original."
            )
        return values

    def _may_group_with_points(self, column: str) -> bool:
        own = self._first_cells(column, 200)
        return self.separator != "," and "." not in decimal_marks(own) and "." in "".join(own)

    @functools.cached_property
    def _marks(self) -> set[str]:
        return set().union(*(decimal_marks(self._first_cells(c, 2000)) for c in self._joined))

    def _plain(self, column: str, optional: bool) -> Iterator[str]:
        """Each cell as Python spells numbers."""
        cells = self._cells(column)
        marks = decimal_marks(cells[:2000]) or self._marks
        doubted = False
        for row, cell in enumerate(cells):
            if optional and cell.lower() in _NO_VALUE:
                yield "nan"
                continue
            if column.endswith("_m") and self.unit(column).scale == 1:
                cell = cell.removesuffix("m").rstrip()
            readings = {mark: text for mark in ".," if (text := plain_number(cell, mark))}
            if not readings:
                raise self.refusal(row, column, "which is not a number.")
            if len(set(readings.values())) == 1:
                yield next(iter(readings.values()))
                continue
            written = "," if "," in cell else "."
            # A comma between thousands belongs with commas between cells, a point with semicolons.
            grouping = (written, self.separator) in ((",", ","), (".", ";"))
            both = f"which may mean {readings['.']} or {readings[',']}"
            if len(marks) == 1 and (written in marks or grouping):
                yield readings[next(iter(marks))]
            elif written == "." and self.separator != ";" and "," not in marks:
                yield readings["."]
            elif not marks and self.separator == ";":
                if not doubted:
                    doubt = f"{both}; read as {readings[written]}."
                    self.warnings.append(str(self.refusal(row, column, doubt)))
                doubted = True
                yield readings[written]
            else:
                raise self.refusal(
                    row, column, f"{both}. Use one decimal mark and no thousands separator."
                )


def unheaded_sheet(name: str, columns: Sequence[str], rows: Iterable[Row], separator: str) -> Sheet:
    """The sheet of rows whose columns are known by their order; "" passes one over."""
    places = {column: place for place, column in enumerate(columns) if column}
    return Sheet(name, {column: column for column in places}, places, in_blocks(rows), separator)

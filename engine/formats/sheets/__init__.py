"""Typed and spreadsheet files: the one place where their encodings and layouts are told apart."""

import codecs
import functools
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools, Floats, Ints
from .numbers import decimal_marks, plain_number
from .rows import Block, blocks_under_header, cell_reader

# Each column's name, and the other names it may go by, the most fitting first.
Columns = Mapping[str, Sequence[str]]

SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_LINES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
# No text holds this character, so it can stand between cells.
_BETWEEN = "\0"


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, name: str) -> tuple[str, str]:
    """The text, and a warning if its code page had to be assumed (else "")."""
    encoding, warning = marked_encoding(data), ""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding not in (None, "utf-8"):
            raise InputError(f"{name} is {encoding} text that is damaged or cut short.") from None
        line = data.count(b"\n", 0, error.start) + 1
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        warning = (
            f"{name}, line {line}: not UTF-8, so read as Windows-1252 (Western). If letters look "
            "wrong, save the file as UTF-8."
        )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file. From a spreadsheet, save it as CSV.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n"), warning


def decode_text(data: bytes, name: str) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    return decode(data, name)[0]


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
        if all(map(str.isascii, self._joined[column])):
            return cells
        return [unicodedata.normalize("NFC", cell.strip("\u200b")) for cell in cells]

    def blanks(self, column: str) -> Bools:
        """Which cells are empty, or say that there is no value."""
        return np.array([cell.lower() in _NO_VALUE for cell in self._cells(column)], bool)

    def keep(self, rows: Bools) -> None:
        self.lines = list(itertools.compress(self.lines, rows))
        for column in self._joined:
            self._joined[column] = [_BETWEEN.join(itertools.compress(self._cells(column), rows))]

    def numbers(self, column: str, optional: bool = False) -> Floats:
        """Finite numbers; if `optional`, NaN for an empty cell or a column that is not there."""
        if optional and column not in self:
            return np.full(len(self), np.nan)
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


def read_sheet(data: bytes, name: str, columns: Columns, required: Sequence[str] = ()) -> Sheet:
    """The table in a file, found by its header. Case, spaces and signs in names do not count."""
    text, assumed = decode(data, name)
    sheet = parse_sheet(text, name, columns, required)
    if assumed and not all(all(map(str.isascii, sheet.text(column))) for column in sheet.headings):
        sheet.warnings.append(assumed)
    return sheet


def parse_sheet(
    text: str,
    name: str,
    columns: Columns,
    required: Sequence[str] = (),
    report: Callable[[float], None] | None = None,
) -> Sheet:
    """`read_sheet` for decoded text; `report` is told the share done."""
    line, separator, header = find_header(text, columns)
    places = _places(header, columns)
    if not text.strip():
        raise InputError(f"{name} is empty.")
    if not places:
        wanted = ", ".join(required or columns)
        raise InputError(f"{name}: no line names the columns {wanted}. Add a header line.")
    if wanted := ", ".join(column for column in required if column not in places):
        raise InputError(
            f"{name}, line {line}: the header has no column {wanted}; it has "
            f"{', '.join(repr(cell.strip()[:24]) for cell in header[:12])}."
        )
    keys = [_key(cell) for cell in header]
    for place in places.values():
        if keys.count(keys[place]) > 1:
            raise InputError(f"{name}, line {line}: two columns are called {header[place]!r}.")

    totals: list[str] = []
    blocks = blocks_under_header(text, name, separator, (line, header), report, totals)
    headings = {column: header[place].strip() for column, place in places.items()}
    sheet = Sheet(name, headings, places, blocks, separator)
    sheet.warnings += totals[:3]
    if not len(sheet):
        raise InputError(f"{name} has a header (line {line}) but no rows.")
    return sheet


def named_columns(text: str, columns: Columns) -> set[str]:
    """Which of the columns the text's header names."""
    return set(_places(find_header(text, columns)[2], columns))


def find_header(text: str, columns: Columns) -> tuple[int, str, list[str]]:
    """Line number, separator and cells of the first line that names the most columns."""
    known = {_key(name) for column, names in columns.items() for name in (column, *names)}
    best, most = (1, ",", [""]), 0
    for number, line in enumerate(text[:200_000].split("\n")[:_HEADER_LINES], 1):
        if len(line) > 20_000 or not re.search(r"[^\W\deE]{3}|[xX]", line):
            continue
        for separator in SEPARATORS:
            words = line.lstrip("#% ") if separator == " " else line
            cells: list[str] = next(cell_reader([words], separator), [])
            if (count := len(known.intersection(map(_key, cells)))) > most:
                best, most = (number, separator, cells), count
    return best


@functools.lru_cache(4096)
def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())


def _places(header: list[str], columns: Columns) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    places: dict[str, int] = {}
    for column, names in columns.items():
        found = (keys.index(key) for key in map(_key, (column, *names)) if key and key in keys)
        if (place := next((at for at in found if at not in places.values()), None)) is not None:
            places[column] = place
    return places

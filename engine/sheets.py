"""Typed and spreadsheet files: the one place where their encodings and layouts are told apart."""

import codecs
import csv
import functools
import io
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints
from .errors import InputError
from .spelled_numbers import decimal_marks, plain_number

# Each column's name, and the other names it may go by, the most fitting first.
Columns = Mapping[str, Sequence[str]]
Row = tuple[int, list[str]]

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
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt):? *")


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
        rows: Iterable[Row],
        separator: str,
    ) -> None:
        self.name, self.headings, self.separator = name, dict(headings), separator
        self.warnings: list[str] = []
        self.lines: list[int] = []
        self._cells: dict[str, list[str]] = {column: [] for column in places}
        remaining = iter(rows)
        while piece := list(itertools.islice(remaining, 500)):
            self.lines += [line for line, _ in piece]
            turned = list(itertools.zip_longest(*(cells for _, cells in piece), fillvalue=""))
            for column, place in places.items():
                cells = turned[place] if place < len(turned) else [""] * len(piece)
                self._cells[column].extend(map(str.strip, cells))

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self._cells

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.lines[row]}: {message}")

    def refusal(self, row: int, column: str, why: str) -> InputError:
        """An error that quotes the cell."""
        cell = self._cells[column][row]
        return self.error(row, f"{self.headings[column]} is {cell[:40]!r}, {why}")

    def text(self, column: str) -> list[str]:
        cells = self._cells[column]
        if all(map(str.isascii, cells)):
            return cells
        return [unicodedata.normalize("NFC", cell.strip("\u200b")) for cell in cells]

    def blanks(self, column: str) -> Bools:
        """Which cells are empty, or say that there is no value."""
        return np.array([cell.lower() in _NO_VALUE for cell in self._cells[column]], bool)

    def keep(self, rows: Bools) -> None:
        self.lines = list(itertools.compress(self.lines, rows))
        self._cells = {
            column: list(itertools.compress(cells, rows)) for column, cells in self._cells.items()
        }

    def numbers(self, column: str, optional: bool = False) -> Floats:
        """Finite numbers; if `optional`, NaN for an empty cell or a column that is not there."""
        if optional and column not in self:
            return np.full(len(self), np.nan)
        cells = self._cells[column]
        if "_" not in "".join(cells) and not self._may_group_with_points(column):
            try:
                values = np.fromiter((float(cell or "nan") for cell in cells), float, len(cells))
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
            return np.array([int(cell or 0) for cell in self._cells[column]], dtype=np.int64)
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
        own = self._cells[column][:200]
        return self.separator != "," and "." not in decimal_marks(own) and "." in "".join(own)

    @functools.cached_property
    def _marks(self) -> set[str]:
        return set().union(*(decimal_marks(cells[:2000]) for cells in self._cells.values()))

    def _plain(self, column: str, optional: bool) -> Iterator[str]:
        """Each cell as Python spells numbers."""
        cells = self._cells[column]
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

    def body() -> Iterator[Row]:
        for row in split_rows(text, name, separator, line, report, len(header)):
            number, cells = row
            if len(cells) > len(header) and "".join(cells[len(header) :]).strip():
                hint = " With decimal commas, use semicolons between cells." * (separator == ",")
                raise InputError(
                    f"{name}, line {number}: {len(cells)} cells under {len(header)} headings.{hint}"
                )
            if _TOTAL.fullmatch(cells[0]):
                totals.append(f"{name}, line {number}: skipped a row of totals.")
            elif cells != header:
                yield row

    headings = {column: header[place].strip() for column, place in places.items()}
    sheet = Sheet(name, headings, places, body(), separator)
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
            cells = next(_reader([words], separator), [])
            if (count := len(known.intersection(map(_key, cells)))) > most:
                best, most = (number, separator, cells), count
    return best


def split_rows(
    text: str,
    name: str,
    separator: str,
    after_line: int = 0,
    report: Callable[[float], None] | None = None,
    width: int = 0,
) -> Iterator[Row]:
    """Line number and cells of each row that is neither blank nor a comment.

    A row of `width` cells that starts with # or % is no comment, as a name may start so.
    """
    reader = _reader(itertools.islice(_lines(text, report), after_line, None), separator, True)
    done = after_line
    try:
        for cells in reader:
            number, done = done + 1, after_line + reader.line_num
            start = cells[0].strip()[:1] if cells else ""
            if start in ("", "#", "%") and not "".join(cells[1:]).strip():
                continue
            if start in ("#", "%") and len(cells) != width:
                continue
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, line {done + 1}: a quotation mark is misplaced ({error})."
        ) from None


def _lines(text: str, report: Callable[[float], None] | None) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + 500_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
        if report:
            report(end / len(text))


def _reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    elif strict:
        lines = (line.rstrip(" \n") + "\n" if '"' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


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

"""Cuts the text of a table into cells, a block of rows at a time."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ...errors import InputError

Row = tuple[int, list[str]]
# The line numbers of some rows, and their cells column by column.
Block = tuple[Sequence[int], Sequence[Sequence[str]]]
Report = Callable[[float], None] | None

_PIECE_CHARACTERS = 200_000
_TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|summe|gesamt):? *")


def split_rows(
    text: str, name: str, separator: str, after_line: int = 0, report: Report = None
) -> Iterator[Row]:
    """Line number and cells of each row that is neither blank nor a comment."""
    return _rows(_pieces(text, after_line, report), name, separator, after_line, 0)


def without_cut_row(text: str, name: str, separator: str) -> tuple[str, list[str]]:
    """Drop a last line that has no end and fewer cells than the two above it, with a warning."""
    lines = text[-20_000:].split("\n")[1:][-3:]
    widths = [len(next(cell_reader([line], separator), [])) for line in lines]
    if len(lines) < 3 or not widths[0] == widths[1] > widths[2] or not lines[2][:1].isalnum():
        return text, []
    number = text.count("\n") + 1
    warning = f"{name}, line {number}: skipped the last row, which is cut short."
    return text.removesuffix(lines[2]), [warning]


def in_blocks(rows: Iterable[Row]) -> Iterator[Block]:
    """The rows, a few hundred at a time and turned into columns."""
    remaining = iter(rows)
    while some := list(itertools.islice(remaining, 500)):
        turned = itertools.zip_longest(*(cells for _, cells in some), fillvalue="")
        yield [line for line, _ in some], list(turned)


def blocks_under_header(
    text: str, name: str, separator: str, header: Row, report: Report, warnings: list[str]
) -> Iterator[Block]:
    """The rows below a header, less its repeats and rows of totals."""
    done, headings = header

    def checked(pieces: Iterable[str], after_line: int) -> Iterator[Row]:
        for number, cells in _rows(pieces, name, separator, after_line, len(headings)):
            if "".join(cells[len(headings) :]).strip():
                hint = " With decimal commas, use semicolons between cells." * (separator == ",")
                raise InputError(
                    f"{name}, line {number}: {len(cells)} cells under {len(headings)} "
                    f"headings.{hint}"
                )
            if _TOTAL.fullmatch(cells[0]):
                warnings.append(f"{name}, line {number}: skipped a row of totals.")
            elif cells != headings:
                yield number, cells

    pieces = _pieces(text, done, report)
    for piece in pieces:
        if '"' in piece:
            # A quoted cell may run on into the next piece.
            yield from in_blocks(checked(itertools.chain([piece], pieces), done))
        elif block := _plain_block(piece, done, separator, headings):
            yield block
        else:
            yield from in_blocks(checked([piece], done))
        done += piece.count("\n")


def _plain_block(piece: str, after_line: int, separator: str, headings: list[str]) -> Block | None:
    """The cells in one split, if every line is empty or a full row of data. Programs write so."""
    lines, width = piece.split("\n"), len(headings)
    filled = list(filter(None, lines))
    if separator == " " or set(map(str.count, filled, itertools.repeat(separator))) != {width - 1}:
        return None
    cells = separator.join(filled).split(separator)
    for first in map(str.strip, set(cells[::width])):
        if first[:1] in "#%" or first == headings[0].strip() or _TOTAL.fullmatch(first):
            return None
    numbers = list(itertools.compress(itertools.count(after_line + 1), lines))
    return numbers, [cells[place::width] for place in range(width)]


def _rows(
    pieces: Iterable[str], name: str, separator: str, after_line: int, width: int
) -> Iterator[Row]:
    """A row of `width` cells that starts with # or % is no comment, as a name may start so."""
    reader = cell_reader(itertools.chain.from_iterable(map(io.StringIO, pieces)), separator, True)
    done = after_line
    try:
        for cells in reader:
            number, done = done + 1, after_line + reader.line_num
            start = cells[0].strip()[:1] if cells else ""
            if start in ("", "#", "%") and not "".join(cells[1:]).strip():
                continue
            if start in ("#", "%", "`") and len(cells) != width:
                continue
            yield number, cells
    except csv.Error as error:
        raise InputError(
            f"{name}, line {done + 1}: a quotation mark is misplaced ({error})."
        ) from None


def _pieces(text: str, after_line: int, report: Report) -> Iterator[str]:
    """The text below a line, in runs of whole lines."""
    start = 0
    for _ in range(after_line):
        start = text.find("\n", start) + 1 or len(text)
    while start < len(text):
        end = text.find("\n", start + _PIECE_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end
        if report:
            report(end / len(text))


def cell_reader(lines: Iterable[str], separator: str, strict: bool = False) -> Any:
    """A `csv.reader`; with a space as the separator, any run of blanks parts two cells."""
    if separator == " ":
        lines = (" ".join(line.split()) for line in lines)
    elif strict:
        lines = (line.rstrip(" \n") + "\n" if '"' in line else line for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)

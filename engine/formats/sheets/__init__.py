"""Typed and spreadsheet files: the one place where their encodings and layouts are told apart."""

from collections.abc import Callable, Sequence

from ...errors import InputError
from .angles import hemisphere_places
from .encodings import decode, decode_text, head_text, marked_encoding
from .header import Columns, Header, find_header, named_columns
from .rows import blocks_under_header, without_cut_row
from .sheet import Sheet, unheaded_sheet
from .spaced import lined_up

__all__ = [
    "Sheet",
    "decode",
    "decode_text",
    "head_text",
    "marked_encoding",
    "named_columns",
    "parse_sheet",
    "read_sheet",
    "unheaded_sheet",
]


def read_sheet(data: bytes, name: str, columns: Columns, required: Sequence[str] = ()) -> Sheet:
    """The table in a file, found by its header. Case, spaces and signs in names do not count."""
    text, assumed = decode(data, name)
    # A typed table often lacks its last line end, and is not cut short for that.
    sheet = parse_sheet(text + "\n", name, columns, required)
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
    if not text.strip():
        raise InputError(f"{name} is empty.")
    header = find_header(text, columns)
    if header.separator == " " and header.places:
        text, header = lined_up(text, header, columns, name)
    _check_columns(header, name, columns, required)
    header = header.with_units_row(text, name)
    places = hemisphere_places(header.places, header.row_below(text)[1]) | header.places

    text, skipped = without_cut_row(text, name, header.separator)
    blocks = blocks_under_header(
        text, name, header.separator, (header.line, header.cells), report, skipped
    )
    headings = {column: header.heading(column) for column in places}
    sheet = Sheet(name, headings, places, blocks, header.separator)
    sheet.units = header.units
    sheet.warnings += skipped[:3]
    if not len(sheet):
        raise InputError(f"{name} has a header (line {header.line}) but no rows.")
    return sheet


def _check_columns(header: Header, name: str, columns: Columns, required: Sequence[str]) -> None:
    if not header.places:
        wanted = ", ".join(required or columns)
        raise InputError(f"{name}: no line names the columns {wanted}. Add a header line.")
    if wanted := ", ".join(column for column in required if column not in header.places):
        raise InputError(
            f"{name}, line {header.line}: the header has no column {wanted}; it has "
            f"{', '.join(repr(cell.strip()[:24]) for cell in header.cells[:12])}."
        )
    if repeated := header.repeated():
        raise InputError(f"{name}, line {header.line}: two columns are called {repeated!r}.")

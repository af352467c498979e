"""An .xlsx workbook's sheets as CSV, so that they are read like any other table."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Iterable
from typing import Any

from ...errors import InputError
from .. import limits

# Unlike the sheets, the shared texts and styles are held whole, at many times their size.
_MOST_SHARED_BYTES = 50_000_000
_MOST_ROWS = 1_048_576
_MOST_CELLS = 30_000_000


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip archive is an .xlsx file."""
    return "xl/workbook.xml" in archive.namelist()


def workbook_tables(data: bytes, name: str, check: Callable[[int], None]) -> dict[str, bytes]:
    """Each visible sheet that holds anything, by its title. A formula gives its saved value.

    `check` is told how many bytes there are to be, and may refuse them.
    """
    # Slow to import. It parses with defusedxml, which refuses entities.
    import openpyxl

    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    check(sum(part.file_size for part in parts))
    streamed = ("xl/worksheets/", "xl/media/")
    shared = sum(part.file_size for part in parts if not part.filename.startswith(streamed))
    limits.check_size(name, shared, _MOST_SHARED_BYTES, "bytes of texts and styles")
    writer = _Writer(name, check)
    try:
        # Its warnings are of styles and extensions that it does not know.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            limits.check_size(name, len(sheets), limits.MAX_ARCHIVE_MEMBERS, "sheets")
            tables = {sheet.title: writer.table(sheet) for sheet in sheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # openpyxl has no error of its own for a damaged file: any kind may come.
        raise InputError(
            f"{name} is a workbook that cannot be read: it is damaged or declares XML entities. "
            "Save it again, or as CSV."
        ) from error
    if not any(table.strip() for table in tables.values()):
        raise InputError(f"{name} is an empty workbook.")
    return {title: table for title, table in tables.items() if table.strip()}


class _Writer:
    """Counts over all sheets, since a few bytes of a workbook can stand for many cells."""

    def __init__(self, name: str, check: Callable[[int], None]) -> None:
        self.name, self.check = name, check
        self.cells = self.characters = 0

    def table(self, sheet: Any) -> bytes:
        # The stated size of a sheet is often wrong, and every row would be padded to it.
        sheet.reset_dimensions()
        text = io.StringIO()
        lines = csv.writer(text, lineterminator="\n")
        for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
            self.cells += len(row) + 1
            limits.check_size(self.name, number, _MOST_ROWS, "rows or more")
            limits.check_size(self.name, self.cells, _MOST_CELLS, "cells or more")
            self.check(self.characters + sum(len(cell) for cell in row if isinstance(cell, str)))
            cells = _texts(row)
            # A CSV file that a spreadsheet failed to split has whole lines in its first column.
            alone = cells and not any(cells[1:]) and '"' not in cells[0]
            self.characters += text.write(f"{cells[0]}\n") if alone else lines.writerow(cells)
        return text.getvalue().encode(errors="replace")


def _texts(row: Iterable[Any]) -> list[str]:
    texts = ["" if cell is None else _text(cell) for cell in row]
    return texts if any(texts) else []


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.date | datetime.time):
        return cell.isoformat()
    # One line a row, so that a message's line is the sheet's row.
    return " ".join(str(cell).splitlines())

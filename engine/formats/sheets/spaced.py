"""Tables with spaces between their cells, where headings, times and angles have spaces too."""

import re

from ...errors import InputError
from .angles import join_angles
from .header import Columns, Header

_DATE_THEN_CLOCK = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4})[ \t]+(?=\d\d?:)")


def lined_up(text: str, header: Header, columns: Columns, name: str) -> tuple[str, Header]:
    """The text and its header, with one cell of a row under each heading."""
    line, cells = header.with_units_row(text, name).row_below(text)
    row = " ".join(cells)
    if "latitude_deg" in header.places:
        # Degrees and minutes might be other numbers; with seconds too they hardly are.
        fewer = len(cells) - len(join_angles(row).split())
        if len(cells) > len(header.cells) or (fewer >= 4 and len(cells) < len(header.cells)):
            text, row = join_angles(text), join_angles(row)
    if len(row.split()) < len(header.cells):
        header = header.with_phrases(columns)
    date = _DATE_THEN_CLOCK.search(row)
    if date and "date" not in header.places:
        place = len(row[: date.start()].split())
        if place in header.places.values():
            text, row = (_DATE_THEN_CLOCK.sub(r"\1T", part) for part in (text, row))
    # Cells may be left out at a row's end, but a heading of two words would shift the others.
    places = {place for column, place in header.places.items() if not column.endswith("_side")}
    if 0 < len(row.split()) < len(header.cells) and max(places, default=0) >= len(places):
        raise InputError(
            f"{name}, line {line}: {len(row.split())} cells under {len(header.cells)} headings. "
            "With spaces between cells, write each heading as one word and leave no cell empty."
        )
    return text, header

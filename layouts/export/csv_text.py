"""Numbers as CSV, whole and exact, with text that a spreadsheet will not run as a formula."""

import csv
import functools
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..charts import Band, Chart, Grid, Mark, Points, Rule, Table, Texts

if TYPE_CHECKING:
    import pandas as pd

# Where the decimal mark is a comma, a spreadsheet also starts a cell after each semicolon.
# Text with an apostrophe of its own gains another, since our readers take one off.
FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\n]))(?=[ "']*[-=+@＝＋－＠])|^(?=[\t\n])""")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
BYTE_ORDER_MARK = "\ufeff"


def rows_csv(headers: Sequence[Any], rows: Iterable[Sequence[Any]]) -> str:
    """A missing value is an empty cell."""
    return _written(headers, (map(_cell, row) for row in rows))


def _written(headers: Iterable[Any], rows: Iterable[Iterable[Any]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, headers))
    writer.writerows(rows)
    return stream.getvalue()


def frame_csv(frame: "pd.DataFrame") -> str:
    """One of a result's tables, without its index."""
    columns = []
    for _, column in frame.items():
        cells = column.astype(object).where(column.notna(), None).tolist()
        columns.append(cells if column.dtype.kind in "biuf" else map(_cell, cells))
    return _written(frame.columns, zip(*columns, strict=True))


def chart_csv(content: Chart | Table) -> str:
    """The numbers behind a figure, a row a point; an empty value is a gap in its line."""
    if isinstance(content, Table):
        text = rows_csv(content.headers, content.rows)
    else:
        text = rows_csv(*_chart_rows(content))
    # Without the mark, Excel garbles units such as µs.
    return text if text.isascii() else BYTE_ORDER_MARK + text


@functools.lru_cache(maxsize=1024)
def inert(text: str) -> str:
    """`text` with an apostrophe wherever a spreadsheet would see a formula start."""
    if NUMBER.fullmatch(text):
        return text
    return FORMULA_START.sub("'", re.sub(r"\r\n?", "\n", text))


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else value
    return inert(value) if isinstance(value, str) else value


def _chart_rows(chart: Chart) -> tuple[list[str], Iterator[Sequence[Any]]]:
    x_title, y_title = chart.x.title or "x", chart.y.title or "y"
    grid = next((mark for mark in chart.marks if isinstance(mark, Grid)), None)
    headers = {
        "series": "series",
        "name": "name",
        "mark": "mark",
        "x": x_title,
        "x_name": f"{chart.x.label or 'x'} name",
        "y": y_title,
        "y_name": f"{chart.y.label or 'y'} name",
        "low": f"{y_title}, low",
        "high": f"{y_title}, high",
        "value": (grid and grid.title) or "value",
    }
    parts = [_columns(mark) | {"mark": type(mark).__name__.lower()} for mark in chart.marks]
    for part in parts:
        for key, axis in (("x", chart.x), ("y", chart.y)):
            places = np.ravel(part.get(key, ()))
            if axis.stands_for and places.size:
                numbers = dict(enumerate(axis.stands_for))
                part[key] = [numbers.get(place) for place in np.round(places.astype(float))]
            elif axis.ticks and key in part:
                part[f"{key}_name"] = [axis.ticks.get(place, "") for place in places]
    keys = [key for key in headers if key in ("x", "y") or any(key in part for part in parts)]

    def rows() -> Iterator[Sequence[Any]]:
        for part in parts:
            columns = np.broadcast_arrays(*(np.array(part.get(k), object, ndmin=1) for k in keys))
            yield from zip(*columns, strict=True)

    return [headers[key] for key in keys], rows()


def _columns(mark: Mark) -> dict[str, Any]:
    """A mark's values by column; each is one value or one a point."""
    if isinstance(mark, Grid):
        x, y = (places.ravel() for places in np.meshgrid(np.ravel(mark.x), np.ravel(mark.y)))
        values = np.asarray(mark.values, float).ravel()
        labels = {float(index): label for index, (label, _) in enumerate(mark.classes)}
        series = [labels.get(value, "") for value in values] if labels else ""
        return {"series": series, "x": x, "y": y, "value": values}
    if isinstance(mark, Texts):
        return {"name": mark.texts, "x": mark.x, "y": mark.y}
    if isinstance(mark, Rule):
        return {"series": mark.label, "x": mark.x, "y": mark.y}
    name = mark.names if isinstance(mark, Points) else mark.name
    place = {"low": mark.low, "high": mark.high} if isinstance(mark, Band) else {"y": mark.y}
    return {"series": mark.label, "name": name, "x": mark.x, **place}

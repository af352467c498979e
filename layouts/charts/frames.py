"""A chart as the columns of a Bokeh plot's sources, thinned to what the screen can show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..lab_layout import Span
from . import Area, Chart, Grid, Line, Points
from .labels import labels
from .layers import ColorBar, Layers, cell_span, grid_colors, layers, with_equal_scales
from .palette import INK
from .thinning import kept_in_view, pooled
from .viewing import own_subject

MOST_POINTS_A_LINE = 1200
MOST_LINE_POINTS = 16_000
MOST_MARKERS = 4000
MOST_CELLS_A_SIDE = 1000
# An array takes a while to pack, so a short outline goes quicker as a list.
MOST_LISTED_POINTS = 24
DARK_INK = "#e3e8ee"
# Behind a name, so that it can be read over lines and maps: on a light and on a dark page.
BACKINGS = {False: "#ffffffc0", True: "#1e242bc0"}
# The plot area assumed until the browser has measured it.
USUAL_SIZE_PX = (290.0, 170.0)

Columns = dict[str, Any]

COLUMN_NAMES = {
    "grid": ("image", "x", "y", "dw", "dh", "name", "rows", "classes", "subject"),
    "areas": ("xs", "ys", "color", "alpha", "name", "subject"),
    "lines": ("xs", "ys", "color", "alpha", "width", "dash", "name", "subject"),
    "points": ("x", "y", "color", "alpha", "size", "marker", "name", "subject"),
    "texts": ("x", "y", "text", "color", "right", "down", "backing"),
    "cursor": ("x", "y", "color"),
}


@dataclass(frozen=True, eq=False)
class Frame:
    """`columns` has the layers that hold something, by their name in `COLUMN_NAMES`."""

    chart: Chart
    x_span: Span
    y_span: Span
    columns: dict[str, Columns]
    grid_colors: ColorBar | None
    dark: bool


def frame(
    chart: Chart,
    size_px: tuple[float, float] = USUAL_SIZE_PX,
    dark: bool = False,
    on_tiles: bool = False,
) -> Frame:
    """For a plot area of `size_px`. It takes a few milliseconds, on any thread."""
    # A map is light on a dark page too.
    on_dark = dark and not on_tiles
    found = layers(chart)
    if chart.equal_scales:
        x_span, y_span = with_equal_scales(found.x_span, found.y_span, size_px)
        found = replace(found, x_span=x_span, y_span=y_span)
    words = labels(chart, found, size_px)
    backing = {True: BACKINGS[on_dark], False: None}
    rows = [(w.x, w.y, w.text, w.color, w.right_px, -w.up_px, backing[w.spread]) for w in words]
    columns = {
        "grid": _grid(found.grid, chart, found.x_span) if found.grid else {},
        "areas": _outlines(found.areas, "areas", found),
        "lines": _outlines(found.lines, "lines", found),
        "points": _points(found),
        "texts": dict(zip(COLUMN_NAMES["texts"], map(list, zip(*rows, strict=True)), strict=False)),
    }
    columns = {name: themed(layer, on_dark) for name, layer in columns.items() if layer}
    colors = grid_colors(found.grid) if found.grid else None
    return Frame(chart, found.x_span, found.y_span, columns, colors, dark)


def needs_size(chart: Chart) -> bool:
    """Whether its frame depends on the size of the plot."""
    return chart.equal_scales or any(getattr(mark, "spread", False) for mark in chart.marks)


def cursor_columns(chart: Chart, time: float) -> Columns:
    """Where each track of the chart is at `time`."""
    rows = []
    for mark in chart.marks:
        if not isinstance(mark, Line | Points) or mark.times is None or not np.size(mark.times):
            continue
        times = np.asarray(mark.times, float)
        if np.fmin.reduce(times) <= time <= np.fmax.reduce(times):
            row = int(np.nanargmin(abs(times - time)))
            x, y = (float(np.asarray(values)[row]) for values in (mark.x, mark.y))
            color = mark.color if isinstance(mark.color, str) else str(mark.color[row])
            rows += [(x, y, color)] if np.isfinite(x + y) else []
    return dict(zip(COLUMN_NAMES["cursor"], map(list, zip(*rows, strict=True)), strict=False))


def themed(columns: Columns, dark: bool) -> Columns:
    """On a dark page, ink is light."""
    if not dark or "color" not in columns:
        return columns
    return {**columns, "color": [DARK_INK if c == INK else c for c in columns["color"]]}


def _outlines(marks: Sequence[Line] | Sequence[Area], layer: str, found: Layers) -> Columns:
    if not marks:
        return {}
    most = int(np.clip(MOST_LINE_POINTS / len(marks), 160, MOST_POINTS_A_LINE))
    xs, ys = [], []
    for mark in marks:
        x, y = np.asarray(mark.x), np.asarray(mark.y)
        # A path that is mostly separate pieces, such as a network's links, is no series.
        if len(x) > most and not (np.isnan(x[2::3]).all() and len(x) < 4 * MOST_LINE_POINTS):
            x, y = _thinned(x, y, most, found, closed=isinstance(mark, Area))
        xs.append(_compact(x, found.x_span))
        ys.append(_compact(y, found.y_span))
    styles = (name for name in ("color", "alpha", "width", "dash") if name in COLUMN_NAMES[layer])
    return {
        "xs": xs,
        "ys": ys,
        "name": [_joined(mark.label, mark.name) for mark in marks],
        "subject": [own_subject(mark.subjects) for mark in marks],
        **{name: np.array([getattr(mark, name) for mark in marks]).tolist() for name in styles},
    }


def _thinned(
    x: np.ndarray, y: np.ndarray, most: int, found: Layers, closed: bool
) -> tuple[np.ndarray, np.ndarray]:
    if closed:
        # An area may lose no side, so it is thinned along x alone.
        kept = kept_in_view(x, y, most, found.x_span, (-np.inf, np.inf))
        return (x[kept[kept >= 0]], y[kept[kept >= 0]])
    kept = kept_in_view(x, y, most, found.x_span, found.y_span)
    return np.where(kept < 0, np.nan, x[kept]), np.where(kept < 0, np.nan, y[kept])


def _compact(values: np.ndarray, span: Span) -> Any:
    """Single precision, unless the zoom is close enough to show its steps."""
    if len(values) <= MOST_LISTED_POINTS:
        return values.tolist()
    largest = max(abs(span[0]), abs(span[1]))
    if not 1e-20 < largest < min(1e20, 1e3 * abs(span[1] - span[0])) or 0 < min(span) < 1e-30:
        return values
    with np.errstate(over="ignore"):
        return values.astype(np.float32)


def _points(found: Layers) -> Columns:
    columns: dict[str, list[Any]] = {name: [] for name in COLUMN_NAMES["points"]}
    for mark in found.points:
        x, y = np.asarray(mark.x), np.asarray(mark.y)
        most = len(x) if mark.handles else MOST_MARKERS
        kept = kept_in_view(x, y, most, found.x_span, found.y_span)
        kept = kept[kept >= 0]
        rows = kept.tolist()
        for name in ("x", "y", "color", "alpha", "size", "marker"):
            values = np.asarray(getattr(mark, name))
            columns[name] += values[kept].tolist() if values.ndim else [values.item()] * len(rows)
        names, subjects = mark.names, mark.subjects
        columns["name"] += [_joined(mark.label, "" if names is None else names[r]) for r in rows]
        columns["subject"] += ["" if subjects is None else own_subject(subjects[r]) for r in rows]
    count = len(columns["x"])
    if count <= MOST_LISTED_POINTS:
        return columns if count else {}
    return columns | {name: np.array(columns[name], float) for name in ("x", "y", "alpha", "size")}


def _grid(grid: Grid, chart: Chart, x_span: Span) -> Columns:
    values = np.asarray(grid.values, float)
    edges, (bottom, top) = np.linspace(*cell_span(grid.x), values.shape[1] + 1), cell_span(grid.y)
    if edges[0] > edges[-1]:
        values, edges = values[:, ::-1], edges[::-1]
    if values.shape[1] > MOST_CELLS_A_SIDE:
        first, last = np.searchsorted(edges, sorted(x_span))
        first = np.clip(first - 1, 0, values.shape[1] - 1)
        last = np.clip(last, first + 1, values.shape[1])
        values, edges = values[:, first:last], edges[first : last + 1]
    # The row of the grid that each row of the image shows.
    count = len(values)
    rows = np.arange(min(count, MOST_CELLS_A_SIDE)) * count // min(count, MOST_CELLS_A_SIDE)
    upward = 1 if bottom < top else -1
    rows, places = rows[::upward], np.asarray(grid.y, float)
    subjects = ["" if grid.subjects is None else own_subject(grid.subjects[int(r)]) for r in rows]
    ticks = chart.y.ticks or {}
    with np.errstate(over="ignore"):
        image = np.ascontiguousarray(pooled(values, MOST_CELLS_A_SIDE)[::upward], np.float32)
    return {
        "image": [image],
        "x": [float(edges[0])],
        "y": [min(bottom, top)],
        "dw": [float(edges[-1] - edges[0])],
        "dh": [abs(top - bottom)],
        "name": [grid.title],
        "rows": [
            [s or ticks.get(y, f"{y:g}") for s, y in zip(subjects, places[rows], strict=True)]
        ],
        "classes": [[label for label, _ in grid.classes]],
        "subject": [subjects],
    }


def _joined(label: str, name: str) -> str:
    return f"{label} · {name}" if label and name and label != name else label or str(name)

"""A chart as HoloViews elements: for users to compose with their own."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import holoviews as hv
import numpy as np

from . import Area, Axis, Chart, Grid, Line, Points, Table, Texts
from .layers import ColorBar, Layers, cell_span, color_bar, grid_colors, layers

# HoloViews keeps options in a global store: hold this from making elements until they are drawn.
RENDERING = threading.RLock()

POINTS_PER_PIXEL = 0.75
MATPLOTLIB_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "x": "X"}
PLOT_AREA_PX = {"frame_width": 520, "frame_height": 320}
# Backends that were loaded for an export, and not by the user.
PRINT_ONLY: set[str] = set()

# An element with its options for Bokeh and for Matplotlib.
Styled = tuple[hv.Element, dict[str, Any], dict[str, Any]]


def to_holoviews(content: Chart | Table, title: str = "") -> hv.Overlay | hv.Table:
    """An element for each series, under its name, on dimensions named as the axes are.

    Every element carries the plot's options, since `*` drops those of an overlay.
    """
    with RENDERING:
        if "bokeh" not in hv.Store.renderers:
            chosen = hv.Store.current_backend if hv.Store.renderers.keys() - PRINT_ONLY else "bokeh"
            hv.extension("bokeh")
            hv.Store.set_current_backend(chosen)
        if isinstance(content, Table):
            return _table(content, title)
        found = layers(content)
        # A title is a format string.
        heading = "\n".join(filter(None, (title, content.message)))
        shared = _axis_options(content) | {"title": heading.replace("{", "{{").replace("}", "}}")}
        on_screen = {**PLOT_AREA_PX, "show_grid": not found.grid}
        on_screen |= {"data_aspect": 1} if content.equal_scales else {}
        drawn = []
        for element, bokeh, matplotlib in _styled(content, found):
            drawn.append(element.opts(backend="bokeh", **shared, **on_screen, **bokeh))
            if "matplotlib" in hv.Store.renderers:
                element.opts(backend="matplotlib", **shared, **matplotlib)
        return hv.Overlay(drawn).opts(backend="bokeh", legend_position="right")


def _styled(chart: Chart, found: Layers) -> list[Styled]:
    x, y = _dimension(chart.x, "x"), _dimension(chart.y, "y")
    if x.label == y.label:
        y = y.clone((f"{y.name} (y)", f"{y.label} (y)"))
    return [
        *([_image(found.grid, [x, y])] if found.grid else []),
        *_polygons(found.areas, [x, y]),
        *(_curve(line, x, y) for line in found.lines if _shows(line)),
        *(_points(mark, [x, y], color_bar(chart)) for mark in found.points if _shows(mark)),
        *(_labels(mark, [x, y]) for mark in found.texts if _shows(mark)),
    ] or [_curve(Line(found.x_span[:1], found.y_span[:1]), x, y)]


def _dimension(axis: Axis, side: str) -> hv.Dimension:
    low, high = (
        None if limit is None or not np.isfinite(limit) or (axis.log and limit <= 0) else limit
        for limit in axis.limits
    )
    limits = (None, None) if low == high else (high, low) if _falls(axis) else (low, high)
    return hv.Dimension(axis.label or side, unit=axis.unit or None, range=limits)


def _falls(axis: Axis) -> bool:
    start, end = axis.limits
    return start is not None and end is not None and bool(start > end)


def _axis_options(chart: Chart) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for side, axis in (("x", chart.x), ("y", chart.y)):
        options |= {f"{side}label": axis.title, f"log{side}": bool(axis.log)}
        options[f"invert_{side}axis"] = _falls(axis)
        if axis.ticks:
            options[f"{side}ticks"] = [(float(at), str(name)) for at, name in axis.ticks.items()]
        if axis.hidden:
            options[f"{side}axis"] = None
    return options


def _shows(mark: Line | Points | Texts) -> bool:
    return bool(np.isfinite(np.add(mark.x, mark.y)).any())


def grid_image(grid: Grid, sides: list[hv.Dimension] | None = None) -> hv.Image:
    """A heat map's values over its cells."""
    (left, right), (bottom, top) = cell_span(grid.x), cell_span(grid.y)
    # An image's first row is its top one, and its bounds must rise.
    values = np.asarray(grid.values, float)[
        :: -1 if bottom < top else 1, :: 1 if left < right else -1
    ]
    bounds = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
    value = hv.Dimension("value", label=grid.title or "value")
    return hv.Image(values, sides, [value], bounds=bounds)


def _image(grid: Grid, sides: list[hv.Dimension]) -> Styled:
    image, bar = grid_image(grid, sides), grid_colors(grid)
    classes = [(index, label) for index, (label, _) in enumerate(grid.classes)]
    style = {"cmap": list(bar.colors), "clim": bar.limits, "colorbar": True, "clabel": grid.title}
    return image, style | {"cticks": classes or None}, style | {"cbar_ticks": classes or None}


def _polygons(areas: Iterable[Area], sides: list[hv.Dimension]) -> Iterator[Styled]:
    groups: dict[tuple[str, str, float], list[np.ndarray]] = {}
    for area in areas:
        outline = np.column_stack([area.x, area.y])
        groups.setdefault((area.label, area.color, area.alpha), []).append(outline)
    for (label, color, alpha), outlines in groups.items():
        style = {"alpha": alpha, "show_legend": bool(label)}
        yield (
            hv.Polygons(outlines, sides, label=label),
            style | {"color": color, "line_width": 0},
            style | {"facecolor": color, "linewidth": 0},
        )


def _curve(line: Line, x: hv.Dimension, y: hv.Dimension) -> Styled:
    """Lines that share a legend entry are told apart by their group."""
    group = {"group": line.name} if line.label and line.name else {}
    curve = hv.Curve(
        (line.x, line.y), x, y, label=line.label or line.name, datatype=["dictionary"], **group
    )
    style = {"color": line.color, "alpha": line.alpha, "show_legend": bool(line.label)}
    return (
        curve,
        style | {"line_width": line.width, "line_dash": line.dash},
        style | {"linewidth": line.width * POINTS_PER_PIXEL, "linestyle": line.dash},
    )


def _points(mark: Points, sides: list[hv.Dimension], bar: ColorBar | None) -> Styled:
    columns = {"color": np.asarray(mark.color, object), "size": mark.size, "alpha": mark.alpha}
    columns |= {} if mark.names is None else {"name": np.asarray(mark.names, object)}
    columns |= {} if mark.values is None else {"value": mark.values}
    x, y, *others = np.broadcast_arrays(mark.x, mark.y, *columns.values())
    good = np.isfinite(x + y + others[1] + others[2])
    data = tuple(column[good] for column in (x, y, *others))
    points = hv.Points(data, sides, list(columns), label=mark.label, datatype=["dictionary"])
    bokeh: dict[str, Any] = {"color": "color", "size": "size", "alpha": "alpha"}
    if bar and mark.values is not None:
        bokeh |= {"color": "value", "cmap": list(bar.colors), "clim": bar.limits, "logz": bar.log}
        bokeh |= {"colorbar": True, "clabel": bar.title}
    named = {"show_legend": bool(mark.label)}
    matplotlib = {"marker": MATPLOTLIB_MARKERS[mark.marker], "linewidth": 0, "c": "color"}
    matplotlib["s"] = (hv.dim("size") * POINTS_PER_PIXEL) ** 2
    return points, named | bokeh | {"marker": mark.marker}, named | matplotlib


def _labels(mark: Texts, sides: list[hv.Dimension]) -> Styled:
    x, y = np.asarray(mark.x), np.asarray(mark.y)
    good = np.isfinite(x + y)
    labels = hv.Labels((x[good], y[good], np.asarray(mark.texts, object)[good]), sides, "text")
    above = {"text_baseline": "bottom"} if mark.spread or mark.offset_px[1] > 0 else {}
    bokeh = {"text_color": mark.color, "text_font_size": "11px", **above}
    return labels, bokeh, {"color": mark.color, "size": 7}


def _table(table: Table, title: str) -> hv.Table:
    if not table.rows:
        return hv.Table([(table.message,)], "Note", label=title)
    names = [header or f"Column {place + 1}" for place, header in enumerate(table.headers)]
    names = [f"{n} ({i + 1})" if n in names[:i] else n for i, n in enumerate(names)]
    return hv.Table([tuple(row) for row in table.rows], names[:1], names[1:], label=title)

"""A chart's marks on Matplotlib axes, drawn by HoloViews.

Each element costs it 10 ms and an overlay more, so all lines are one element, as are all areas.
"""

from collections.abc import Sequence
from importlib import import_module
from itertools import groupby
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array

from ..charts import Line, Marker
from ..charts.elements import MATPLOTLIB_MARKERS, POINTS_PER_PIXEL, PRINT_ONLY, grid_image
from ..charts.layers import Layers, grid_colors

# A marker takes 600 bytes of SVG; more than these are embedded as a picture.
MOST_VECTOR_MARKERS = 5000
# Up to here, markers of several looks are quicker as one element.
MOST_MIXED_MARKERS = 60
GAP = np.full((1, 2), np.nan)


def draw_marks(axes: Axes, found: Layers) -> None:
    """The heat map, areas, lines and points, in that order. The axes are left to the caller."""
    _load_backend()
    if found.grid:
        bar = grid_colors(found.grid)
        scale = {"cmap": list(bar.colors), "clim": bar.limits}
        _drawn(axes, grid_image(found.grid).opts(backend="matplotlib", **scale))
    if areas := found.areas:
        polygons = hv.Polygons([{"x": area.x, "y": area.y} for area in areas])
        colors = [to_rgba(area.color, area.alpha) for area in areas]
        _drawn(axes, polygons).set(facecolor=colors, linewidth=0)
    _draw_lines(axes, found.lines)
    for marker, marks in groupby(found.points, lambda mark: mark.marker):
        each = [np.broadcast_arrays(m.x, m.y, m.size, m.alpha, m.color) for m in marks]
        if sum(len(columns[0]) for columns in each) <= MOST_MIXED_MARKERS:
            each = [tuple(map(np.concatenate, zip(*each, strict=True)))]
        for columns in each:
            _draw_points(axes, marker, columns)


def _load_backend() -> None:
    """The first backend to load becomes HoloViews' default, and that is for the user to choose."""
    if "matplotlib" not in hv.Store.renderers:
        unchosen = not hv.Store.renderers
        import_module("holoviews.plotting.mpl")
        PRINT_ONLY.update(["matplotlib"] if unchosen else [])


def _draw_lines(axes: Axes, lines: list[Line]) -> None:
    """Lines of one style are one path, with gaps between them."""
    styles: dict[tuple[Any, ...], list[np.ndarray]] = {}
    for line in lines:
        style = (to_rgba(line.color, line.alpha), line.width * POINTS_PER_PIXEL, line.dash)
        styles.setdefault(style, []).extend([np.column_stack([line.x, line.y]), GAP])
    paths = {style: np.vstack(parts[:-1]) for style, parts in styles.items()}
    if paths := {style: path for style, path in paths.items() if len(path) > 1}:
        colors, widths, dashes = map(list, zip(*paths, strict=True))
        path = hv.Path([{"x": x, "y": y} for x, y in map(np.transpose, paths.values())])
        _drawn(axes, path).set(color=colors, linewidth=widths, linestyle=dashes)


def _draw_points(axes: Axes, marker: Marker, columns: Sequence[np.ndarray]) -> None:
    """The `columns` are x, y, size, opacity and colour."""
    good = np.isfinite(sum(columns[:4]))
    x, y, size, alpha, color = (column[good] for column in columns)
    if not x.size:
        return
    points = hv.Points((x, y), datatype=["dictionary"])
    if marker != "circle":
        points.opts(backend="matplotlib", marker=MATPLOTLIB_MARKERS[marker])
    # One value for all lets a vector file hold the marker once.
    size, alpha, color = (v[:1] if (v == v[0]).all() else v for v in (size, alpha, color))
    color, alpha = np.broadcast_arrays(color, alpha)
    _drawn(axes, points).set(
        facecolor=to_rgba_array(color, np.clip(alpha, 0, 1)),
        edgecolor="none",
        sizes=(size * POINTS_PER_PIXEL) ** 2,
        rasterized=x.size > MOST_VECTOR_MARKERS,
    )


def _drawn(axes: Axes, element: hv.Element) -> Any:
    """Its artist. Above `zorder` 0 HoloViews leaves the axes alone, and we know their ranges."""
    zorder = 1 + len(axes.collections) + len(axes.images)
    plot = hv.Store.renderers["matplotlib"].get_plot(
        element, fig=axes.figure, axis=axes, zorder=zorder, normalize=False
    )
    plot.handles["artist"].set_zorder(zorder)
    return plot.handles["artist"]

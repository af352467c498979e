"""A chart's marks on Matplotlib axes, drawn by HoloViews.

Each element costs it 10 ms and an overlay more, so all lines are one element, as are all areas.
"""

from importlib import import_module
from typing import Any

import holoviews as hv
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba, to_rgba_array

from ..charts import Area, Line, Points
from ..charts.elements import MATPLOTLIB_MARKERS, POINTS_PER_PIXEL, PRINT_ONLY, grid_image
from ..charts.layers import Layers, grid_colors

# A marker takes 600 bytes of SVG; more than these are embedded as a picture.
MOST_VECTOR_MARKERS = 5000


def draw_marks(axes: Axes, found: Layers) -> None:
    """The heat map, areas, lines and points, in that order. The axes are left to the caller."""
    _load_backend()
    if found.grid:
        bar = grid_colors(found.grid)
        colors = {"cmap": list(bar.colors), "clim": bar.limits}
        _drawn(axes, grid_image(found.grid).opts(backend="matplotlib", **colors))
    if areas := found.areas:
        _drawn(axes, hv.Polygons([*map(_corners, areas)])).set(
            facecolor=[to_rgba(area.color, area.alpha) for area in areas], linewidth=0
        )
    if lines := [line for line in found.lines if np.size(line.x) > 1]:
        _drawn(axes, hv.Path([*map(_corners, lines)])).set(
            color=[to_rgba(line.color, line.alpha) for line in lines],
            linewidth=[line.width * POINTS_PER_PIXEL for line in lines],
            linestyle=[line.dash for line in lines],
        )
    for mark in found.points:
        _draw_points(axes, mark)


def _load_backend() -> None:
    """The first backend to load becomes HoloViews' default, and that is for the user to choose."""
    if "matplotlib" not in hv.Store.renderers:
        unchosen = not hv.Store.renderers
        import_module("holoviews.plotting.mpl")
        PRINT_ONLY.update(["matplotlib"] if unchosen else [])


def _corners(mark: Line | Area) -> dict[str, Any]:
    return {"x": mark.x, "y": mark.y}


def _draw_points(axes: Axes, mark: Points) -> None:
    columns = np.broadcast_arrays(mark.x, mark.y, mark.size, mark.alpha, mark.color)
    good = np.isfinite(sum(columns[:4]))
    x, y, size, alpha, color = (column[good] for column in columns)
    if not x.size:
        return
    points = hv.Points((x, y), datatype=["dictionary"])
    if mark.marker != "circle":
        points.opts(backend="matplotlib", marker=MATPLOTLIB_MARKERS[mark.marker])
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

"""A chart as a HoloViews overlay: the one declaration behind the screen and the exported file."""

import threading
from importlib import import_module
from typing import Any, Literal

import holoviews as hv
import numpy as np

from . import Area, Chart, Grid, Line, Points, Texts
from .layers import cell_span, grid_colors, layers

Backend = Literal["bokeh", "matplotlib"]

# HoloViews keeps options in a global store: hold this from `overlay` until rendering is done.
RENDERING = threading.RLock()

POINTS_PER_PIXEL = 0.75
MATPLOTLIB_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D", "x": "X"}


def overlay(chart: Chart, backend: Backend) -> hv.Overlay:
    """All marks, with the axes' labels, scales and ranges. The legend is `layers.legend`."""
    import_module("holoviews.plotting." + ("bokeh" if backend == "bokeh" else "mpl"))
    found = layers(chart)
    drawn = [
        *([_image(found.grid, backend)] if found.grid else []),
        *_polygons(found.areas, backend),
        *_paths(found.lines, backend),
        *(element for mark in found.points for element in _points(mark, backend)),
        *(element for mark in found.texts for element in _labels(mark, backend)),
    ]
    options: dict[str, Any] = {"show_legend": False}
    for name, axis, span in (("x", chart.x, found.x_span), ("y", chart.y, found.y_span)):
        options |= {f"{name}label": axis.title, f"log{name}": axis.log, f"{name}lim": span}
        if axis.ticks:
            options[f"{name}ticks"] = list(axis.ticks.items())
        if axis.hidden:
            options[f"{name}axis"] = None
    # HoloViews ignores the ranges of an overlay without data. A curve of one point shows nothing.
    nothing = hv.Curve([(found.x_span[0], found.y_span[0])])
    return hv.Overlay(drawn or [nothing]).opts(backend=backend, **options)


def _image(grid: Grid, backend: Backend) -> hv.Image:
    (left, right), (bottom, top) = cell_span(grid.x), cell_span(grid.y)
    values = np.asarray(grid.values, float)
    # An image's first row is its top one, and its bounds must rise.
    values = values[:: -1 if bottom < top else 1, :: 1 if left < right else -1]
    bounds = (min(left, right), min(bottom, top), max(left, right), max(bottom, top))
    bar = grid_colors(grid)
    image = hv.Image(values, bounds=bounds)
    return image.opts(backend=backend, cmap=list(bar.colors), clim=bar.limits, colorbar=False)


def _polygons(areas: list[Area], backend: Backend) -> list[hv.Polygons]:
    styles: dict[tuple[str, float], list[Any]] = {}
    for area in areas:
        styles.setdefault((area.color, area.alpha), []).append({"x": area.x, "y": area.y})
    fill, width = ("color", "line_width") if backend == "bokeh" else ("facecolor", "linewidth")
    return [
        hv.Polygons(outlines).opts(backend=backend, alpha=alpha, **{fill: color, width: 0})
        for (color, alpha), outlines in styles.items()
    ]


def _paths(lines: list[Line], backend: Backend) -> list[hv.Path]:
    styles: dict[tuple[str, float, str, float], list[Any]] = {}
    for line in lines:
        if np.isfinite(np.add(line.x, line.y)).any():
            style = (line.color, line.width, line.dash, line.alpha)
            styles.setdefault(style, []).append({"x": line.x, "y": line.y})
    paths = []
    for (color, width, dash, alpha), members in styles.items():
        stroke = (
            {"line_width": width, "line_dash": dash}
            if backend == "bokeh"
            else {"linewidth": width * POINTS_PER_PIXEL, "linestyle": dash}
        )
        paths.append(hv.Path(members).opts(backend=backend, color=color, alpha=alpha, **stroke))
    return paths


def _points(mark: Points, backend: Backend) -> list[hv.Points]:
    x, y, color, size, alpha = np.broadcast_arrays(
        mark.x, mark.y, np.asarray(mark.color, object), mark.size, mark.alpha
    )
    good = np.isfinite(x + y + size + alpha)
    if not good.any():
        return []
    columns = (x[good], y[good], color[good], size[good].astype(float), alpha[good].astype(float))
    points = hv.Points(columns, vdims=["color", "size", "alpha"])
    if backend == "bokeh":
        style = {"color": "color", "size": "size", "alpha": "alpha", "marker": mark.marker}
        return [points.opts(backend=backend, **style)]

    def paint(plot: Any, _: hv.Points) -> None:
        """HoloViews maps no opacity for Matplotlib."""
        from matplotlib.colors import to_rgba_array

        opacity = np.clip(points["alpha"], 0, 1)
        plot.handles["artist"].set_color(to_rgba_array(list(points["color"]), opacity))
        plot.handles["artist"].set_sizes((points["size"] * POINTS_PER_PIXEL) ** 2)

    marker = MATPLOTLIB_MARKERS[mark.marker]
    return [points.opts(backend=backend, marker=marker, linewidth=0, hooks=[paint])]


def _labels(mark: Texts, backend: Backend) -> list[hv.Labels]:
    x, y = np.asarray(mark.x), np.asarray(mark.y)
    good = np.isfinite(x + y)
    if not good.any():
        return []
    labels = hv.Labels((x[good], y[good], np.asarray(mark.texts, object)[good]), vdims=["text"])
    if backend == "bokeh":
        return [labels.opts(backend=backend, text_color=mark.color, text_font_size="10px")]

    def shift(plot: Any, _: hv.Labels) -> None:
        from matplotlib.transforms import offset_copy

        right, up = (pixels * POINTS_PER_PIXEL for pixels in mark.offset_px)
        axis = plot.handles["axis"]
        for text in plot.handles["artist"]:
            text.set_transform(offset_copy(axis.transData, axis.figure, right, up, "points"))
            text.set(clip_on=True, parse_math=False)

    return [labels.opts(backend=backend, color=mark.color, size=7, hooks=[shift])]

"""Charts on screen: a Bokeh plot rendered once by HoloViews, and the columns that fill it.

HoloViews needs about 0.2 s to render an overlay, so it renders one blank plot for each pair of
axis scales. `assets/page/plot.js` embeds that plot and patches its sources with each `frame`.
"""

import base64
import functools
import json
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..lab_layout import Headline
from ..wording import format_number
from . import Area, Axis, Chart, Grid, Line, Points, Table, Texts
from .layers import cell_span, grid_colors, layers, legend
from .thinning import kept_indices, pooled

MOST_POINTS_A_LINE = 1200
MOST_LINE_POINTS = 16_000
MOST_MARKERS = 4000
MOST_CELLS_A_SIDE = 1000
MOST_TABLE_ROWS = 500

PLOT_KINDS = ("linear-linear", "linear-log", "log-linear", "log-log")

# The glyph properties that each layer reads from the source column of that name.
_COLUMNS = {
    "grid": {},
    "areas": {"fill_color": "color", "fill_alpha": "alpha"},
    "lines": {
        "line_color": "color",
        "line_alpha": "alpha",
        "line_width": "width",
        "line_dash": "dash",
    },
    "points": {
        "fill_color": "color",
        "line_color": "color",
        "fill_alpha": "alpha",
        "line_alpha": "alpha",
        "size": "size",
        "marker": "marker",
    },
    "texts": {"text_color": "color", "x_offset": "right", "y_offset": "down"},
}


@functools.cache
def blank_plot(kind: str) -> str:
    """The JSON of a Bokeh plot with one empty layer of each sort; `kind` is in `PLOT_KINDS`."""
    import holoviews as hv
    from bokeh.embed import json_item

    from .elements import RENDERING, overlay

    x, y = (Axis(log=scale == "log") for scale in kind.split("-"))
    at = [1.0, 2.0]
    marks = (Grid(at, at, [at, at]), Area(at, at), Line(at, at), Points(at, at))
    chart = Chart([*marks, Texts(at, at, ["", ""])], x, y)
    with RENDERING:
        drawn = overlay(chart, "bokeh").opts(backend="bokeh", responsive=True, toolbar=None)
        plot = hv.render(drawn, backend="bokeh")
    _open_to_patching(plot)
    return json.dumps(json_item(plot))


def _open_to_patching(plot: Any) -> None:
    from bokeh.core.properties import field
    from bokeh.models import BoxZoomTool, WheelZoomTool

    for renderer, (name, columns) in zip(plot.renderers, _COLUMNS.items(), strict=True):
        # Each variant of a glyph costs the browser a view, and nothing here is ever selected.
        renderer.update(name=name, selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        renderer.glyph.update(**{key: field(column) for key, column in columns.items()})
        renderer.data_source.data = {
            column: [] for column in (*renderer.data_source.data, *columns.values(), "name")
        }
    plot.renderers[0].glyph.color_mapper.nan_color = (0, 0, 0, 0)
    box, wheel = BoxZoomTool(), WheelZoomTool(modifiers="ctrl")
    plot.toolbar.update(tools=[box, wheel], active_drag=box, active_scroll=wheel)
    plot.update(title=None, sizing_mode="stretch_both", min_width=0, min_height=0, margin=0)
    # A fixed left border keeps the frame still while tick labels change their width.
    plot.update(min_border=4, min_border_left=54, min_border_right=12, context_menu=None)
    # WebGL is slow without a graphics card, and gains nothing on thinned series.
    plot.update(background_fill_color=None, border_fill_color=None, output_backend="canvas")
    plot.grid.grid_line_color = "#808080"
    plot.grid.grid_line_alpha = 0.16
    for axis in plot.axis:
        axis.update(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="11px",
            major_label_text_font_size="10px",
            axis_label_standoff=3,
            major_label_standoff=3,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
        )


def frame(content: Chart | Table) -> dict[str, Any]:
    """What the browser needs to show a chart or a table, as JSON values."""
    if isinstance(content, Table):
        shown = content.rows[:MOST_TABLE_ROWS]
        cut = f"The first {len(shown)} of {len(content.rows)} rows; the CSV has all."
        return {
            "headers": list(content.headers),
            "rows": [[format_number(cell) for cell in row] for row in shown],
            "message": content.message or (cut if len(shown) < len(content.rows) else ""),
        }
    found = layers(content)
    return {
        "kind": "-".join("log" if axis.log else "linear" for axis in (content.x, content.y)),
        "x": _axis(content.x, found.x_span),
        "y": _axis(content.y, found.y_span),
        "equal": content.equal_scales,
        "message": content.message,
        "legend": [asdict(entry) for entry in legend(content)],
        "grid": found.grid and _grid(found.grid),
        "areas": _outlines(found.areas, ("color", "alpha")),
        "lines": _outlines(found.lines, ("color", "alpha", "width", "dash")),
        "points": [_points(mark) for mark in found.points],
        "texts": [_texts(mark) for mark in found.texts],
    }


def headline_tile(headline: Headline) -> dict[str, Any]:
    return {**vars(headline), "value": format_number(headline.value), "bad": bool(headline.bad)}


def _packed(values: ArrayLike, dtype: str = "<f4") -> str:
    """Base64 is several times quicker to write and to read than decimal numbers, and holds NaN."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def _axis(axis: Axis, span: tuple[float, float]) -> dict[str, Any]:
    ticks = axis.ticks and [[float(at), str(label)] for at, label in axis.ticks.items()]
    return {"title": axis.title, "span": span, "ticks": ticks or None, "hidden": axis.hidden}


def _outlines(marks: list[Line] | list[Area], styles: tuple[str, ...]) -> dict[str, Any]:
    most = int(np.clip(MOST_LINE_POINTS / max(len(marks), 1), 160, MOST_POINTS_A_LINE))
    xs, ys = [np.empty(0)], [np.empty(0)]
    for mark in marks:
        x, y = np.asarray(mark.x), np.asarray(mark.y)
        # A path that is mostly separate pieces, such as a network's links, is no series.
        if len(x) > most and not (np.isnan(x[2::3]).all() and len(x) < 4 * MOST_LINE_POINTS):
            kept = kept_indices(x, y, most)
            x, y = x[kept], y[kept]
        xs.append(x)
        ys.append(y)
    return {
        "x": _packed(np.concatenate(xs)),
        "y": _packed(np.concatenate(ys)),
        "lengths": [len(x) for x in xs[1:]],
        "name": [" · ".join(part for part in (mark.label, mark.name) if part) for mark in marks],
        **{style: np.array([getattr(m, style) for m in marks]).tolist() for style in styles},
    }


def _points(mark: Points) -> dict[str, Any]:
    x, y = np.asarray(mark.x), np.asarray(mark.y)
    kept = np.arange(len(x)) if mark.handles else kept_indices(x, y, MOST_MARKERS)

    def each(values: Any) -> Any:
        if isinstance(values, str):
            return values
        array = np.asarray(values)
        array = np.nan_to_num(array).round(2) if array.dtype.kind == "f" else array
        return array[kept].tolist() if array.ndim else array.item()

    return {
        "x": _packed(x[kept], "<f8"),
        "y": _packed(y[kept], "<f8"),
        "label": mark.label,
        "name": "" if mark.names is None else each(mark.names),
        "handles": mark.handles,
        **{style: each(getattr(mark, style)) for style in ("color", "size", "alpha", "marker")},
    }


def _texts(mark: Texts) -> dict[str, Any]:
    right, up = map(float, mark.offset_px)
    return {
        "x": _packed(mark.x, "<f8"),
        "y": _packed(mark.y, "<f8"),
        "text": [str(text) for text in mark.texts],
        "color": mark.color,
        "right": right,
        "down": -up,
    }


def _grid(grid: Grid) -> dict[str, Any]:
    (left, right), (bottom, top) = cell_span(grid.x), cell_span(grid.y)
    values = pooled(np.asarray(grid.values, float), MOST_CELLS_A_SIDE)
    values = values[:: 1 if bottom < top else -1, :: 1 if left < right else -1]
    bar = grid_colors(grid)
    colors, (low, high) = bar.colors, bar.limits
    return {
        "values": _packed(values),
        "shape": values.shape,
        "box": [min(left, right), min(bottom, top), abs(right - left), abs(top - bottom)],
        "colors": colors,
        "limits": [float(low), float(high)],
        "limit_labels": [format_number(low), format_number(high)],
        "title": grid.title,
        "classes": [label for label, _ in grid.classes],
    }

"""A Bokeh plot that is built once and then patched with frames.

HoloViews needs about 0.2 s to render an overlay, and a slider needs six at once.
"""

import functools
import html
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from bokeh import models
from bokeh.core.properties import field

from ...engine.assets import ASSETS
from ..lab_layout import Span
from . import SECONDS_PER_UNIT, Axis, Chart
from .frames import BACKINGS, COLUMN_NAMES, DARK_INK, Columns, Frame, themed
from .labels import FONT_PX
from .maps import Tiles, tile_grid
from .markup import text_html
from .packing import packed
from .palette import INK, SKY

# How near the pointer must come to a line for its tip.
REACH_PX = 9
# It keeps the plot area still while tick labels change their width.
LEFT_BORDER_PX = 50
# The colours of an axis's text and of its lines, on a light and on a dark page.
AXIS_COLORS = {False: ("#3d4550", "#aab2bb"), True: ("#b9c2cc", "#59626d")}
# From the bottom up. "reach" is the lines again, wide and unseen, for the pointer to hit.
STACKING = ("tiles", "grid", "areas", "lines", "reach", "points", "texts", "span", "now", "cursor")
# The layers with a tip; where several are hit, the first one's shows.
HOVERED = ("points", "reach", "grid", "areas")


@dataclass(frozen=True)
class Extras:
    """The map beneath a frame, and over it the cursor and the selected `span` of the x axis."""

    tiles: Tiles | None = None
    cursor_x: float | None = None
    cursor_on_tracks: Columns | None = None
    span: Span | None = None


NO_EXTRAS = Extras()


class LivePlot:
    """`model` is the Bokeh plot. A layer is added when it first holds something."""

    def __init__(self) -> None:
        self._tip = models.CustomJSHover(
            code=_calling("hover.js", "tipText(value, format, special_vars, grid)"),
            args={"grid": None},
        )
        self.hover = _hover_tool(self._tip)
        self.pan, self.wheel = models.PanTool(), models.WheelZoomTool(maintain_focus=False)
        self.model = _blank_plot(self.hover, self.pan, self.wheel)
        self._renderers: dict[str, Any] = {}
        self._columns: dict[str, Columns] = {}
        self._applied: dict[str, Any] = {}
        # The browser may report a y range that has since been replaced; it is no zoom.
        self.recent_y_spans: deque[Span] = deque(maxlen=8)

    def show(self, frame: Frame, move: bool = True, extras: Extras = NO_EXTRAS) -> None:
        """Send what differs from the last frame; the ranges too if it is to `move`."""
        chart = frame.chart
        for side, axis in (("x", chart.x), ("y", chart.y)):
            self._dress(side, axis, frame.dark)
        if move:
            self._move("x", frame.x_span)
            self._move("y", frame.y_span)
        for name in ("grid", "areas", "lines", "points", "texts"):
            self._fill(name, frame.columns.get(name, {}))
        if (bar := frame.grid_colors) and self._is_new("grid colors", bar):
            mapper = self._renderers["grid"].glyph.color_mapper
            mapper.update(palette=bar.colors, low=bar.limits[0], high=bar.limits[1])
        if self._is_new("tips", tips := _tips(frame)):
            self.hover.tooltips = tips
        self._show_extras(extras, frame.dark and not extras.tiles)
        self._show_tiles(extras.tiles, chart)
        # Once a frame: Bokeh would build a layer's view twice if the list changed twice.
        self._stack()

    def moved_by_viewer(self, x_span: Span, y_span: Span) -> None:
        """Note ranges that the browser already shows, so that they are not sent back."""
        self._applied |= {"x range": x_span, "y range": y_span}

    def _show_extras(self, extras: Extras, dark: bool) -> None:
        ink, x, span = DARK_INK if dark else INK, extras.cursor_x, extras.span
        self._fill("cursor", themed(extras.cursor_on_tracks or {}, dark))
        if "cursor" in self._renderers:
            self._renderers["cursor"].glyph.line_color = BACKINGS[dark][:7]
        if x is not None or "now" in self._renderers:
            line = self._annotation("now", models.Span, dimension="height", line_alpha=0.7)
            line.update(visible=x is not None, location=x or 0.0, line_color=ink)
        if span is not None or "span" in self._renderers:
            style = {"fill_color": SKY, "fill_alpha": 0.2, "line_color": None}
            box = self._annotation("span", models.BoxAnnotation, **style)
            left, right = span or (0, 0)
            box.update(visible=span is not None, left=left, right=right)

    def _show_tiles(self, tiles: Tiles | None, chart: Chart) -> None:
        grid = tile_grid(chart) if tiles else {}
        if not self._is_new("tiles", (tiles, grid)):
            return
        self._renderers.pop("tiles", None)
        if tiles:
            source = models.WMTSTileSource(
                url=tiles.url, attribution=html.escape(tiles.attribution), max_zoom=19, **grid
            )
            self._renderers["tiles"] = models.TileRenderer(tile_source=source, name="tiles")

    def _is_new(self, part: str, value: Any) -> bool:
        new = part not in self._applied or self._applied[part] != value
        self._applied[part] = value
        return new

    def _move(self, side: str, span: Span) -> None:
        if self._is_new(f"{side} range", span):
            getattr(self.model, f"{side}_range").update(start=span[0], end=span[1])
        if side == "y" and span not in self.recent_y_spans:
            self.recent_y_spans.append(span)

    def _dress(self, side: str, axis: Axis, dark: bool) -> None:
        drawn, grid = getattr(self.model, f"{side}axis")[0], self.model.center["xy".index(side)]
        ticks = {float(at): str(name) for at, name in (axis.ticks or {}).items()}
        if self._is_new(f"{side} ticks", (axis.log, bool(ticks), axis.start_gps_s, axis.unit)):
            drawn.update(**_ticking(axis, ticks))
            grid.ticker = drawn.ticker
        elif ticks:
            # In place: for each new model, Bokeh lists all models of the page again.
            drawn.ticker.ticks = [*ticks]
            drawn.formatter.args = {"at": [*ticks], "names": [*ticks.values()]}
        if self._applied.setdefault(f"{side} log", False) != axis.log:
            self._applied[f"{side} log"] = axis.log
            scale = models.LogScale() if axis.log else models.LinearScale()
            self.model.update(**{f"{side}_scale": scale})
        if self._is_new(f"{side} look", (axis.title_with_clock, axis.hidden, dark)):
            text, line = AXIS_COLORS[dark]
            drawn.update(axis_label=axis.title_with_clock, visible=not axis.hidden)
            drawn.update(axis_label_text_color=text, major_label_text_color=text)
            drawn.update(axis_line_color=line, major_tick_line_color=line)
            grid.visible = not axis.hidden
            if side == "y":
                self.model.min_border_left = 4 if axis.hidden else LEFT_BORDER_PX

    def _fill(self, layer: str, columns: Columns) -> None:
        before = self._columns.get(layer, {})
        if not columns and not before:
            return
        if layer not in self._renderers:
            self._add_layer(layer)
        source = self._renderers[layer].data_source
        changed = {n: packed(new) for n, new in columns.items() if not _same(new, before.get(n))}
        if changed or not columns:
            source.data.update(changed or {name: [] for name in COLUMN_NAMES[layer]})
        self._columns[layer] = columns

    def _add_layer(self, name: str) -> None:
        source = models.ColumnDataSource({column: [] for column in COLUMN_NAMES[name]})
        for part in ("lines", "reach") if name == "lines" else (name,):
            self._renderers[part] = models.GlyphRenderer(
                name=part,
                data_source=source,
                glyph=_glyph(part),
                level="overlay" if part == "cursor" else "glyph",
                # Each variant of a glyph costs the browser a view, and nothing here is selected.
                selection_glyph=None,
                nonselection_glyph=None,
                muted_glyph=None,
            )
        if name == "grid":
            self._tip.args = {"grid": source}

    def _stack(self) -> None:
        if self._is_new("layers", [*self._renderers.values()]):
            self.model.renderers = [self._renderers[n] for n in STACKING if n in self._renderers]
            self.hover.renderers = [self._renderers[n] for n in HOVERED if n in self._renderers]

    def _annotation(self, name: str, kind: Any, **style: Any) -> Any:
        """Among the renderers: with `add_layout`, Bokeh may lay it out before it has a view."""
        if name not in self._renderers:
            # Bokeh repaints the overlay without the data beneath it.
            self._renderers[name] = kind(name=name, level="overlay", **style)
        return self._renderers[name]


def _blank_plot(hover: Any, pan: Any, wheel: Any) -> Any:
    plot = models.Plot(
        x_range=models.Range1d(),
        y_range=models.Range1d(),
        toolbar=models.Toolbar(tools=[hover, pan, wheel], active_drag=pan, active_scroll=wheel),
        toolbar_location=None,
        title=None,
        context_menu=None,
        sizing_mode="stretch_both",
        margin=0,
        min_border=4,
        min_border_left=LEFT_BORDER_PX,
        min_border_right=12,
        background_fill_color=None,
        border_fill_color=None,
        outline_line_color=None,
        # Frames are thinned already; Bokeh's own thinning would make them flicker in a pan.
        lod_threshold=None,
    )
    for dimension, place in enumerate(("below", "left")):
        axis = models.LinearAxis(
            axis_label_text_font_style="normal",
            axis_label_text_font_size="11px",
            major_label_text_font_size="10px",
            major_label_policy=models.NoOverlap(min_distance=3 if place == "below" else 0),
            axis_label_standoff=3,
            major_label_standoff=3,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
        )
        plot.add_layout(axis, place)
        style = {"grid_line_color": "#808080", "grid_line_alpha": 0.16}
        plot.add_layout(models.Grid(dimension=dimension, **style))
    return plot


def _glyph(layer: str) -> Any:
    x, y, xs, ys, color, alpha = map(field, ("x", "y", "xs", "ys", "color", "alpha"))
    match layer:
        case "grid":
            colors = models.LinearColorMapper(palette=[INK], nan_color=(0, 0, 0, 0))
            size = {"dw": field("dw"), "dh": field("dh")}
            return models.Image(image=field("image"), x=x, y=y, color_mapper=colors, **size)
        case "areas":
            return models.Patches(xs=xs, ys=ys, fill_color=color, fill_alpha=alpha, line_color=None)
        case "lines":
            stroke = {"line_width": field("width"), "line_dash": field("dash")}
            return models.MultiLine(xs=xs, ys=ys, line_color=color, line_alpha=alpha, **stroke)
        case "reach":
            return models.MultiLine(xs=xs, ys=ys, line_color=None, line_width=2 * REACH_PX)
        case "points":
            paint = {"fill_color": color, "line_color": color, "fill_alpha": alpha}
            shape = {"size": field("size"), "marker": field("marker")}
            return models.Scatter(x=x, y=y, line_alpha=alpha, **paint, **shape)
        case "texts":
            return models.Text(
                x=x, y=y, text=field("text"), x_offset=field("right"), y_offset=field("down"),
                text_color=color, text_font_size=f"{FONT_PX:g}px",
                background_fill_color=field("backing"), text_align="center", text_baseline="middle",
            )  # fmt: skip
    return models.Scatter(x=x, y=y, size=12, fill_color=color, line_width=1.5)


def _ticking(axis: Axis, names: dict[float, str]) -> dict[str, Any]:
    def formatter(call: str, **args: Any) -> Any:
        return models.CustomJSTickFormatter(code=_calling("ticks.js", call), args=args)

    if names:
        # Unlike label overrides, a formatter's text is never read as TeX.
        named = formatter("namedLabel(tick, at, names)", at=[*names], names=[*names.values()])
        return {"ticker": models.FixedTicker(ticks=[*names]), "formatter": named}
    if axis.log:
        ticker = models.CustomJSTicker(major_code=_calling("ticks.js", "logTicks(cb_data)"))
        return {"ticker": ticker, "formatter": formatter("logLabel(tick, ticks)")}
    if axis.start_gps_s is not None:
        clock = {"start": axis.start_gps_s % 86_400, "unit": SECONDS_PER_UNIT[axis.unit]}
        timed = formatter("clockLabel(tick, start, unit)", **clock)
        return {"ticker": models.BasicTicker(desired_num_ticks=5), "formatter": timed}
    return {"ticker": models.BasicTicker(), "formatter": models.BasicTickFormatter()}


def _hover_tool(tip: Any) -> Any:
    """Its `tags` hold the subject under the pointer."""

    def calling(call: str) -> Any:
        return models.CustomJS(code=_calling("hover.js", call), module=False)

    return models.HoverTool(
        tooltips="",
        renderers=[],
        formatters={"@name": tip, "$x": tip, "$y": tip},
        filters={"@name": calling("isOnTop(cb_obj, cb_data)")},
        callback=calling("noteSubject(cb_obj)"),
        line_policy="nearest",
        show_arrow=False,
        # Bokeh counts a line as hit only if it is nearer than those before it.
        sort_by=[("$index", "descending")],
        limit=1,
    )


def _tips(frame: Frame) -> str:
    """A template, into which Bokeh puts values as text."""
    rows, x = [], frame.chart.x
    for side, axis in (("x", x), ("y", frame.chart.y)):
        # A heat map's name says the row.
        if not (axis.hidden or axis.ticks or (side == "y" and frame.grid_colors)):
            rows.append((axis.title or side, f"${side}{{{side}}}"))
        if side == "x" and x.start_gps_s is not None:
            rows.append(
                ("GPS time", f"$x{{x {x.start_gps_s % 86_400} {SECONDS_PER_UNIT[x.unit]}}}")
            )
    literal = str.maketrans({"@": "&#64;", "$": "&#36;"})
    lines = (f"<div>{text_html(title).translate(literal)}: {value}</div>" for title, value in rows)
    ink, edge = (DARK_INK if frame.dark else INK), AXIS_COLORS[frame.dark][1]
    look = f"color: {ink}; background: {BACKINGS[frame.dark][:7]}; border: 1px solid {edge}"
    style = f"<style>:host {{{look}; border-radius: 6px; font: 12px/1.35 system-ui}}</style>"
    return f"<div><b>@name{{name}}</b>{''.join(lines)}{style}</div>"


@functools.cache
def _calling(module: str, call: str) -> str:
    """A snippet for Bokeh that calls a function of a module in `assets/figures`."""
    functions = (ASSETS / "figures" / module).read_text(encoding="utf-8").replace("export ", "")
    return f"{functions}\nreturn {call}"


def _same(new: Any, old: Any) -> bool:
    if new is old:
        return True
    if isinstance(new, np.ndarray) or isinstance(old, np.ndarray):
        return type(new) is type(old) and np.array_equal(new, old, equal_nan=True)
    if not isinstance(old, list) or len(new) != len(old):
        return False
    if new and isinstance(new[0], list | np.ndarray):
        return all(map(_same, new, old))
    return new == old

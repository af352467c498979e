"""One place in the grid: a card with its plot, and the viewer's gestures on them."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import panel as pn
from bokeh import events, models

from ...charts import Chart, Line, Points, maps
from ...charts.frames import USUAL_SIZE_PX, needs_size
from ...charts.layers import in_pixels
from ...charts.live_plot import Extras, LivePlot
from ...charts.markup import button_html, description, title_html
from ...charts.viewing import axes_of, has_subjects
from ...lab_layout import Edit, Span, Zoom
from ..widgets import FILL, update
from .components import FigureCard
from .scene import PAN, SELECT, Card, Picture

if TYPE_CHECKING:
    from .grid import FigureGrid

FORMATS = ("svg", "pdf", "png", "csv")
RESET = "Reset zoom"
# How near a click must be to a handle, and to a track.
GRAB_PX = 12
TRACK_PX = 40


@dataclass(frozen=True)
class _Drag:
    """A drag on a figure with handles: of the handle `index`, or else of the whole plot."""

    card: Card
    handles: Edit
    index: int | None
    spans: tuple[Span, Span]


class Slot:
    """It shows whichever figure comes to its `place`, and tells the grid what the viewer does."""

    def __init__(self, grid: "FigureGrid", place: int) -> None:
        self.grid, self.place = grid, place
        self.picture: Picture | None = None
        self.plot = LivePlot()
        self.card = FigureCard(plot=pn.pane.Bokeh(self.plot.model), **FILL)
        self._drag_tools: dict[str, Any] = {PAN: self.plot.pan}
        self._drag: _Drag | None = None
        self._size_px = USUAL_SIZE_PX
        self.card.on_msg(lambda message: self._pressed(message.data))
        self.plot.hover.on_change("tags", self._pointed)
        for side in ("inner_width", "inner_height"):
            self.plot.model.on_change(side, self._resized)
        for event, listener in {
            events.Tap: self._clicked,
            events.DoubleTap: self._double_clicked,
            events.RangesUpdate: self._zoomed,
            events.SelectionGeometry: self._selected,
            events.PanStart: self._drag_started,
            events.Pan: self._dragged,
            events.PanEnd: self._drag_ended,
        }.items():
            self.plot.model.on_event(event, self._while_showing_a_chart(listener))

    def show(self, picture: Picture, legend: Sequence[str], move: bool, can_export: bool) -> None:
        """With `move`, the plot's ranges follow the picture's."""
        self.picture, look, card = picture, self.grid.look, picture.card
        update(
            self.card,
            visible=look.large in (None, card.name),
            figure=card.name,
            description=description(card.title, picture.content),
            caption=_caption(picture, look.large == card.name, can_export),
            sheet=picture.sheet,
            legend="".join(legend) + _hint(picture),
        )
        span = look.span if picture.runs_over == "time" else None
        extras = Extras(picture.tiles, picture.cursor_x, picture.cursor_on_tracks, span)
        # The last figure's bounds must go first, or they would clamp this one's range.
        self._arm_tools(picture, look.drag_mode)
        self.plot.show(picture.frame, move, extras)

    def hide(self) -> None:
        """The section has fewer figures."""
        self.picture = None
        update(self.card, visible=False, figure="")

    def _arm_tools(self, picture: Picture, mode: str) -> None:
        plot, timed = self.plot, picture.runs_over == "time"
        mode = PAN if mode == SELECT and not timed else mode
        if mode not in self._drag_tools:
            tool = (
                models.BoxSelectTool(dimensions="width", renderers=[])
                if mode == SELECT
                else models.BoxZoomTool(dimensions="both")
            )
            self._drag_tools[mode] = tool
            plot.model.add_tools(tool)
        # Handles are dragged from Python, and Bokeh's pan would take the plot along.
        plot.model.toolbar.active_drag = None if picture.card.on_edit else self._drag_tools[mode]
        plot.pan.dimensions = plot.wheel.dimensions = "width" if timed else "both"
        start, end = picture.content.x.limits if isinstance(picture.content, Chart) else (None,) * 2
        bounded = timed and start is not None and end is not None and start < end
        plot.model.x_range.bounds = (start, end) if bounded else None

    def _while_showing_a_chart(self, listener: Any) -> Any:
        def heard(event: Any) -> None:
            if self.picture is not None and isinstance(self.picture.content, Chart):
                listener(self.picture, event)

        return heard

    def _pressed(self, button: dict[str, str]) -> None:
        if self.picture is None:
            return
        grid, name, value = self.grid, self.picture.card.name, str(button.get("value"))
        match button.get("action"):
            case "series":
                grid.change_view(hidden=grid.view.hidden ^ {value})
            case "unzoom":
                self._unzoom(self.picture)
            case "enlarge":
                grid.change(large=name)
            case "shrink":
                grid.change(large=None)
            case "export" if value in FORMATS:
                grid.export(self.picture.card, value)

    def _pointed(self, attr: str, old: list[str], new: list[str]) -> None:
        # The pointer may have reached the next plot before this one says that it left.
        if new or [self.grid.look.pointed] == old:
            self.grid.change(pointed=str(new[0]) if new else None)

    def _resized(self, attr: str, old: int, new: int) -> None:
        if new > 0:
            width, height = self._size_px
            self._size_px = (new, height) if attr == "inner_width" else (width, new)
            stale = self.picture is not None and needs_size(self.picture.frame.chart)
            self.grid.note_size(self.place, self._size_px, redraw=stale)

    def _clicked(self, picture: Picture, click: Any) -> None:
        if not self._is_inside(click):
            return
        grid, card, chart = self.grid, picture.card, picture.frame.chart
        handle = self._handle_at(chart, click)
        if card.on_click:
            return card.on_click(handle, click.x, click.y)
        changes: dict[str, Any] = {}
        if card.figure and card.figure.on_pick:
            changes["picked"] = None if handle == grid.view.picked else handle
        time = click.x if picture.runs_over else self._time_on_track(chart, click)
        if time is not None:
            changes |= grid.view_at(picture.runs_over or "time", time)
        subject = next(iter(self.plot.hover.tags), None)
        if subject is not None or (time is None and has_subjects(chart)):
            # A second click lets go, unless it is meant to move the cursor.
            again = subject == grid.view.subject and time is None
            changes["subject"] = None if again else subject
        grid.change_view(**changes)

    def _double_clicked(self, picture: Picture, click: Any) -> None:
        if picture.card.on_edit is None:
            return self._unzoom(picture)
        if not self._is_inside(click):
            return
        handles, index = _handles(picture.content), self._handle_at(picture.frame.chart, click)
        columns = (handles.x, handles.y, handles.origin)
        if index is None:
            added = (*self._place(picture, click), -1)
            edited = [np.append(column, new) for column, new in zip(columns, added, strict=True)]
        else:
            edited = [np.delete(column, index) for column in columns]
        self.grid.change_view(picked=None, subject=None)
        self.grid.edit(picture.card, Edit(*edited), dragging=False)

    def _zoomed(self, picture: Picture, ranges: Any) -> None:
        x_span, y_span = (ranges.x0, ranges.x1), (ranges.y0, ranges.y1)
        if None in (*x_span, *y_span) or not np.isfinite([x_span, y_span]).all():
            return
        self.plot.moved_by_viewer(x_span, y_span)
        if picture.runs_over != "time":
            return self._zoom(picture, x_span, y_span)
        # The y axis goes on fitting the data, unless the viewer has drawn a box.
        old = self.grid.view.zooms.get(picture.card.name)
        fitted = any(np.allclose(y_span, span, atol=0) for span in self.plot.recent_y_spans)
        y_zoom = (old.y if old else None) if fitted else y_span
        whole = x_span == self.plot.model.x_range.bounds
        self._zoom(picture, None, y_zoom, period=None if whole else x_span)

    def _unzoom(self, picture: Picture) -> None:
        timed = picture.runs_over == "time"
        self._zoom(picture, None, None, **({"period": None} if timed else {}))

    def _zoom(self, picture: Picture, x: Span | None, y: Span | None, **changes: Any) -> None:
        zooms = {
            **self.grid.view.zooms,
            picture.card.name: Zoom(axes_of(picture.frame.chart), x, y),
        }
        self.grid.change_view(zooms={n: z for n, z in zooms.items() if z.x or z.y}, **changes)

    def _selected(self, picture: Picture, selection: Any) -> None:
        box = selection.geometry
        if selection.final and picture.runs_over == "time":
            self.grid.change(span=(min(box["x0"], box["x1"]), max(box["x0"], box["x1"])))

    def _drag_started(self, picture: Picture, press: Any) -> None:
        if picture.card.on_edit is None or not self._is_inside(press):
            return
        index, spans = self._handle_at(picture.frame.chart, press), self._spans()
        self._drag = _Drag(picture.card, _handles(picture.content), index, spans)
        if index is not None:
            self.grid.change(held={picture.card.name: Zoom(axes_of(picture.frame.chart), *spans)})

    def _dragged(self, picture: Picture, pointer: Any) -> None:
        drag = self._drag
        if drag is None or pointer.x is None or pointer.y is None:
            return
        if drag.index is None:
            moves = (pointer.delta_x, -pointer.delta_y)
            x_span, y_span = (
                (start - move * (end - start) / pixels, end - move * (end - start) / pixels)
                for (start, end), move, pixels in zip(drag.spans, moves, self._size_px, strict=True)
            )
            return self._zoom(picture, x_span, y_span)
        x, y = drag.handles.x.copy(), drag.handles.y.copy()
        x[drag.index], y[drag.index] = self._place(picture, pointer)
        self.grid.edit(drag.card, replace(drag.handles, x=x, y=y), dragging=True)

    def _drag_ended(self, picture: Picture, release: Any) -> None:
        if self._drag is not None:
            self._drag = None
            self.grid.change(held={})

    def _place(self, picture: Picture, pointer: Any) -> tuple[float, float]:
        if picture.tiles is None:
            return pointer.x, pointer.y
        return maps.from_map(picture.frame.chart, pointer.x, pointer.y)

    def _spans(self) -> tuple[Span, Span]:
        x, y = self.plot.model.x_range, self.plot.model.y_range
        return (x.start, x.end), (y.start, y.end)

    def _is_inside(self, pointer: Any) -> bool:
        places = zip((pointer.x, pointer.y), self._spans(), strict=True)
        return all(at is not None and min(span) <= at <= max(span) for at, span in places)

    def _distances_px(self, chart: Chart, x: Any, y: Any, pointer: Any) -> np.ndarray:
        apart_px = []
        for values, at, axis, span, length_px in zip(
            (x, y), (pointer.x, pointer.y), (chart.x, chart.y), self._spans(), self._size_px,
            strict=True,
        ):  # fmt: skip
            along_px = in_pixels(np.append(values, at), axis, span, length_px)
            apart_px.append(along_px[:-1] - along_px[-1])
        return np.nan_to_num(np.hypot(*apart_px), nan=np.inf)

    def _handle_at(self, chart: Chart, pointer: Any) -> int | None:
        handles = _handles(chart)
        distances_px = self._distances_px(chart, handles.x, handles.y, pointer)
        return int(distances_px.argmin()) if (distances_px <= GRAB_PX).any() else None

    def _time_on_track(self, chart: Chart, pointer: Any) -> float | None:
        time, nearest_px = None, float(TRACK_PX)
        for mark in chart.marks:
            if isinstance(mark, Line | Points) and mark.times is not None:
                distances_px = self._distances_px(chart, mark.x, mark.y, pointer)
                if distances_px.min(initial=np.inf) < nearest_px:
                    nearest_px = distances_px.min()
                    time = float(np.asarray(mark.times)[distances_px.argmin()])
        return time


def _handles(content: Any) -> Edit:
    marks = [mark for mark in content.marks if isinstance(mark, Points) and mark.handles]
    x, y = (np.concatenate([[], *(getattr(mark, side) for mark in marks)]) for side in "xy")
    return Edit(x, y, np.arange(len(x)))


def _caption(picture: Picture, large: bool, can_export: bool) -> str:
    title = picture.card.title
    parts = [title_html(title)]
    if picture.zoomed:
        parts.append(button_html("↺", "unzoom", class_="icon lit", title=RESET, aria_label=RESET))
    sign, action, words = ("✕", "shrink", "Close") if large else ("⤢", "enlarge", "Enlarge")
    parts.append(
        button_html(sign, action, class_="icon", title=words, aria_label=f"{words} {title}")
    )
    if can_export:
        label = html.escape(f"Download {title}")
        choices = "".join(
            button_html(kind.upper(), "export", kind, class_="small") for kind in FORMATS
        )
        summary = f'<summary class="icon" title="Download" aria-label="{label}">⤓</summary>'
        parts.append(f'<details class="menu">{summary}<div>{choices}</div></details>')
    return "".join(parts)


def _hint(picture: Picture) -> str:
    card, hints = picture.card, []
    if card.on_edit:
        hints.append("Click to pick · drag · double-click to add or remove")
    elif card.on_click:
        hints.append("Click to open a run")
    elif card.figure and card.figure.on_pick:
        hints.append("Click to pick")
    if picture.tiles:
        hints.append(f"The map contacts the tile server {picture.tiles.host}")
    return "".join(f'<span class="how">{html.escape(hint)}</span>' for hint in hints)

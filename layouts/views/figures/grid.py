"""The grid of figures: it draws off the loop, and sends one frame at a time."""

import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import param

from ....engine.errors import WorkbenchError
from ....engine.lab import Result
from ...charts import Chart, Table
from ...charts.compare import Pinned
from ...charts.maps import PUBLIC_TILES, Tiles
from ...charts.viewing import viewed
from ...lab_layout import Edit, Layout, View
from ..widgets import FILL, column, one_message, update
from .bar import Bar
from .components import FigureBoard, FigureCard, Receipt
from .scene import Card, Drawing, Look, RunSection, brief_legends, draw_scene
from .slot import Slot

# Partial results are painted with rests, or on a slow machine painting would hold up the run.
REST_PER_FRAME_TIME = 2.0
LONGEST_REST_S = 0.5
# Panel can leave the last message of a burst unsent until another follows.
REMINDER_S = 1.5

Background = Callable[[Callable[[], Any], Callable[[Any, str | None], None]], None]
Exporter = Callable[[str, str, Callable[[], Chart | Table], str], None]


def _at_once(work: Callable[[], Any], done: Callable[[Any, str | None], None]) -> None:
    done(work(), None)


class FigureGrid(pn.viewable.Viewer):
    """The figures of one section, under a bar with the time slider. Call it on the loop alone.

    `background(work, done)` runs `work` on a worker, then `done(value, problem)` on the loop.
    `on_settings(changes, dragging)` hears of settings that a gesture changes, and `on_problem` of
    one that was refused. `on_export(name, title, draw, extension)` hears the download menu.
    `tiles` replaces the public tile servers.
    """

    view = param.ClassSelector(class_=View, default=View(), doc="What exports follow.")
    dark = param.Boolean(default=False)
    painted = param.Boolean(default=True, doc="Whether the browser shows all that it was given.")

    def __init__(
        self,
        background: Background = _at_once,
        on_settings: Callable[[dict[str, Any], bool], None] = lambda changes, dragging: None,
        on_export: Exporter | None = None,
        on_problem: Callable[[str], None] = lambda text: None,
        tiles: Tiles | None = None,
        **params: Any,
    ) -> None:
        super().__init__(**params)
        self._background, self._on_settings = background, on_settings
        self._on_export, self._on_problem = on_export, on_problem
        self.look = Look(self.view, self.dark)
        self.drawing = Drawing()
        self._scene: RunSection | Sequence[Card] = ()
        self._slots: list[Slot] = []
        self._behind = self._urgent = self._busy = self._unseen = self._closed = False
        self._watched = False
        self._frame_started_s = self._rest_until_s = 0.0
        self._bar = Bar(self, (tiles,) if tiles else PUBLIC_TILES)
        self._board = FigureBoard(sizing_mode="stretch_both", margin=(4, 0, 0, 0), min_height=420)
        self._receipt = Receipt(visible=False)
        # These load their scripts, or a resize could meet the first plots while they wait for them.
        self._board.cards = [FigureCard(visible=False), self._receipt]
        self._column = column(*self._bar.rows, self._board, **FILL)

    def __panel__(self) -> pn.Column:
        return self._column

    def show_run(
        self,
        layout: Layout[Any],
        result: Result | None,
        section: str,
        pinned: Pinned = (),
        may_wait: bool = False,
    ) -> None:
        """Show a section of a lab's figures. A result that `may_wait` can be passed over."""
        before, self._scene = self._scene, RunSection(layout, result, section, tuple(pinned))
        if self._behind or not self._scene.is_like(before):
            self._refresh(urgent=not may_wait)

    def show_cards(self, cards: Sequence[Card]) -> None:
        """Show figures that belong to no single run."""
        self._scene = tuple(cards)
        self._refresh()

    def start_afresh(self) -> None:
        """Drop the zooms, picks and span, which belong to other data. Hidden series stay hidden."""
        self.change(span=None)
        self.view = View(hidden=self.view.hidden)

    def close(self) -> None:
        """Let go of the results."""
        self._closed, self._scene, self.drawing = True, (), Drawing()
        self._slots.clear()

    def change(self, **changes: Any) -> None:
        """Change fields of `look`."""
        if any(getattr(self.look, name) != value for name, value in changes.items()):
            self.look = replace(self.look, **changes)
            self._refresh()

    def change_view(self, **changes: Any) -> None:
        """Change fields of `view`."""
        if (view := replace(self.view, **changes)) != self.view:
            self.view = view

    def view_at(self, over: str, place: float) -> dict[str, float]:
        """The change of view that moves the cursor to a place on the axes that run `over`."""
        timeline = self.drawing.timelines.get(over)
        if timeline is None:
            return {}
        return {
            "time" if over == "time" else "round": timeline.nearest(place) / (timeline.count - 1)
        }

    def note_size(self, place: int, size_px: tuple[float, float], redraw: bool) -> None:
        """The browser has measured a plot."""
        self.look = replace(self.look, sizes_px={**self.look.sizes_px, place: size_px})
        if redraw or self._busy:
            self._refresh()

    def edit(self, card: Card, edit: Edit, dragging: bool) -> None:
        """The viewer has moved, added or removed one of a figure's handles."""
        assert card.on_edit is not None
        self.rerun(partial(card.on_edit, edit), dragging)

    def rerun(self, changes: Callable[[], dict[str, Any]], dragging: bool = False) -> None:
        """Ask for a run with changed settings."""
        try:
            self._on_settings(changes(), dragging)
        except WorkbenchError as error:
            self._on_problem(str(error))

    def export(self, card: Card, extension: str) -> None:
        """Ask for a file of a figure as it is on screen."""
        if card.version is None and card.figure is not None:
            return self._on_problem("There is no result for this figure yet.")
        if self._on_export is not None:
            view = self.view
            self._on_export(
                card.name, card.title, lambda: viewed(card.draw(), card.name, view), extension
            )

    @param.depends("view", "dark", watch=True)
    def _follow(self) -> None:
        self.change(view=self.view, dark=self.dark)

    def _refresh(self, urgent: bool = True) -> None:
        if self._closed:
            return
        self._behind, self._urgent = True, self._urgent or urgent
        self.painted = False
        self._draw_if_due()

    def _draw_if_due(self) -> None:
        now_s = time.monotonic()
        resting = not self._urgent and now_s < self._rest_until_s
        if self._closed or not self._behind or self._busy or self._unseen or resting:
            return
        self._behind = self._urgent = False
        self._busy, self._frame_started_s, look = True, now_s, self.look
        work = partial(draw_scene, self._scene, look, self.drawing)
        self._background(work, partial(self._drawn, look))

    def _drawn(self, look: Look, drawing: Drawing | None, problem: str | None) -> None:
        if self._closed:
            return
        try:
            if drawing is None:
                self._on_problem(problem or "")
            else:
                self._show(drawing, look)
        finally:
            self._busy = False
        if self._unseen:
            _later(REMINDER_S, partial(self._remind, self._receipt.serial))
        else:
            self._go_on()

    def _show(self, drawing: Drawing, look: Look) -> None:
        anew = _faces(drawing) != _faces(self.drawing)
        self.drawing, pictures = drawing, drawing.pictures
        if self.look.large not in [picture.card.name for picture in pictures]:
            self.look = replace(self.look, large=None)
        # A frame that was drawn before the viewer's last zoom would undo it.
        move = (look.view.period, look.view.zooms) == (self.view.period, self.view.zooms)
        self._slots += [Slot(self, place) for place in range(len(self._slots), len(pictures))]
        # One message for all the changes, so that the browser paints them together. Data come
        # last: a new layout paints at once, and fails on data that Bokeh has not yet taken in.
        with one_message(), self._one_recount() if anew else nullcontext():
            self._bar.show(drawing)
            for slot in self._slots[len(pictures) :]:
                slot.hide()
            update(self._board, arrangement=_arrangement(drawing, self.look))
            legends = [p.legend for p in pictures] if self.look.large else brief_legends(pictures)
            for slot, picture, legend in zip(self._slots, pictures, legends, strict=False):
                slot.show(picture, legend, move, self._on_export is not None)
            self._ask_for_receipt()
        self._unseen = self._watched
        pn.io.push_notebook(self._board)

    def _one_recount(self) -> AbstractContextManager[None]:
        """Bokeh would list all models of the page again for each ticker and layer that changes."""
        document = self._slots[0].plot.model.document if self._slots else None
        return nullcontext() if document is None else document.models.freeze()

    def _ask_for_receipt(self) -> None:
        serial = self._receipt.serial + 1
        if self._board.cards[:-1] == [slot.card for slot in self._slots]:
            self._receipt.serial = serial
            return
        # A new receipt is built after the new cards, so no frame meets a half-built plot.
        self._receipt = Receipt(serial=serial, visible=False)
        self._receipt.on_msg(lambda message: self._seen(message.data.get("serial")))
        self._board.cards = [*(slot.card for slot in self._slots), self._receipt]

    def _remind(self, serial: int) -> None:
        if self._unseen and serial == self._receipt.serial:
            self._receipt.serial += 1

    def _seen(self, serial: Any) -> None:
        if not self._watched:
            self._watched = True
            # Until now `painted` was only a guess, since no browser might ever come.
            self.param.trigger("painted")
        if self._unseen and serial == self._receipt.serial:
            self._unseen, now_s = False, time.monotonic()
            rest_s = min(REST_PER_FRAME_TIME * (now_s - self._frame_started_s), LONGEST_REST_S)
            self._rest_until_s = now_s + rest_s
            self._go_on()
            if self._behind and not self._busy:
                _later(rest_s, self._draw_if_due)

    def _go_on(self) -> None:
        if self._behind:
            self._draw_if_due()
        else:
            self.painted = True


def _faces(drawing: Drawing) -> list[tuple[str, bool]]:
    return [(picture.card.name, isinstance(picture.content, Chart)) for picture in drawing.pictures]


def _arrangement(drawing: Drawing, look: Look) -> str:
    """The classes of `board.css` that place the cards."""
    count = 1 if look.large else len(drawing.pictures)
    first = drawing.pictures[0].card.figure if count > 1 else None
    kinds = [f"count-{count}"]
    if first and first.lead:
        kinds += ["led", "tall" if first.tall and count == 6 else "many" if count > 5 else ""]
    return " ".join(kinds)


def _later(delay_s: float, callback: Callable[[], None]) -> None:
    """Only a server needs it: a notebook loses no message, and its next result ends a rest."""
    document = pn.state.curdoc
    if document is not None and document.session_context is not None:
        document.add_timeout_callback(callback, round(1000 * delay_s) + 1)

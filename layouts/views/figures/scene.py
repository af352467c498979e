"""What the grid is to show, and drawing it into plain values, which any thread may do."""

import logging
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from ....engine.errors import WorkbenchError
from ....engine.lab import Result
from ...charts import Axis, Chart, Line, Points, Table, compare, maps
from ...charts.frames import USUAL_SIZE_PX, Columns, Frame, cursor_columns, frame, needs_size
from ...charts.markup import legend_keys, sheet_html
from ...charts.viewing import has_subjects, viewed, zoom_of
from ...lab_layout import Edit, Figure, Headline, Layout, Span, Timeline, View, Zoom

log = logging.getLogger(__name__)

PAN, ZOOM, SELECT = "Pan", "Box zoom", "Select time"
MOST_REPEATED_KEYS = 5
BLANK = Chart(x=Axis(hidden=True), y=Axis(hidden=True))


@dataclass(frozen=True)
class Card:
    """A figure in the grid. `draw` runs on a worker thread whenever `version` has changed.

    `on_click` gets the index of the clicked handle, if any, and the place. `on_edit` returns the
    settings that an edit of its handles changes.
    """

    name: str
    title: str
    draw: Callable[[], Chart | Table]
    version: Hashable
    on_click: Callable[[int | None, float, float], None] | None = None
    on_edit: Callable[[Edit], dict[str, Any]] | None = None
    figure: Figure[Any] | None = None


class _Same:
    """Compares results by identity. It holds on to them, or their ids could be used again."""

    def __init__(self, *things: object) -> None:
        self.things = things

    def __hash__(self) -> int:
        return hash(tuple(map(id, self.things)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and [*map(id, self.things)] == [*map(id, other.things)]


@dataclass(frozen=True, eq=False)
class RunSection:
    """One section of a lab's figures, for a result that may be partial or yet to come."""

    layout: Layout[Any]
    result: Result | None
    section: str
    pinned: compare.Pinned

    def is_like(self, other: object) -> bool:
        """Whether `other` shows the same."""
        return isinstance(other, RunSection) and self._parts() == other._parts()

    def _parts(self) -> Hashable:
        results = _Same(self.layout, self.result, *(pin for _, pin in self.pinned))
        return results, self.section, tuple(name for name, _ in self.pinned)

    def cards(self, view: View) -> list[Card]:
        figures = [figure for figure in self.layout.figures if figure.section == self.section]
        if self.result is None:
            always = [figure for figure in figures if figure.when is None]
            return [Card(f.name, f.title, lambda: BLANK, None, figure=f) for f in always]
        shown = [figure for figure in figures if figure.when is None or figure.when(self.result)]
        return [self._card(figure, self.result, view) for figure in shown]

    def _card(self, figure: Figure[Any], result: Result, view: View) -> Card:
        version = (
            _Same(figure, result, *(pin for _, pin in self.pinned)),
            tuple(name for name, _ in self.pinned),
            view.hidden if self.pinned else None,
            (view.time, view.picked, view.subject) if figure.follows_view else None,
            (view.round, view.picked, view.subject) if figure.follows_rounds else None,
        )
        draw = partial(compare.draw, figure, result, view, self.pinned)
        edit = figure.on_edit and partial(figure.on_edit, result)
        return Card(figure.name, figure.title, draw, version, on_edit=edit, figure=figure)


@dataclass(frozen=True)
class Look:
    """All that the viewer has set. `view` is the part that exports follow."""

    view: View
    dark: bool = False
    drag_mode: str = PAN
    # The subject under the pointer, the figure that is opened large, and the selected time.
    pointed: str | None = None
    large: str | None = None
    span: Span | None = None
    tiles: maps.Tiles | None = None
    # The ranges of a figure stand still while one of its handles is dragged.
    held: Mapping[str, Zoom] = field(default_factory=dict)
    # Of each card's plot area, by its place in the grid.
    sizes_px: Mapping[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Picture:
    """A card as drawn. `content` is as the lab gave it, and `frame` as the viewer has it."""

    card: Card
    content: Chart | Table
    frame: Frame
    legend: Sequence[str]
    sheet: str
    zoomed: bool = False
    tiles: maps.Tiles | None = None
    cursor_x: float | None = None
    cursor_on_tracks: Columns = field(default_factory=dict)
    # What, beside the content, the frame depends on.
    conditions: Hashable = None

    @property
    def runs_over(self) -> str | None:
        return self.frame.chart.x.runs_over

    @property
    def has_tracks(self) -> bool:
        marks = self.frame.chart.marks
        return any(isinstance(mark, Line | Points) and mark.times is not None for mark in marks)


@dataclass(frozen=True)
class Offers:
    """What the viewer can do with the selected span of time, and with the picked subject."""

    span: str = ""
    headlines: Sequence[Headline] = ()
    window: dict[str, Any] | None = None
    subject: str = ""
    without: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class Drawing:
    """One frame of the whole grid. The timelines are those that its figures run over."""

    pictures: Sequence[Picture] = ()
    timelines: Mapping[str, Timeline] = field(default_factory=dict)
    offers: Offers = Offers()


def draw_scene(scene: RunSection | Sequence[Card], look: Look, before: Drawing) -> Drawing:
    """Draw what has changed since `before`."""
    cards = scene.cards(look.view) if isinstance(scene, RunSection) else scene
    known = {picture.card.name: picture for picture in before.pictures}
    pictures = [
        _picture(card, look, look.sizes_px.get(place, USUAL_SIZE_PX), known.get(card.name))
        for place, card in enumerate(cards)
    ]
    if not isinstance(scene, RunSection) or scene.result is None:
        return Drawing(pictures)
    if scene.result.progress < 1:
        pictures = [_with_steady_legend(new, known.get(new.card.name)) for new in pictures]
    timelines = _timelines(scene, pictures)
    places = {over: line.place(chosen(over, line, look.view)) for over, line in timelines.items()}
    pictures = [_with_cursor(picture, places) for picture in pictures]
    return Drawing(pictures, timelines, _offers(scene, look, timelines.get("time")))


def brief_legends(pictures: Sequence[Picture]) -> list[list[str]]:
    """A long legend stands once in a section; the cards after it show only what they add."""
    legends, seen = [], set[str]()
    for picture in pictures:
        own = [key for key in picture.legend if key not in seen]
        long = len(picture.legend) - len(own) > MOST_REPEATED_KEYS
        legends.append(own if long else list(picture.legend))
        seen.update(own)
    return legends


def chosen(over: str, timeline: Timeline, view: View) -> int:
    """The epoch, or the round, that the cursor is at."""
    return view.epoch(timeline.count) if over == "time" else view.round_of(timeline.count)


def _picture(card: Card, look: Look, size_px: tuple[float, float], old: Picture | None) -> Picture:
    if old is not None and old.card.version != card.version:
        old = None
    try:
        return _framed(card, old.content if old else card.draw(), look, size_px, old)
    except Exception as error:
        # One figure that fails must not take the others with it.
        reason = str(error)
        if not isinstance(error, WorkbenchError):
            log.error("Drawing '%s' failed", card.name, exc_info=error)
            reason = f"Drawing this failed ({type(error).__name__}); the log has the details."
        return _framed(card, Table([], [], reason), look, size_px, None)


def _framed(
    card: Card,
    content: Chart | Table,
    look: Look,
    size_px: tuple[float, float],
    old: Picture | None,
) -> Picture:
    if isinstance(content, Table):
        sheet = old.sheet if old else sheet_html(content)
        return Picture(card, content, frame(BLANK), (), sheet)
    view = replace(look.view, zooms={**look.view.zooms, **look.held})
    subject = (look.pointed or view.subject) if has_subjects(content) else None
    tiles = look.tiles if maps.can_be_mapped(content) else None
    zoom = zoom_of(content, card.name, view)
    size = size_px if needs_size(content) else None
    conditions = (view.hidden, subject, zoom, size, tiles, look.dark)
    if old and old.conditions == conditions:
        return replace(old, card=card)
    chart = viewed(content, card.name, replace(view, subject=subject))
    assert isinstance(chart, Chart)
    return Picture(
        card,
        content,
        frame(maps.on_map(chart) if tiles else chart, size_px, look.dark, tiles is not None),
        legend_keys(content, view.hidden),
        sheet_html(content),
        zoomed=any(zoom_of(content, card.name, look.view)),
        tiles=tiles,
        conditions=conditions,
    )


def _with_steady_legend(new: Picture, old: Picture | None) -> Picture:
    """A series that a partial result has yet to show keeps its entry, or the legend would blink."""
    if old is None or not set(new.legend) <= set(old.legend):
        return new
    return replace(new, legend=old.legend)


def _timelines(scene: RunSection, pictures: Sequence[Picture]) -> dict[str, Timeline]:
    figures = [picture.card.figure for picture in pictures if picture.card.figure]
    wanted = {picture.runs_over for picture in pictures}
    if any(f.follows_view for f in figures) or any(picture.has_tracks for picture in pictures):
        wanted.add("time")
    if any(figure.follows_rounds for figure in figures):
        wanted.add("rounds")
    makers = {"time": scene.layout.timeline, "rounds": scene.layout.rounds}
    made = {over: make(scene.result) for over, make in makers.items() if make and over in wanted}
    return {over: timeline for over, timeline in made.items() if timeline.count > 1}


def _with_cursor(picture: Picture, places: Mapping[str, float]) -> Picture:
    on_tracks = cursor_columns(picture.frame.chart, places["time"]) if "time" in places else {}
    cursor_x = places.get(picture.runs_over or "")
    return replace(picture, cursor_x=cursor_x, cursor_on_tracks=on_tracks)


def _offers(scene: RunSection, look: Look, timeline: Timeline | None) -> Offers:
    layout, result, subject = scene.layout, scene.result, look.view.subject
    offers = Offers()
    if subject is not None:
        without = layout.without(result, subject) if layout.without else None
        offers = Offers(subject=subject, without=without)
    epochs = timeline.between(*look.span) if timeline and look.span else None
    if timeline is None or epochs is None:
        return offers
    return replace(
        offers,
        span=f"{timeline.describe(epochs.start)} to {timeline.describe(epochs.stop - 1)}",
        headlines=layout.span_headlines(result, epochs) if layout.span_headlines else (),
        window=layout.window(result, epochs) if layout.window else None,
    )

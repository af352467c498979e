"""What stands above the cards: the players, the tools, and offers for a span or a subject."""

from collections.abc import Sequence
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any

from ...charts import Chart
from ...charts.maps import Tiles, can_be_mapped
from ...lab_layout import Headline, Timeline
from ...wording import format_number
from .. import widgets
from ..custom import LiveText
from .components import Player
from .scene import PAN, SELECT, ZOOM, Drawing, Offers, chosen

if TYPE_CHECKING:
    from .grid import FigureGrid

NO_MAP = "No map"
HEIGHT_PX = 24


class Bar:
    """`rows` go above the cards. A control is made when a section first needs it."""

    def __init__(self, grid: "FigureGrid", tiles: Sequence[Tiles]) -> None:
        self._grid = grid
        self._tiles = {f"{one.name} (contacts the tile server {one.host})": one for one in tiles}
        self._players = {"time": self._player("time", "Epoch")}
        self._heard = {"time": 0, "rounds": 0}
        self._map: Any = None
        self._mode = widgets.radio([PAN, ZOOM, SELECT], align="center")
        self._mode.param.watch(lambda event: grid.change(drag_mode=event.new), "value")
        self._tools = widgets.row(
            height=HEIGHT_PX, styles={"justify-content": "end"}, **widgets.WIDE
        )
        self._offers = widgets.column(visible=False, **widgets.WIDE)
        self._lines: dict[str, Any] = {}
        self.rows = (self._tools, self._offers)

    def show(self, drawing: Drawing) -> None:
        """Follow a new frame."""
        if "rounds" in drawing.timelines and "rounds" not in self._players:
            self._players["rounds"] = self._player("rounds", "Round")
        for over, player in self._players.items():
            self._show_player(over, player, drawing.timelines.get(over))
        charts = [p.content for p in drawing.pictures if isinstance(p.content, Chart)]
        mappable = any(map(can_be_mapped, charts))
        if mappable and self._map is None:
            self._map = widgets.select("Map", [NO_MAP, *self._tiles], "small unlabelled", width=150)
            self._map.param.watch(
                lambda e: self._grid.change(tiles=self._tiles.get(e.new)), "value"
            )
        if self._map is not None:
            widgets.update(self._map, visible=mappable)
        widgets.update(self._mode, visible=bool(charts))
        maps = [] if self._map is None else [self._map]
        widgets.place(self._tools, [*self._players.values(), *maps, self._mode])
        self._show_offers(drawing.offers)

    def _player(self, over: str, label: str) -> Player:
        player = Player(label=label, visible=False, height=HEIGHT_PX, **widgets.WIDE)
        player.on_msg(lambda message: self._seek(over, message.data))
        return player

    def _seek(self, over: str, move: dict[str, int]) -> None:
        self._heard[over] = int(move["serial"])
        if timeline := self._grid.drawing.timelines.get(over):
            index = min(max(int(move["index"]), 0), timeline.count - 1)
            self._grid.change_view(**self._grid.view_at(over, timeline.place(index)))

    def _show_player(self, over: str, player: Player, timeline: Timeline | None) -> None:
        if timeline is None:
            return widgets.update(player, visible=False)
        index = chosen(over, timeline, self._grid.view)
        # Room for the longest words, so that the slider keeps its length while it moves.
        room = {"--words": f"{len(timeline.describe(timeline.count - 1)) * 0.9:.1f}ch"}
        widgets.update(player, visible=True, last=int(timeline.count - 1), styles=room)
        widgets.update(player, value=index, text=timeline.describe(index), heard=self._heard[over])

    def _show_offers(self, offers: Offers) -> None:
        span = f"<b>{escape(offers.span)}</b>" + "".join(map(_headline, offers.headlines))
        subject = f"<b>{escape(offers.subject)}</b> is picked out."
        for kind, shown, words, action, changes in (
            ("span", offers.span, span, "Run only this span", offers.window),
            ("subject", offers.subject, subject, f"Rerun without {offers.subject}", offers.without),
        ):
            if shown and kind not in self._lines:
                self._lines[kind] = self._offer_line(kind)
            if line := self._lines.get(kind):
                widgets.update(line, visible=bool(shown))
                widgets.update(line[0], object=f'<p role="status" data-offer="{kind}">{words}</p>')
                widgets.update(line[1], label=action, visible=changes is not None)
        widgets.place(self._offers, list(self._lines.values()))
        widgets.update(self._offers, visible=bool(offers.span or offers.subject))

    def _offer_line(self, kind: str) -> Any:
        clear = "Clear the span" if kind == "span" else "Clear the pick"
        look = {"background": "var(--accent-wash, #e4f1f9)", "border-radius": "6px"}
        return widgets.row(
            LiveText(styles={"font-size": "12px"}, **widgets.WIDE),
            widgets.button("", partial(self._accept, kind), "small"),
            widgets.symbol_button("×", clear, partial(self._clear, kind)),
            styles={**look, "padding": "2px 2px 2px 10px", "margin-top": "3px"},
            **widgets.WIDE,
        )

    def _accept(self, kind: str) -> None:
        offers = self._grid.drawing.offers
        changes = offers.window if kind == "span" else offers.without
        if changes is None:
            return
        self._clear(kind)
        if kind == "span":
            # The new run has other times.
            self._grid.change_view(period=None, time=1.0)
        self._grid.rerun(lambda: changes)

    def _clear(self, kind: str) -> None:
        if kind == "span":
            self._grid.change(span=None)
        else:
            self._grid.change_view(subject=None, picked=None)


def _headline(line: Headline) -> str:
    value = escape(f"{format_number(line.value)} {line.unit}".strip())
    look = ' class="warning"' if line.bad else ""
    words = f"{escape(line.label)} <b>{'⚠ ' if line.bad else ''}{value}</b>"
    style = "white-space: nowrap; margin-left: 10px"
    return f' <span{look} style="{style}" title="{escape(line.help)}">{words}</span>'

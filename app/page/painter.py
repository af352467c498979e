"""Sends the browser what has changed, drawing figures off the loop and one frame at a time."""

import json
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

from ...layouts.charts import Chart, Table
from ...layouts.charts.screen import frame
from ..live.runner import Slot, reason_for

# Partial results are painted with rests, or on a slow machine painting would hold up the run.
REST_PER_FRAME_TIME = 2.0
LONGEST_REST_S = 0.5


@dataclass(frozen=True)
class Card:
    """A figure in the grid. `draw` runs on a worker thread whenever `version` has changed."""

    name: str
    title: str
    draw: Callable[[], Chart | Table]
    version: Hashable
    pick: bool = False
    edit: bool = False


@dataclass(frozen=True)
class Scene:
    """What takes time to work out: the cards, and the parts of the state that follow the result."""

    lab: str
    cards: list[Card]
    parts: Callable[[], dict[str, Any]]
    version: Hashable
    # The last of the browser's messages that this scene answers.
    serial: int
    # Whether a run is still adding to it.
    growing: bool

    @property
    def versions(self) -> dict[str, Hashable]:
        return {"": self.version, **{f"{self.lab}/{c.name}": c.version for c in self.cards}}


class Painter:
    def __init__(
        self,
        slot: Slot,
        send: Callable[[str], None],
        state: Callable[[], tuple[int, dict[str, Any]]],
        scene: Callable[[], Scene],
    ) -> None:
        self._slot = slot
        self._send = send
        self._state = state
        self._scene = scene
        self._sent: dict[str, Any] = {}
        self._versions: dict[str, Hashable] = {}
        self._serials = (0, 0)
        self._drawing = self._unseen = False
        self._frame_started_s = self._rest_until_s = 0.0

    def refresh(self, at_once: bool = False) -> None:
        """While a frame is under way, news waits for the next one unless it is wanted `at_once`."""
        scene = self._scene()
        behind = scene.versions != self._versions
        if behind and not (self._drawing or self._unseen or self._resting(scene)):
            self._drawing, self._frame_started_s = True, time.monotonic()
            known = self._versions
            self._slot.call(lambda: _paint(scene, known), lambda *news: self._painted(scene, *news))
        if not behind:
            self._tell({"painted": True}, scene.serial)
        elif at_once:
            self._tell({"painted": False}, self._serials[1])

    def frame_seen(self) -> None:
        self._unseen, now_s = False, time.monotonic()
        rest_s = REST_PER_FRAME_TIME * (now_s - self._frame_started_s)
        self._rest_until_s = now_s + min(rest_s, LONGEST_REST_S)
        self.refresh(at_once=True)

    def close(self) -> None:
        self._slot.cancel()

    def _resting(self, scene: Scene) -> bool:
        """Neither the answer to an action nor a run's last result ever waits."""
        answered = scene.serial == self._serials[1]
        return scene.growing and answered and time.monotonic() < self._rest_until_s

    def _painted(self, scene: Scene, painting: Any, problem: str | None) -> None:
        self._drawing = False
        now = self._scene()
        if now.lab != scene.lab:
            return self.refresh()
        parts, frames = painting or ({"notes": [{"text": problem, "warning": True}]}, "null")
        self._versions, self._unseen = scene.versions, problem is None
        self._tell({**parts, "painted": now.versions == scene.versions}, scene.serial, frames)

    def _tell(self, parts: dict[str, Any], drawn: int, frames: str = "null") -> None:
        serial, state = self._state()
        changes = {
            name: part
            for name, part in {**state, **parts}.items()
            if name not in self._sent or self._sent[name] != part
        }
        if changes or frames != "null" or (serial, drawn) != self._serials:
            self._sent |= changes
            self._serials = (serial, drawn)
            head = json.dumps({"serial": serial, "drawn": drawn, "changes": changes})
            self._send(f'{head[:-1]}, "frames": {frames}}}')


def _paint(scene: Scene, known: dict[str, Hashable]) -> tuple[dict[str, Any], str]:
    abouts, frames = [], []
    for card in scene.cards:
        key = f"{scene.lab}/{card.name}"
        abouts.append(
            {"id": key, **{name: getattr(card, name) for name in ("name", "title", "pick", "edit")}}
        )
        if key not in known or known[key] != card.version:
            frames.append(f"{json.dumps(key)}: {_frame_text(card)}")
    return {**scene.parts(), "cards": abouts}, f"{{{', '.join(frames)}}}"


def _frame_text(card: Card) -> str:
    try:
        return json.dumps(frame(card.draw()), allow_nan=False)
    except Exception as error:
        # One figure that fails must not take the others with it.
        return json.dumps(frame(Table([], [], reason_for(error))))

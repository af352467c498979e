"""One open page: hears the browser's messages and keeps it up to date."""

import json
import secrets
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from tornado.ioloop import PeriodicCallback

from ...engine.lab import Lab
from ...layouts import controls
from ...layouts.page_frame import explanation_html
from ..live.runner import Post, reason_for
from . import scenes
from .actions import ACTIONS
from .bench import Bench
from .downloads import Downloads
from .live_run import LiveRun
from .painter import Card, Painter, Scene
from .services import Services
from .uploads import Uploads
from .workspace import Workspace

if TYPE_CHECKING:
    from .study_panel import StudyPanel

STATUS_PERIOD_MS = 500


class Page:
    def __init__(self, services: Services, post: Post, send: Callable[[str], None]) -> None:
        """`post` hands a call to the server's loop from any thread; `send` reaches the browser."""
        self.token = secrets.token_urlsafe(24)
        self.services = services
        self.closed = False
        self._post: Post = lambda call: post(lambda: None if self.closed else self._attempt(call))
        self._send = send
        self._serial = self._shown_serial = 0
        self.workspace = Workspace(self._new_run)
        self.painter = Painter(services.drawing.slot(self._post), send, self._state, self._scene)
        self.uploads = Uploads(services.upload_folder, services.files.slot(self._post), self.update)
        self.downloads = Downloads(
            services.exports.slot(self._post),
            self._offer,
            self.warn,
            lambda: self._post(self._tick),
        )
        self.offers_slot = services.exports.slot(self._post)
        self.session_slot = services.files.slot(self._post)
        # A loaded session whose recordings are yet to be added: its file's name and bytes.
        self.incomplete_session: tuple[str, bytes] | None = None
        self.recordings_missing = 0
        self._studies: dict[str, StudyPanel] = {}
        self._when_idle: list[tuple[Bench, Callable[[], None]]] = []
        self._lab_parts: dict[str, dict[str, Any]] = {}
        # A compile or a long step yields nothing, yet the status line must go on.
        self._clock = PeriodicCallback(lambda: self._post(self._tick), STATUS_PERIOD_MS)
        services.pages[self.token] = self

    def hear(self, text: str) -> None:
        if self.closed:
            return
        message = json.loads(text)
        action = message.pop("action")
        if action == "next_frame":
            self.workspace.open.run.end_pause()
            return self.painter.frame_seen()
        if action == "leave":
            return self.close()
        self._serial = int(message.pop("serial"))
        self._attempt(lambda: ACTIONS[action](self, message))
        self.update()

    def update(self) -> None:
        """Run what has changed, and tell the browser at once."""
        self.workspace.open.catch_up()
        self.painter.refresh(at_once=True)
        if self.workspace.open.busy() and not self._clock.is_running():
            self._clock.start()
        self._serve_waiting()

    def when_idle(self, bench: Bench, call: Callable[[], None]) -> None:
        """Put off `call` until the lab's runs have ended."""
        self._when_idle = [*self._when_idle[-7:], (bench, call)]

    def cards(self, bench: Bench, section: str) -> list[Card]:
        if section == scenes.STUDY:
            return self.study(bench).cards()
        return scenes.lab_cards(bench, section)

    def study(self, bench: Bench) -> "StudyPanel":
        from .study_panel import StudyPanel

        if bench.name not in self._studies:
            self._studies[bench.name] = StudyPanel(
                bench.name, self.services.scheduler, lambda: self._post(self.update)
            )
        return self._studies[bench.name]

    def announce(self, event: str, details: object) -> None:
        self._send(json.dumps({"event": event, "details": details}))

    def inform(self, text: str) -> None:
        self.announce("toast", {"text": text, "bad": False})

    def warn(self, text: str) -> None:
        self.announce("toast", {"text": text, "bad": True})

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        self.services.pages.pop(self.token, None)
        self._clock.stop()
        self.session_slot.cancel()
        self.offers_slot.cancel()
        for bench in self.workspace.benches.values():
            bench.close()
        for study in self._studies.values():
            study.close()
        self.painter.close()
        self.downloads.close()
        self.uploads.close()

    def _attempt(self, call: Callable[[], None]) -> None:
        try:
            call()
        except Exception as error:
            self.warn(reason_for(error))

    def _new_run(self, lab: Lab) -> LiveRun:
        return LiveRun(lab, self.services.runs.slot(self._post), self._run_moved)

    def _run_moved(self) -> None:
        self.painter.refresh(at_once=not self.workspace.open.busy())
        self._serve_waiting()

    def _serve_waiting(self) -> None:
        waiting, self._when_idle = self._when_idle, []
        for bench, call in waiting:
            if bench.busy():
                self._when_idle.append((bench, call))
            else:
                self._attempt(call)

    def _tick(self) -> None:
        self.painter.refresh(at_once=True)
        if not self.workspace.open.busy():
            self._clock.stop()

    def _offer(self, key: str, filename: str) -> None:
        self.announce("download", {"address": f"download/{self.token}/{key}", "filename": filename})

    def _scene(self) -> Scene:
        bench = self.workspace.open
        # A drag's next value would cancel the run, so the browser holds it until there is a result.
        if not bench.run.awaited:
            self._shown_serial = self._serial
        return scenes.scene(bench, self.cards(bench, scenes.sections(bench)[1]), self._shown_serial)

    def _state(self) -> tuple[int, dict[str, Any]]:
        bench, history = self.workspace.open, self.workspace.history
        names, section = scenes.sections(bench)
        study = self.study(bench) if section == scenes.STUDY else None
        explained = section == scenes.EXPLANATION
        return self._serial, {
            "lab": self._lab_part(bench),
            "controls": bench.controls(),
            "preset": bench.preset(),
            "problem": bench.problem,
            "status": bench.status(),
            "history": {"undo": bool(history.past), "redo": bool(history.future)},
            "pins": {"names": [pin.name for pin in bench.pins], "refusal": bench.pin_refusal()},
            "files": self.uploads.state(bench.file_roles(), bench.files()),
            "preparing": self.downloads.status,
            "address": self.workspace.address(),
            "sections": {"names": names, "chosen": section},
            "explanation": explanation_html(bench.layout.how_it_works) if explained else "",
            "study_form": study and study.form(bench.settings),
            "study": study and study.state(bench.settings),
        }

    def _lab_part(self, bench: Bench) -> dict[str, Any]:
        if bench.name not in self._lab_parts:
            self._lab_parts[bench.name] = {
                "name": bench.name,
                "title": bench.layout.title,
                "sentence": bench.layout.sentence,
                "groups": controls.describe(bench.lab.settings),
                "presets": [preset.name for preset in bench.presets],
            }
        return self._lab_parts[bench.name]

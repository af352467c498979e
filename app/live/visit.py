"""All that one page holds: labs, files, studies and downloads. It outlives a reload of the page."""

import asyncio
import secrets
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

from ...engine.lab import Lab, methods
from ...engine.lab.settings import Settings
from .. import plugins
from ..runs import Run
from .bench import Bench
from .downloads import Downloads
from .intake import Intake
from .live_run import LiveRun
from .runner import reason_for
from .services import Services
from .uploads import Uploads
from .workspace import Workspace

if TYPE_CHECKING:
    from .study_panel import StudyPanel

# How often the status line follows a run; less often while more than a few visits are running.
STATUS_PERIOD_S = 0.5
FEW_VISITS = 3
GOOD_NEWS_S = 4.0
MOST_MESSAGES = 3

_visits: "WeakSet[Visit]" = WeakSet()


def _methods_changed(kind: type[Settings]) -> None:
    for visit in list(_visits):
        visit.post(partial(visit.reload, kind))


def _plugin_problem_changed(_text: str) -> None:
    for visit in list(_visits):
        visit.post(visit.update)


methods.listeners.append(_methods_changed)
plugins.problem_listeners.append(_plugin_problem_changed)


@dataclass(frozen=True, eq=False)
class Message:
    """A note in the page's corner."""

    text: str
    bad: bool


class Visit:
    """Its state changes under `lock`: in `act` for the viewer, and in `post` for the workers."""

    def __init__(
        self, services: Services, labs: Sequence[str], loop: asyncio.AbstractEventLoop
    ) -> None:
        self.token = secrets.token_urlsafe(24)
        self.services = services
        self.loop = loop
        self.lock = threading.RLock()
        self.closed = False
        # Those who show the visit: each hears that it has changed, and whether that is urgent.
        self.listeners: list[Callable[[bool], None]] = []
        # Of several windows, the one that was used last gets the downloads.
        self.last_used: object = None
        # Whether a browser has left, and none has come back yet.
        self.deserted = False
        self.messages: list[Message] = []
        self.workspace = Workspace([Bench(lab, self._new_run, self._set_by_script) for lab in labs])
        self.uploads = Uploads(services.upload_folder, services.files.slot(self.post), self.update)
        self.intake = Intake(self)
        self.downloads = Downloads(
            services.exports.slot(self.post), self.warn, lambda: self.post(self.update)
        )
        self._studies: dict[str, StudyPanel] = {}
        self._when_idle: list[tuple[Bench, Callable[[], None]]] = []
        self._ticking = False
        services.visits.add(self)
        _visits.add(self)

    def post(
        self,
        call: Callable[[], None],
        after_s: float = 0.0,
        loop: asyncio.AbstractEventLoop | None = None,
    ) -> None:
        """Hand a call to the visit's loop, or to another, from any thread."""
        loop = loop or self.loop
        work: Callable[[], object] = partial(self.attempt, call)
        if after_s:
            work = partial(loop.call_later, after_s, work)
        # A server's loop may have ended.
        with suppress(RuntimeError):
            loop.call_soon_threadsafe(work)

    def attempt(self, call: Callable[[], object]) -> None:
        """What goes wrong becomes a message in the page."""
        with self.lock:
            try:
                if not self.closed:
                    call()
            except Exception as error:
                self.warn(reason_for(error))

    def act(self, call: Callable[[], object]) -> None:
        """Do what the viewer asked for, and start the runs that it calls for."""
        with self.lock:
            self.attempt(call)
            self.attempt(self.update)

    def update(self, urgent: bool = True) -> None:
        bench = self.workspace.open
        if not self.deserted:
            bench.catch_up()
        if bench.run.shown is not None:
            self.services.warm_labs.add(bench.name)
        if bench.busy() and not self._ticking:
            self._ticking = True
            crowd = sum(visit._ticking for visit in list(self.services.visits))
            self.post(self._tick, STATUS_PERIOD_S * max(crowd / FEW_VISITS, 1))
        waiting, self._when_idle = self._when_idle, []
        for awaited, call in waiting:
            if awaited.busy():
                self._when_idle.append((awaited, call))
            else:
                self.attempt(call)
        for listener in list(self.listeners):
            listener(urgent)

    def finished_run(self, bench: Bench) -> Run | None:
        """A lab's last run that reached its end, with its pins."""
        if (whole := bench.run.whole) is None:
            return None
        pinned = [(name, outcome.result) for name, outcome in bench.pinned_outcomes()]
        session = self.workspace.session().with_settings(bench.name, whole.settings)
        names = self.uploads.given_names()
        return Run(session, bench.name, whole.result, pinned=pinned, file_names=names)

    def when_idle(self, bench: Bench, call: Callable[[], None]) -> None:
        """Put off `call` until the lab's runs have ended."""
        self._when_idle = [*self._when_idle[-7:], (bench, call)]

    def study(self, bench: Bench) -> "StudyPanel":
        # Dask takes a second to import, and most visits need none of it.
        from .study_panel import StudyPanel

        if bench.name not in self._studies:
            moved = partial(self.post, partial(self.update, False))
            self._studies[bench.name] = StudyPanel(bench.name, self.services.scheduler, moved)
        return self._studies[bench.name]

    def inform(self, text: str) -> None:
        self.post(partial(self.dismiss, self._tell(text, bad=False)), GOOD_NEWS_S)

    def warn(self, text: str) -> None:
        """Bad news stays until it is dismissed or crowded out."""
        if not any(message.text == text for message in self.messages):
            self._tell(text, bad=True)

    def dismiss(self, message: Message) -> None:
        self.messages = [other for other in self.messages if other is not message]
        self.update()

    def reload(self, kind: type[Settings]) -> None:
        """The lab with these settings has other methods now: rebuild its controls, and rerun it."""
        for bench in self.workspace.benches.values():
            if bench.lab.settings is kind:
                self.workspace.reload(bench)
                self.update()

    def leave(self) -> None:
        """The browser has gone, perhaps to reload. Runs stop; files and studies wait for it."""
        self.deserted = True
        for bench in self.workspace.benches.values():
            bench.suspend()

    def close(self) -> None:
        with self.lock:
            if self.closed:
                return
            self.closed, self.listeners, self.last_used = True, [], None
            self.services.visits.discard(self)
            for bench in self.workspace.benches.values():
                bench.close()
            for study in self._studies.values():
                study.close()
            self.intake.close()
            self.downloads.close()
            self.uploads.close()

    def _tell(self, text: str, bad: bool) -> Message:
        self.messages = [*self.messages, Message(text, bad)][-MOST_MESSAGES:]
        for listener in list(self.listeners):
            listener(True)
        return self.messages[-1]

    def _new_run(self, lab: Lab) -> LiveRun:
        return LiveRun(lab, self.services.runs.slot(self.post), self.update)

    def _set_by_script(self, bench: Bench, changes: dict[str, Any]) -> None:
        def take() -> None:
            self.workspace.edit(bench, changes)
            self.uploads.adopt(self.workspace.files_in_use())

        self.act(take)

    def _tick(self) -> None:
        self._ticking = False
        self.update(urgent=False)

"""One lab as a Panel component: the served page, a notebook and a user's app all show this."""

from dataclasses import replace
from functools import partial
from typing import Any, Self

import panel as pn
import param

from ...engine.lab.settings import Settings
from ...layouts.views import text, widgets
from ...layouts.views.custom import Region, frame
from ...layouts.views.widgets import FILL, WIDE
from ..live.bench import Bench
from ..live.live_run import Outcome
from ..live.services import guest_services
from ..live.visit import Visit
from ..runs import Run
from ..sessions import Session
from .pins import PinChips
from .sidebar import Sidebar
from .stage import Stage
from .summary import Summary
from .window import Window

HEIGHT_ALONE_PX = 730


class LabView(pn.viewable.Viewer):
    """A lab's controls, headline figures and live plots."""

    settings = param.ClassSelector(
        class_=Settings,
        constant=True,
        instantiate=False,
        doc="The object behind the controls. Setting one of its attributes reruns the lab.",
    )
    run = param.ClassSelector(
        class_=Run, constant=True, doc="The newest finished run; None until there is one."
    )
    dark = param.Boolean(False, doc="Whether to use the dark theme.")

    def __init__(self, window: Window, bench: Bench, **params: Any) -> None:
        super().__init__(settings=bench.live, **params)
        self._window, self._bench = window, bench
        self._published: tuple[Outcome | None, ...] = (None,)
        self.stage = Stage(window, bench)
        self._sidebar = Sidebar(window, bench, self._start_afresh)
        self._summary = Summary(window, bench)
        self._pins = PinChips(window, bench)
        top = widgets.column(
            widgets.html(text.one_line(bench.layout.sentence, "status"), **WIDE),
            self._summary.panel,
            self._pins.panel,
            self.stage.tabs,
            look="top",
            **WIDE,
        )
        self._panel = Region(
            Region(self._sidebar.panel, look="side", role="form", label="Settings", **FILL),
            Region(top, role="region", label="Summary", **WIDE),
            self.stage.panel,
            self._summary.notes,
            look="lab",
            role="main",
            **FILL,
        )
        self._show_theme()

    @classmethod
    def alone(cls, session: Session, lab: str) -> Self:
        """A view with a visit of its own, outside the dashboard."""
        visit = Visit(guest_services(), [lab])
        window = Window(visit)
        with visit.lock:
            visit.intake.take_session(session)
            view = cls(window, visit.workspace.open)
            view._panel = frame(view._panel, *window.parts, height=HEIGHT_ALONE_PX, **WIDE)
            view.dark = pn.config.theme == "dark"
            view.param.watch(view._colour_frame, "dark")
            view._colour_frame()
            window.refresh, window.on_close = view.refresh, view.close
            visit.update()
            view.refresh()
        return view

    def __panel__(self) -> Any:
        return self._panel

    @property
    def phase(self) -> str:
        """That of the run, but "running" until the browser has painted all of it."""
        painted = self.stage.grid.painted and self._summary.current
        return self._bench.status().phase if painted else "running"

    def refresh(self) -> None:
        """Show the lab as it is now."""
        self.stage.show()
        self._sidebar.show()
        self._summary.show()
        self._pins.show()
        self._publish()

    def finished_run(self) -> Run | None:
        """The last run that reached its end, with the pins and the figures as they are seen."""
        bench, whole = self._bench, self._bench.run.whole
        if whole is None:
            return None
        pinned = [(name, outcome.result) for name, outcome in bench.pinned_outcomes()]
        session = self._window.visit.workspace.session().with_settings(bench.name, whole.settings)
        names = self._window.visit.uploads.given_names()
        return Run(session, bench.name, whole.result, self.stage.grid.view, pinned, names)

    def close(self) -> None:
        self.stage.close()
        self._summary.close()

    def _publish(self) -> None:
        bench = self._bench
        outcomes = (bench.run.whole, *(outcome for _, outcome in bench.pinned_outcomes()))
        if outcomes == self._published and self.settings is bench.live:
            return
        self._published = outcomes
        with param.parameterized.edit_constant(self):
            self.param.update(settings=bench.live, run=self.finished_run())

    def _start_afresh(self, settings: Settings) -> None:
        self._window.visit.workspace.change({self._bench.name: settings})
        self.stage.grid.view = replace(self.stage.grid.view, time=1.0, picked=None)

    @param.depends("dark", watch=True)
    def _show_theme(self) -> None:
        self._window.post(partial(widgets.update, self.stage.grid, dark=self.dark))

    def _colour_frame(self, *_: Any) -> None:
        self._panel.styles = {"color-scheme": "dark" if self.dark else "light"}

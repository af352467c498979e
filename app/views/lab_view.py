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
from .hosts import new_visit, served_document
from .pins import PinChips
from .sidebar import Sidebar
from .stage import Stage
from .summary import Summary
from .window import Window

HEIGHT_ALONE_PX = 730


class EachVisitor(pn.viewable.Viewer):
    """A Bokeh plot can be in one page only, so `__panel__` makes components for each."""

    def show(self, title: str | None = None, port: int = 0, **options: Any) -> Any:
        """Serve it and open a browser. The options are those of `panel.serve`."""
        return pn.serve(self, title=title, port=port, show=options.pop("open", True), **options)


class LabView(EachVisitor):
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

    def __init__(self, visit: Visit, bench: Bench, **params: Any) -> None:
        super().__init__(settings=bench.live, **params)
        self._visit, self._bench = visit, bench
        self._published: tuple[Outcome | None, ...] = (None,)
        self._newest: tuple[Window, Region] | None = None

    @classmethod
    def alone(cls, session: Session, lab: str) -> Self:
        """A view with a visit of its own, outside the dashboard. Its first run starts at once."""
        visit = new_visit(guest_services(), [lab])
        if (document := served_document()) is not None:
            document.on_session_destroyed(lambda _context: visit.close())
        with visit.lock:
            visit.intake.take_session(session)
            view = cls(visit, visit.workspace.open, dark=pn.config.theme == "dark")
            visit.listeners.append(view._publish)
            visit.update()
        return view

    def __panel__(self) -> Region:
        if self._newest is None or self._newest[0].in_use:
            with self._visit.lock:
                window = Window(self._visit)
                pane = LabPane(window, self._bench)
                outer = frame(pane.panel, *window.parts, height=HEIGHT_ALONE_PX, **WIDE)
                window.refresh, window.on_close = partial(self._refresh, pane, outer), pane.close
                window.refresh()
                self._newest = window, outer
        return self._newest[1]

    def _refresh(self, pane: "LabPane", outer: Region) -> None:
        widgets.update(outer, styles=widgets.colour_scheme(self.dark))
        pane.refresh(self.dark)

    def _publish(self, _urgent: bool) -> None:
        bench = self._bench
        outcomes = (bench.run.whole, *(outcome for _, outcome in bench.pinned_outcomes()))
        if outcomes != self._published:
            self._published = outcomes
            with param.parameterized.edit_constant(self):
                self._visit.attempt(lambda: self.param.update(run=self._visit.finished_run(bench)))

    @param.depends("dark", watch=True)
    def _show_theme(self) -> None:
        self._visit.post(self._visit.update)


class LabPane:
    """What one window shows of a lab, in a `LabView` and in the dashboard alike."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        self._stage = Stage(window, bench)
        self._sidebar = Sidebar(window, bench, self._start_afresh)
        self._summary = Summary(window, bench)
        self._pins = PinChips(window, bench)
        top = widgets.column(
            widgets.html(text.one_line(bench.layout.sentence, "status"), **WIDE),
            self._summary.panel,
            self._pins.panel,
            self._stage.tabs,
            look="top",
            **WIDE,
        )
        self.panel = Region(
            Region(self._sidebar.panel, look="side", role="form", label="Settings", **FILL),
            Region(top, role="region", label="Summary", **WIDE),
            self._stage.panel,
            self._summary.notes,
            look="lab",
            role="main" if window.browser.owns_page else None,
            **FILL,
        )

    @property
    def phase(self) -> str:
        """That of the run, but "running" until the browser has painted all of it."""
        painted = self._stage.grid.painted and self._summary.current
        return self._bench.status().phase if painted else "running"

    def refresh(self, dark: bool) -> None:
        """Show the lab as it is now."""
        widgets.update(self._stage.grid, dark=dark)
        self._stage.show()
        self._sidebar.show()
        self._summary.show()
        self._pins.show()

    def run_as_seen(self) -> Run | None:
        """The last run that reached its end, with the zoom and the hidden series on screen."""
        run = self._window.visit.finished_run(self._bench)
        return run and replace(run, view=self._stage.grid.view)

    def close(self) -> None:
        """Stop drawing, and let go of the results."""
        self._stage.close()
        self._summary.close()

    def _start_afresh(self, settings: Settings) -> None:
        self._window.visit.workspace.change({self._bench.name: settings})
        self._stage.grid.start_afresh()

"""The whole page: a header, and the view of the open lab."""

import asyncio
import base64
import json
from typing import Any
from urllib.parse import urlencode

import panel as pn
from panel.io.state import set_curdoc

from ...layouts.views import widgets
from ...layouts.views.custom import Region, Tabs, frame
from ...layouts.views.widgets import FILL, WIDE, Bound
from .. import registry
from ..live.history import History
from ..live.services import Services
from ..live.visit import Visit
from ..sessions import Session
from .files import Inbox
from .hosts import new_visit, served_document
from .lab_view import HEIGHT_ALONE_PX, EachVisitor, LabPane
from .sharing import Sharing, order_session
from .window import Window

TITLE = "GNSS Workbench"
HEADER_PX = 42
# Making the components blocks the server, so the browser first gets this long to fetch its scripts.
SCRIPTS_HEAD_START_S = 0.1
# The longest that the first run waits for its first plots, which it would otherwise hold up.
OPENING_PAUSE_S = 3.0


class Dashboard(EachVisitor):
    """All labs, with undo, sessions, links and exports. A served one takes the whole page."""

    def __init__(self, services: Services, session: Session | None = None) -> None:
        super().__init__()
        self._services, self._session = services, session or services.session

    def __panel__(self) -> Region:
        return _Page(_begin_visit(self._services, self._session)).panel


def fill_page(document: Any, services: Services) -> None:
    """Put a dashboard into a visitor's empty document, while the browser loads Bokeh's scripts."""
    visit = _begin_visit(services, services.session)
    visit.workspace.open.run.pause_s = OPENING_PAUSE_S

    async def fill() -> None:
        # The browser's request for the document waits for this callback.
        await asyncio.sleep(SCRIPTS_HEAD_START_S)
        with set_curdoc(document):
            _Page(visit).panel.server_doc(document, TITLE, location=False)

    document.title = TITLE
    document.add_next_tick_callback(fill)


def _begin_visit(services: Services, session: Session) -> Visit:
    """A visit at the address that was asked for, with its first run under way."""
    visit, served = new_visit(services, registry.LAB_NAMES), served_document() is not None
    with visit.lock:
        visit.intake.take_session(session)
        for problem in visit.workspace.follow(_query_of_request()):
            visit.warn(problem)
        visit.workspace.history = History()
        # A run that may have to compile would hold the GIL while the page is being fetched.
        visit.deserted = served and visit.workspace.open.name not in services.warm_labs
        visit.update()
    return visit


class _Page:
    """One visitor's dashboard."""

    def __init__(self, visit: Visit) -> None:
        served = served_document() is not None
        self._window = window = Window(visit, owns_page=served)
        window.refresh, window.on_close = self._refresh, self._close
        window.browser.on_msg(lambda event: window.act(self._hear, event.data))
        self._panes: dict[str, LabPane] = {}
        self._sharing: Sharing | None = None
        self._dark = pn.config.theme == "dark"
        self._heard = 0
        self._query = _query_of_request()
        self._body = widgets.column(**FILL)
        self._dialog = widgets.column(styles={"position": "static"})
        size = FILL if served else {**WIDE, "height": HEIGHT_ALONE_PX + HEADER_PX}
        header = Region(self._header(), role="banner", **WIDE)
        parts = (header, self._body, self._dialog, *window.parts)
        self.panel = frame(*parts, look="headed", min_width=900, **size)
        with visit.lock:
            self._refresh()

    def _pane(self, lab: str) -> LabPane:
        if lab not in self._panes:
            self._panes[lab] = LabPane(self._window, self._window.visit.workspace.benches[lab])
        return self._panes[lab]

    def _header(self) -> Any:
        window, action = self._window, self._window.action
        logo = base64.b64encode(widgets.asset("logo.svg").encode()).decode()
        image = f'<img src="data:image/svg+xml;base64,{logo}" alt="" width="24" height="24">'
        tabs = Tabs("large", label="Labs", options=list(registry.LAB_NAMES), **FILL)
        self._labs = Bound(tabs, action(self._open_lab))
        self._undo = widgets.symbol_button("↶", "Undo", action(self._step_history, False))
        self._redo = widgets.symbol_button("↷", "Redo", action(self._step_history, True))
        self._load = Inbox(
            window,
            lambda keys: window.visit.intake.load_session(keys),
            look="button",
            label="Session file",
            text="Load session",
            accept=".toml,.zip",
        )
        save = widgets.button("Save session", action(order_session, window, "session"))
        theme = widgets.symbol_button(
            "◐", "Switch between light and dark", action(self._switch_theme)
        )
        return widgets.row(
            widgets.html(f"<h1>{image}{TITLE}</h1>"),
            tabs,
            widgets.tipped(self._undo, "Undo (Ctrl+Z)"),
            widgets.tipped(self._redo, "Redo (Ctrl+Y)"),
            widgets.tipped(save, "Download the settings of all labs as TOML"),
            self._load.panel,
            widgets.button("Export and share", action(self._open_sharing)),
            widgets.tipped(theme, "Light or dark"),
            look="header",
            height=HEADER_PX,
            **WIDE,
        )

    def _refresh(self) -> None:
        visit = self._window.visit
        bench, history = visit.workspace.open, visit.workspace.history
        pane = self._pane(bench.name)
        pane.refresh(self._dark)
        widgets.place(self._body, [pane.panel])
        widgets.update(self.panel, styles=widgets.colour_scheme(self._dark))
        self._labs.show(value=bench.name)
        widgets.update(self._undo, disabled=not (history.past or bench.refused))
        widgets.update(self._redo, disabled=not history.future)
        self._load.show()
        if self._sharing is not None and self._dialog.objects:
            self._sharing.show()
        if self._window.browser.owns_page:
            widgets.update(
                self._window.browser,
                title=f"{bench.layout.title} · {TITLE}",
                query=bench.query,
                kept=json.dumps({"token": visit.token, **visit.workspace.kept()}),
                phase="running" if visit.deserted else pane.phase,
                heard=self._heard,
            )

    def _hear(self, message: dict[str, Any]) -> None:
        visit, event = self._window.visit, message["event"]
        self._heard = max(self._heard, int(message.get("serial", 0)))
        if event == "arrive" and self._window.browser.owns_page:
            self._arrive(message)
        elif event == "leave":
            visit.leave()
        elif event in ("pointerup", "keyup"):
            visit.workspace.history.end_gesture()
            # A drag's last value waits for nothing.
            visit.workspace.open.dragging = False
        elif event in ("undo", "redo"):
            self._step_history(event == "redo")
        elif event == "escape":
            self._dialog.objects = []
        elif event == "copied":
            self._show_copied(bool(message["done"]))

    def _arrive(self, message: dict[str, Any]) -> None:
        """After a reload, take over the tab's former visit with its files and studies."""
        window, fresh = self._window, self._window.visit
        self._dark = message["theme"] == "dark" or pn.config.theme == "dark"
        returning, reloaded = message["navigation"] != "navigate", message["navigation"] == "reload"
        kept = json.loads(message["kept"] or "{}") if returning else {}
        former = fresh.services.visit_of(kept.get("token"))
        fresh.deserted = False
        # A duplicated tab has its original's storage, and must leave that tab its visit.
        if former is not None and former is not fresh and (reloaded or former.deserted):
            self._close()
            former.listeners.clear()
            window.show(former)
            former.deserted = False
            if not reloaded:
                former.workspace.follow(self._query)
        else:
            for problem in fresh.workspace.bring_back(kept):
                fresh.warn(problem)

    def _close(self) -> None:
        for pane in self._panes.values():
            pane.close()
        if self._sharing is not None:
            self._sharing.close()
        self._panes = {}
        if self._window.has_visit:
            self._window.visit.close()

    def _open_lab(self, name: str) -> None:
        workspace = self._window.visit.workspace
        workspace.open = workspace.benches[name]

    def _step_history(self, forward: bool) -> None:
        self._window.visit.workspace.step_history(forward)

    def _open_sharing(self) -> Sharing:
        self._sharing = self._sharing or Sharing(
            self._window, lambda lab: self._pane(lab).run_as_seen(), self._dialog.clear
        )
        widgets.place(self._dialog, [self._sharing.panel])
        return self._sharing

    def _show_copied(self, done: bool) -> None:
        """Where the browser allows no clipboard, the text is shown to be copied by hand."""
        sharing = self._sharing if done else self._open_sharing()
        if sharing is not None:
            sharing.copied.param.update(value=self._window.copied, visible=True)

    def _switch_theme(self) -> None:
        self._dark = not self._dark
        self._window.browser.theme = "dark" if self._dark else "light"


def _query_of_request() -> str:
    arguments = pn.state.session_args.items() if served_document() is not None else ()
    return urlencode({name: values[-1].decode(errors="replace") for name, values in arguments})

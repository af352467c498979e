"""The form beside a study's figures."""

from ...layouts.views import text, widgets
from ...layouts.views.controls import Controls
from ...layouts.views.custom import LiveText
from ...layouts.views.widgets import WIDE
from ..live.bench import Bench
from .window import Window


class StudyForm:
    """Starts and stops a lab's study, and shows how far it has come."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        self._study = window.visit.study(bench)
        self._controls: Controls | None = None
        self._start = widgets.button("Start study", window.action(self._start_or_stop), "primary")
        self._save = widgets.button("Download results", window.action(self._download), "small")
        self._status = LiveText(look="study-text", **WIDE)
        self._top = [widgets.row(self._start, self._save, **WIDE), self._status]
        shells = {"Copy study as command": "posix", "Copy study for PowerShell": "powershell"}
        self._copy = [
            widgets.button(label, window.action(self._command, shell), "small")
            for label, shell in shells.items()
        ]
        self.panel = widgets.column(look="study", width=256, sizing_mode="stretch_height")

    def show(self) -> None:
        form = self._study.form(self._bench.settings)
        if self._controls is None or self._controls.kind is not type(form):
            self._controls = Controls(type(form), self._window.action(self._enter))
        self._controls.show(form)
        state = self._study.state(self._bench.settings)
        widgets.update(self._start, label="Stop study" if state["running"] else "Start study")
        widgets.update(self._save, disabled=not state["exportable"])
        words = text.paragraph(state["text"], "hint warning" if state["bad"] else "hint")
        bar = text.progress(state["progress"], "Progress of the study")
        widgets.update(self._status, object=bar + words)
        widgets.place(self.panel, [*self._top, self._controls.__panel__(), *self._copy])

    def _enter(self, texts: dict[str, str], _dragging: bool) -> None:
        for name, entered in texts.items():
            self._study.set(name, entered)

    def _start_or_stop(self) -> None:
        if self._start.label == "Stop study":
            self._study.stop()
        else:
            self._study.start(self._bench.settings)

    def _download(self) -> None:
        downloads, size = self._window.visit.downloads, self._window.print_size
        downloads.order(self._study.export(size.width_mm, size.dpi, downloads.printer()))

    def _command(self, shell: str) -> None:
        names = self._window.visit.uploads.given_names()
        self._window.copy(self._study.command(self._bench.settings, shell, names))

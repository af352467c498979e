"""A lab's left side: what is wrong, the presets, and the controls."""

from collections.abc import Callable

from ...engine.lab.settings import Settings
from ...layouts.views import text, widgets
from ...layouts.views.controls import Controls
from ...layouts.views.widgets import FILL, WIDE, Bound
from .. import plugins
from ..live.bench import Bench
from .files import FileList
from .window import Window

OWN_SETTINGS = "Your own settings"


class Sidebar:
    """Its controls are made anew when a plugin changes the lab's settings."""

    def __init__(self, window: Window, bench: Bench, take: Callable[[Settings], None]) -> None:
        """`take` gets the settings of a preset or of a reset."""
        self._window, self._bench, self._take = window, bench, take
        self._files = FileList(window, bench) if bench.file_roles() else None
        self._problem = widgets.html(look="problem", **WIDE)
        self._notice = widgets.html(look="notice", **WIDE)
        self._help = Bound(widgets.checkbox("Help", "small"), lambda _: window.act(lambda: None))
        presets = widgets.select("Preset", [], "unlabelled", margin=(4, 0, 2, 0), **WIDE)
        self._presets = Bound(presets, window.action(self._choose_preset))
        heading = widgets.row(
            widgets.html(text.heading("Preset"), **WIDE),
            self._help.widget,
            widgets.button("Reset all", window.action(self._reset), "small"),
            margin=(8, 0, 0, 0),
            **WIDE,
        )
        self._top = [self._problem, heading, presets, self._notice]
        self._edition = -1
        self._notice_text = ""
        self._described: Settings | None = None
        self.panel = widgets.column(look="aside", **FILL)

    def show(self) -> None:
        bench = self._bench
        if self._edition != bench.edition:
            self._edition = bench.edition
            enter = self._window.action(self._window.visit.workspace.enter, bench)
            self._controls = Controls(bench.lab.settings, enter, self._files and self._files.panel)
        refused = bench.refused and bench.refused[:2]
        self._controls.show(bench.settings, refused, bool(self._help.widget.value))
        widgets.place(self.panel, [*self._top, self._controls.__panel__()])
        problem = f"{plugins.problem()} {bench.problem}".strip()
        widgets.update(self._problem, object=text.paragraph(problem, "problem", "alert"))
        if self._files is not None:
            self._files.show()
        if self._described is not bench.settings:
            self._described = bench.settings
            self._show_preset()

    def _show_preset(self) -> None:
        preset, names = self._bench.preset(), [one.name for one in self._bench.presets]
        self._presets.show(
            options=names if preset else [OWN_SETTINGS, *names],
            value=preset.name if preset else OWN_SETTINGS,
        )
        # The notice keeps its room, or the first move of a slider would pull it from the hand.
        self._notice_text = preset.notice if preset else self._notice_text
        look = "hint" if preset else "hint former"
        widgets.update(self._notice, object=text.paragraph(self._notice_text, look))

    def _choose_preset(self, name: str) -> None:
        for preset in self._bench.presets:
            if preset.name == name:
                self._take(preset.settings.replace())

    def _reset(self) -> None:
        self._take(self._bench.lab.settings(**self._bench.files()))

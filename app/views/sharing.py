"""The "Export and share" dialog."""

from collections.abc import Callable
from functools import partial

from ...engine.errors import WorkbenchError
from ...layouts.export.size import WIDTHS_MM, Size
from ...layouts.views import text, widgets
from ...layouts.views.custom import Region
from ...layouts.views.widgets import WIDE, Bound
from ..export import exports, snippets
from ..live.bench import Bench
from ..live.live_run import Outcome
from ..runs import Run
from .window import Window

RESOLUTIONS_DPI = (150, 300, 600)


def order_session(window: Window, kind: str) -> None:
    """Download the settings of all labs: the `session` alone, or a `bundle` with the files."""
    visit = window.visit
    visit.downloads.order(partial(exports.export_session, kind, visit.workspace.session()))


class Sharing:
    """Downloads of the open lab's results, and its settings to save or copy."""

    def __init__(
        self, window: Window, finished_run: Callable[[str], Run | None], close: Callable[[], None]
    ) -> None:
        self._window, self._finished_run = window, finished_run
        self._slot = window.visit.services.exports.slot(window.post)
        self._asked: Outcome | None = None
        self._offers: dict[str, str] | None = None
        size, action = window.print_size, window.action
        widths = {f"{label}, {mm:.0f} mm": mm for label, mm in WIDTHS_MM.items()}
        self._width = widgets.select("Width", widths, value=size.width_mm, **WIDE)
        resolutions = {f"{dpi} dpi": dpi for dpi in RESOLUTIONS_DPI}
        self._dpi = widgets.select("PNG", resolutions, value=size.dpi, width=100)
        for menu in (self._width, self._dpi):
            Bound(menu, self._set_size)
        self._results = widgets.column(look="grid", **WIDE)
        self._show_offers({}, None)
        self.copied = widgets.text_area("Copied text", rows=5, visible=False, **WIDE)
        settings = {
            "Session config (TOML)": action(order_session, window, "session"),
            "Bundle with recordings (zip)": action(order_session, window, "bundle"),
            "Copy link": action(self._copy_link),
            "Copy as command": action(self._copy, snippets.as_command),
            "Copy for PowerShell": action(
                self._copy, partial(snippets.as_command, shell="powershell")
            ),
            "Copy as Python": action(self._copy, snippets.as_python),
        }
        buttons = (widgets.button(name, press, "wrap", **WIDE) for name, press in settings.items())
        sheet = widgets.column(
            widgets.row(
                widgets.html(text.heading("Figures"), **WIDE),
                widgets.symbol_button("×", "Close", close),
                **WIDE,
            ),
            widgets.html(text.paragraph("These apply to the ⤓ button of each figure too.", "hint")),
            widgets.row(self._width, self._dpi, **WIDE),
            widgets.html(text.heading("Results"), margin=(6, 0, 0, 0)),
            self._results,
            widgets.html(text.heading("Settings"), margin=(6, 0, 0, 0)),
            widgets.column(*buttons, look="grid", **WIDE),
            self.copied,
            look="sheet",
            width=440,
        )
        self.panel = Region(sheet, look="dialog", role="dialog", label="Export and share")

    def show(self) -> None:
        """Finding out which downloads a result has may take a while."""
        bench = self._window.visit.workspace.open
        if bench.run.phase == "done" and bench.run.whole is not self._asked:
            self._asked = bench.run.whole
            self._slot.call(partial(exports.offers, self._whole_run(bench)), self._show_offers)

    def close(self) -> None:
        self._slot.cancel()
        self._asked = None

    def _show_offers(self, offers: dict[str, str] | None, problem: str | None) -> None:
        if problem is not None:
            self._window.visit.warn(problem)
        if offers != self._offers:
            self._offers = offers
            self._results.objects = [
                widgets.button(label, self._window.action(self._order, kind), "wrap", **WIDE)
                for kind, label in (offers or {}).items()
            ] or [widgets.html(text.paragraph("Once the run has ended.", "hint"))]

    def _set_size(self, _: object) -> None:
        self._window.print_size = Size(self._width.value, self._dpi.value)

    def _order(self, kind: str) -> None:
        visit, size = self._window.visit, self._window.print_size
        bench, printer = visit.workspace.open, visit.downloads.printer()

        def place() -> None:
            run = self._whole_run(bench)
            visit.downloads.order(partial(exports.export, kind, run, size=size, printer=printer))

        if bench.busy():
            visit.inform("The download follows when the run ends.")
        visit.when_idle(bench, place)

    def _whole_run(self, bench: Bench) -> Run:
        """A report or a table must be of the settings that go with it."""
        run = self._finished_run(bench.name) if bench.run.phase == "done" else None
        if run is None:
            raise WorkbenchError("This download needs a run that has reached its end.")
        return run

    def _copy(self, write: Callable[..., str]) -> None:
        visit = self._window.visit
        bench = visit.workspace.open
        self._window.copy(write(bench.name, bench.settings, names=visit.uploads.given_names()))

    def _copy_link(self) -> None:
        visit = self._window.visit
        self._window.copy(self._window.address + visit.workspace.open.query)
        if any(visit.workspace.open.files().values()):
            visit.warn("A link holds no files, so this one lacks yours. A bundle carries them.")

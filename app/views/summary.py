"""Above a lab's plots its headline figures and the run's progress; below them its notes."""

from functools import partial
from typing import Any

from ...engine.errors import WorkbenchError
from ...engine.lab import Note
from ...layouts.lab_layout import Layout
from ...layouts.views import text, widgets
from ...layouts.views.custom import LiveText
from ...layouts.views.widgets import WIDE
from ..live.bench import Bench
from ..live.live_run import Outcome
from .window import Window

# Stop would otherwise flash at every move of a slider.
STOPPABLE_AFTER_S = 0.9


class Summary:
    """`panel` goes above the plots, and `notes` below them."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        self._slot = window.visit.services.drawing.slot(window.post)
        self._shown: Outcome | None = None
        self._working = False
        self._headlines = LiveText(text.headline_tiles([]), "headline-row", **WIDE)
        self._status = LiveText(look="status-line", width=230, height=17)
        self._progress = LiveText(height=14, **WIDE)
        self._stop = widgets.button("Stop", window.action(self._stop_or_resume), "small")
        self._pin = widgets.button("Pin run", window.action(self._pin_run), "small")
        buttons = widgets.row(self._progress, self._stop, self._pin, **WIDE)
        status = widgets.column(self._status, buttons, width=230, margin=(5, 0, 0, 0))
        self.panel = widgets.row(self._headlines, status, look="summary", **WIDE)
        # A steady height, so that a warning which comes and goes does not resize every plot.
        self.notes = LiveText(look="notes", height=34, margin=(0, 10, 6, 10), **WIDE)

    @property
    def current(self) -> bool:
        """Whether the headline figures are those of the newest result."""
        return self._shown is self._bench.run.shown

    def show(self) -> None:
        bench, status = self._bench, self._bench.status()
        look = "status hint warning" if bench.problem else "status hint"
        widgets.update(self._status, object=text.one_line(status.text, look))
        widgets.update(self._progress, object=text.progress(status.progress, "Progress of the run"))
        label = "Run again" if status.phase == "stopped" else "Stop"
        idle = status.phase in ("done", "failed") or bench.run.younger_than(STOPPABLE_AFTER_S)
        widgets.update(self._stop, label=label, disabled=idle)
        tip = widgets.css_texts(tip=bench.pin_refusal() or "Keep this run on the plots")
        widgets.update(self._pin, disabled=bool(bench.pin_refusal()), styles=tip)
        widgets.mark(self._headlines, "outdated", bool(bench.problem))
        outcome = bench.run.shown
        if outcome is not None and not self.current and not self._working:
            # A summary of a long recording takes too long for the loop.
            self._working = True
            work = partial(_tiles, bench.layout, outcome)
            self._window.work_in(self._slot, work, partial(self._made, outcome))
        failures = [
            Note(f"The pin {pin.name} does not run: {pin.run.problem}", warning=True)
            for pin in bench.pins
            if pin.run.problem
        ]
        notes = [*failures, *(outcome.result.notes if outcome else ())]
        widgets.update(self.notes, object=text.note_lines(notes))

    def close(self) -> None:
        self._slot.cancel()
        self._shown = None

    def _made(self, outcome: Outcome, tiles: str, problem: str | None) -> None:
        self._shown, self._working = outcome, False
        widgets.update(self._headlines, object=tiles or text.paragraph(problem or "", "warning"))
        self._window.ask_refresh(urgent=not self._bench.busy())

    def _stop_or_resume(self) -> None:
        if self._stop.label == "Stop":
            self._bench.stop()
        else:
            self._bench.resume()

    def _pin_run(self) -> None:
        if refusal := self._bench.pin_refusal():
            raise WorkbenchError(refusal)
        with self._window.visit.workspace.one_step():
            self._bench.pin(self._bench.settings)


def _tiles(layout: Layout[Any], outcome: Outcome) -> str:
    return text.headline_tiles(layout.headlines(outcome.result))

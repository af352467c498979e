"""A lab's run in the background, and the best that it has to show."""

import asyncio
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from ...engine.lab import Lab, Pending, Result
from ...engine.lab.resources import memory_for
from ...engine.lab.settings import Settings
from ...engine.numerics.compiled import compiling
from ..sessions import Session
from .kernels import compiled_elsewhere
from .runner import Slot

# A run pauses while its first result is painted, which would otherwise wait for the GIL and a core.
LONGEST_PAUSE_S = 0.1
LOOK_AGAIN_S = 0.25
# Between a run's first result and its last, one is shown for this much of its work. A frame costs
# about as much as a short run, so a short run shows none.
WORK_PER_RESULT_S = 0.35
# Until then the status line has no figures, since each change of them is a message and a paint.
FIGURES_AFTER_S = 0.45

Phase = Literal["running", "done", "stopped", "failed"]


@dataclass(frozen=True)
class Status:
    """What the status line shows; `progress` is from 0 to 1."""

    phase: Phase
    text: str
    progress: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """A result with the settings that made it; `first` says that it is its run's first."""

    settings: Settings
    result: Result
    first: bool


class LiveRun:
    """Runs the newest settings that it was given, and keeps what they yield."""

    def __init__(self, lab: Lab, slot: Slot, changed: Callable[[bool], None]) -> None:
        """`changed` hears whether the news is urgent: a run's first result, or its end."""
        self.lab = lab
        self.settings: Settings | None = None
        self.phase: Phase = "stopped"
        self.shown: Outcome | None = None
        # The last run that reached its end, which may be of earlier settings.
        self.whole: Outcome | None = None
        self.problem = ""
        # How long the next first result may hold up its run.
        self.pause_s = LONGEST_PAUSE_S
        self._slot = slot
        self._changed = changed
        self._progress, self._stage = 0.0, ""
        self._started_s = self._ended_s = 0.0
        self._has_yielded = False
        self._passed_over: Outcome | None = None
        self._shown_at_s = 0.0

    def start(self, settings: Settings) -> None:
        self.settings, self.phase, self.problem = settings, "running", ""
        self._progress, self._stage, self._passed_over = 0.0, "", None
        self._started_s, self._has_yielded = time.perf_counter(), False
        self._slot.start(lambda: self._steps(settings), self._advance, self._end, _drawable)

    def _steps(self, settings: Settings) -> Iterator[Result | Pending]:
        while self.lab.name in compiled_elsewhere:
            yield Pending()
            time.sleep(LOOK_AGAIN_S)
        with memory_for(Session({self.lab.name: settings}).paths()):
            yield from self.lab.run(settings)

    def end_pause(self) -> None:
        self._slot.resume()

    def adopt(self, outcome: Outcome) -> None:
        """Hold a finished run without running it again."""
        self.settings, self.phase = outcome.settings, "done"
        self.shown = self.whole = outcome

    def stop(self) -> None:
        self._slot.cancel()
        if self.phase == "running":
            self.phase, self._ended_s = "stopped", time.perf_counter()
            self._show_newest()

    def forget(self) -> None:
        self.stop()
        self.shown = self.whole = None

    def restart_later(self) -> None:
        """Stop a run that is under way, and let it count as never started."""
        if self.phase == "running":
            self.stop()
            self.settings = None

    def awaited(self, patience_s: float) -> bool:
        """Whether it started within `patience_s`, and has nothing of its own to show yet."""
        return self.younger_than(patience_s) and not self._has_yielded

    def younger_than(self, age_s: float) -> bool:
        """Whether it is under way, and has been for less than `age_s`."""
        return self.phase == "running" and time.perf_counter() - self._started_s < age_s

    def compiling(self) -> bool:
        """Whether kernels are being compiled, by this process or for this lab by another."""
        return compiling() or self.lab.name in compiled_elsewhere

    def status(self) -> Status:
        running = self.phase == "running"
        took = f"{(time.perf_counter() if running else self._ended_s) - self._started_s:.2f} s"
        share = f"{self._progress * 100:.0f} %"
        if running and self.compiling():
            text = f"Compiling kernels · {took}"
        elif self.younger_than(FIGURES_AFTER_S):
            return Status(self.phase, "Running", 0.0)
        elif running:
            text = f"{self._stage or 'Running'} · {share} · {took}"
        elif self.phase == "stopped":
            text = f"Stopped at {share} after {took}"
        else:
            text = f"Done in {took}"
        return Status(self.phase, text, self._progress)

    def _advance(self, result: Result) -> None:
        assert self.settings is not None
        self._progress, self._stage = float(result.progress), result.stage
        if not _drawable(result):
            return
        first, self._has_yielded = not self._has_yielded, True
        self._passed_over = Outcome(self.settings, result, first)
        if first:
            asyncio.get_running_loop().call_later(self.pause_s, self.end_pause)
            self.pause_s = LONGEST_PAUSE_S
        if first or self._worth_a_frame():
            self._shown_at_s = self._slot.worked_s
            self._show_newest()
            self._changed(first)

    def _worth_a_frame(self) -> bool:
        """Not if the last result is near, which would have to wait for this one's paint."""
        worked_s, share = self._slot.worked_s, self._progress
        ending = worked_s * (1 - share) < share * WORK_PER_RESULT_S / 2
        return worked_s - self._shown_at_s >= WORK_PER_RESULT_S and not ending

    def _show_newest(self) -> None:
        self.shown, self._passed_over = self._passed_over or self.shown, None

    def _end(self, problem: str | None) -> None:
        self._ended_s = time.perf_counter()
        self._show_newest()
        if problem is None:
            self.phase, self.whole, self._progress = "done", self.shown, 1.0
        else:
            self.phase, self.problem = "failed", problem
            if self.shown is not None and self.shown.settings is not self.settings:
                self.shown = self.whole or self.shown
        self._changed(True)


def _drawable(result: Result) -> bool:
    return not isinstance(result, Pending)

"""One lab in one page: its settings, its run, and its pins."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from ...engine.errors import SettingError
from ...engine.lab import Lab
from ...engine.lab.fields import Files, Request
from ...engine.lab.settings import Settings
from ...layouts.charts.compare import describe_value
from .. import registry
from ..presets import Preset, presets
from ..sessions import MAX_PINS, links
from .live_run import LiveRun, Outcome, Status

MOST_NAME_LETTERS = 60
# During a drag each run may take this long to its first result before the next value replaces it.
DRAG_PATIENCE_S = 0.6


@dataclass
class PinnedRun:
    name: str
    settings: Settings
    run: LiveRun


class Bench:
    """`settings` is replaced and never changed, so runs and undo can keep it.

    `live` is the one object that follows it, for widgets and scripts to bind to and to set.
    """

    def __init__(
        self,
        name: str,
        new_run: Callable[[Lab], LiveRun],
        live_changed: Callable[["Bench", dict[str, Any]], None],
    ) -> None:
        self.name = name
        self.lab = registry.lab(name)
        self.layout = registry.layout(name)
        self.settings = self.lab.settings()
        self.live = self.lab.settings()
        self.run = new_run(self.lab)
        self.pins: list[PinnedRun] = []
        self.section = ""
        self.dragging = False
        # A typed value that was refused stays in its box: (setting, text, reason).
        self.refused: tuple[str, str, str] | None = None
        # Counts the times that the lab's fields or methods were loaded anew.
        self.edition = 0
        self._new_run = new_run
        self._live_changed = live_changed
        self._query: tuple[Settings, str] | None = None
        self._presets: tuple[Preset, ...] | None = None
        self._watcher = self.live.param.watch(self._hear_live, list(self.live.fields()))
        fields = self.settings.fields()
        self._roles = {name: field for name, field in fields.items() if isinstance(field, Files)}

    @property
    def problem(self) -> str:
        return self.refused[2] if self.refused else self.run.problem

    @property
    def presets(self) -> tuple[Preset, ...]:
        if self._presets is None:
            self._presets = presets(self.name)
        return self._presets

    def reload(self) -> None:
        """Take up the methods and fields that plugins give the lab now, and run it anew."""
        self.edition += 1
        self.refused = self._presets = None
        self.settings = self.carried_over(self.settings)
        self.live.param.unwatch(self._watcher)
        self._watcher = self.live.param.watch(self._hear_live, list(self.live.fields()))
        self._follow()
        for pin in self.pins:
            pin.settings = self.carried_over(pin.settings)
        for run in self._runs():
            run.stop()
            run.settings = None

    def carried_over(self, settings: Settings) -> Settings:
        """Those of its values that the lab still takes."""
        values = {}
        for name, value in settings.changed().items():
            with suppress(SettingError):
                values[name] = self.lab.settings.field(name).clean(value)
        return self.lab.settings(**values)

    @property
    def query(self) -> str:
        """The link to these settings."""
        if self._query is None or self._query[0] is not self.settings:
            self._query = self.settings, links.to_query(self.name, self.settings)
        return self._query[1]

    def status(self) -> Status:
        status = self.run.status()
        if self.problem:
            text = "Out of date: the last good run is shown" if self.run.shown else "Cannot run"
            return replace(status, phase="failed", text=text)
        if self.run.phase == "done" and self.busy():
            return replace(status, phase="running", text="Running the pins")
        if self.run.phase == "done" and any(run.phase == "stopped" for run in self._runs()):
            return replace(status, phase="stopped", text="Stopped before the pins had run")
        return status

    def preset(self) -> Preset | None:
        """The preset that the settings are just now, if any."""
        return self._preset_of(self.settings)

    def take(self, settings: Settings) -> None:
        self.refused = None
        if settings.values() != self.settings.values():
            self.settings = settings
            self._follow()

    def catch_up(self) -> None:
        """Start what is not yet run. Only the open lab is asked to."""
        running = self.run.settings
        # Were each value of a drag to cancel the last one's run, nothing would ever be drawn.
        if running is not self.settings and not (
            self.dragging and self.run.awaited(DRAG_PATIENCE_S)
        ):
            if running is None or running.values() != self.settings.values():
                self.run.start(self.settings)
            else:
                self.settings = running
        for pin in self.pins:
            if pin.run.settings is None:
                pin.run.start(pin.settings)

    def with_changes(self, changes: dict[str, Any]) -> Settings:
        """The settings after `changes`, with slow requests withdrawn unless they are the change."""
        fields = self.settings.fields()
        if all(isinstance(fields.get(name), Request) for name in changes):
            return self.settings.replace(**changes)
        withdrawn = {name: False for name, field in fields.items() if isinstance(field, Request)}
        return self.settings.replace(**{**withdrawn, **changes})

    def file_roles(self) -> dict[str, Files]:
        return self._roles

    def files(self) -> dict[str, tuple[str, ...]]:
        return {role: getattr(self.settings, role) for role in self.file_roles()}

    def pin_refusal(self) -> str:
        if len(self.pins) >= MAX_PINS:
            return f"At most {MAX_PINS} runs can be pinned; unpin one first."
        return "These settings do not run, so there is nothing to pin." if self.problem else ""

    def pin(self, settings: Settings, name: str = "") -> None:
        pinned = PinnedRun("", settings, self._new_run(self.lab))
        self.rename(pinned, name)
        # Only a run that has just ended is sure to be of the methods as they are now.
        whole = self.run.whole if self.run.phase == "done" else None
        if whole and whole.settings.values() == settings.values():
            pinned.run.adopt(whole)
        self.pins.append(pinned)

    def set_pins(self, wanted: Sequence[tuple[str, Settings]]) -> None:
        """Pins that stay keep their runs."""
        spare, self.pins = self.pins, []
        for name, settings in wanted:
            same = [pin for pin in spare if pin.settings.values() == settings.values()]
            if same:
                spare = [pin for pin in spare if pin is not same[0]]
                self.rename(same[0], name)
                self.pins.append(same[0])
            else:
                self.pin(settings, name)
        for pin in spare:
            pin.run.stop()

    def pinned_at(self, index: int) -> PinnedRun:
        if not 0 <= index < len(self.pins):
            raise SettingError("That pin is gone.")
        return self.pins[index]

    def rename(self, pinned: PinnedRun, name: str) -> None:
        """Names stay distinct, since legends and tables tell pins apart by them."""
        taken = {pin.name for pin in self.pins if pin is not pinned}
        wanted = " ".join("".join(c if c.isprintable() else " " for c in name).split())
        wanted = wanted[:MOST_NAME_LETTERS] or self._name_for(pinned.settings)
        candidates = (wanted, *(f"{wanted} ({number})" for number in range(2, len(taken) + 2)))
        pinned.name = next(candidate for candidate in candidates if candidate not in taken)

    def unpin(self, pinned: PinnedRun) -> None:
        pinned.run.stop()
        self.pins = [pin for pin in self.pins if pin is not pinned]

    def pinned_outcomes(self) -> list[tuple[str, Outcome]]:
        return [(pin.name, pin.run.whole) for pin in self.pins if pin.run.whole]

    def busy(self) -> bool:
        return any(run.phase == "running" for run in self._runs())

    def stop(self) -> None:
        for run in self._runs():
            run.stop()

    def suspend(self) -> None:
        """Stop the runs until the lab is next looked at."""
        for run in self._runs():
            run.restart_later()

    def close(self) -> None:
        """Results go at once; the page itself may wait long for the garbage collector."""
        for run in self._runs():
            run.forget()

    def resume(self) -> None:
        for run in self._runs():
            if run.phase == "stopped" and run.settings is not None:
                run.start(run.settings)

    def _hear_live(self, *events: Any) -> None:
        now = {event.name: getattr(self.live, event.name) for event in events}
        if changes := {k: new for k, new in now.items() if new != getattr(self.settings, k)}:
            self._live_changed(self, changes)

    def _follow(self) -> None:
        values = self.settings.values().items()
        self.live.param.update({k: new for k, new in values if new != getattr(self.live, k)})

    def _preset_of(self, settings: Settings) -> Preset | None:
        changed = settings.changed()
        return next((one for one in self.presets if one.changed == changed), None)

    def _name_for(self, settings: Settings) -> str:
        preset = self._preset_of(settings)
        return preset.name if preset and settings.changed() else _changes_in_brief(settings)

    def _runs(self) -> list[LiveRun]:
        return [self.run, *(pin.run for pin in self.pins)]


def _changes_in_brief(settings: Settings) -> str:
    changes = [
        f"{settings.field(name).label} {describe_value(settings.field(name), value)}"
        for name, value in settings.changed().items()
    ]
    if not changes:
        return "Defaults"
    first = changes[0] if len(changes[0]) <= 30 else changes[0][:29] + "…"
    return first + (f" +{len(changes) - 1}" if len(changes) > 1 else "")

"""One lab in one page: its settings, its run, its pins, and what the viewer looks at."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...engine.errors import SettingError
from ...engine.lab import Lab
from ...engine.lab.fields import Files, Request
from ...engine.lab.settings import Settings
from ...layouts import controls
from ...layouts.charts.compare import describe_value
from ...layouts.lab_layout import View
from .. import registry
from ..presets import Preset, presets
from ..sessions import MAX_PINS, links
from .live_run import LiveRun, Outcome

MOST_NAME_LETTERS = 60

_presets = functools.cache(presets)


@dataclass
class PinnedRun:
    name: str
    settings: Settings
    run: LiveRun


class _Described(NamedTuple):
    """What the page says of some settings, kept because every frame asks for it."""

    settings: Settings
    controls: dict[str, dict[str, Any]]
    query: str
    preset: Preset | None


class Bench:
    def __init__(self, name: str, new_run: Callable[[Lab], LiveRun]) -> None:
        self.name = name
        self.lab = registry.lab(name)
        self.layout = registry.layout(name)
        self.presets = _presets(name)
        self.settings = self.lab.settings()
        self.run = new_run(self.lab)
        self.pins: list[PinnedRun] = []
        self.view = View()
        self.section = ""
        # A typed value that was refused stays in its box: (setting, text, reason).
        self.refused: tuple[str, str, str] | None = None
        self._new_run = new_run
        self._last: _Described | None = None
        fields = self.settings.fields()
        self._roles = {name: field for name, field in fields.items() if isinstance(field, Files)}

    @property
    def problem(self) -> str:
        return self.refused[2] if self.refused else self.run.problem

    def controls(self) -> dict[str, dict[str, Any]]:
        shown = self._described.controls
        if self.refused:
            name, text, _ = self.refused
            return {**shown, name: {**shown[name], "text": text, "changed": True}}
        return shown

    @property
    def query(self) -> str:
        """The link to these settings."""
        return self._described.query

    @property
    def _described(self) -> _Described:
        if self._last is None or self._last.settings is not self.settings:
            self._last = _Described(
                self.settings,
                controls.state(self.settings),
                links.to_query(self.name, self.settings).lstrip("?"),
                self._preset_of(self.settings),
            )
        return self._last

    def status(self) -> dict[str, Any]:
        status = self.run.status()
        if self.problem:
            text = "Out of date: the last good run is shown" if self.run.shown else "Cannot run"
            return {**status, "phase": "failed", "text": text}
        if self.run.phase == "done" and self.busy():
            return {**status, "phase": "running", "text": "Running the pins"}
        if self.run.phase == "done" and any(run.phase == "stopped" for run in self._runs()):
            return {**status, "phase": "stopped", "text": "Stopped before the pins had run"}
        return status

    def preset(self) -> dict[str, str]:
        """The preset that the settings are just now, if any."""
        preset = self._described.preset
        return {"name": preset.name if preset else "", "notice": preset.notice if preset else ""}

    def take(self, settings: Settings) -> None:
        self.refused = None
        if settings.values() != self.settings.values():
            self.settings = settings

    def catch_up(self) -> None:
        """Start what is not yet run. Only the open lab is asked to."""
        running = self.run.settings
        if running is not self.settings and (
            running is None or running.values() != self.settings.values()
        ):
            self.run.start(self.settings)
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

    def look(self, **changes: Any) -> None:
        self.view = replace(self.view, **changes)

    def pin_refusal(self) -> str:
        if len(self.pins) >= MAX_PINS:
            return f"At most {MAX_PINS} runs can be pinned; unpin one first."
        return "These settings do not run, so there is nothing to pin." if self.problem else ""

    def pin(self, settings: Settings, name: str = "") -> None:
        pinned = PinnedRun("", settings, self._new_run(self.lab))
        self.rename(pinned, name)
        if self.run.whole and self.run.whole.settings.values() == settings.values():
            pinned.run.adopt(self.run.whole)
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

    def close(self) -> None:
        """Results go at once; the page itself may wait long for the garbage collector."""
        for run in self._runs():
            run.forget()

    def resume(self) -> None:
        for run in self._runs():
            if run.phase == "stopped" and run.settings is not None:
                run.start(run.settings)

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

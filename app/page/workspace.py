"""All labs of one page: their settings with undo, and the way to and from sessions and links."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from ...engine.lab import Lab
from ...engine.settings import Settings
from .. import links, registry
from ..sessions import MAX_PINS, Pin, Session
from .bench import Bench
from .history import History
from .live_run import LiveRun

AllSettings = dict[str, Settings]


class Workspace:
    def __init__(self, new_run: Callable[[Lab], LiveRun]) -> None:
        self.benches = {name: Bench(name, new_run) for name in registry.LAB_NAMES}
        self.open = self.benches[registry.LAB_NAMES[0]]
        self.history: History[AllSettings] = History()

    def change(self, wanted: Mapping[str, Settings], gesture: Hashable = None) -> None:
        before = self._all_settings()
        if self._take(wanted):
            self.history.record(before, gesture)

    def step_history(self, forward: bool) -> None:
        changed = self._take(self.history.step(self._all_settings(), forward))
        # An undo that changed another lab would otherwise seem to do nothing.
        if changed and self.open.name not in changed:
            self.open = self.benches[changed[0]]

    def session(self) -> Session:
        benches = self.benches.values()
        pins = (Pin(pin.name, b.name, pin.settings) for b in benches for pin in b.pins)
        return Session(settings=self._all_settings(), open_lab=self.open.name, pins=tuple(pins))

    def load(self, session: Session) -> None:
        self.change({name: session.of(name) for name in self.benches})
        self.open = self.benches[session.open_lab]
        for bench in self.benches.values():
            for pinned in bench.pins:
                bench.unpin(pinned)
        for pin in session.pins:
            self.benches[pin.lab].pin(pin.settings, pin.name)

    def address(self) -> dict[str, Any]:
        """The open lab's link, and links that bring back the rest after a reload."""
        benches = self.benches.values()
        queries = {b.name: links.to_query(b.name, b.settings).lstrip("?") for b in benches}
        pins = [
            [pin.name, links.to_query(bench.name, pin.settings)]
            for bench in benches
            for pin in bench.pins
            if not any(getattr(pin.settings, role) for role in bench.file_roles())
        ]
        return {
            "query": queries.pop(self.open.name),
            "kept": {"labs": list(queries.values()), "pins": pins},
        }

    def follow(self, query: str, kept: Mapping[str, Any]) -> list[str]:
        """Take what `address` gave, and return what was wrong with the link."""
        problems: list[str] = []
        for text in (*kept.get("labs", ()), query):
            link = links.from_query(text)
            problems = list(link.problems)
            if link.lab is not None:
                bench = self.open = self.benches[link.lab]
                if link.settings is not None:
                    # A link names no file, so those of the server's own session stay.
                    bench.settings = link.settings.replace(**bench.files())
        for name, text in kept.get("pins", ()):
            link = links.from_query(text)
            if link.lab is not None and link.settings is not None:
                bench = self.benches[link.lab]
                if len(bench.pins) < MAX_PINS and all(pin.name != name for pin in bench.pins):
                    bench.pin(link.settings, str(name))
        self.history = History()
        return problems

    def drop_file(self, path: str) -> None:
        """Take a file out of every role, also in the steps that undo could return to."""

        def without(settings: AllSettings) -> AllSettings:
            return {
                name: one.replace(
                    **{
                        role: [other for other in getattr(one, role) if other != path]
                        for role in self.benches[name].file_roles()
                    }
                )
                for name, one in settings.items()
            }

        self._take(without(self._all_settings()))
        self.history.revise(without)

    def files_in_use(self) -> list[str]:
        paths = (
            path
            for bench in self.benches.values()
            for settings in (bench.settings, *(pin.settings for pin in bench.pins))
            for role in bench.file_roles()
            for path in getattr(settings, role)
        )
        return list(dict.fromkeys(paths))

    def pins_using(self, path: str) -> list[str]:
        return [
            pin.name
            for bench in self.benches.values()
            for pin in bench.pins
            if any(path in getattr(pin.settings, role) for role in bench.file_roles())
        ]

    def _all_settings(self) -> AllSettings:
        return {name: bench.settings for name, bench in self.benches.items()}

    def _take(self, wanted: Mapping[str, Settings]) -> list[str]:
        changed = []
        for name, settings in wanted.items():
            bench = self.benches[name]
            bench.refused = None
            if settings.values() != bench.settings.values():
                bench.settings = settings
                changed.append(name)
        return changed

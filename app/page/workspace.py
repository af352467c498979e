"""All labs of one page: their settings with undo, and the way to and from sessions and links."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.lab import Lab
from ...engine.lab.settings import Settings
from .. import registry
from ..sessions import MAX_PINS, Pin, Session, links
from .bench import Bench
from .history import History
from .live_run import LiveRun


class Kept(NamedTuple):
    """What undo brings back of one lab."""

    settings: Settings
    pins: tuple[tuple[str, Settings], ...]

    def values(self) -> object:
        return self.settings.values(), [(name, pin.values()) for name, pin in self.pins]


Snapshot = dict[str, Kept]


class Workspace:
    def __init__(self, new_run: Callable[[Lab], LiveRun]) -> None:
        self.benches = {name: Bench(name, new_run) for name in registry.LAB_NAMES}
        self.open = self.benches[registry.LAB_NAMES[0]]
        self.history: History[Snapshot] = History()

    @contextmanager
    def one_step(self, gesture: Hashable = None) -> Iterator[None]:
        """Whatever changes within is undone together."""
        before = self._snapshot()
        yield
        if self._changed_since(before):
            self.history.record(before, gesture)

    def change(self, wanted: Mapping[str, Settings], gesture: Hashable = None) -> None:
        with self.one_step(gesture):
            for name, settings in wanted.items():
                self.benches[name].take(settings)

    def step_history(self, forward: bool) -> None:
        before = self._snapshot()
        self._restore(self.history.step(before, forward))
        changed = self._changed_since(before)
        # An undo that changed another lab would otherwise seem to do nothing.
        if changed and self.open.name not in changed:
            self.open = self.benches[changed[0]]

    def session(self) -> Session:
        benches = self.benches.values()
        pins = (Pin(pin.name, b.name, pin.settings) for b in benches for pin in b.pins)
        settings = {bench.name: bench.settings for bench in benches}
        return Session(settings=settings, open_lab=self.open.name, pins=tuple(pins))

    def load(self, session: Session) -> None:
        with self.one_step():
            for name, bench in self.benches.items():
                bench.take(session.of(name))
                bench.set_pins([(pin.name, pin.settings) for pin in session.pins_of(name)])
        self.open = self.benches[session.open_lab]

    def address(self) -> dict[str, Any]:
        """The open lab's link, and links that bring back the rest after a reload."""
        benches = self.benches.values()
        queries = {b.name: b.query for b in benches}
        pins = [
            [pin.name, links.to_query(bench.name, pin.settings)]
            for bench in benches
            for pin in bench.pins
            if not any(getattr(pin.settings, role) for role in bench.file_roles())
        ]
        files = [Path(path).name for path in self.files_in_use()]
        return {
            "query": queries.pop(self.open.name),
            "kept": {"labs": list(queries.values()), "pins": pins, "files": files},
            "has_files": any(self.open.files().values()),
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
        here = {Path(path).name for path in self.files_in_use()}
        if gone := [str(name) for name in kept.get("files", ()) if name not in here]:
            problems.append(
                "A reload keeps neither files nor the pins that use them. Drop these in again: "
                f"{', '.join(gone)}."
            )
        return problems

    def drop_file(self, path: str) -> None:
        """Take a file out of every role, also in the steps that undo could return to."""

        def without(lab: str, kept: Kept) -> Kept:
            roles = self.benches[lab].file_roles()
            files = {r: [one for one in getattr(kept.settings, r) if one != path] for r in roles}
            pins = (pin for pin in kept.pins if not any(path in getattr(pin[1], r) for r in roles))
            return Kept(kept.settings.replace(**files), tuple(pins))

        def revised(snapshot: Snapshot) -> Snapshot:
            return {lab: without(lab, kept) for lab, kept in snapshot.items()}

        self._restore(revised(self._snapshot()))
        self.history.revise(revised)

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

    def _snapshot(self) -> Snapshot:
        return {
            name: Kept(bench.settings, tuple((pin.name, pin.settings) for pin in bench.pins))
            for name, bench in self.benches.items()
        }

    def _changed_since(self, before: Snapshot) -> list[str]:
        return [
            name
            for name, now in self._snapshot().items()
            if now != before[name] and now.values() != before[name].values()
        ]

    def _restore(self, snapshot: Snapshot) -> None:
        for name, kept in snapshot.items():
            self.benches[name].take(kept.settings)
            self.benches[name].set_pins(kept.pins)

"""All labs of one page: their settings with undo, and the way to and from sessions and links."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ...engine.errors import SettingError
from ...engine.lab.fields import Files
from ...engine.lab.settings import Settings
from ..sessions import MAX_PINS, Pin, Session, links
from .bench import Bench
from .history import History


class Kept(NamedTuple):
    """What undo brings back of one lab."""

    settings: Settings
    pins: tuple[tuple[str, Settings], ...]

    def values(self) -> object:
        return self.settings.values(), [(name, pin.values()) for name, pin in self.pins]


Snapshot = dict[str, Kept]


class Workspace:
    """The benches of a visit, of which one is `open`, and their history."""

    def __init__(self, benches: Sequence[Bench]) -> None:
        self.benches = {bench.name: bench for bench in benches}
        self.open = benches[0]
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
                self.benches[name].dragging = gesture is not None
                self.benches[name].take(settings)

    def edit(self, bench: Bench, changes: dict[str, Any], dragging: bool = False) -> None:
        """The changes of one drag are one step of undo."""
        gesture = (bench.name, *changes) if dragging else None
        self.change({bench.name: bench.with_changes(changes)}, gesture)

    def enter(self, bench: Bench, texts: Mapping[str, str], dragging: bool = False) -> None:
        """Take what a control gave, or keep the reason why not."""
        changes = {}
        for name, text in texts.items():
            field = bench.settings.field(name)
            if isinstance(field, Files):
                raise SettingError("The page takes files by upload only.")
            try:
                changes[name] = field.parse(text)
            except SettingError as error:
                bench.refused = (name, text[:500], str(error).replace(name, field.label, 1))
                return
        self.edit(bench, changes, dragging)

    def step_history(self, forward: bool) -> None:
        if self.open.refused and not forward:
            self.open.refused = None
            return
        before = self._snapshot()
        self._restore(self.history.step(before, forward))
        changed = self._changed_since(before)
        # An undo that changed another lab would otherwise seem to do nothing.
        if changed and self.open.name not in changed:
            self.open = self.benches[changed[0]]

    def reload(self, bench: Bench) -> None:
        """Take up a lab's new methods, also in the steps that undo could return to."""

        def revised(snapshot: Snapshot) -> Snapshot:
            settings, pins = snapshot[bench.name]
            pins = tuple((name, bench.carried_over(pin)) for name, pin in pins)
            return {**snapshot, bench.name: Kept(bench.carried_over(settings), pins)}

        bench.reload()
        self.history.revise(revised)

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
        self.open = self.benches.get(session.open_lab, self.open)

    def kept(self) -> dict[str, Any]:
        """Links that bring back the other labs and the pins, should the server forget them."""
        benches = self.benches.values()
        pins = [
            [pin.name, links.to_query(bench.name, pin.settings)]
            for bench in benches
            for pin in bench.pins
            if not any(getattr(pin.settings, role) for role in bench.file_roles())
        ]
        return {
            "labs": [bench.query for bench in benches if bench is not self.open],
            "pins": pins,
            "files": [Path(path).name for path in self.files_in_use()],
        }

    def follow(self, query: str) -> list[str]:
        """Open a link, and return what was wrong with it."""
        # Panel reads `theme`, and Bokeh the session's id.
        link = links.from_query(query, ignored=("theme", "bokeh-session-id"))
        if link.lab is not None and link.settings is not None:
            self.open = self.benches[link.lab]
            # A link names no file, so those of the server's own session stay.
            self.open.take(link.settings.replace(**self.open.files()))
        return list(link.problems)

    def bring_back(self, kept: Mapping[str, Any]) -> list[str]:
        """Take what `kept` gave, and return what could not be brought back."""
        opened = self.open
        for query in kept.get("labs", ()):
            if links.from_query(query).lab != opened.name:
                self.follow(query)
        self.open = opened
        for name, text in kept.get("pins", ()):
            link = links.from_query(text)
            if link.lab is not None and link.settings is not None:
                bench = self.benches[link.lab]
                if len(bench.pins) < MAX_PINS and all(pin.name != name for pin in bench.pins):
                    bench.pin(link.settings, str(name))
        here = {Path(path).name for path in self.files_in_use()}
        gone = [str(name) for name in kept.get("files", ()) if name not in here]
        advice = "The server no longer has this page's files, nor the pins that use them. "
        return [f"{advice}Drop these in again: {', '.join(gone)}."] if gone else []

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

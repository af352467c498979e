"""What becomes of a visit's uploads: recordings get their roles, and sessions are loaded."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...engine.errors import InputError
from ...engine.gnss.files import NAVIGATION_KINDS, RANGE_KINDS
from ..sessions import Loaded, Session, load_upload
from . import roles
from .bench import Bench

if TYPE_CHECKING:
    from .visit import Visit

# A session file's name and content.
SessionFile = tuple[str, bytes]


class Intake:
    """Takes a visit's files from their arrival to their place in the settings."""

    def __init__(self, visit: "Visit") -> None:
        self._visit = visit
        self._workspace, self._uploads = visit.workspace, visit.uploads
        self._slot = visit.services.files.slot(visit.post)
        # A loaded session whose recordings are yet to be added, and how many those are.
        self._incomplete: SessionFile | None = None
        self._missing = 0

    def add_files(self, bench: Bench, keys: Sequence[str]) -> None:
        uploads = {key: self._uploads[key] for key in keys}
        configs = [key for key, upload in uploads.items() if upload.path.suffix.lower() == ".toml"]
        for key in configs:
            self._incomplete = self._session_file(key)
            del uploads[key]

        def give_roles() -> None:
            kept = [upload for upload in uploads.values() if upload.path.exists()]
            kinds = [(str(one.path), kind) for one in kept for kind in _castable(one.finding.kinds)]
            taker = self._taker(bench, {kind for _, kind in kinds})
            casting = roles.cast(taker.file_roles(), taker.files(), kinds, self._sources())
            if casting != taker.files():
                self._workspace.edit(taker, casting)
            if taker is not bench:
                self._workspace.open = taker
                self._visit.inform(f"Opened {taker.name}, since {bench.name} reads no such file.")

        def proceed() -> None:
            if self._incomplete is None:
                give_roles()
            else:
                self._load(self._incomplete, None if configs else give_roles)

        self._uploads.read(uploads, proceed)

    def give_role(self, bench: Bench, key: str, role: str) -> None:
        upload, fields, sources = self._uploads[key], bench.file_roles(), self._sources()
        path = str(upload.path)
        casting = roles.recast(fields, bench.files(), path, role, sources)
        # An archive brings its truth along.
        held = _castable(upload.finding.kinds) if role else ()
        others = [kind for kind in held if kind not in fields[role].kinds]
        brought = [(path, kind) for kind in others]
        self._workspace.edit(bench, roles.cast(fields, casting, brought, sources))

    def remove_file(self, key: str) -> None:
        path = self._uploads[key].path
        if pins := self._workspace.pins_using(str(path)):
            raise InputError(f"The pin {pins[0]} uses {path.name}; unpin it first.")
        self._workspace.drop_file(str(path))
        self._uploads.remove(key)

    def load_session(self, keys: Sequence[str]) -> None:
        self._load(self._session_file(keys[0]))

    def take_session(self, session: Session) -> None:
        self._workspace.load(session)
        self._uploads.adopt(self._workspace.files_in_use())

    def close(self) -> None:
        self._slot.cancel()

    def _taker(self, bench: Bench, kinds: set[str]) -> Bench:
        """This lab if it reads any of these kinds; else the one with the least choosy role."""

        def breadth(lab: Bench) -> int:
            fitting = (role.kinds for role in lab.file_roles().values() if kinds & {*role.kinds})
            return max(map(len, fitting), default=0)

        best = max(self._workspace.benches.values(), key=breadth)
        return best if breadth(best) and not breadth(bench) else bench

    def _sources(self) -> dict[str, roles.Source]:
        return {str(one.path): one.finding.source for one in self._uploads.listed().values()}

    def _session_file(self, key: str) -> SessionFile:
        path = self._uploads[key].path
        content = path.read_bytes()
        self._uploads.remove(key)
        return path.name, content

    def _load(self, file: SessionFile, otherwise: Callable[[], None] | None = None) -> None:
        """With `otherwise`, the session is tried again, and is dropped if nothing new fits."""
        visit, (name, content) = self._visit, file

        def loaded(found: Loaded, problem: str | None) -> None:
            self._incomplete = None
            if problem is not None:
                return visit.warn(problem)
            if otherwise is not None and len(found.missing) >= self._missing:
                return visit.act(otherwise)
            self.take_session(found.session)
            self._missing = len(found.missing)
            visit.messages = []
            if found.missing:
                self._incomplete, names = file, ", ".join(found.missing)
                visit.warn(f"{name} needs these recordings; drop them in: {names}.")
            else:
                visit.inform(f"Loaded {name}")
            visit.update()

        folder, room_bytes = self._uploads.folder, self._uploads.room_bytes
        self._slot.call(partial(load_upload, content, name, folder, room_bytes), loaded)


def _castable(kinds: tuple[str, ...]) -> tuple[str, ...]:
    """The ephemerides in a receiver's log or archive go where it goes, and need no role."""
    recording = bool(kinds) and kinds[0] in RANGE_KINDS
    return tuple(kind for kind in kinds if not (recording and kind in NAVIGATION_KINDS))

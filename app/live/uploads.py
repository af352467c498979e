"""A page's files: kept in a folder of its own, read in the background, gone when it closes."""

import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...engine.errors import InputError
from ...engine.formats.contents import read_contents
from ...engine.formats.inspection import inspect_file
from ...engine.formats.limits import MAX_UPLOAD_BYTES
from ...engine.formats.remarks import counted
from ...engine.lab import cache
from ...engine.lab.resources import cause_and_cure
from .roles import Source
from .runner import Slot, reason_for

MOST_FILES = 400
MOST_BYTES = 4 * MAX_UPLOAD_BYTES


@dataclass(frozen=True)
class Finding:
    """What a file turned out to be. An archive may hold several kinds, its main one first."""

    kinds: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()
    problem: str = ""
    source: Source = field(default_factory=Source)


@dataclass
class Upload:
    path: Path
    size_bytes: int = 0
    given_name: str = ""  # as on the user's machine, which this one's file system may refuse
    listed: bool = False
    finding: Finding = field(default_factory=Finding)

    @property
    def unread(self) -> bool:
        return self.listed and self.finding == Finding()


class Uploads:
    def __init__(self, parent: Path, slot: Slot, changed: Callable[[], None]) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self._entries: dict[str, Upload] = {}
        self._slot = slot
        self._changed = changed
        self._when_read: list[Callable[[], None]] = []

    @property
    def room_bytes(self) -> int:
        return MOST_BYTES - sum(entry.size_bytes for entry in self._entries.values())

    def reserve(self, name: str, size_bytes: int) -> tuple[str, Path]:
        """An id and a place for a file that is about to arrive."""
        if size_bytes > MAX_UPLOAD_BYTES:
            raise InputError(f"it is over the limit of {MAX_UPLOAD_BYTES / 1e6:.0f} MB.")
        if len(self._entries) >= MOST_FILES or size_bytes > self.room_bytes:
            raise InputError(
                f"a page holds at most {MOST_FILES} files and {MOST_BYTES / 1e6:.0f} MB; "
                "remove some first."
            )
        key = secrets.token_hex(8)
        (self.folder / key).mkdir()
        given_name = name.replace("\\", "/").rpartition("/")[2]
        path = self.folder / key / _file_name(given_name)
        self._entries[key] = Upload(path, size_bytes, given_name)
        return key, path

    def __getitem__(self, key: str) -> Upload:
        if key not in self._entries:
            raise InputError("That file is no longer in this page.")
        return self._entries[key]

    def listed(self) -> dict[str, Upload]:
        return {key: entry for key, entry in self._entries.items() if entry.listed}

    def given_names(self) -> dict[str, str]:
        """By path, the name that each upload has on the user's machine."""
        own = (entry for entry in self._entries.values() if entry.path.is_relative_to(self.folder))
        return {str(entry.path): entry.given_name or entry.path.name for entry in own}

    def adopt(self, paths: Iterable[str]) -> None:
        """List files that came with a session or from Python. A pattern is no file to list."""
        known = {entry.path: key for key, entry in self._entries.items()}
        unlisted = []
        for path in map(Path, paths):
            if path not in known and path.is_file():
                known[path] = secrets.token_hex(8)
                self._entries[known[path]] = Upload(path, path.stat().st_size)
            if path in known and not self._entries[known[path]].listed:
                unlisted.append(known[path])
        if unlisted:
            self.read(unlisted, lambda: None)

    def read(self, keys: Iterable[str], then: Callable[[], None]) -> None:
        """List the files and find out what they are; call `then` once all are known."""
        for key in keys:
            self[key].listed = True
        unread = [entry for entry in self._entries.values() if entry.unread]
        self._when_read.append(then)
        self._slot.start(lambda: _inspect(unread), self._learn, self._all_read)

    def remove(self, key: str) -> None:
        path = self[key].path
        del self._entries[key]
        if path.is_relative_to(self.folder):
            cache.forget(path)
            path.unlink(missing_ok=True)

    def close(self) -> None:
        self._slot.cancel()
        cache.forget(self.folder)
        shutil.rmtree(self.folder, ignore_errors=True)

    def _learn(self, news: tuple[Upload, Finding]) -> None:
        news[0].finding = news[1]
        self._changed()

    def _all_read(self, _: str | None) -> None:
        waiting, self._when_read = self._when_read, []
        for then in waiting:
            then()
        self._changed()


def cannot_store(error: OSError) -> str:
    """Why an upload failed, to follow its name."""
    return f"the server could not store it: {cause_and_cure(error)}"


def _inspect(entries: list[Upload]) -> Iterator[tuple[Upload, Finding]]:
    for entry in entries:
        try:
            report = inspect_file(entry.path)
            kinds = (report.kind, *(kind for kind, _ in read_contents(entry.path).found))
        except Exception as error:
            yield entry, Finding(problem=reason_for(error))
        else:
            heading, *rest = report.lines()
            heading = ", ".join([heading.removeprefix(f"{report.name}: "), *rest[:1]])
            if report.warnings:
                heading += f"; ⚠ {counted(len(report.warnings), 'warning')}"
            lines = (heading, *rest[1:])
            yield entry, Finding(tuple(dict.fromkeys(kinds)), lines, source=Source.of(report))


def _file_name(given: str) -> str:
    """The name without what some file system would refuse."""
    name = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in given)
    return name.encode()[-200:].decode(errors="ignore").rstrip(". ") or "file"

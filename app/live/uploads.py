"""A page's files: kept in a folder of its own, read in the background, gone when it closes."""

import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ...engine.errors import InputError
from ...engine.formats.limits import MAX_UPLOAD_BYTES
from ...engine.lab import cache
from ...engine.lab.resources import cause_and_cure
from .findings import Finding, examine
from .runner import Slot

MOST_FILES = 400
MOST_BYTES = 4 * MAX_UPLOAD_BYTES


@dataclass
class Upload:
    """One file. It is `listed` once it has arrived whole and been handed in."""

    path: Path
    size_bytes: int = 0
    given_name: str = ""  # as on the user's machine, which this one's file system may refuse
    listed: bool = False
    share_read: float = 0.0
    finding: Finding = field(default_factory=Finding)

    @property
    def unread(self) -> bool:
        return self.listed and self.finding == Finding()


class Uploads:
    """A visit's files by their ids."""

    def __init__(self, parent: Path, slot: Slot, changed: Callable[[bool], None]) -> None:
        """`changed` hears whether the news is urgent."""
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
        entries = list(self._entries.values())
        self._when_read.append(then)
        self._slot.start(lambda: _examine_all(entries), self._learn, self._all_read)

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

    def _learn(self, news: tuple[Upload, float | Finding]) -> None:
        entry, found = news
        if isinstance(found, Finding):
            entry.finding = found
        else:
            entry.share_read = found
        self._changed(False)

    def _all_read(self, _: str | None) -> None:
        waiting, self._when_read = self._when_read, []
        for then in waiting:
            then()
        self._changed(True)


def cannot_store(error: OSError) -> str:
    """Why an upload failed, to follow its name."""
    return f"the server could not store it: {cause_and_cure(error)}"


def _examine_all(entries: list[Upload]) -> Iterator[tuple[Upload, float | Finding]]:
    """Those that are unread, one after another."""
    known = {one.path: one.finding.source for one in entries if "observation" in one.finding.kinds}
    for entry in [one for one in entries if one.unread]:
        for news in examine(entry.path, known):
            yield entry, news
        if isinstance(news, Finding) and "observation" in news.kinds:
            known[entry.path] = news.source


def _file_name(given: str) -> str:
    """The name without what some file system would refuse."""
    name = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in given)
    return name.encode()[-200:].decode(errors="ignore").rstrip(". ") or "file"

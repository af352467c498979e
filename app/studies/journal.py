"""Outcomes on disk, a line each, written as they arrive."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

from ..export.writing import cannot_write
from .outcome import Outcome


def read_journal(path: Path) -> Iterator[Outcome]:
    """A line that a crash cut short is passed over, and its run is simply done again."""
    if not path.exists():
        return
    with path.open("rb") as stream:
        for line in stream:
            try:
                outcome = Outcome(**json.loads(line))
            except (ValueError, TypeError):
                continue
            if isinstance(outcome.number, int) and isinstance(outcome.values, dict):
                yield outcome


class Journal:
    """Appends to the file. What `add` has returned from survives the death of the process."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._stream = path.open("ab+")
            if self._stream.seek(0, os.SEEK_END):
                self._stream.seek(-1, os.SEEK_END)
                if self._stream.read(1) != b"\n":
                    self._stream.write(b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._writing():
            self._stream.close()

    def add(self, outcomes: Iterable[Outcome]) -> None:
        lines = (json.dumps(outcome._asdict(), separators=(",", ":")) for outcome in outcomes)
        with self._writing():
            self._stream.write("".join(f"{line}\n" for line in lines).encode())
            self._stream.flush()

    def sync(self) -> None:
        """Make it survive a power cut too."""
        with self._writing():
            os.fsync(self._stream.fileno())

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise cannot_write(self._path, error) from error

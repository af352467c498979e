"""Outcomes on disk, a line each, written as they arrive."""

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Self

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
        path.parent.mkdir(parents=True, exist_ok=True)
        self._stream = path.open("ab+")
        if self._stream.seek(0, os.SEEK_END):
            self._stream.seek(-1, os.SEEK_END)
            if self._stream.read(1) != b"\n":
                self._stream.write(b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.close()

    def add(self, outcomes: Iterable[Outcome]) -> None:
        lines = (json.dumps(outcome._asdict(), separators=(",", ":")) for outcome in outcomes)
        self._stream.write("".join(f"{line}\n" for line in lines).encode())
        self._stream.flush()

    def sync(self) -> None:
        """Make it survive a power cut too."""
        os.fsync(self._stream.fileno())

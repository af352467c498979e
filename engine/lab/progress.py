"""Lets a lab's `run` report progress while files are fetched or read."""

import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from ..errors import WorkbenchError
from . import Pending
from .resources import cause_and_cure, is_disk_full, memory_for

Value = TypeVar("Value")
Report = Callable[[float], None]

_shares: dict[Path, float] = {}


@contextmanager
def reporting(path: Path) -> Iterator[Report]:
    """A function through which the reader of `path` tells which share of it is done."""
    _shares[path] = 0.0
    try:
        with memory_for([path], reading=True):
            yield lambda share: _shares.__setitem__(path, share)
    except OSError as error:
        if not is_disk_full(error):
            raise
        scratch = tempfile.gettempdir()
        raise WorkbenchError(
            f"Reading {path.name} needs room in {scratch}: {cause_and_cure(error)}"
        ) from None
    finally:
        _shares.pop(path, None)


def while_reading(
    paths: Iterable[Path], work: Callable[[], Value], verb: str = "Reading"
) -> Generator[Pending, None, Value]:
    """Do `work`, yielding its progress through `paths`: `value = yield from while_reading(…)`.

    Quick work yields nothing. The work has a thread of its own and outlives a cancelled run, so
    that the next run finds its result in the cache instead of starting over.
    """
    outcome: Future[Value] = Future()

    def do_work() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=do_work, name="reader", daemon=True).start()
    files = list(paths)
    begun: dict[Path, float] = {}
    stage = f"{verb} {files[0].name if len(files) == 1 else 'the files'}"
    while not wait([outcome], timeout=0.05).done:
        begun = dict.fromkeys(begun, 1.0)
        for path in files:
            if (share := _shares.get(path)) is not None:
                begun[path], stage = share, f"{verb} {path.name}"
        yield Pending(stage=stage, progress=min(0.99, sum(begun.values()) / max(1, len(files))))
    return outcome.result()

"""Words for running out of memory or disk: which file, and what to do."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import WorkbenchError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class OutOfMemory(WorkbenchError, MemoryError):
    """The machine has too little memory for a file or a run."""


@contextmanager
def memory_for(paths: Iterable[str | Path], *, reading: bool = False) -> Iterator[None]:
    """Turn a `MemoryError` into one line that names these files; without any, a simulation."""
    try:
        yield
    except OutOfMemory:
        raise
    except (MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno != errno.ENOMEM:
            raise
        names = ", ".join(list(dict.fromkeys(Path(path).name for path in paths))[:4])
        if reading:
            task, cure = f"read {names}", "Split the file"
        elif names:
            task, cure = f"run on {names}", "Choose a time window or thin the epochs"
        else:
            task, cure = "run with these settings", "Choose a smaller run"
        raise OutOfMemory(
            f"There is not enough memory to {task}. {cure}, or close other programs."
        ) from None


def is_disk_full(error: BaseException) -> bool:
    """Whether the error says that a disk or a quota is full."""
    return isinstance(error, OSError) and error.errno in _FULL


def cause_and_cure(error: OSError) -> str:
    """The system's words for an error as a sentence; for a full disk, also what to do."""
    cause = f"{error.strerror or error}."
    return (
        f"{cause} Free some space there, or choose another disk." if is_disk_full(error) else cause
    )

"""Numba kernels, which run as plain Python where Numba is not installed."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

try:
    import numba
    import numba.core.event
except ImportError:
    numba = None

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and release the GIL while running.

    Numba's cache notices edits to the kernel's own file only, so a kernel calls no kernel of
    another file.
    """
    if numba is None:
        return function
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def compiling() -> bool:
    """Whether some thread is compiling a kernel just now, as opposed to loading it from disk."""
    return bool(_in_progress)


class NotCompiled(Exception):
    """A kernel is not on disk yet."""


@contextmanager
def from_disk_only() -> Iterator[None]:
    """Within, this thread raises `NotCompiled` where it would compile a kernel."""
    token = _refusing.set(True)
    try:
        yield
    finally:
        _refusing.reset(token)


_in_progress: list[object] = []
_refusing = ContextVar("refusing", default=False)

if numba is not None:

    class _CompileWatch(numba.core.event.Listener):
        def on_start(self, event: object) -> None:
            _in_progress.append(event)
            if _refusing.get():
                raise NotCompiled

        def on_end(self, event: object) -> None:
            _in_progress.pop()

    numba.core.event.register("numba:compile", _CompileWatch())

"""Numba kernels, which run as plain Python where Numba is not installed."""

import functools
import gc
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

try:
    import numba
    import numba.core.event
except ImportError:
    numba = None

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a callee anew for each literal that it is given; these hide one.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# By the id of each compiled function: its file, and the files of what that file imports to call.
_sources: dict[int, frozenset[str]] = {}


def kernel(function: Function) -> Function:
    """An entry from Python: compiled on first use, kept on disk, and run without the GIL.

    Numba's cache sees edits to the kernel's own file only. So its cached name carries a checksum
    of the files whose kernels and parts it may call, which are imported by name.
    """
    return _entry(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates and returns no array, and so compiles faster. Its callees may.

    It must take no random generator, which Numba would never release.
    """
    return _entry(function, _nrt=False)


def _entry(function: Function, **options: bool) -> Function:
    if numba is None:
        return function
    files = _files_behind(function)
    function.__qualname__ += f"_{functools.reduce(int.__xor__, map(_checksum, files)):08x}"
    compiled = numba.njit(cache=True, nogil=True, **_OPTIONS, **options)(function)
    _sources[id(compiled)] = files
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """A function for kernels to call. Called from Python, it runs as it is written."""
    return _callee(function, _nrt=True)


def part(function: Function) -> Function:
    """A `subroutine` that allocates no array, and so compiles far faster."""
    return _callee(function, _nrt=False)


def _callee(function: Function, **options: bool) -> Function:
    if numba is not None:
        _sources[id(function)] = _files_behind(function)
        compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)
        # `register_jitable` would compile it anew for each kind of caller.
        if compiled is not function:
            function.__dict__["_numba_type_"] = numba.typeof(compiled)
            function.__dict__["compiled"] = compiled  # Its type holds it only weakly.
    return function


def _files_behind(function: Callable[..., Any]) -> frozenset[str]:
    imported = (_sources.get(id(value), ()) for value in function.__globals__.values())
    return frozenset([function.__code__.co_filename]).union(*imported)


@functools.cache
def _checksum(file: str) -> int:
    return zlib.crc32(Path(file).read_bytes())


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
            # Compiling makes millions of objects, and collecting meanwhile slows it by a tenth.
            if len(_in_progress) == 1:
                self.collects = gc.isenabled()
                gc.disable()
            if _refusing.get():
                raise NotCompiled

        def on_end(self, event: object) -> None:
            _in_progress.pop()
            if not _in_progress and self.collects:
                gc.enable()

    numba.core.event.register("numba:compile", _CompileWatch())

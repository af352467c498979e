"""Numba kernels, which run as plain Python where Numba is not installed."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

try:
    import numba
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

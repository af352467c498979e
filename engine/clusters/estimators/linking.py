"""Kernels made of parts from several files of this folder."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import cast

import numpy as np

from ...numerics.compiled import Function, kernel, numba

_PARTS = ("filters.py", "groupings.py", "population.py", "genetic.py", "guided.py")
_CHECKSUM = zlib.crc32(b"".join(Path(__file__).with_name(name).read_bytes() for name in _PARTS))

# Numba compiles a callee anew for each literal that it is given; these hide one.
plain_int = cast(Callable[[int], int], np.int64)
plain_bool = cast(Callable[[bool], bool], np.bool_)


def part(function: Function) -> Function:
    """A function for kernels to call, which allocates no array.

    Without reference counts or an entry from Python it compiles far faster. Called from Python,
    it runs as it is written.
    """
    if numba is None:
        return function
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.extending.register_jitable(**options)(function))


def linked_kernel(function: Function) -> Function:
    """A `kernel` whose cached code is also renewed when a file of parts changes."""
    # Numba names the cache file after the function.
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    return kernel(function)

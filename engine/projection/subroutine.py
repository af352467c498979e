"""Parts of a kernel that Python never calls."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

try:
    from numba.extending import register_jitable
except ImportError:
    register_jitable = None

Function = TypeVar("Function", bound=Callable[..., Any])


def subroutine(function: Function) -> Function:
    """Compile into the kernels that call it, which saves building its own way in from Python."""
    if register_jitable is None:
        return function
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))

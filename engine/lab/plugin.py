"""A method of one's own within one run. Whatever it does wrong, the run goes on without it."""

import inspect
import traceback
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar

import numpy as np

from ..errors import MethodError
from ..numerics.arrays import Floats
from . import Note
from .method_fields import arguments_of
from .methods import Method, place, place_of
from .settings import Settings

Value = TypeVar("Value")


class Plugin:
    """`problem` is empty until the method fails, and then says where and why."""

    def __init__(self, method: type[Method], settings: Settings) -> None:
        self.key, self.label, self.problem = method.key, method.label, ""
        self._method = method
        try:
            self._hook = getattr(method(**arguments_of(method, settings)), method.hook)
        except (Exception, SystemExit) as error:
            self._fail(error)

    def call(self, check: Callable[[Any], Value], *arguments: Any, at: str = "") -> Value | None:
        """What `check` makes of the hook's answer, or None once the method has failed.

        Arrays among the arguments, also inside named tuples, go in as read-only copies. `check`
        raises `MethodError` with the rest of "weights() returned …". `at` is as in "at epoch 3".
        """
        if not self.problem:
            try:
                return check(self._hook(*map(_locked, arguments)))
            except (Exception, SystemExit) as error:
                self._fail(error, at)
        return None

    def _fail(self, error: BaseException, at: str = "") -> None:
        method = self._method
        if isinstance(error, MethodError):
            where, cause = place_of(method), f"{method.hook}() returned {error}"
        else:
            functions = (each for _, each in inspect.getmembers(method, inspect.isfunction))
            files = {f.__code__.co_filename for f in functions if f.__name__ == method.hook}
            where, cause = blame(error, files) or place_of(method), describe(error)
        stopped = f"{self.label} failed {at}".strip()
        self.problem = f"{stopped} ({where}): {cause.rstrip('.')}."


def plugins_of(settings: Settings) -> list[Plugin]:
    """A fresh one for each method of one's own that the lab has."""
    return [Plugin(method, settings) for method in settings.methods.values()]


def failure_notes(plugins: Iterable[Plugin]) -> tuple[Note, ...]:
    """A warning for each that failed."""
    return tuple(Note(plugin.problem, warning=True) for plugin in plugins if plugin.problem)


def failure_summaries(plugins: Iterable[Plugin]) -> dict[str, dict[str, str]]:
    """What stands in a summary's `methods` for those that failed, in place of their figures."""
    return {plugin.key: {"error": plugin.problem} for plugin in plugins if plugin.problem}


def numbers(answer: Any, *shape: int | None) -> Floats:
    """A hook's answer as a new array of finite floats; None in `shape` allows any length."""
    if answer is None:
        raise MethodError("nothing")
    try:
        if np.iscomplexobj(answer):
            raise TypeError
        array = np.array(answer, float, order="C")
    except (TypeError, ValueError):
        raise MethodError(f"a {type(answer).__name__} that is no array of real numbers") from None
    sizes = zip(array.shape, shape, strict=False)
    if array.ndim != len(shape) or any(wanted not in (None, size) for size, wanted in sizes):
        raise MethodError(f"the shape {array.shape}, not {str(shape).replace('None', 'any')}")
    if not np.isfinite(array).all():
        raise MethodError("NaN" if np.isnan(array).any() else "an infinite value")
    return array


def blame(error: BaseException, files: Collection[str]) -> str:
    """The last place in these files on the way to the error; empty if there is none."""
    if isinstance(error, SyntaxError) and error.filename:
        return place(error.filename, error.lineno)
    frames = traceback.extract_tb(error.__traceback__)
    return next((place(f.filename, f.lineno) for f in frames[::-1] if f.filename in files), "")


def describe(error: BaseException) -> str:
    """The error's kind and text, on one line."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    return " ".join(f"{type(error).__name__}: {text}".split()).rstrip(":")[:300]


def _locked(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.setflags(write=False)
    elif isinstance(value, tuple) and hasattr(value, "_make"):
        value = value._make(map(_locked, value))
    return value

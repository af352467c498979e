"""Small shared caches, so that a slider redoes neither a scenario nor the reading of a file."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_ENGINE = __name__.removesuffix(".lab.cache")
_lock = threading.Lock()
_stores: list[OrderedDict[Hashable, tuple[tuple[Path, ...], Any]]] = []


def remember(size: int) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """Keep the last `size` results of a pure function; their arrays become read-only.

    A `Path` among the arguments, also inside tuples, stands for the file as it is now: a file
    that changed is read again.
    """

    def decorate(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        store: OrderedDict[Hashable, tuple[tuple[Path, ...], Any]] = OrderedDict()
        running: dict[Hashable, threading.Lock] = {}
        _stores.append(store)

        @functools.wraps(function)
        def remembered(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
            given = (args, tuple(sorted(kwargs.items())))
            paths = tuple(_paths_in(given))
            key = (given, tuple(_stamp(path) for path in paths))
            with _lock:
                turn = running.setdefault(key, threading.Lock())
            # A second caller waits for the first instead of reading the same file again.
            with turn:
                try:
                    with _lock:
                        if key in store:
                            store.move_to_end(key)
                            return store[key][1]
                    value = read_only(function(*args, **kwargs))
                    with _lock:
                        store[key] = (paths, value)
                        while len(store) > size:
                            store.popitem(last=False)
                    return value
                finally:
                    with _lock:
                        running.pop(key, None)

        return remembered

    return decorate


def remembered_property(function: Callable[[Any], Value]) -> functools.cached_property[Value]:
    """A `cached_property` of an object that runs share, so its arrays are read-only too."""
    return functools.cached_property(functools.wraps(function)(lambda of: read_only(function(of))))


def read_only(value: Value) -> Value:
    """Lock every array in `value`, through containers and the engine's own objects."""
    waiting: list[Any] = [value]
    seen = set()
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            item.flags.writeable = False
        elif isinstance(item, tuple | list):
            waiting += item
        elif isinstance(item, dict):
            waiting += item.values()
        elif type(item).__module__.startswith(_ENGINE):
            waiting += getattr(item, "__dict__", {}).values()
    return value


def forget(folder: Path | None = None) -> None:
    """Drop what was computed from files under `folder`; without one, drop everything."""
    with _lock:
        for store in _stores:
            for key, (paths, _) in list(store.items()):
                if folder is None or any(path.is_relative_to(folder) for path in paths):
                    del store[key]


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from _paths_in(item)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size

"""Methods of one's own. Defining a subclass of a lab's `Method` adds it to that lab."""

import contextlib
import functools
import hashlib
import inspect
import linecache
import marshal
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any, ClassVar

import param

from ..errors import MethodError
from .method_fields import fields_of
from .settings import Settings

Methods = Mapping[str, "type[Method]"]

# Called, on any thread, with a settings class whose methods have changed.
listeners: list[Callable[[type[Settings]], None]] = []

_lock = threading.RLock()
_held: ContextVar[list["type[Method]"] | None] = ContextVar("held", default=None)


class _Registering(type(param.Parameterized)):  # type: ignore[misc]
    # `__init_subclass__` would run before param has set the class's parameters up.
    def __init__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> None:
        super().__init__(name, bases, namespace)
        if "hook" in namespace or name.startswith("_"):
            return
        method: Any = cls
        if (held := _held.get()) is None:
            register([method])
        else:
            held.append(method)


class Method(param.Parameterized, metaclass=_Registering):
    """The base of each lab's `Method`.

    A subclass's key is its name in snake case, and its parameter `x` is the setting `KEY_x`.
    `label` names it in plots. Each run makes one instance, which may keep state between calls.
    A class whose name begins with an underscore is only a base for others.
    """

    hook: ClassVar[str] = ""  # the function that a subclass defines
    lab_settings: ClassVar[type[Settings]]
    built_in: ClassVar[tuple[str, ...]] = ()  # keys that the lab's own methods hold

    key: ClassVar[str]
    label: ClassVar[str]
    fingerprint: ClassVar[str]  # a checksum of its source


@contextlib.contextmanager
def held_back() -> Iterator[list[type[Method]]]:
    """Within, the classes that this thread defines are listed, and join no lab."""
    held: list[type[Method]] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def register(methods: list[type[Method]], replaced: tuple[type[Method], ...] = ()) -> None:
    """Add `methods` to their labs and take `replaced` out: all of it, or nothing if one is refused.

    A class that its module defines a second time, as a notebook does, replaces the first.
    """
    with _lock:
        labs = {
            kind: {key: old for key, old in kind.methods.items() if old not in replaced}
            for kind in (method.lab_settings for method in (*methods, *replaced))
        }
        for method in methods:
            _name(method)
            _check_free(method, labs[method.lab_settings])
            labs[method.lab_settings][method.key] = method
        for kind, chosen in labs.items():
            # A method that is loaded again keeps its place, and so its colour.
            _install(kind, {key: chosen[key] for key in (*kind.methods, *chosen) if key in chosen})
    for kind in labs:
        for listener in list(listeners):
            listener(kind)


@functools.lru_cache(16)
def with_methods(kind: type[Settings], *methods: type[Method]) -> type[Settings]:
    """A subclass that runs just these methods, whatever is or will be registered."""
    own = type(kind.__name__, (kind,), {})
    _install(own, {method.key: method for method in methods})
    return own


def place_of(method: type[Method]) -> str:
    """The file and line of its hook, as "huber.py, line 7"."""
    code = getattr(inspect.unwrap(getattr(method, method.hook)), "__code__", None)
    return place(code.co_filename, code.co_firstlineno) if code else method.__module__


def place(file: str, line: int | None) -> str:
    """Without its folder, which a server's visitors need not know."""
    name = re.split(r"[\\/]", file)[-1]
    return f"{name}, line {line}" if line else name


def _name(method: type[Method]) -> None:
    own = vars(method)
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", method.__name__)
    method.key = own.get("key", words.lower())
    method.label = str(own.get("label", method.__name__))
    lab_base = next(base for base in method.__mro__ if "hook" in vars(base))
    hook = getattr(method, method.hook)
    if hook is getattr(lab_base, method.hook) or not callable(hook):
        raise MethodError(
            f"{method.__name__} must define {method.hook}(). If it is only a base for other "
            "methods, begin its name with an underscore."
        )
    if not re.fullmatch(r"[a-z][a-z0-9_]*", str(method.key)):
        raise MethodError(
            f"{place_of(method)}: the key '{method.key}' must be made of a to z, 0 to 9 and _."
        )
    if "fingerprint" not in own:
        code = getattr(inspect.unwrap(hook), "__code__", None)
        source = "".join(linecache.getlines(code.co_filename)).encode() if code else b""
        method.fingerprint = hashlib.sha256(source or marshal.dumps(code)).hexdigest()


def _check_free(method: type[Method], others: Methods) -> None:
    def refuse(what: str, owner: str, cure: str) -> MethodError:
        return MethodError(f"{place_of(method)}: the {what} exists already{owner}. Rename {cure}.")

    key, old = method.key, others.get(method.key)
    if key in method.built_in:
        raise refuse(f"method '{key}'", "", "the class")
    if old and (old.__module__, old.__name__) != (method.__module__, method.__name__):
        raise refuse(f"method '{key}'", f", from {place_of(old)}", "the class")
    fields = method.lab_settings.fields()
    taken = {name for name, field in fields.items() if "method" not in field.metadata}
    taken |= set(dir(method.lab_settings)) - set(method.lab_settings.param)
    taken.update(*(fields_of(other) for other in others.values() if other is not old))
    for name in fields_of(method):
        if name in taken:
            raise refuse(f"setting '{name}'", "", "the class or its parameter")


def _install(kind: type[Settings], methods: Methods) -> None:
    # Param cannot remove a parameter: `Settings.fields` passes over those of methods that left.
    for field in vars(kind).values():
        if isinstance(field, param.Parameter) and "method" in (field.metadata or ()):
            field.precedence = None if field.metadata["method"] in methods.values() else -1
    for key, method in methods.items():
        if vars(kind).get("methods", {}).get(key) is not method:
            for name, field in fields_of(method).items():
                kind.param.add_parameter(name, field)
    kind.methods = methods

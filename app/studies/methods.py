"""Methods of one's own on their way to the workers, which have neither their files nor packages."""

import functools
import io
import marshal
import pickle
import sys
import threading
from types import CodeType
from typing import Any

import cloudpickle

from ...engine.errors import MethodError
from ...engine.lab.methods import Methods, held_back, with_methods
from ...engine.lab.plugin import describe
from ...engine.lab.settings import Settings
from .. import plugins

# Cloudpickle's list of modules to send whole belongs to the process.
_packing = threading.Lock()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        # Cloudpickle drops the name of the code's file, which a failure's message needs.
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def packed(methods: Methods) -> bytes:
    """The classes, with all that they use of their own files or package; empty without any."""
    if not methods:
        return b""
    names = {method.__module__.partition(".")[0] for method in methods.values()}
    names.update(*(file.modules for file in plugins.files.values()))
    modules = [sys.modules[name] for name in names - {"__main__"} if name in sys.modules]
    with _packing:
        try:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
            _Pickler(stream := io.BytesIO()).dump(list(methods.values()))
            return stream.getvalue()
        except Exception as error:
            raise MethodError(
                f"The workers cannot be sent {', '.join(methods)}: {describe(error)}. Make such "
                "an object inside the method, not at the top of its file."
            ) from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(8)
def settings_running(kind: Any, methods: bytes) -> type[Settings]:
    """A lab's settings class with just these methods. A worker serves other studies too."""
    with held_back():
        return with_methods(kind, *(pickle.loads(methods) if methods else ()))

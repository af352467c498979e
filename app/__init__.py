"""The program: command line, server, background runner, saved sessions and studies.

`solve`, `figure` and `save` are its Python interface.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .scripting import figure, save, solve

__all__ = ["figure", "save", "solve"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` need not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import scripting

    return getattr(scripting, name)

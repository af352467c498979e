"""The program: command line, server, background runner, saved sessions and studies.

The names in `__all__` are its Python interface.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .scripting import dashboard, figure, lab_view, plot, save, solve

__all__ = ["dashboard", "figure", "lab_view", "plot", "save", "solve"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` need not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import scripting

    return getattr(scripting, name)

"""The labs. Each is imported on first use, so that `--help` need not wait for NumPy."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..engine.errors import SettingError, did_you_mean

if TYPE_CHECKING:
    from ..engine.lab import Lab
    from ..layouts.lab_layout import Layout, Paper

LAB_NAMES = ("clusters", "projection", "consensus", "raps")


def lab(name: str) -> "Lab":
    """A lab's settings and `run`, with the methods that installed packages add to it."""
    from .plugins import load_installed

    load_installed()
    return _module("engine", name).LAB


def layout(name: str) -> "Layout[Any]":
    """A lab's figures and headlines."""
    return _module("layouts", name).LAYOUT


def paper(name: str) -> "Paper":
    """The experiments and published numbers of a lab's paper."""
    return _module("layouts", name, ".paper").PAPER


def _module(folder: str, name: str, part: str = "") -> Any:
    if name not in LAB_NAMES:
        raise SettingError(
            f"There is no lab '{name}'; the labs are {', '.join(LAB_NAMES)}."
            + did_you_mean(name, LAB_NAMES)
        )
    return import_module(f"..{folder}.{name}{part}", __package__)

"""The labs. Each is imported on first use, so that `--help` need not wait for NumPy."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..engine.errors import SettingError, did_you_mean

if TYPE_CHECKING:
    from ..engine.lab import Lab
    from ..layouts.lab_layout import Layout, Paper

LAB_NAMES = ("clusters", "projection", "consensus", "raps")


def lab(name: str) -> "Lab":
    return _module("engine", name).LAB


def layout(name: str) -> "Layout[Any]":
    return _module("layouts", name).LAYOUT


def paper(name: str) -> "Paper":
    return _module("layouts", name, ".paper").PAPER


def _module(folder: str, name: str, part: str = "") -> Any:
    if name not in LAB_NAMES:
        raise SettingError(
            f"There is no lab '{name}'; the labs are {', '.join(LAB_NAMES)}."
            + did_you_mean(name, LAB_NAMES)
        )
    return import_module(f"..{folder}.{name}{part}", __package__)

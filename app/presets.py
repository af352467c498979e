"""The named starting points that ship with each lab."""

import tomllib
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..engine.assets import ASSETS
from ..engine.lab.settings import Settings
from . import registry

FOLDER = ASSETS / "presets"


@dataclass(frozen=True)
class Preset:
    """`notice` is one line on what to look for."""

    name: str
    notice: str
    settings: Settings

    @cached_property
    def changed(self) -> dict[str, Any]:
        return self.settings.changed()


def presets(lab: str) -> tuple[Preset, ...]:
    """The first is the paper's scenario. The settings are the caller's own to change."""
    kind = registry.lab(lab).settings
    file = FOLDER / f"{lab}.toml"
    if not file.is_file():
        return ()
    return tuple(
        Preset(entry["name"], entry["notice"], kind(**entry.get("settings", {})))
        for entry in tomllib.loads(file.read_text(encoding="utf-8"))["preset"]
    )

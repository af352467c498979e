"""A session as TOML."""

import contextlib
import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from ...engine.lab.fields import Field, Files, Numbers
from ...engine.lab.settings import Settings
from .. import registry
from .completeness import END_MARK, heading
from .recordings import Recording, checksum, safe_name
from .session import FORMAT, METHODS, Session

Describe = Callable[[str], Recording]


def session_text(session: Session, folder: Path | None = None) -> str:
    """Every setting of every lab, defaults included.

    With the `folder` that the file will be in, it also tells where the recordings are. Without,
    it holds no path.
    """

    def describe(path: str) -> Recording:
        recording = recording_of(session, path)
        if folder is None:
            return replace(recording, places=())
        places = [form for place in recording.places for form in _both_ways(place, folder)]
        return replace(recording, places=tuple(dict.fromkeys(places)))

    return toml_text(session, describe)


def recording_of(session: Session, path: str) -> Recording:
    """The name, checksum and place that a session saves for this path."""
    if path in session.elsewhere:
        return session.elsewhere[path]
    file = Path(path)
    # A role that the run does not use may name a file that is not there.
    sha256 = checksum(file) if file.is_file() else ""
    return Recording(safe_name(file.name), sha256, (str(file.absolute()),))


def toml_text(session: Session, describe: Describe) -> str:
    """The session's text, with each file as `describe` gives it."""
    lines = [
        heading(),
        f"format = {FORMAT}",
        f"open_lab = {_value(session.open_lab)}",
    ]
    for lab in registry.LAB_NAMES:
        lines += ["", f"[{lab}]", *_settings(session.of(lab), describe)]
    for pin in session.pins:
        lines += ["", "[[pins]]", f"name = {_value(pin.name)}", f"lab = {_value(pin.lab)}"]
        lines += ["[pins.settings]", *_settings(pin.settings, describe)]
    lines += ["", END_MARK]
    # A name that is not Unicode, as old disks have, cannot be written.
    return re.sub("[\ud800-\udfff]", "\ufffd", "\n".join(lines) + "\n")


def _both_ways(place: str, folder: Path) -> list[str]:
    """The relative path survives moving both files together, the absolute one moving one."""
    absolute = Path(place).parent.resolve() / Path(place).name
    with contextlib.suppress(ValueError):  # On Windows, no path leads to another drive.
        return [Path(os.path.relpath(absolute, folder.resolve())).as_posix(), str(absolute)]
    return [str(absolute)]


def _settings(settings: Settings, describe: Describe) -> list[str]:
    lines = []
    if settings.methods:
        lines.append(f"{METHODS} = {_value(tuple(settings.methods))}  # Load these with --plugin")
    for name, field in settings.fields().items():
        first, *rest = _lines(field, getattr(settings, name), describe)
        unit = f" ({field.about.unit})" if field.about.unit else ""
        lines += [f"{name} = {first}  # {field.label}{unit}", *rest]
    return lines


def _lines(field: Field, value: Any, describe: Describe) -> list[str]:
    if isinstance(field, Files):
        rows = [_recording(describe(path)) for path in value]
    elif isinstance(field, Numbers) and len(value) > max(field.metadata["width"], 6):
        width = field.metadata["width"]
        rows = [_value(value[start : start + width])[1:-1] for start in range(0, len(value), width)]
    else:
        return [_value(value)]
    return ["[", *(f"    {row}," for row in rows), "]"] if rows else ["[]"]


def _recording(recording: Recording) -> str:
    parts = (f"{key} = {_value(value)}" for key, value in vars(recording).items() if value)
    return "{ " + ", ".join(parts) + " }"


def _value(value: Any) -> str:
    """On one line, which tomli-w does not keep lists to."""
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")

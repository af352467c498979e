"""Lines that repeat a run in a shell or in Python, in a folder that holds its files."""

import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from ...engine.lab.ensemble import Sweep
from ...engine.lab.fields import Files
from ...engine.lab.settings import Settings


def as_command(lab: str, settings: Settings) -> str:
    """For a POSIX shell."""
    return shlex.join(["gnss-workbench", "run", lab, *_assignments(settings)])


def as_study_command(lab: str, settings: Settings, runs: int, sweeps: Sequence[Sweep]) -> str:
    words = ["gnss-workbench", "study", lab, "--runs", str(runs), *_assignments(settings)]
    for sweep in sweeps:
        words += ["--sweep", f"{sweep.name}={','.join(map(sweep.field.format, sweep.values))}"]
    return shlex.join([*words, "--out", f"{lab}-study"])


def as_python(lab: str, settings: Settings) -> str:
    arguments = [repr(lab), *(f"{name}={value!r}" for name, value in _changed(settings).items())]
    return (
        "from gnss_workbench.app import solve\n\n"
        f"run = solve({', '.join(arguments)})\n"
        "print(run.summary)\n"
    )


def _assignments(settings: Settings) -> Iterator[str]:
    for name, value in _changed(settings).items():
        yield from ("--set", f"{name}={settings.field(name).format(value)}")


def _changed(settings: Settings) -> dict[str, Any]:
    """Files go by their names alone: the page's are in a folder of the server."""
    return {
        name: [Path(path).name for path in value]
        if isinstance(settings.field(name), Files)
        else value
        for name, value in settings.changed().items()
    }

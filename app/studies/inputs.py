"""A study's input files, read once on the client and shipped, since workers share no disk."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ...engine.gnss.samples import data_folder, fetch_sample
from ...engine.lab.fields import Files
from ...engine.lab.resources import memory_for
from .methods import packed
from .plan import Plan
from .tasks import Shipment, run_lab

SAMPLE = "sample"


class Inputs:
    """`label` names the shipment on the cluster; a later one of the same label replaces it."""

    def __init__(self, plan: Plan, label: str) -> None:
        self._plan = plan
        self._values = plan.settings.values()
        self._methods = packed(plan.settings.methods)
        self._name = f"gnss-workbench-{hashlib.sha256(label.encode()).hexdigest()[:16]}"
        self._file_fields = [
            name for name, field in plan.settings.fields().items() if isinstance(field, Files)
        ]
        self._contents = {
            path: _read(Path(path))
            for name in self._file_fields
            for paths in self._taken_by(name)
            for path in paths
        }
        self.checksums = {
            path: hashlib.sha256(content).hexdigest() for path, content in self._contents.items()
        }

    def shipment(self) -> Shipment | None:
        """Downloads a sample here if need be: a cluster's nodes often have no internet."""
        named = self._taken_by(SAMPLE) if SAMPLE in self._values else ()
        samples = [fetch_sample(name) for name in named if name != "none"]
        sample_files = {
            path.relative_to(data_folder()).as_posix(): _read(path)
            for sample in samples
            for role in sample.files
            for path in sample.paths(role)
        }
        files = {self._shipped(path): content for path, content in self._contents.items()}
        return Shipment(self._name, files, sample_files) if files or sample_files else None

    def call(self, number: int) -> Callable[[], dict[str, Any]]:
        """What a worker calls for this task."""
        values = self._values | self._plan.changes(*self._plan.place(number))
        files = {name: [*map(self._shipped, values.pop(name))] for name in self._file_fields}
        return functools.partial(run_lab, self._plan.lab, values, self._name, files, self._methods)

    def _taken_by(self, name: str) -> tuple[Any, ...]:
        swept = {sweep.name: sweep.values for sweep in self._plan.sweeps}
        return swept.get(name, (self._values[name],))

    def _shipped(self, path: str) -> str:
        """The file keeps its name, which labs show in their messages."""
        return f"{self.checksums[path][:16]}/{Path(path).name}"


def _read(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file.")
        with memory_for([path], reading=True):
            return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error

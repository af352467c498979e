"""What happens on a worker. The scheduler imports this too, so it imports no lab."""

import contextlib
import functools
import json
import pickle
import shutil
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from distributed import Worker, WorkerPlugin, get_worker

from ...engine.errors import WorkbenchError
from ...engine.lab.cache import forget
from ...engine.lab.resources import memory_for
from ..version import version
from .outcome import Outcome, flattened

if TYPE_CHECKING:
    from ...engine.lab import Lab

# Looking it up takes as long as the rest of a task's overhead.
own_version = functools.cache(version)


def perform(number: int, call: bytes, client_version: str) -> Outcome:
    """Make a pickled call. Whatever goes wrong in it becomes the outcome's reason."""
    start = time.perf_counter()
    try:
        if own_version() != client_version:
            raise WorkbenchError(f"A worker has version {own_version()}, not {client_version}.")
        # Through JSON, so that a fresh value equals one that is read back from the journal.
        values = json.loads(json.dumps(pickle.loads(call)(), default=_plain))
    except WorkbenchError as error:
        return Outcome(number, {}, str(error))
    except Exception as error:
        return Outcome(number, {}, f"{type(error).__name__}: {error}")
    return Outcome(number, values, "", round(time.perf_counter() - start, 4))


def run_lab(
    lab: "Lab",
    values: Mapping[str, Any],
    shipment: str,
    files: Mapping[str, list[str]],
    methods: bytes,
) -> dict[str, Any]:
    """One run's flattened summary. `files` are settings that name files of the shipment."""
    from .methods import settings_running

    kind = settings_running(cast(type, lab.settings), methods)
    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    folder = _folder(worker, shipment)
    paths = {name: [folder / path for path in shipped] for name, shipped in files.items()}
    with memory_for(path for listed in paths.values() for path in listed):
        for result in lab.run(kind(**values, **paths)):  # noqa: B007 (the last one counts)
            # Dask cannot interrupt a task; it only marks one that nobody waits for any more.
            if task.state == "cancelled":
                raise WorkbenchError("The study was stopped.")
    return flattened(result.summary)


@dataclass
class Shipment(WorkerPlugin):
    """Input files, which the scheduler hands to every worker, also to one that joins later."""

    name: str
    files: Mapping[str, bytes]
    sample_files: Mapping[str, bytes]

    def setup(self, worker: Worker) -> None:
        for path, content in self.files.items():
            _place(_folder(worker, self.name) / path, content)
        if self.sample_files:
            from ...engine.gnss.samples import data_folder

            for path, content in self.sample_files.items():
                # Where the cache cannot be written, the run itself says what to put there.
                with contextlib.suppress(OSError):
                    if not (data_folder() / path).is_file():
                        _place(data_folder() / path, content)
        self.files = self.sample_files = {}

    def teardown(self, worker: Worker) -> None:
        forget(_folder(worker, self.name))
        shutil.rmtree(_folder(worker, self.name), ignore_errors=True)


def _folder(worker: Worker, shipment: str) -> Path:
    return Path(worker.local_directory) / shipment


def _place(path: Path, content: bytes) -> None:
    """Workers on one machine share a cache, so a file appears whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    draft.write_bytes(content)
    draft.replace(path)


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"a run returned a {type(value).__name__}, which is no JSON value")
    return value.tolist()

"""This checkout beside the last release, which is taken from the git history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .measure import Row

RELEASE = "4759101"
ROOT = Path(__file__).parents[1]
LABS = ("clusters", "projection", "consensus", "raps")
SAMPLES = (("projection", "kamakura-drive"), ("raps", "berlin"))

_TIMED = """
import json, sys, time
from importlib import import_module
lab, settings, repeats = json.loads(sys.argv[1])
solve, times = import_module("gnss_workbench.engine." + lab).LAB.solve, []
for seed in range(repeats):
    start = time.perf_counter()
    solve(seed=seed, **settings)
    times.append(time.perf_counter() - start)
print(min(times))
"""


def released_folders(*folders: str, into: str = "") -> Path:
    """Where these folders of the release have been unpacked."""
    place = ROOT / "build" / f"release-{RELEASE}" / into
    if not all((place / folder).exists() for folder in folders):
        command = ["git", "-C", str(ROOT), "archive", RELEASE, *folders]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command))) as archive:
            archive.extractall(place, filter="data")
    return place


def released_environment() -> dict[str, str]:
    """Variables under which this interpreter imports the release as `gnss_workbench`."""
    package = released_folders("app", "assets", "engine", "layouts", into="gnss_workbench")
    (package / "__init__.py").touch()
    return {**os.environ, "PYTHONPATH": str(package.parent)}


def in_both(code: str, argument: Any = None, **variables: str) -> tuple[Any, Any]:
    """The JSON that `code` prints here and in the release; `argument` is its JSON `argv[1]`."""
    command = [sys.executable, "-P", "-c", code, json.dumps(argument)]
    ours, released = (
        json.loads(subprocess.check_output(command, env={**environment, **variables}))
        for environment in (os.environ, released_environment())
    )
    return ours, released


def _row(what: str, seconds: tuple[float, float], most: float | None) -> Row:
    ratio = seconds[0] / seconds[1]
    target, met = (f"≤ {most:g} ×", ratio <= most) if most else ("", None)
    return Row(what, f"{seconds[0]:.3g} s, {ratio:.2f} ×", f"{seconds[1]:.3g} s", target, met)


def measure() -> Iterator[Row]:
    """Each lab's compiling into an empty cache, and then its quickest of seven runs."""
    with tempfile.TemporaryDirectory() as cache:
        for lab in LABS:
            first_s = in_both(_TIMED, [lab, {}, 1], NUMBA_CACHE_DIR=cache)
            yield _row(f"{lab}: first run, with compiling", first_s, 0.5)
            later_s = in_both(_TIMED, [lab, {}, 7], NUMBA_CACHE_DIR=cache)
            yield _row(f"{lab}: default run", later_s, 1.1)
        for lab, sample in SAMPLES:
            seconds = in_both(_TIMED, [lab, {"sample": sample}, 4], NUMBA_CACHE_DIR=cache)
            yield _row(f"{lab}: {sample}, read already", seconds, None)

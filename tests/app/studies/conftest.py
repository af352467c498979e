import csv
import os
import subprocess
import sys

import pytest

from gnss_workbench.app.cli import main
from support import toy_lab
from support.dask_processes import TESTS, DaskProcesses


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory):
    """The address of a cluster of two workers that no test harms."""
    with DaskProcesses(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker()
        cluster.add_worker()
        yield cluster.address


@pytest.fixture
def toy(monkeypatch):
    toy_lab.register(monkeypatch.setattr)


@pytest.fixture
def study(toy, scheduler, tmp_path):
    """Runs `study toy` into tmp_path/out on the shared cluster, and gives the exit status."""

    def run(words, *more):
        where = ["--scheduler", scheduler, "--out", str(tmp_path / "out"), "--format", "none"]
        return main(["study", "toy", *where, *words.split(), *map(str, more)])

    return run


@pytest.fixture
def start_study(tmp_path):
    """Starts `study toy` into tmp_path/out as a process of its own, in tmp_path."""
    processes = []

    def start(words, *more, pythonpath=()):
        command = [sys.executable, "-m", "support.toy_lab", "study", "toy", "--out", "out"]
        process = subprocess.Popen(
            [*command, "--format", "none", *words.split(), *more],
            cwd=tmp_path,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, [TESTS, *pythonpath]))},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture
def rows(tmp_path):
    def read(name="runs.csv"):
        with (tmp_path / "out" / name).open(encoding="utf-8-sig", newline="") as stream:
            return list(csv.DictReader(stream))

    return read

"""A scheduler and workers as a user starts them with Dask's own commands, on loopback."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

TESTS = Path(__file__).parents[1]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition, timeout_s=120):
    """The first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class DaskProcesses:
    """Each process has a folder and a sample cache of its own, as on another machine."""

    def __init__(self, folder):
        self._folder = folder
        self._processes = []

    def __enter__(self):
        announcement = self._folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", announcement)
        wait_until(lambda: announcement.exists() and announcement.read_text().endswith("}"))
        self.address = json.loads(announcement.read_text())["address"]
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.kill()
            process.wait()

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny")

    def _start(self, role, *arguments):
        home = self._folder / f"{role}-{len(self._processes)}"
        home.mkdir(parents=True)
        own = {"GNSS_WORKBENCH_DATA": str(home / "samples"), "DASK_TEMPORARY_DIRECTORY": str(home)}
        with (home / "log.txt").open("w") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *LOOPBACK],
                cwd=home,
                env={**os.environ, "PYTHONPATH": str(TESTS), **own},
                stderr=log,
            )
        self._processes.append(process)
        return process

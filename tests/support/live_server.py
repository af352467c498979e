"""The real `gnss-workbench` server in a process of its own, on loopback."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Server:
    process: subprocess.Popen
    url: str
    temporary: Path
    log: Path

    @property
    def port(self):
        return int(self.url.rstrip("/").rpartition(":")[2])

    def uploads(self):
        return [path for path in self.temporary.glob("gnss-workbench-*/**/*") if path.is_file()]

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(timeout=30)


@contextlib.contextmanager
def live_server(*arguments, environment=None, program=(sys.executable, "-m", "gnss_workbench.app")):
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        process = subprocess.Popen(
            [*program, "serve", "--no-browser", "--port", "0", *map(str, arguments)],
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            cwd=folder,
            env={**os.environ, "TMPDIR": folder, **(environment or {})},
        )
        try:
            announced = re.search(r"http://\S+", process.stdout.readline())
            assert announced, Path(log.name).read_text()
            yield Server(process, announced[0], Path(folder), Path(log.name))
        finally:
            process.terminate()
            try:
                process.wait(timeout=15)
            finally:
                process.kill()
                process.stdout.close()

"""The real `gnss-workbench` server in a process of its own, on loopback."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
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


@contextlib.contextmanager
def other_server(folder, *arguments, environment=None):
    """Run Python with `arguments`, in which {port} is a free one, and give its address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, *(str(word).format(port=port) for word in arguments)]
    log = folder / "log"
    with log.open("w") as stream:
        variables = {**os.environ, **(environment or {})}
        process = subprocess.Popen(command, stdout=stream, stderr=stream, cwd=folder, env=variables)
    try:
        while not _answers(port):
            assert process.poll() is None, log.read_text()
            time.sleep(0.1)
        yield f"http://localhost:{port}/"
        assert not errors_in(log), log.read_text()
    finally:
        process.terminate()
        try:
            process.wait(timeout=15)
        finally:
            process.kill()


def errors_in(log):
    """Panel's own server also reports each frame that was on its way to a tab as it closed."""
    errors = re.findall(r"^[\w.]+Error\b", log.read_text(), re.MULTILINE)
    errors += re.findall(r"Traceback \(most.*\n(?: .*\n)+([\w.]+)", log.read_text())
    return [error for error in errors if not error.endswith("ClosedError")]


def _answers(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0

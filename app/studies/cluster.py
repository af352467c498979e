"""A connection to a Dask scheduler: the user's own, or one started on this machine."""

import contextlib
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ...engine.errors import SettingError, WorkbenchError
from .local_cluster import ADDRESS_FILE, START_TIMEOUT_S

if TYPE_CHECKING:
    from distributed import Client

ADDRESS = re.compile(r"((tcp|tls|wss?)://)?[^/\s]+:\d{1,5}/?")
CONNECT_TIMEOUT_S = 10
CLOSE_TIMEOUT_S = 0.5


class ClusterError(WorkbenchError):
    """The cluster cannot be started or reached."""


def core_count() -> int:
    """The cores this process may use, within a container's quota."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


class Cluster:
    """The scheduler at `address`, or else `workers` local processes (default: one a core)."""

    def __init__(
        self, address: str | None = None, workers: int | None = None, niceness: int = 0
    ) -> None:
        if address is not None and workers is not None:
            raise SettingError("--workers sizes the local cluster; leave it out with --scheduler.")
        # Dask would take an empty address as a call for a cluster of its own making.
        if address is not None and not ADDRESS.fullmatch(address):
            raise SettingError(f"'{address}' is no scheduler address, such as tcp://HOST:8786.")
        self._address, self._workers, self._niceness = address, workers, niceness
        self._host: _Host | None = None
        self._client: Client | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def connect(self) -> "Client":
        """The client; the first call starts the cluster, and so does one after it was lost."""
        if self._client is not None and self._client.status == "running":
            return self._client
        self.close()
        if self._address is not None:
            client = _client_of(self._address)
        else:
            host = self._host = _Host(self._workers or core_count(), self._niceness)
            # This import takes as long as the host's own, and so runs beside it.
            import_module("distributed")
            client = _client_of(host.address())
        self._client = client
        return client

    def close(self) -> None:
        client, host, self._client, self._host = self._client, self._host, None, None
        try:
            if client is not None:
                with contextlib.suppress(OSError):
                    client.close(timeout=CLOSE_TIMEOUT_S)
        finally:
            if host is not None:
                host.end()


class _Host:
    """The process of `local_cluster`."""

    def __init__(self, workers: int, niceness: int) -> None:
        self._scratch = Path(tempfile.mkdtemp(prefix="dask-gnss-workbench-"))
        self._log = self._scratch / "log.txt"
        program = [sys.executable, "-m", f"{__package__}.local_cluster"]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [*program, str(workers), str(niceness), str(self._scratch), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                # Workers import what we can, and no module that happens to lie in this folder.
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"},
                # A group of its own keeps the terminal's Ctrl-C from it.
                process_group=None if sys.platform == "win32" else 0,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )

    def address(self) -> str:
        announced, deadline = self._scratch / ADDRESS_FILE, time.monotonic() + START_TIMEOUT_S
        while self._process.poll() is None:
            if announced.exists():
                return announced.read_text(encoding="ascii")
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The local cluster did not start within {START_TIMEOUT_S} s. Start a Dask "
                    "scheduler and workers yourself, and name the scheduler with --scheduler."
                )
            time.sleep(0.02)
        log = self._log.read_text(errors="replace") if self._log.exists() else ""
        last_words = log.strip().splitlines()[-1:]
        raise ClusterError(" ".join(["The local cluster did not start.", *last_words]))

    def end(self) -> None:
        # Each worker exits by itself as soon as its parent is gone.
        self._process.kill()
        self._process.wait()
        shutil.rmtree(self._scratch, ignore_errors=True)


def _client_of(address: str) -> "Client":
    from distributed import Client

    # A lost scheduler reaches the user as one ClusterError, not as Dask's tracebacks.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return Client(
            address.rstrip("/"),
            timeout=CONNECT_TIMEOUT_S,
            set_as_default=False,
            direct_to_workers=False,
        )
    except OSError as error:
        raise ClusterError(
            f"No Dask scheduler answered at {address} within {CONNECT_TIMEOUT_S} s."
        ) from error
    except Exception as error:
        raise ClusterError(f"Cannot use the Dask scheduler at {address}: {error}") from error

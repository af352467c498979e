"""The one cluster that serves all pages' studies: started on first use, and ended when idle."""

import contextlib
import math
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

from .cluster import Cluster, ClusterError, core_count

if TYPE_CHECKING:
    from distributed import Client

MOST_WORKERS = 8
MOST_STUDIES = 32
# The pages' live runs come first.
NICENESS = 15
IDLE_S = 300.0


class SharedCluster:
    """One cluster for the studies of all pages, started on demand and closed when idle."""

    def __init__(self, scheduler: str | None) -> None:
        self._scheduler = scheduler
        self._cluster: Cluster | None = None
        self._lock = threading.Lock()
        self._connecting = threading.Lock()
        self._studies = 0
        self._idle: threading.Timer | None = None
        self._shut = False

    @contextlib.contextmanager
    def joined(self) -> Iterator["Client"]:
        """The client, for as long as one study runs."""
        with self._lock:
            if self._studies >= MOST_STUDIES:
                raise ClusterError(f"{MOST_STUDIES} studies are running here; try again shortly.")
            self._studies += 1
            if self._idle is not None:
                self._idle.cancel()
        try:
            yield self._connect()
        finally:
            with self._lock:
                self._studies -= 1
                if not self._studies and not self._shut:
                    self._idle = threading.Timer(IDLE_S, self._close_if_idle)
                    self._idle.daemon = True
                    self._idle.start()

    def window(self, threads: int) -> int:
        """One study's share of a short queue. The scheduler serves it in order of arrival."""
        return math.ceil(2 * threads / max(self._studies, 1))

    def shut_down(self) -> None:
        self._shut = True
        if self._idle is not None:
            self._idle.cancel()
        if self._cluster is not None:
            self._cluster.close()

    def _connect(self) -> "Client":
        with self._connecting:
            if self._cluster is None:
                workers = None if self._scheduler else min(core_count(), MOST_WORKERS)
                self._cluster = Cluster(self._scheduler or None, workers, NICENESS)
            if self._shut:
                raise ClusterError("The server is stopping.")
            return self._cluster.connect()

    def _close_if_idle(self) -> None:
        with self._connecting:
            if not self._studies and self._cluster is not None:
                self._cluster.close()

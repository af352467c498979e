"""Numbered calls sent to a cluster a few at a time, each answered exactly once."""

import contextlib
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker

from .cluster import ClusterError
from .outcome import Outcome
from .tasks import Shipment, own_version, perform

# One call running and two waiting hide the round trip to the scheduler.
TASKS_PER_THREAD = 3
POLL_S = 0.2
WORKER_DIED = "Its worker died on every try; it may have run out of memory."


class Dispatch:
    """`call(number)` gives what to call on a worker; `window(threads)` bounds the calls in flight.

    `threads` is the cluster's size when last asked.
    """

    def __init__(
        self,
        client: Client,
        call: Callable[[int], Callable[[], dict[str, Any]]],
        shipment: Shipment | None = None,
        window: Callable[[int], int] = lambda threads: TASKS_PER_THREAD * threads,
    ) -> None:
        self.threads = 0
        self._client, self._call, self._shipment, self._window = client, call, shipment, window
        self._counted_at = -float("inf")
        self._flying: dict[Future, int] = {}
        self._landed: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def outcomes(self, numbers: Iterable[int]) -> Generator[list[Outcome]]:
        """Outcomes as they arrive, or none after a short wait. Closing it cancels the rest."""
        try:
            if self._shipment is not None:
                self._client.register_plugin(self._shipment)
            # Dask blames a worker's death on the calls that waited there too: try each alone.
            suspects = []
            for batch in self._stream(iter(numbers), self._window):
                suspects += [item.number for item in batch if item.error == WORKER_DIED]
                yield [item for item in batch if item.error != WORKER_DIED]
            yield from self._stream(iter(suspects), lambda _: 1)
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise ClusterError("The connection to the Dask scheduler was lost.") from error
            raise
        finally:
            self._withdraw()

    def _stream(
        self, numbers: Iterator[int], window: Callable[[int], int]
    ) -> Iterator[list[Outcome]]:
        while True:
            self._count_threads()
            room = max(window(self.threads), 1) - len(self._flying)
            self._submit(list(islice(numbers, max(room, 0))))
            if not self._flying:
                return
            yield self._collect()

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._counted_at > (1.0 if self.threads else POLL_S):
            self.threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()

    def _submit(self, numbers: list[int]) -> None:
        if not numbers:
            return
        calls = [pickle.dumps(self._call(number)) for number in numbers]
        keys = [f"gnss_workbench-{uuid.uuid4().hex}" for _ in numbers]
        futures = self._client.map(perform, numbers, calls, key=keys, client_version=own_version())
        for future, number in zip(futures, numbers, strict=True):
            self._flying[future] = number
            future.add_done_callback(self._landed.put)

    def _collect(self) -> list[Outcome]:
        try:
            landed = [self._landed.get(timeout=POLL_S)]
        except queue.Empty:
            return []
        landed += [self._landed.get() for _ in range(self._landed.qsize())]
        # A result that went down with its worker is computed again before `gather` returns.
        gathered = {item.number: item for item in self._client.gather(landed, errors="skip")}
        outcomes = []
        for future in landed:
            number = self._flying.pop(future)
            outcomes.append(gathered.get(number) or Outcome(number, {}, _reason(future)))
            future.release()
        return outcomes

    def _withdraw(self) -> None:
        for future in self._flying:
            future.release()
        self._flying.clear()
        if self._shipment is not None and self._client.status == "running":
            with contextlib.suppress(OSError, ValueError, KeyError, CancelledError):
                self._client.unregister_worker_plugin(self._shipment.name)


def _reason(future: Future) -> str:
    """Why a call has no outcome. A cancelled one is no failed run: it is done again on resuming."""
    if future.status != "error":
        raise CancelledError
    error = future.exception()
    return WORKER_DIED if isinstance(error, KilledWorker) else f"{type(error).__name__}: {error}"

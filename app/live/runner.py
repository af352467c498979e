"""Background work: a fixed number of threads step all pages' generators in turn.

One step at a time, and young jobs first, so a long run holds up no first result. A slot holds one
job and stands in the queue once, so the queue is never longer than the number of slots.
"""

import itertools
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ...engine.errors import WorkbenchError

log = logging.getLogger(__name__)

# A job lets younger ones pass for this many times the work it has had, but it never starves.
YIELD_PER_WORK = 4
LONGEST_YIELD_S = 1.0

Post = Callable[[Callable[[], None]], None]


@dataclass(eq=False)
class _Job:
    start: Callable[[], Iterator[Any]]
    on_value: Callable[[Any], None]
    on_end: Callable[[str | None], None]
    pause_after: Callable[[Any], bool] | None
    steps: Iterator[Any] | None = None
    paused: bool = False
    worked_s: float = 0.0


class Runner:
    """A pool of threads that gives each slot's job one step at a time."""

    def __init__(
        self, threads: int, name: str, give_way: Callable[[], None] = lambda: None
    ) -> None:
        """Each thread calls `give_way` after each step."""
        self._give_way = give_way
        self._turns: queue.PriorityQueue[tuple[float, int, Slot]] = queue.PriorityQueue()
        self._tickets = itertools.count()
        for index in range(threads):
            # Daemons, so that Ctrl-C waits for no run.
            threading.Thread(target=self._work, name=f"{name}-{index}", daemon=True).start()

    def slot(self, post: Post) -> "Slot":
        """`post` hands a call over to the thread that owns the slot."""
        return Slot(self._enqueue, post)

    def _enqueue(self, slot: "Slot") -> None:
        due_s = time.monotonic() + min(YIELD_PER_WORK * slot.worked_s, LONGEST_YIELD_S)
        self._turns.put((due_s, next(self._tickets), slot))

    def _work(self) -> None:
        while True:
            self._turns.get()[-1].take_turn()
            self._give_way()


class Slot:
    """Holds the newest job. Nothing is heard from one that was replaced or cancelled."""

    def __init__(self, enqueue: Callable[["Slot"], None], post: Post) -> None:
        self._enqueue = enqueue
        self._post = post
        self._lock = threading.Lock()
        self._wanted: _Job | None = None
        self._stepping: _Job | None = None
        self._queued = False

    def start(
        self,
        steps: Callable[[], Iterator[Any]],
        on_value: Callable[[Any], None],
        on_end: Callable[[str | None], None],
        pause_after: Callable[[Any], bool] | None = None,
    ) -> None:
        """`on_end` gets None, or the reason for a failure in words for the user.

        After the first value that `pause_after` accepts, the job waits for `resume`.
        """
        with self._lock:
            self._wanted = self._stepping = _Job(steps, on_value, on_end, pause_after)
            self._queue_up()

    @property
    def worked_s(self) -> float:
        """The time that the job's steps have taken, without its waits for a turn."""
        return 0.0 if self._wanted is None else self._wanted.worked_s

    def resume(self) -> None:
        with self._lock:
            if self._stepping is not None:
                self._stepping.paused = False
            self._queue_up()

    def call(self, work: Callable[[], Any], done: Callable[[Any, str | None], None]) -> None:
        """Run one function; `done` gets (value, None) or (None, reason)."""

        def once() -> Iterator[Any]:
            yield work()

        def failed(reason: str | None) -> None:
            if reason is not None:
                done(None, reason)

        self.start(once, lambda value: done(value, None), failed)

    def cancel(self) -> None:
        with self._lock:
            self._wanted = self._stepping = None

    def take_turn(self) -> None:
        job = self._stepping
        ended = job is not None and not self._step(job)
        with self._lock:
            if ended and self._stepping is job:
                self._stepping = None
            self._queued = False
            self._queue_up()

    def _queue_up(self) -> None:
        if not self._queued and self._stepping is not None and not self._stepping.paused:
            self._queued = True
            self._enqueue(self)

    def _step(self, job: _Job) -> bool:
        try:
            job.steps = job.steps or job.start()
            start_s = time.perf_counter()
            value = next(job.steps)
            job.worked_s += time.perf_counter() - start_s
            if job.pause_after is not None and job.pause_after(value):
                job.paused, job.pause_after = True, None
            self._tell(job, job.on_value, value)
        except StopIteration:
            self._tell(job, job.on_end, None)
        except Exception as error:
            self._tell(job, job.on_end, reason_for(error))
        else:
            return True
        return False

    def _tell(self, job: _Job, listener: Callable[[Any], None], news: Any) -> None:
        # Checked on the owner's thread, since a newer job may start while this is on its way.
        self._post(lambda: listener(news) if self._wanted is job else None)


def call_at_once(work: Callable[[], Any], done: Callable[[Any, str | None], None]) -> None:
    """`Slot.call` without a worker."""
    try:
        value = work()
    except Exception as error:
        return done(None, reason_for(error))
    done(value, None)


def reason_for(error: Exception) -> str:
    """Words for the page. A fault of ours goes to the log with its traceback."""
    if isinstance(error, WorkbenchError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory; try a smaller run."
    log.error("Unexpected failure", exc_info=error)
    return f"The workbench failed here ({type(error).__name__}); the server's log has the details."

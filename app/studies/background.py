"""A page's study: it runs on a thread of its own, and the page reads snapshots of it."""

import contextlib
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass

from ...engine.lab.ensemble import Ensemble
from ..live.runner import reason_for
from .progress import Pace, describe_duration
from .results import Results
from .shared import SharedCluster

SNAPSHOT_INTERVAL_S = 0.4
# Drawing takes longer the more points there are, and must leave the server time for sliders.
SNAPSHOT_INTERVAL_PER_POINT_S = 0.01


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Nobody changes these any more, so any thread may read them."""

    results: Results
    ensemble: Ensemble


class BackgroundStudy:
    """Does the runs that `results` lacks. `changed` is called from the study's thread."""

    def __init__(
        self, results: Results, cluster: SharedCluster, changed: Callable[[], None]
    ) -> None:
        self.plan = results.plan
        self.snapshot = Snapshot(results.copy(), Ensemble(self.plan.sweeps, (), {}))
        self.problem = ""
        self._results, self._cluster, self._changed = results, cluster, changed
        self._stage = "Starting the workers…"
        self._pace = Pace()
        self._stopped = threading.Event()
        self._ended = False
        threading.Thread(target=self._work, name="study", daemon=True).start()

    @property
    def running(self) -> bool:
        return not (self._ended or self._stopped.is_set())

    def stop(self) -> None:
        if self.running:
            self._stopped.set()

    def describe(self) -> str:
        results, size = self.snapshot.results, self.plan.size
        count = f"{len(results):,} of {size:,} runs"
        if self.running:
            left_s = self._pace.seconds_left(size - len(results))
            left = "" if left_s is None else f", about {describe_duration(left_s)} left"
            text = self._stage or f"{count}{left}."
        elif len(results) < size:
            text = f"{self.problem} Stopped after {count}.".strip()
        else:
            text = f"All {size:,} runs are done." if size > 1 else "The run is done."
        if results.failures:
            text += f" {len(results.failures):,} failed: {results.commonest_failure()}"
        return " ".join([text, *results.method_problems()])

    def _work(self) -> None:
        try:
            self._publish()
            if len(self._results) < self.plan.size:
                self._run()
        except Exception as error:
            self.problem = "" if self._stopped.is_set() else reason_for(error)
        finally:
            self._publish(ended=True)

    def _run(self) -> None:
        with self._cluster.joined() as client:
            # These import Dask, which a server that runs no study never needs.
            from .dispatch import Dispatch
            from .inputs import Inputs

            if self._stopped.is_set():
                return
            inputs = Inputs(self.plan, uuid.uuid4().hex)
            dispatch = Dispatch(client, inputs.call, inputs.shipment(), self._cluster.window)
            interval_s = SNAPSHOT_INTERVAL_S + SNAPSHOT_INTERVAL_PER_POINT_S * len(self.plan.points)
            due = 0.0
            with contextlib.closing(dispatch.outcomes(self._results.missing())) as batches:
                for batch in batches:
                    if self._stopped.is_set():
                        return
                    self._results.add(batch)
                    self._pace.count(len(batch))
                    stage = "" if dispatch.threads else "Waiting for a worker…"
                    news = len(self._results) > len(self.snapshot.results) or stage != self._stage
                    if news and (start := time.monotonic()) > due:
                        self._stage = stage
                        self._publish()
                        due = start + max(interval_s, 20 * (time.monotonic() - start))

    def _publish(self, ended: bool = False) -> None:
        results = self._results.copy()
        self.snapshot = Snapshot(results, results.ensemble())
        self._ended = ended
        self._changed()

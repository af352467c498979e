"""The run: settings to scenario, through both filters, to growing results."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..lab import Lab, Pending, Result
from ..lab.plugin import failure_notes, failure_summaries, plugins_of
from .alternatives import SkyWatch
from .cost import check_rows, check_simulated_cost, chunk_epochs
from .estimators.epochs import Rows, whiten
from .estimators.mixture import SimulatedFilters
from .estimators.projector import Curve, Projector, descending, random_start
from .method import OwnProjector
from .notes import warnings_of
from .result import METHODS, OwnProjection, ProjectionResult
from .rtk.filters import RecordedFilters
from .scenario import Scenario
from .settings import DESCENTS, ProjectionSettings, recorded
from .signals import Signals
from .simulation import simulate

YIELD_EVERY_S = 0.03
# A recording is run for its solution, so its descents are compared only briefly.
RECORDED_STARTS, RECORDED_ITERATIONS = 1, 100


def _tables(result: ProjectionResult) -> dict[str, Any]:
    from .tables import tables  # Pandas is slow to import, and plots and studies never need it.

    return tables(result)


def run(settings: ProjectionSettings) -> Iterator[Result]:
    """Yield growing results, the last being the whole answer."""
    if recorded(settings):
        from .recording import load

        scenario = yield from load(settings)
    else:
        check_simulated_cost(settings)
        scenario = simulate(settings)
    yield from estimate(scenario, settings)


def estimate(scenario: Scenario, settings: ProjectionSettings) -> Iterator[Result]:
    """Both filters and the compared descents, on any scenario."""
    work = _Work(scenario, settings)
    for share in work.projector.starting(work.first_rows):
        yield Pending(stage="Descending before the first epoch", progress=share)
    if isinstance(work.filters, RecordedFilters):
        for share in work.filters.starting(chunk_epochs(settings, work.pairs, 1)):
            yield Pending(stage="Filtering backward", progress=share)
    due = 0.0
    for stage, progress in work.steps():
        if time.perf_counter() >= due and work.done:
            yield work.result(stage, progress)
            due = time.perf_counter() + YIELD_EVERY_S
    last = work.result("", 1.0)
    yield replace(last, notes=last.notes + warnings_of(last, settings))


class _Work:
    """The state of one run. Results are views of its arrays, which only grow."""

    def __init__(self, scenario: Scenario, settings: ProjectionSettings) -> None:
        self.scenario, self.settings = scenario, settings
        epochs, channels = len(scenario.differences.time_s), len(scenario.channels)
        self.first_rows = whiten(scenario.at(np.arange(1)), 0, 1)[0]
        self.pairs = scenario.most_channels - 1
        check_rows(settings, 2 * self.pairs)
        self.projector = Projector(settings, channels)
        self.plugins = plugins_of(settings)
        self.own = {each.key: OwnProjector(each, settings.projected_rows) for each in self.plugins}
        self.own_cost_m2 = {key: np.zeros(epochs) for key in self.own}
        self.filters: RecordedFilters | SimulatedFilters
        if isinstance(scenario.differences, Signals):
            self.filters = RecordedFilters(scenario.differences, settings, (*METHODS, *self.own))
        else:
            self.filters = SimulatedFilters(scenario.differences, settings, (*METHODS, *self.own))
        self.watch = SkyWatch(scenario, settings, self.first_rows)
        self.done = 0
        self.cost_m2, self.full_cost_m2 = np.zeros(epochs), np.zeros(epochs)
        self.projection, self.projection_codes = np.zeros((0, 0)), 0
        self.curves: list[Curve] = []
        self.starts: int = settings.starts
        self.iterations: int = settings.compared_iterations
        if scenario.recorded:
            self.starts, self.iterations = RECORDED_STARTS, RECORDED_ITERATIONS
        self.seconds: dict[tuple[str, str], float] = defaultdict(float)

    def steps(self) -> Iterator[tuple[str, float]]:
        """Do the work in small pieces, yielding the stage and the share done."""
        total = len(self.cost_m2)
        self._compare_quickly()
        while self.done < total:
            size = chunk_epochs(self.settings, self.pairs, self.done)
            for _ in self._filtering(min(self.done + size, total)):
                yield "Filtering", 0.7 * self.done / total
        for start in range(self.starts):
            for method in ("line_search", "fixed_step"):
                for _ in self._comparing(self.first_rows, method, start):
                    yield "Comparing descents", 0.7 + 0.3 * start / self.starts

    def _compare_quickly(self) -> None:
        """The descents that end within moments, so that the first result shows them."""
        list(self._comparing(self.first_rows, "closed_form", 0))
        for start in range(self.starts):
            list(self._comparing(self.first_rows, "whitened", start))

    def _comparing(self, rows: Rows, method: str, start: int) -> Iterator[None]:
        settings = self.settings
        psi = random_start(settings, rows.size[0], start)
        place = len(self.curves)
        for ratios in descending(psi, rows, method, settings.step_size, self.iterations):
            self.curves[place:] = [Curve(method, start, ratios.copy())]
            yield

    def _filtering(self, last: int) -> Iterator[None]:
        span = slice(self.done, last)
        with self._timing("float"):
            rows = self.filters.prepare(self.done, last)
        with self._timing("projection", "p_immekf"):
            projections = self.projector.advance(rows)
        bases = {"p_immekf": projections.basis}
        for key, projector in list(self.own.items()):
            with self._timing("projection", key):
                own = projector.advance(rows, self.done)
            if own is None:
                del self.own[key], self.filters.tracks[key]
            else:
                bases[key], self.own_cost_m2[key][span] = own.basis, own.cost_m2
            yield
        for method in self.filters.tracks:
            pieces, more = self.filters.advancing(method, bases.get(method)), True
            while more:
                with self._timing("bank", method):
                    more = next(pieces, False) is None
                yield
        self.cost_m2[span], self.full_cost_m2[span] = projections.cost_m2, projections.full_cost_m2
        self.projection = self.projector.matrix(rows)
        self.projection_codes = int(rows.code_count[-1])
        self.watch.advance(rows, self.done)
        self.done = last
        yield

    @contextmanager
    def _timing(self, part: str, method: str = "") -> Iterator[None]:
        """This thread's own time, which other runs on the server do not lengthen."""
        start = time.thread_time()
        yield
        self.seconds[part, method] += time.thread_time() - start

    def result(self, stage: str, progress: float) -> ProjectionResult:
        done, seconds = self.done, self.seconds
        order, tracks = list(DESCENTS), self.filters.tracks
        recorded = self.filters if isinstance(self.filters, RecordedFilters) else None
        return ProjectionResult(
            tabulate=_tables,
            progress=progress,
            stage=stage,
            notes=self.scenario.notes + failure_notes(self.plugins),
            scenario=self.scenario,
            done=done,
            tracks={method: track.during(slice(done)) for method, track in tracks.items()},
            cost_m2=self.cost_m2[:done],
            full_cost_m2=self.full_cost_m2[:done],
            slipped=self.filters.slipped(done),
            solutions=recorded.solutions if recorded else None,
            status={method: recorded.status[method][:done] for method in tracks}
            if recorded
            else {},
            static=self.scenario.recorded and self.settings.motion == "static",
            excluded_satellites=self.settings.excluded_satellites,
            projection=self.projection,
            projection_codes=self.projection_codes,
            own={
                key: OwnProjection(self.own_cost_m2[key][:done], projector.rows)
                for key, projector in self.own.items()
            },
            failures=failure_summaries(self.plugins),
            alternatives=self.watch.alternatives,
            curves=tuple(sorted(self.curves, key=lambda curve: order.index(curve.method))),
            compared_iterations=self.iterations,
            run_time_s={
                method: {
                    "float": seconds["float", ""],
                    "bank": seconds["bank", method],
                    "projection": seconds["projection", method],
                }
                for method in tracks
            },
        )


LAB = Lab("projection", ProjectionSettings, run)

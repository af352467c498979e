"""A run of the lab, from settings to growing results."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..lab import Note, Pending, Result
from ..lab.plugin import failure_notes, failure_summaries
from . import bounds, cost
from .estimators import convex
from .estimators.estimation import SEARCHED, Estimation
from .estimators.filters import METHODS
from .estimators.history import SMOOTHER
from .notes import warnings
from .result import BUILT_IN, Entry, RapsResult, Timing
from .scenario import Scenario
from .settings import RapsSettings
from .simulation import simulate
from .smoother.stage import Learned, smooth

FIRST_RESULT_S = 0.015
NEXT_RESULT_S = 0.05
# Nothing new is drawn while the smoother works, but a run can be cancelled only when it yields.
NEXT_SMOOTHING_S = 0.1
FILTERS_SHARE = 0.6
PACE_CHECK_EPOCHS = 5

# Numbers of satellites and of epochs for timing each solver; the first let the filters settle.
TIMED = {"search": ((15, 20, 25, 30, 50, 100, 200), 25), "scip": ((15, 20, 25, 30), 8)}
SETTLING_EPOCHS = 5


def _tables(result: RapsResult) -> dict[str, Any]:
    from .tables import tables  # Pandas is slow to import, and plots and studies never need it.

    return tables(result)


def run(settings: RapsSettings) -> Iterator[Result]:
    """Growing results; the last is the whole answer."""
    settings = settings.replace()
    if settings.solver == "scip":
        convex.require_scip()
    if settings.is_recording() or settings.navigation or settings.truth or settings.base:
        from .recording import load

        scenario = yield from load(settings)
    else:
        scenario = simulate(settings)
    result = yield from estimate(scenario, settings)
    if settings.time_solvers:
        result = yield from _time_solvers(result)
    yield result


def estimate(scenario: Scenario, settings: RapsSettings) -> Generator[Result, None, RapsResult]:
    """Yields partial results, the filters' first, and returns the whole one."""
    cost.check_size(scenario, settings)
    budget = cost.affordable_nodes(scenario, settings)
    no_smoother = cost.smoother_refusal(scenario, settings)
    estimation = Estimation(scenario, settings.replace(node_budget=budget))
    notes, built_in, failures = [*scenario.notes], BUILT_IN, {}
    if budget < settings.node_budget:
        notes.append(Note(f"The node budget is lowered to {budget:,}, for max_run_time_s."))
    if no_smoother:
        notes.append(Note(no_smoother, warning=True))
        built_in, failures = BUILT_IN[:SMOOTHER], {"smoother": {"error": no_smoother}}

    def so_far(stage: str, learned: Learned | None = None) -> RapsResult:
        estimation.settle()
        done, plugins = estimation.done, estimation.plugins
        rows = enumerate(plugins, len(METHODS))
        own = (Entry(row, each.key, each.label) for row, each in rows if not each.problem)
        return RapsResult(
            tabulate=_tables,
            progress=FILTERS_SHARE * done / scenario.epochs if stage else 1.0,
            stage=stage,
            notes=(*failure_notes(plugins), *notes),
            settings=settings,
            scenario=scenario,
            history=estimation.history,
            done=done,
            methods=(*built_in, *own),
            failures=failures | failure_summaries(plugins),
            learned=learned,
        )

    due_s, checked, nodes = time.perf_counter() + FIRST_RESULT_S, 0, 0
    for _ in estimation.steps():
        if estimation.done == checked + PACE_CHECK_EPOCHS:
            nodes += int(estimation.history.nodes[:, checked : estimation.done].sum())
            checked = estimation.done
            cost.check_pace(scenario, settings, checked, nodes)
        if time.perf_counter() > due_s and estimation.done < scenario.epochs:
            stage = f"Epoch {estimation.done + 1:,} of {scenario.epochs:,}"
            yield so_far(stage) if estimation.done else Pending(stage="Solving the first epoch")
            due_s = time.perf_counter() + NEXT_RESULT_S
    given = scenario, estimation.model, estimation.history
    # The same object each time, so that nothing is drawn again.
    learned, waiting = None, so_far("Bounds and smoother")
    for learned in chain(  # noqa: B007
        bounds.bound_filters(*given) if scenario.is_recording else (),
        () if no_smoother else smooth(*given),
    ):
        if time.perf_counter() > due_s:
            yield waiting
            due_s = time.perf_counter() + NEXT_SMOOTHING_S
    notes += warnings(so_far("", learned))
    return so_far("", learned)


def _time_solvers(result: RapsResult) -> Generator[RapsResult, None, RapsResult]:
    sizes, epochs = TIMED[result.settings.solver]
    for index, size in enumerate(sizes):
        settings = result.settings.replace(satellites=size, epochs=epochs, excluded_satellites="")
        waiting = replace(result, progress=index / len(sizes), stage=f"Timing {size} pseudoranges")
        yield waiting
        estimation = Estimation(simulate(settings), settings)
        due_s = time.perf_counter() + NEXT_RESULT_S
        for _ in estimation.steps():
            if time.perf_counter() > due_s:
                yield waiting
                due_s = time.perf_counter() + NEXT_RESULT_S
        timings = []
        for method in SEARCHED:
            times_s = estimation.history.solve_s[method, SETTLING_EPOCHS:]
            figures = float(times_s.mean()), float(times_s.std()), float(np.median(times_s))
            timings.append(Timing(METHODS[method], size, *figures))
        result = replace(result, timings=(*result.timings, *timings))
    return result

"""The clusters lab's searches beside the proven optimum, and its speed beside full matrices."""

import itertools
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

from gnss_workbench.engine.clusters import LAB, ClustersResult, ClustersSettings
from gnss_workbench.engine.clusters.estimators.baselines import RANDOM_GROUPINGS
from gnss_workbench.engine.clusters.estimators.certificate import certify
from gnss_workbench.engine.clusters.estimators.search import Search, starting_groupings
from gnss_workbench.engine.clusters.result import count_clusters
from gnss_workbench.engine.lab.cache import forget
from gnss_workbench.engine.numerics.arrays import Floats
from reference import clusters as textbook

from .measure import Row, median_seconds

DRAWS = 20
NEAR = 0.02


def measure() -> Iterator[Row]:
    yield from _speed()
    yield from _ten_times()
    yield from _gaps()
    yield _proof()
    yield _three_of_ten()


def _from_scratch(**values: Any) -> ClustersResult:
    forget()
    return LAB.solve(**values)


def _full_matrix_seconds(result: ClustersResult) -> float:
    """The same baselines and the same candidates of both searches; breeding them is not timed."""
    settings, scenario = result.settings, result.scenario
    held = starting_groupings(settings, scenario, RANDOM_GROUPINGS)
    alone = np.arange(settings.agents)
    start = time.perf_counter()
    for labels in (alone, 0 * alone, *held):
        filters = textbook.Filters(labels, scenario.signals, settings.window_steps)
        for _ in range(settings.steps):
            filters.step(with_mean=False)
    seconds = time.perf_counter() - start
    for method, ours in result.searches.items():
        search = Search(settings, scenario, method)
        filters = textbook.Filters(held[0], scenario.signals, settings.window_steps)
        for row in range(settings.steps):
            scored = search.advance(row + 1).effort[row, 0]
            start = time.perf_counter()
            filters.step()
            for labels in search.candidates if scored else ():
                filters.terms(labels)
            filters.adopt(search.candidates[0])
            seconds += time.perf_counter() - start
        np.testing.assert_allclose(filters.terms(ours.cluster[-1]), ours.terms[-1], rtol=1e-8)
    return seconds


def _speed() -> Iterator[Row]:
    ours_s, peer_s = median_seconds(_from_scratch), _full_matrix_seconds(LAB.solve())
    what = "Default run (both searches and the baselines), nothing cached"
    yield Row(what, f"{ours_s:.2f} s", "", "≤ 0.5 s", ours_s <= 0.5)
    times = peer_s / ours_s
    peer = f"full-matrix NumPy {peer_s:.1f} s"
    yield Row("Default run, speed-up", f"{times:.0f} ×", peer, "≥ 50 ×", times >= 50)


def _peak_mb(agents: int) -> float:
    tracemalloc.start()
    _from_scratch(agents=agents)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _ten_times() -> Iterator[Row]:
    seconds = [median_seconds(lambda n=n: _from_scratch(agents=n)) for n in (30, 300)]
    for what, unit, (usual, large) in (
        ("time", "s", seconds),
        ("peak memory allocated", "MB", (_peak_mb(30), _peak_mb(300))),
    ):
        ours = f"{large:.3g} {unit}, {large / usual:.1f} ×"
        peer = f"30 agents: {usual:.3g} {unit}"
        yield Row(f"300 agents, {what}", ours, peer, "≤ 15 ×", large <= 15 * usual)


def _gap_curves(results: list[ClustersResult], method: str) -> tuple[Floats, Floats]:
    """Each draw's excess over its optimum by step, and its effort so far."""
    traces = [result.searches[method] for result in results]
    optima = np.array([[result.summary["certificate"]["best_cost"]] for result in results])
    costs = np.array([trace.terms.sum(axis=1) for trace in traces])
    return costs / optima - 1, np.cumsum([trace.effort for trace in traces], axis=1)


def _gaps() -> Iterator[Row]:
    results = [LAB.solve(seed=seed, certificate=True) for seed in range(DRAWS)]
    proven = sum(result.summary["certificate"]["proven"] for result in results)
    yield Row("Draws with a proven optimum", f"{proven} of {DRAWS}", "", "all", proven == DRAWS)
    efforts = []
    for method, name, target in (("genetic", "Paper's", 0.02), ("guided", "Guided", 0.003)):
        gaps, effort = _gap_curves(results, method)
        mean, last = gaps.mean(axis=0), gaps[:, -1].clip(0)
        yield Row(
            f"{name} search above the optimum at step 500, mean of {DRAWS} draws",
            f"{100 * last.mean():.2f} % (worst {100 * last.max():.2f} %)",
            "",
            f"≤ {100 * target:g} %",
            bool(last.mean() <= target),
        )
        near = np.flatnonzero(mean <= NEAR)
        efforts.append(effort[:, near[0]].mean(axis=0) if len(near) else np.full(2, np.nan))
    for what, peer, ours, target in zip(
        ("Groupings scored", "Forward passes of one cluster"), *efforts, (0.5, None), strict=True
    ):
        yield Row(
            f"{what} until the mean gap is 2 %",
            f"guided {ours:,.0f}, {ours / peer:.2f} ×",
            f"paper's {peer:,.0f}",
            f"≤ {target} ×" if target else "",
            bool(ours <= target * peer) if target else None,
        )


def _proof() -> Row:
    result = LAB.solve()
    signals, limits = result.scenario.signals, result.settings.limits(result.scenario.place_m[-1])
    start = time.perf_counter()
    *_, known = certify(result.trace.cluster[-1], signals, limits, result.settings.weights)
    ours = f"{known.best_cost:.6f} in {time.perf_counter() - start:.1f} s"
    start = time.perf_counter()
    triples = list(itertools.combinations(range(result.settings.agents), 3))
    optimum = textbook.best_partition_cost(triples, signals)
    peer = f"SciPy's Riccati and milp, triples only: {optimum:.6f}"
    peer += f" in {time.perf_counter() - start:.1f} s"
    same = known.proven and bool(np.isclose(known.best_cost or 0, optimum, rtol=1e-5))
    return Row("The default fleet's optimum", ours, peer, "equal", same)


def _three_of_ten() -> Row:
    settings = ClustersSettings(max_states=42, initial_clusters=15)
    reached = {"genetic": 0, "guided": 0}
    for seed in range(DRAWS):
        for method, trace in LAB.solve(settings, seed=seed).searches.items():
            reached[method] += int(count_clusters(trace.cluster[-1:])[0] == 3)
    return Row(
        "N_max = 42, runs that end with three clusters of ten",
        f"guided {reached['guided']} of {DRAWS}",
        f"paper's {reached['genetic']} of {DRAWS}",
    )

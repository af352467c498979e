"""The consensus lab's precision and speed, beside the textbook filter in NumPy."""

import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

import numpy as np

from gnss_workbench.engine.consensus import LAB, ConsensusSettings
from gnss_workbench.engine.consensus.estimators.averaging import average
from gnss_workbench.engine.consensus.estimators.protocols import make_protocol
from gnss_workbench.engine.consensus.networks import simulated_network
from gnss_workbench.engine.lab.cache import forget
from reference import consensus as textbook

from .measure import Row, median_seconds

TEN_TIMES = {"network": "random", "node_count": 130}


def measure() -> Iterator[Row]:
    yield from _perth()
    yield _acceleration()
    yield from _speed()


def _perth() -> Iterator[Row]:
    few = LAB.solve(iterations=4)
    lone = few.std_ratios(few.lone)
    off = float(np.abs(lone[4] / np.sqrt(13) - 1).max())
    yield Row(
        "Perth, lone over central at epoch 5",
        f"{lone[4].max():.3f} ({off:.1%} off)",
        "√13 = 3.606",
        "within 2 %",
        off <= 0.02,
    )
    least, most = float(lone[60:].min()), float(lone[60:].max())
    yield Row(
        "Perth, lone over central after an hour",
        f"{least:.2f} to {most:.2f}",
        "paper: 1.5 to 3",
        "1.4 to 3.6",
        least >= 1.4 and most <= 3.6,
    )
    worst = float(LAB.solve(iterations=12).node_std_ratios.max())
    yield Row(
        "Perth, worst node over central, 12 rounds", f"{worst:.3f}", "", "≤ 1.05", worst <= 1.05
    )
    ranking, degrees = np.argsort(-few.node_std_ratios)[:3], few.network.graph.degrees
    yield Row(
        "Perth, worst nodes at 4 rounds (neighbours)",
        ", ".join(f"{node + 1} ({degrees[node]})" for node in ranking),
        "paper: 1, 3, 13",
        "those with the fewest neighbours",
        sorted(degrees[ranking]) == sorted(degrees)[:3],
    )


def _acceleration() -> Row:
    graph = simulated_network(ConsensusSettings(network="twenty")).graph
    plain, optimal, fast = (
        np.array([average(protocol, 0.0, seed, 1e-3, 30).rounds_needed for seed in range(100)])
        for protocol in (make_protocol(graph, n) for n in ("metropolis", "optimal", "chebyshev"))
    )
    share = float(np.median(fast / plain))
    return Row(
        "20 nodes, rounds to 1e-3 (median of 100 seeds)",
        f"Chebyshev {np.median(fast):g} (share {share:.2f}), optimal {np.median(optimal):g}",
        f"Metropolis {np.median(plain):g}",
        "≤ 1/3 of Metropolis",
        share <= 1 / 3,
    )


def _from_scratch(**values: Any) -> None:
    forget()
    LAB.solve(**values)


def _textbook_seconds(**values: Any) -> float:
    """For the central, lone and consensus filters alone."""
    result = LAB.solve(**values)
    nodes = result.network.graph.size
    mixing = result.averaging.protocol.mixing(result.settings.iterations)
    weights = np.vstack([np.ones(nodes), np.eye(nodes), nodes * mixing])
    variances = result.model.densities * result.scenario.interval_s
    start = time.perf_counter()
    textbook.filter_bank(result.scenario, result.settings.code_sigma_m, variances, weights)
    return time.perf_counter() - start


def _speed() -> Iterator[Row]:
    usual_s = median_seconds(_from_scratch)
    peer = f"textbook NumPy {_textbook_seconds():.1f} s"
    yield Row("Perth, whole run, nothing cached", f"{usual_s:.2f} s", peer, "≤ 1 s", usual_s <= 1)
    large_s = median_seconds(lambda: _from_scratch(**TEN_TIMES), repeats=2)
    peer = (
        f"textbook NumPy {16 * _textbook_seconds(**TEN_TIMES, duration_h=1):.0f} s (16 × one hour)"
    )
    times = large_s / usual_s
    ours = f"{large_s:.2f} s, {times:.1f} × Perth"
    yield Row("130 nodes, whole run, nothing cached", ours, peer, "≤ 15 × Perth", times <= 15)
    tracemalloc.start()
    _from_scratch(**TEN_TIMES)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield Row("130 nodes, peak memory allocated", f"{peak_mb:.0f} MB", "", "< 1 GB", peak_mb < 1000)

"""The projection lab's precision and speed in simulation, beside the textbook filters."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gnss_workbench.engine.lab.cache import forget
from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.engine.projection.estimators.epochs import whiten
from gnss_workbench.engine.projection.estimators.projector import descending, random_start
from gnss_workbench.engine.projection.result import METHODS, ProjectionResult
from gnss_workbench.engine.projection.simulation import simulate
from reference import projection as textbook

from .measure import Row, median_seconds

SEEDS = range(100)
TIMED_EPOCHS = 10


def measure() -> Iterator[Row]:
    yield from _descents()
    yield from _filters()
    yield from _speed()


def _descents() -> Iterator[Row]:
    def ratios(seed: int, method: str) -> np.ndarray:
        settings = ProjectionSettings(seed=seed, steps=2)
        rows = whiten(simulate(settings).differences, 0, 1)[0]
        psi = random_start(settings, rows.size[0], 0)
        return list(descending(psi, rows, method, settings.step_size, 20_000))[-1]

    def needed(method: str) -> np.ndarray:
        firsts = [np.flatnonzero(ratios(seed, method) <= 1.01) for seed in SEEDS]
        return np.array([first[0] if len(first) else np.inf for first in firsts])

    whitened = needed("whitened")
    peers = [
        f"{method.replace('_', ' ')}: {np.isfinite(needed(method)).sum()} skies"
        for method in ("line_search", "fixed_step")
    ]
    yield Row(
        "Whitened descent, iterations to 1.01 on 100 skies",
        f"median {np.median(whitened):g}, most {whitened.max():g}",
        f"within 20,000, {'; '.join(peers)}",
        "≤ 50",
        bool(whitened.max() <= 50),
    )
    off = max(abs(float(ratios(seed, "closed_form")[0]) - 1) for seed in SEEDS)
    yield Row("Closed form, ratio less 1 on 100 skies", f"{off:.0e}", "", "≤ 1e-9", off <= 1e-9)


def _filters() -> Iterator[Row]:
    right, rms_m = np.zeros((2, len(SEEDS), len(METHODS)))
    for seed in SEEDS:
        result = LAB.solve(seed=seed, starts=1, compared_iterations=10)
        right[seed] = [result.right_integers(m)[result.elapsed_s >= 1].mean() for m in METHODS]
        rms_m[seed] = [result.summary["methods"][m]["position_rms_m"] for m in METHODS]
    full, projected = right.mean(axis=0)
    yield Row(
        "Paper's scenario, 100 seeds: right integers after 1 s",
        f"P-IMMEKF {projected:.3%}", f"IMMEKF {full:.3%}", "≥ 99 %", min(full, projected) >= 0.99,
    )  # fmt: skip
    full, projected = np.sqrt(np.mean(rms_m**2, axis=0))
    apart = abs(projected / full - 1)
    yield Row(
        "Paper's scenario, 100 seeds: position RMS",
        f"P-IMMEKF {100 * projected:.3f} cm ({apart:.2%} apart)",
        f"IMMEKF {100 * full:.3f} cm", "within 2 %", apart <= 0.02,
    )  # fmt: skip


def _from_scratch(**values: Any) -> ProjectionResult:
    forget()
    return LAB.solve(**values)


def _textbook_seconds(result: ProjectionResult) -> tuple[float, float]:
    """Both filters with a filter for each particle and hypothesis, scaled up from a few epochs.

    First with particles at every epoch, as in Algorithm 1; then only at restarts, as ours.
    """
    data, track = result.scenario.differences, result.tracks["immekf"]
    transition, noise = textbook.constant_velocity(0.1, 0.1)
    particles, random = [(np.zeros(10), np.zeros(6), np.eye(6))] * 1000, np.random.default_rng(0)
    start = time.perf_counter()
    for epoch in range(TIMED_EPOCHS):
        measured = textbook.double_differences(data, epoch)
        textbook.particle_step(particles, 10 * np.eye(10), transition, noise, measured, random)
    particles_s = (time.perf_counter() - start) / TIMED_EPOCHS
    start = time.perf_counter()
    list(textbook.filter_bank(data, np.zeros((100, 11)), np.eye(6), 0.1, TIMED_EPOCHS))
    bank_s = (time.perf_counter() - start) / (100 * TIMED_EPOCHS) * track.alive.sum()
    drawn = result.done, track.restarted.sum()
    return 2 * (bank_s + particles_s * drawn[0]), 2 * (bank_s + particles_s * drawn[1])


def _speed() -> Iterator[Row]:
    usual_s = median_seconds(_from_scratch)
    yield Row("Paper's scenario, whole run", f"{usual_s:.3f} s", "", "≤ 1 s", usual_s <= 1)
    printed_s, lazy_s = _textbook_seconds(LAB.solve())
    yield Row(
        f"Against one filter each (scaled from {TIMED_EPOCHS} epochs)",
        f"{printed_s / usual_s:,.0f} × as fast", f"{printed_s:.0f} s", "≥ 100 ×",
        printed_s >= 100 * usual_s,
    )  # fmt: skip
    what = "The same, if it too drew particles only at restarts"
    yield Row(what, f"{lazy_s / usual_s:.0f} × as fast", f"{lazy_s:.1f} s")
    parts = [LAB.solve().run_time_s for _ in range(9)]
    full, projected = (1e3 * np.median([sum(p[m].values()) for p in parts]) for m in METHODS)
    yield Row("Filters alone", f"P-IMMEKF {projected:.0f} ms", f"IMMEKF {full:.0f} ms")
    large = partial(_from_scratch, steps=10_000, particles=10_000)
    large_s = median_seconds(large, repeats=3)
    tracemalloc.start()
    large()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    ours = f"{large_s:.2f} s, {large_s / usual_s:.1f} × the usual; {peak_mb:.0f} MB"
    yield Row("10,000 steps and 10,000 particles", ours, "", "≤ 15 ×", large_s <= 15 * usual_s)

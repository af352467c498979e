"""The projection lab's precision and speed, beside the textbook filters and RTKLIB."""

import shutil
import tempfile
import time
import tracemalloc
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss.files import read_navigation
from gnss_workbench.engine.gnss.samples import Sample, fetch_sample
from gnss_workbench.engine.lab.cache import forget
from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.engine.projection.estimators.epochs import whiten
from gnss_workbench.engine.projection.estimators.projector import descending, random_start
from gnss_workbench.engine.projection.result import METHODS, ProjectionResult
from gnss_workbench.engine.projection.simulation import simulate
from reference import projection as textbook
from support import rtklib
from support.made_baseline import made_receiver

from .measure import Row, median_seconds

SEEDS = range(100)
TIMED_EPOCHS = 10
RTKLIB_OPTIONS = {
    "kamakura-static": ("-f", "2", "-sys", "G,E,J"),
    "geonet": ("-f", "2"),
    "kamakura-drive": ("-f", "1", "-sys", "G,E,J"),
}


def measure() -> Iterator[Row]:
    yield from _descents()
    yield from _filters()
    yield from _speed()
    program = shutil.which("rnx2rtkp")
    try:
        samples = {name: fetch_sample(name) for name in RTKLIB_OPTIONS}
    except InputError:
        samples = {}
    if program is None or not samples:
        yield Row("Recordings", "not measured: rnx2rtkp or a recording is missing")
        return
    for name, sample in samples.items():
        yield from _recording(name, sample, program)
    yield _long_recording(samples["kamakura-drive"], program)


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


def _recording(name: str, sample: Sample, program: str) -> Iterator[Row]:
    files = *sample.paths("rover"), *sample.paths("base"), sample.paths("navigation")
    peer = partial(rtklib.kinematic, program, *files, sample.base_position_m)
    time_s, position_m, peer_fixed = peer(*RTKLIB_OPTIONS[name])
    result = LAB.solve(sample=name)
    fixed = result.tracks["p_immekf"].fixed
    ours, theirs = (f"{each.sum()} of {result.done}" for each in (fixed, peer_fixed))
    if sample.truth_position_m:
        yield Row(f"{name}: fixed", ours, f"rnx2rtkp {theirs}", "≥ 95 %", fixed.mean() >= 0.95)
        error_cm = 100 * result.error_enu_m("p_immekf")
        median_cm = np.median(np.linalg.norm(error_cm, axis=1))
        peer_cm = 100 * np.median(np.linalg.norm(position_m - sample.truth_position_m, axis=1))
        ours, theirs = f"{median_cm:.2f} cm", f"rnx2rtkp {peer_cm:.2f} cm"
        yield Row(f"{name}: median error", ours, theirs, "≤ 2 cm", median_cm <= 2)
        level_cm, up_cm = np.hypot(*error_cm[fixed, :2].T).max(), abs(error_cm[fixed, 2]).max()
        yield Row(
            f"{name}: worst fix, horizontal and vertical", f"{level_cm:.1f} and {up_cm:.1f} cm", "",
            "≤ 10 and 15 cm", level_cm <= 10 and up_cm <= 15,
        )  # fmt: skip
    else:
        more = fixed.sum() > peer_fixed.sum()
        yield Row(f"{name}: fixed", ours, f"rnx2rtkp {theirs}", "more", more)
        at = np.searchsorted(result.scenario.differences.time_s, time_s - 0.1)
        apart_m = np.linalg.norm(result.position_m("p_immekf")[at] - position_m, axis=1)
        worst_cm = 100 * apart_m[fixed[at] & peer_fixed].max()
        what = f"{name}: farthest from rnx2rtkp where both are fixed"
        yield Row(what, f"{worst_cm:.1f} cm", "", "≤ 5 cm", worst_cm <= 5)
    yield _race(name, program, files, sample.base_position_m)


def _race(name: str, program: str, files: Sequence[Any], base_m: Sequence[float]) -> Row:
    """Both on two frequencies; ours runs two filters, and keeps nothing from the last time."""
    roles = dict(zip(("rover", "base", "navigation"), files, strict=True))
    ours_s = median_seconds(partial(_from_scratch, **roles, base_position=base_m), 3)
    peer_s = median_seconds(
        partial(rtklib.kinematic, program, *files, base_m, "-f", "2", "-sys", "G,E,J"), 3
    )
    return Row(
        f"{name}: files to solution", f"{ours_s:.3f} s ({ours_s / peer_s:.2f} ×)",
        f"rnx2rtkp {peer_s:.3f} s", "≤ 2 ×", ours_s <= 2 * peer_s,
    )  # fmt: skip


def _long_recording(sample: Sample, program: str) -> Row:
    navigation = read_navigation(sample.paths("navigation"))
    time_s = LAB.solve(sample="kamakura-drive").scenario.differences.time_s[0] + np.arange(3600)
    base_m = np.array(sample.base_position_m)
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            made_receiver(navigation, time_s, place_m, seed).write(Path(folder, f"{seed}.obs"))
            for seed, place_m in enumerate((base_m + np.array([600.0, 700, 0]), base_m))
        ]
        files = *paths, sample.paths("navigation")
        return _race("A simulated hour at 1 Hz", program, files, sample.base_position_m)

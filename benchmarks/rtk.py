"""RTK on real and made baselines: fix rates, wrong fixes, and speed beside RTKLIB."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gnss_workbench.engine.errors import InputError, WorkbenchError
from gnss_workbench.engine.gnss.files import read_navigation
from gnss_workbench.engine.gnss.samples import Sample, data_folder, fetch_sample
from gnss_workbench.engine.lab.cache import forget
from gnss_workbench.engine.projection import LAB
from gnss_workbench.engine.projection.result import ProjectionResult
from support import rtklib
from support.hard_baselines import TARGETS, settings_of
from support.made_baseline import made_receiver
from support.made_signals import HARD, solve_made

from .measure import Row, median_seconds

RTKLIB_OPTIONS = {
    "kamakura-static": ("-f", "2", "-sys", "G,E,J"),
    "geonet": ("-f", "2"),
    "kamakura-drive": ("-f", "1", "-sys", "G,E,J"),
}
SAME_SIGNALS = ("-f", "3", "-m", "10", "-sys", "G,E,J")
# None of these was used in choosing the defaults.
SEEDS = range(1000, 1020)


def measure() -> Iterator[Row]:
    yield from _made()
    program = shutil.which("rnx2rtkp")
    try:
        samples = {name: fetch_sample(name) for name in RTKLIB_OPTIONS}
    except InputError:
        samples = {}
    if program is None or not samples:
        yield Row("Recordings", "not measured: rnx2rtkp or a recording is missing")
        return
    yield from _hard()
    for name, sample in samples.items():
        yield from _recording(name, sample, program)
    yield _long_recording(samples["kamakura-drive"], program)


def _from_scratch(**values: Any) -> ProjectionResult:
    forget()
    return LAB.solve(**values)


def _fixes(what: str, results: Sequence[ProjectionResult], target: float = 0.0) -> Row:
    """The P-IMMEKF's fix rate, its wrong fixes, and how many float epochs lie within 3σ."""
    fixed = np.concatenate([each.tracks["p_immekf"].fixed for each in results])
    wrong = sum(each.wrong_fix("p_immekf").sum() for each in results)
    error_m = np.concatenate([each.error_enu_m("p_immekf") for each in results])
    variance_m2 = np.concatenate(
        [each.local_covariance_m2("p_immekf").diagonal(0, 1, 2) for each in results]
    )
    inside = np.all(error_m**2 <= 9 * variance_m2, axis=1)[~fixed]
    worst_m = np.linalg.norm(error_m[fixed], axis=1).max(initial=0)
    ours = f"{fixed.mean():.1%} fixed, {wrong} wrong, worst {100 * worst_m:.0f} cm"
    if len(inside):
        ours += f"; {inside.sum():,} of {len(inside):,} float within 3σ"
    met = fixed.mean() >= target and wrong <= 0.001 * fixed.sum() and worst_m <= 0.3
    wanted = f"≥ {target:.0%}, ≤ 0.1% wrong" if target else "≤ 0.1% wrong"
    return Row(what, ours, "", wanted, bool(met and inside.sum() >= 0.9 * len(inside)))


def _made() -> Iterator[Row]:
    for name, conditions in HARD.items():
        results = [solve_made(seed, conditions) for seed in SEEDS]
        yield _fixes(f"Simulated, {len(SEEDS)} seeds: {name}", results)


def _hard() -> Iterator[Row]:
    for name, targets in TARGETS.items():
        for direction, target in zip(("forward", "combined"), targets, strict=True):
            try:
                result = LAB.solve(**settings_of(name, data_folder()), direction=direction)
            except WorkbenchError:
                yield Row(name, "not measured: a recording is missing")
                break
            yield _fixes(f"{name}, {direction}", [result], target)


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
    """Both on the same signals; ours runs two filters, and keeps nothing from the last time."""
    roles = dict(zip(("rover", "base", "navigation"), files, strict=True))
    ours_s = median_seconds(partial(_from_scratch, **roles, base_position=base_m, systems="GEJ"), 3)
    peer_s = median_seconds(partial(rtklib.kinematic, program, *files, base_m, *SAME_SIGNALS), 3)
    return Row(
        f"{name}: files to solution", f"{ours_s:.3f} s ({ours_s / peer_s:.2f} ×)",
        f"rnx2rtkp {peer_s:.3f} s", "≤ 1 ×", ours_s <= peer_s,
    )  # fmt: skip


def _long_recording(sample: Sample, program: str) -> Row:
    navigation = read_navigation(sample.paths("navigation"))
    time_s = LAB.solve(sample="kamakura-drive").scenario.differences.time_s[0] + np.arange(1200)
    base_m = np.array(sample.base_position_m)
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            made_receiver(navigation, time_s, place_m, seed).write(Path(folder, f"{seed}.obs"))
            for seed, place_m in enumerate((base_m + np.array([600.0, 700, 0]), base_m))
        ]
        files = *paths, sample.paths("navigation")
        return _race("Twenty simulated minutes at 1 Hz", program, files, sample.base_position_m)

"""The RAPS lab on every recording with a truth, beside RTKLIB's single-point solution."""

import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gnss_workbench.engine.gnss.files import read_observations
from gnss_workbench.engine.gnss.frames import ned_rotation
from gnss_workbench.engine.gnss.gps_time import WEEK_S, iso_times, nearest_epochs
from gnss_workbench.engine.gnss.samples import data_folder, get_sample
from gnss_workbench.engine.raps import LAB
from gnss_workbench.engine.raps.run import estimate
from support.raps_runs import street_sets

from .measure import Row
from .released import in_both

# 5 m on Berlin; elsewhere a tenth above what a prototype of the smoother reached.
SMOOTHER_MOST_M = {"berlin": 5.0, "hong-kong-static": 2.09, "pixel5": 2.42, "phone-static": 1.98}
RTKLIB_OPTIONS = "pos1-ionoopt=brdc\npos1-tropopt=saas\npos1-navsys=61\nout-timeform=tow\n"
_BERLIN_SECONDS = """
import time
from gnss_workbench.engine.raps import LAB
times = []
for _ in range(6):
    start = time.process_time()
    LAB.solve(sample="berlin")
    times.append(time.process_time() - start)
print(min(times))
"""


def measure() -> Iterator[Row]:
    for name, values in street_sets(data_folder()).items():
        result = LAB.solve(**values)
        scores, most_m = result.scores, SMOOTHER_MOST_M.get(name, np.inf)
        ours = "; ".join(
            f"{label} {scores[key]['horizontal_rms_m']:.2f} m, "
            f"{scores[key]['inside_bound_share']:.0%} inside {scores[key]['median_bound_m']:.1f} m"
            for key, label in (("robust_raps", "Robust"), ("smoother", "smoother"))
        )
        peers = f"KF {scores['kf']['horizontal_rms_m']:.2f} m; rnx2rtkp {_rtklib(result)}"
        target = "≤ 1.1 × KF, ≥ 85 % inside, bound ≤ 4 × RMS or 4 m"
        target += f"; smoother ≤ {most_m} m" if name in SMOOTHER_MOST_M else ""
        met = holds(scores) and scores["smoother"]["horizontal_rms_m"] <= most_m
        yield Row(f"{name}, {result.done:,} epochs", ours, peers, target, met)
    ours_s, released_s = in_both(_BERLIN_SECONDS)
    ratio = ours_s / released_s
    yield Row(
        "berlin, six methods", f"{ours_s:.2f} s, {ratio:.1f} ×",
        f"the release's five: {released_s:.2f} s", "≤ 3 ×", ratio <= 3,
    )  # fmt: skip
    yield from _ten_times()


def bound_margin(score: dict[str, Any]) -> float:
    """By what factor a method's median bound is below the largest that is of any use."""
    return max(4, 4 * score["horizontal_rms_m"]) / score["median_bound_m"]


def holds(scores: dict[str, Any]) -> bool:
    """Whether both of our methods keep up with the KF, under bounds that hold and are of use."""
    return all(
        score["horizontal_rms_m"] <= 1.1 * scores["kf"]["horizontal_rms_m"]
        and score["inside_bound_share"] >= 0.85
        and bound_margin(score) >= 1
        for score in (scores["robust_raps"], scores["smoother"])
    )


def _rtklib(result: Any) -> str:
    """Its horizontal RMS over the epochs that it accepts, with the lab's elevation mask."""
    settings, scenario = result.settings, result.scenario
    rover, navigation = (
        getattr(settings, role)
        or (get_sample(settings.sample).paths(role) if settings.sample != "none" else ())
        for role in ("rover", "navigation")
    )
    if Path(rover[0]).suffix in (".csv", ".crx"):
        return "cannot read it"
    with tempfile.TemporaryDirectory() as name:
        options, observations = Path(name, "single.conf"), Path(rover[0])
        options.write_text(RTKLIB_OPTIONS)
        if observations.suffix == ".txt":
            observations = _as_rinex(observations, Path(name, "phone.obs"))
        command = [
            "rnx2rtkp",
            "-k",
            options,
            "-p",
            "0",
            "-m",
            "10",
            "-e",
            observations,
            *navigation,
        ]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    rows = np.loadtxt(lines.splitlines(), comments="%", usecols=range(5), ndmin=2)
    if not len(rows):
        return "accepts no epoch"
    epochs = nearest_epochs(rows[:, 0] * WEEK_S + rows[:, 1], scenario.gps_time_s)
    local_m = (rows[:, 2:] - scenario.origin_ecef_m) @ ned_rotation(scenario.origin_ecef_m).T
    error_m, down = local_m - scenario.truth_m[epochs], scenario.down[epochs]
    squares_m2 = np.sum(error_m**2, axis=1) - np.sum(error_m * down, axis=1) ** 2
    return f"{np.sqrt(np.nanmean(squares_m2)):.2f} m on {len(rows):,} epochs"


def _as_rinex(log: Path, path: Path) -> Path:
    """The GPS L1 pseudoranges of a GnssLogger log, which RTKLIB does not read."""
    observations = read_observations(log, "rover")
    code_m = observations.signal({"G": "1C"}).code_m
    lines = [
        f"{'     3.04           OBSERVATION DATA    G':60}RINEX VERSION / TYPE",
        f"{'G    1 C1C':60}SYS / # / OBS TYPES",
        f"{'':60}END OF HEADER",
    ]
    for time_s, row_m in zip(observations.time_s, code_m, strict=True):
        minute = iso_times(np.array([time_s - time_s % 60]))[0][:16].translate(
            str.maketrans("-T:", "   ")
        )
        seen = np.flatnonzero(np.isfinite(row_m))
        lines.append(f"> {minute}{time_s % 60:11.7f}  0{len(seen):3}")
        lines += [f"{observations.satellites[index]}{row_m[index]:14.3f}" for index in seen]
    path.write_text("\n".join([*lines, ""]))
    return path


def _ten_times() -> Iterator[Row]:
    """Berlin driven ten times, with a gap between the drives."""
    result = LAB.solve(sample="berlin")
    once, given = result.scenario, result.scenario.measurements

    def tiled(arrays: dict[str, Any]) -> dict[str, Any]:
        each = {k: v for k, v in arrays.items() if isinstance(v, np.ndarray) and len(v) > 3}
        return {k: np.concatenate([v] * 10) for k, v in each.items() if k != "epoch_of_row"}

    time_s = (given.time_s + 400 * np.arange(10)[:, None]).ravel()
    first_row = np.r_[0, np.cumsum(np.tile(np.diff(given.first_row), 10))]
    longer = given._replace(**tiled(given._asdict()) | {"time_s": time_s, "first_row": first_row})
    costs = []
    for scenario in (once, replace(once, measurements=longer, **tiled(vars(once)))):
        start = time.process_time()
        sum(1 for _ in estimate(scenario, result.settings))
        seconds = time.process_time() - start
        tracemalloc.start()
        sum(1 for _ in estimate(scenario, result.settings))
        costs.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    for what, unit, one, ten in zip(("time", "peak memory"), ("s", "MB"), *costs, strict=True):
        yield Row(
            f"berlin ten times over, {what}", f"{ten:.3g} {unit}, {ten / one:.1f} ×",
            f"once: {one:.3g} {unit}", "linear: ≤ 12 ×", ten / one <= 12,
        )  # fmt: skip

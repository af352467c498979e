"""The RAPS lab's speed and accuracy, beside the paper's convex form on SCIP and a plain KF."""

import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.lab.cache import forget
from gnss_workbench.engine.raps import LAB, select
from gnss_workbench.engine.raps.estimators.filters import DIAG, FULL
from reference import raps as textbook

from .measure import Row, median_seconds

# SCIP takes seconds an epoch, so it gets a spread of the 240.
CONVEX_EPOCHS = range(10, 240, 22)
SEEDS = 20


def measure() -> Iterator[Row]:
    yield from _solvers()
    yield from _whole_runs()
    yield from _simulated_accuracy()
    yield from _recorded_accuracy()


def _solvers() -> Iterator[Row]:
    result = LAB.solve()
    ours_s, convex_s, same = [], [], 0
    for epoch in CONVEX_EPOCHS:
        solve = partial(select, *result.problem(DIAG, epoch), "diag")
        ours_s.append(median_seconds(solve))
        start = time.perf_counter()
        convex = solve(solver="scip")
        convex_s.append(time.perf_counter() - start)
        ours = solve()
        same += ours.optimal and convex.optimal and np.isclose(ours.risk, convex.risk, 1e-4, 1e-6)
    ratio = float(np.median(convex_s) / np.median(ours_s))
    yield Row(
        f"Diag `select`, m = 50, median of {len(ours_s)} epochs",
        f"{1e3 * np.median(ours_s):.3f} ms, {ratio:,.0f} times as fast, same optimum in {same}",
        f"convex form on SCIP {np.median(convex_s):.2f} s",
        "≥ 10,000 times, same optimum",
        ratio >= 10_000 and same == len(ours_s),
    )
    full_ms = [
        1e3 * median_seconds(partial(select, *result.problem(FULL, epoch), "full"), repeats=3)
        for epoch in range(result.done)
    ]
    median_ms = float(np.median(full_ms))
    yield Row(
        f"Full `select`, m = 50, median of {len(full_ms)} epochs",
        f"{median_ms:.2f} ms (longest {max(full_ms):.1f} ms)",
        target="≤ 1 ms",
        met=median_ms <= 1,
    )


def _from_scratch(**values: Any) -> Any:
    forget()
    return LAB.solve(**values)


def _textbook_kf_seconds(result: Any) -> float:
    given, count = result.scenario.measurements, result.settings.satellites
    start = result.history.prior_mean[0, 0], result.history.prior_covariance[0, 0]
    arguments = given.H[:count], given.range_m.reshape(-1, count), result.settings.noise_sigma_m
    return median_seconds(
        lambda: textbook.textbook_filter(*arguments, *start, lambda H, *_: np.ones(len(H))), 1
    )


def _whole_runs() -> Iterator[Row]:
    cases: tuple[tuple[str, dict[str, int], float | None], ...] = (
        ("m = 50, 240 epochs", {}, 0.5),
        ("m = 200, 240 epochs", {"satellites": 200}, 10),
        ("m = 50, 2,400 epochs", {"epochs": 2400}, None),
    )
    for what, values, limit_s in cases:
        seconds = median_seconds(partial(_from_scratch, **values), repeats=1 if values else 5)
        result = LAB.solve(**values)
        diag, full = 1 - result.history.proven[[DIAG, FULL]].mean(axis=1)
        yield Row(
            f"Six methods, {what}",
            f"{seconds:.2f} s; unproven: Diag {100 * diag:.0f} %, Full {100 * full:.0f} %",
            f"FilterPy's KF alone {_textbook_kf_seconds(result):.2f} s",
            f"≤ {limit_s} s" if limit_s else "",
            seconds <= limit_s if limit_s else None,
        )
    tracemalloc.start()
    _from_scratch(epochs=2400)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield Row("m = 50, 2,400 epochs, peak memory allocated", f"{peak_mb:.0f} MB")


def _simulated_accuracy() -> Iterator[Row]:
    runs = [LAB.solve(seed=seed).summary["methods"] for seed in range(SEEDS)]
    rms_m, nees = (
        {method: float(np.mean([run[method][key] for run in runs])) for method in runs[0]}
        for key in ("horizontal_rms_m", "mean_nees")
    )
    robust_m, ratio = rms_m["robust_raps"], rms_m["robust_raps"] / rms_m["kf"]
    yield Row(
        f"Robust RAPS, horizontal RMS, mean of {SEEDS} seeds",
        f"{robust_m:.2f} m, {ratio:.2f} × KF",
        _others(rms_m, "{:.2f} m"),
        "≤ 0.9 × KF, below TD",
        ratio <= 0.9 and robust_m < rms_m["td"],
    )
    yield Row(
        f"Robust RAPS, position NEES, mean of {SEEDS} seeds",
        f"{nees['robust_raps']:.2f}",
        _others(nees, "{:.1f}"),
        "2 to 4.5",
        2 <= nees["robust_raps"] <= 4.5,
    )


def _others(figures: dict[str, float], form: str) -> str:
    names = {"kf": "KF", "td": "TD", "diag_raps": "Diag", "full_raps": "Full"}
    names["smoother"] = "smoother"
    return ", ".join(f"{name} {form.format(figures[key])}" for key, name in names.items())


def _recorded_accuracy() -> Iterator[Row]:
    median = "horizontal_median_m"
    try:
        yield _against_kf("berlin, horizontal median", median, 0.55, 10, sample="berlin")
        no_doppler = {"sample": "berlin", "use_doppler": False}
        yield _against_kf("berlin without Doppler, horizontal median", median, **no_doppler)
    except InputError as error:
        yield Row("Recordings", f"not measured: {error}", met=False)


def _against_kf(
    what: str, key: str, most_ratio: float = 0, most_m: float = np.inf, **values: Any
) -> Row:
    errors_m = {name: row[key] for name, row in LAB.solve(**values).summary["methods"].items()}
    robust_m, ratio = errors_m["robust_raps"], errors_m["robust_raps"] / errors_m["kf"]
    target = f"≤ {most_ratio} × KF" + (f", ≤ {most_m} m" if np.isfinite(most_m) else "")
    return Row(
        f"Robust RAPS, {what}",
        f"{robust_m:.2f} m, {ratio:.2f} × KF",
        _others(errors_m, "{:.2f} m"),
        target if most_ratio else "",
        ratio <= most_ratio and robust_m <= most_m if most_ratio else None,
    )

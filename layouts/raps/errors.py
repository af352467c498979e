"""What the paper leaves out: where the methods put the vehicle, and how wrong that is."""

import numpy as np

from ...engine.gnss.frames import to_geodetic
from ...engine.numerics.accuracy import finite
from ...engine.raps.result import WITHIN_M, RapsResult, within_key
from ..charts import Axis, Chart, Line, Mark, Origin, Rule, Table
from ..charts.palette import INK
from ..lab_layout import View
from .style import (
    NO_TRUTH,
    broken_at_gaps,
    flags,
    method_lines,
    restarts,
    styled,
    time_axis,
    without_truth,
)

HORIZONTAL = Axis("Horizontal error", "m", log=True)
# Keeps a lucky epoch from stretching a logarithmic axis.
LEAST_SHOWN_M = 0.01
CDF_POINTS = 400
# A truth that moves less than this would be too short a line to see.
STANDING_M = 0.5
SHORT = {"diag_raps": "Diag", "full_raps": "Full", "robust_raps": "Robust", "smoother": "Smoother"}


def ground_track(result: RapsResult, view: View) -> Chart:
    """Each method's track and the truth, from above."""
    north_m, east_m = result.position_m[..., 0], result.position_m[..., 1]
    time_s, y_m, x_m = broken_at_gaps(result, result.time_s, north_m, east_m)
    marks: list[Mark] = [
        Line(x_m[row], y_m[row], label, color, 1.1, times=time_s)
        for row, label, color in styled(result)
    ]
    if result.has_truth:
        truth_north_m, truth_east_m, _ = result.scenario.truth_m.T
        if np.ptp(finite(truth_north_m)) + np.ptp(finite(truth_east_m)) > STANDING_M:
            times = result.scenario.measurements.time_s
            marks += [Line(truth_east_m, truth_north_m, "Truth", INK, 1.2, "dashed", times=times)]
        else:
            known = np.isfinite(truth_north_m)
            marks += [
                Rule(x=truth_east_m[known][0], label="Truth"),
                Rule(y=truth_north_m[known][0]),
            ]
    marks += flags(result, east_m, north_m, restarts(result), "Restart", "triangle")
    origin_m = result.scenario.origin_ecef_m
    origin = None if origin_m is None else Origin(*map(float, to_geodetic(origin_m)[:2]))
    return Chart(marks, Axis("East", "m"), Axis("North", "m"), equal_scales=True, origin=origin)


def horizontal_error(result: RapsResult, view: View) -> Chart:
    """Against time, with the restarts."""
    if not result.has_truth:
        return without_truth(time_axis(result), HORIZONTAL)
    error_m = np.maximum(result.horizontal_error_m, LEAST_SHOWN_M)
    restarted = flags(result, result.time_s, error_m, restarts(result), "Restart", "triangle")
    return Chart([*method_lines(result, error_m), *restarted], time_axis(result), HORIZONTAL)


def vertical_error(result: RapsResult, view: View) -> Chart:
    """Against time; positive where the estimate is too high."""
    y = Axis("Height error", "m")
    if not result.has_truth:
        return without_truth(time_axis(result), y)
    return Chart(method_lines(result, result.vertical_error_m), time_axis(result), y)


def error_cdf(result: RapsResult, view: View) -> Chart:
    """The share of epochs within each horizontal error."""
    y = Axis("Epochs within", "%", limits=(0.0, 100.0))
    if not result.has_truth:
        return without_truth(HORIZONTAL, y)
    marks = []
    for method, label, color in styled(result):
        error_m = np.sort(np.maximum(finite(result.horizontal_error_m[method]), LEAST_SHOWN_M))
        ranks = np.linspace(0, error_m.size - 1, min(error_m.size, CDF_POINTS)).round().astype(int)
        percent = 100 * (ranks + 1) / max(error_m.size, 1)
        marks.append(Line(error_m[ranks], percent, label, color))
    return Chart(marks, HORIZONTAL, y)


def error_table(result: RapsResult, view: View) -> Table:
    """The summary's figures of accuracy."""
    if not result.has_truth:
        return Table([], [], NO_TRUTH)
    return score_table(
        result,
        "Horizontal error",
        [
            ("RMS (m)", "horizontal_rms_m", 1),
            ("Median (m)", "horizontal_median_m", 1),
            ("95 % (m)", "horizontal_95_m", 1),
            *((f"≤ {limit:g} m (%)", within_key(limit), 100) for limit in WITHIN_M),
            ("NEES (honest: 3)", "mean_nees", 1),
        ],
    )


def score_table(result: RapsResult, corner: str, rows: list[tuple[str, str, int]]) -> Table:
    """A column a method, and a row for each (label, summary key, factor)."""
    scores = result.scores.values()
    return Table(
        [corner, *(SHORT.get(method.key, method.label) for method in result.methods)],
        [
            [label, *(None if score[key] is None else factor * score[key] for score in scores)]
            for label, key, factor in rows
        ],
    )

"""Which pseudoranges each method kept, and what was left of them."""

import numpy as np
from numpy.typing import ArrayLike

from ...engine.numerics.arrays import Bools, Floats, Ints
from ...engine.raps.estimators.filters import KF, ROBUST
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, Grid, Marker, Points
from ..charts.palette import GREY, SKY
from ..charts.sky_plot import on_sky, sky_chart
from ..lab_layout import View
from .style import COLORS, method_lines, style_of, time_axis

# A pseudorange counts as kept from this weight on.
KEPT_WEIGHT = 0.5
DROPPED_COLOR = "#d5d9de"
MAP_COLUMNS = 600
MAP_TICKS = 12
RESIDUAL_POINTS = 4000


def sky(key: str, result: RapsResult, view: View) -> Chart:
    scenario, (method, _, color) = result.scenario, style_of(result, key)
    rows = scenario.rows(min(view.epoch(scenario.epochs), result.done - 1))
    x, y = on_sky(*scenario.sky_deg(rows))
    weights = result.history.trace.weight[method, rows]
    residuals_m = result.history.trace.residual_m[method, rows]
    satellites = np.array(scenario.satellites)[scenario.satellite_of_row[rows]]
    names = np.array(
        [
            f"{satellite}: weight {weight:.2f}, residual {residual:.1f} m"
            for satellite, weight, residual in zip(satellites, weights, residuals_m, strict=True)
        ]
    )
    kept = weights >= KEPT_WEIGHT

    def dots(some: Bools, label: str, color: str, size: ArrayLike, marker: Marker) -> Points:
        words, subjects = names[some].tolist(), satellites[some].tolist()
        return Points(x[some], y[some], label, color, size, marker, names=words, subjects=subjects)

    size = 3 + 6 * np.minimum(weights[kept], 1)
    return sky_chart(
        [dots(kept, "Kept", color, size, "circle"), dots(~kept, _dropped(method), GREY, 6, "x")]
    )


def usage_map(key: str, result: RapsResult, view: View) -> Chart:
    scenario, (method, _, color) = result.scenario, style_of(result, key)
    times_s, count = scenario.measurements.time_s, len(scenario.satellites)
    step_s = float(np.median(np.diff(times_s))) if len(times_s) > 1 else 1.0
    grid_s = np.linspace(0, max(times_s[-1], step_s), _columns(times_s[-1] / step_s))
    # Each column shows the epoch nearest to it, and stays blank in a gap.
    epochs = np.interp(grid_s, times_s, np.arange(len(times_s))).round().astype(np.int64)
    shown = np.flatnonzero((epochs < result.done) & (abs(times_s[epochs] - grid_s) <= step_s))
    rows, owners = _rows_of(result, epochs[shown])
    values = np.full((count, len(grid_s)), np.nan)
    values[scenario.satellite_of_row[rows], shown[owners]] = (
        result.history.trace.weight[method, rows] < KEPT_WEIGHT
    )
    classes = [("Kept", color), (_dropped(method), DROPPED_COLOR)]
    ticks = {float(at): scenario.satellites[at] for at in range(0, count, -(-count // MAP_TICKS))}
    return Chart(
        [Grid(grid_s, np.arange(count), values, classes=classes, subjects=scenario.satellites)],
        time_axis(result),
        Axis("Satellite", limits=(-0.5, count - 0.5), ticks=ticks),
    )


def ranges_used(result: RapsResult, view: View) -> Chart:
    y = Axis("Sum of weights", limits=(0.0, None))
    return Chart(method_lines(result, result.ranges_used), time_axis(result), y)


def residuals(result: RapsResult, view: View) -> Chart:
    """Measured minus estimated; a long run shows an even sample of its epochs."""
    stride = max(1, -(-len(result.scenario.satellite_of_row) // RESIDUAL_POINTS))
    epochs = np.arange(0, result.done, stride)
    rows, owners = _rows_of(result, epochs)
    time_s: Floats = result.time_s[epochs[owners]]
    trace = result.history.trace
    residual_m, kept = trace.residual_m[ROBUST, rows], trace.weight[ROBUST, rows] >= KEPT_WEIGHT
    names = np.array(result.scenario.satellites)[result.scenario.satellite_of_row[rows]]
    marks = [
        Points(
            time_s[some], residual_m[some], label, color, 2.5, alpha=0.6,
            names=names[some].tolist(), subjects=names[some].tolist(),
        )
        for some, label, color in ((~kept, _dropped(ROBUST), SKY), (kept, "Kept", COLORS[ROBUST]))
    ]  # fmt: skip
    return Chart(marks, time_axis(result), Axis("Pseudorange residual", "m"))


def _dropped(method: int) -> str:
    return "Dropped" if KF <= method < ROBUST else "Under half weight"


def _columns(steps: float) -> int:
    return int(np.clip(round(steps) + 1, 2, MAP_COLUMNS))


def _rows_of(result: RapsResult, epochs: Ints) -> tuple[Ints, Ints]:
    """The rows of these epochs, and for each its place in `epochs`."""
    first_row = result.scenario.measurements.first_row
    counts = first_row[epochs + 1] - first_row[epochs]
    owners = np.repeat(np.arange(len(epochs)), counts)
    return np.arange(len(owners)) + (first_row[epochs] - np.cumsum(counts) + counts)[owners], owners

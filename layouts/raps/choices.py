"""Which pseudoranges each method kept, and what was left of them."""

import numpy as np
from numpy.typing import ArrayLike

from ...engine.numerics.arrays import Bools, Floats
from ...engine.raps.estimators.filters import KF, ROBUST
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, ColorScale, Grid, Marker, Points
from ..charts.palette import GREY, SKY
from ..charts.sky_plot import on_sky, sky_chart
from ..lab_layout import View
from .signals import by_satellite_and_time, coloured_sky, rows_of, satellite_axis, signal_names
from .style import COLORS, method_lines, style_of, time_axis

# A pseudorange counts as kept from this weight on.
KEPT_WEIGHT = 0.5
DROPPED_COLOR = "#d5d9de"
RESIDUAL_POINTS = 60_000
RESIDUAL_SCALE = ColorScale("Residual (σ)", (0.0, 6.0))


def sky(key: str, result: RapsResult, view: View) -> Chart:
    """What a method kept at the chosen epoch."""
    scenario, (method, _, color) = result.scenario, style_of(result, key)
    rows = scenario.rows(min(view.epoch(scenario.epochs), result.done - 1))
    x, y = on_sky(*scenario.sky_deg(rows))
    weights = result.history.trace.weight[method, rows]
    residuals_m = result.history.trace.residual_m[method, rows]
    satellites, signals = map(np.array, signal_names(result, rows))
    names = np.array(
        [
            f"{signal}: weight {weight:.2f}, residual {residual:.1f} m"
            for signal, weight, residual in zip(signals, weights, residuals_m, strict=True)
        ]
    )
    kept = weights >= KEPT_WEIGHT

    def dots(some: Bools, label: str, color: str, size: ArrayLike, marker: Marker) -> Points:
        words, subjects = names[some].tolist(), satellites[some].tolist()
        return Points(x[some], y[some], label, color, size, marker, names=words, subjects=subjects)

    size = 3 + 6 * np.minimum(weights[kept], 1)
    dropped = dots(weights < KEPT_WEIGHT, _dropped(method), GREY, 6, "x")
    return sky_chart([dots(kept, "Kept", color, size, "circle"), dropped])


def residuals_on_sky(result: RapsResult, view: View) -> Chart:
    """Which satellites are at fault at the chosen epoch, by Robust RAPS's residuals."""
    scenario = result.scenario
    rows = scenario.rows(min(view.epoch(scenario.epochs), result.done - 1))
    sizes = (
        np.abs(result.history.trace.residual_m[ROBUST, rows]) / scenario.measurements.sigma_m[rows]
    )
    return coloured_sky(result, rows, sizes, RESIDUAL_SCALE, "residual {:.1f} σ")


def usage_map(key: str, result: RapsResult, view: View) -> Chart:
    """A satellite on two bands counts as dropped if either is."""
    method, _, color = style_of(result, key)
    weights, satellites = result.history.trace.weight[method], result.scenario.satellites
    grid_s, dropped = by_satellite_and_time(result, np.heaviside(KEPT_WEIGHT - weights, 0))
    classes = [("Kept", color), (_dropped(method), DROPPED_COLOR)]
    grid = Grid(grid_s, np.arange(len(satellites)), dropped, classes=classes, subjects=satellites)
    return Chart([grid], time_axis(result), satellite_axis(result))


def ranges_used(result: RapsResult, view: View) -> Chart:
    """The sum of each method's weights."""
    y = Axis("Sum of weights", limits=(0.0, None))
    return Chart(method_lines(result, result.ranges_used), time_axis(result), y)


def residuals(result: RapsResult, view: View) -> Chart:
    """Measured minus estimated; a long run shows an even sample of its epochs."""
    stride = max(1, -(-len(result.scenario.satellite_of_row) // RESIDUAL_POINTS))
    epochs = np.arange(0, result.done, stride)
    rows, owners = rows_of(result, epochs)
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

"""What the RAPS figures share: each method's look, the time axis, and marks for events."""

import numpy as np

from ...engine.numerics.arrays import Bools, Floats
from ...engine.raps import RapsSettings
from ...engine.raps.estimators.filters import GAP, LOST
from ...engine.raps.result import BUILT_IN, LABELS, RapsResult
from ..charts import Axis, Chart, Line, Mark, Marker, Points
from ..charts.palette import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY
from ..method_styles import MethodStyles

# Of the built-in methods, by their rows. The first three are the paper's colours.
COLORS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY)
NAMES = (*LABELS, "Smoother (ours, uses the future)")
STYLES = MethodStyles({key: (NAMES[row], COLORS[row]) for row, key, _ in BUILT_IN}, RapsSettings)

NO_TRUTH = "No truth for these epochs: add a truth file or a fixed point."


def time_axis(result: RapsResult) -> Axis:
    """Over the whole run, also while the result is partial."""
    scenario = result.scenario
    limits = 0.0, max(float(scenario.measurements.time_s[-1]), 1.0)
    start_s = None if scenario.gps_time_s is None else float(scenario.gps_time_s[0])
    return Axis("Time", "s", limits=limits, runs_over="time", start_gps_s=start_s)


def styled(result: RapsResult) -> list[tuple[int, str, str]]:
    """The row, label and colour of each method that has figures."""
    return [(method.row, *STYLES[method.key]) for method in result.methods]


def style_of(result: RapsResult, key: str) -> tuple[int, str, str]:
    """The same for one of them."""
    return next(method.row for method in result.methods if method.key == key), *STYLES[key]


def broken_at_gaps(result: RapsResult, *series: Floats) -> list[Floats]:
    """Each (…, epochs) series with a NaN in every long gap, so that no line bridges one."""
    steps_s = np.diff(result.time_s)
    gaps = 1 + np.flatnonzero(steps_s > 10 * (np.median(steps_s) if steps_s.size else 0))
    return [np.insert(values, gaps, np.nan, -1) if len(gaps) else values for values in series]


def method_lines(result: RapsResult, values: Floats) -> list[Mark]:
    """A line a method against time."""
    time_s, values = broken_at_gaps(result, result.time_s, values)
    return [Line(time_s, values[row], label, color, 1.2) for row, label, color in styled(result)]


def flags(
    result: RapsResult, x: Floats, y: Floats, where: Bools, label: str, marker: Marker
) -> list[Mark]:
    """Markers on the (method, epoch) pairs in `where`; nothing if there are none."""
    rows, labels, _ = map(list, zip(*styled(result), strict=True))
    x, y, where = np.broadcast_to(x, y.shape)[rows], y[rows], where[rows]
    names = [labels[method] for method in np.nonzero(where)[0]]
    return [Points(x[where], y[where], label, INK, 6, marker, 0.8, names)] if names else []


def restarts(result: RapsResult) -> Bools:
    """By method and epoch, where a filter began afresh after a gap or a divergence."""
    return np.isin(result.history.trace.event[:, : result.done], (LOST, GAP))


def without_truth(x: Axis, y: Axis) -> Chart:
    """An empty chart that says what it lacks."""
    return Chart([], x, y, message=NO_TRUTH)

"""What the RAPS figures share: each method's look, the time axis, and marks for events."""

import numpy as np

from ...engine.numerics.arrays import Bools, Floats
from ...engine.raps.estimators.filters import GAP, LOST, METHODS
from ...engine.raps.notes import LABELS
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, Line, Mark, Marker, Points
from ..charts.palette import BLUE, GREEN, INK, ORANGE, PURPLE, RED

# The first three are the paper's colours.
COLORS = (BLUE, RED, GREEN, ORANGE, PURPLE)
NAMES = tuple(LABELS[key] for key in METHODS)
STYLES = {key: (NAMES[index], COLORS[index]) for index, key in enumerate(METHODS)}
EVERY_METHOD = range(len(METHODS))

NO_TRUTH = "No truth for these epochs: add a truth file or a fixed point."


def time_axis(result: RapsResult) -> Axis:
    return Axis("Time", "s", limits=(0.0, max(float(result.scenario.measurements.time_s[-1]), 1.0)))


def broken_at_gaps(result: RapsResult, *series: Floats) -> list[Floats]:
    """Each (…, epochs) series with a NaN in every long gap, so that no line bridges one."""
    steps_s = np.diff(result.time_s)
    gaps = 1 + np.flatnonzero(steps_s > 10 * (np.median(steps_s) if steps_s.size else 0))
    return [np.insert(values, gaps, np.nan, -1) if len(gaps) else values for values in series]


def method_lines(result: RapsResult, values: Floats) -> list[Mark]:
    """A line a method against time."""
    time_s, values = broken_at_gaps(result, result.time_s, values)
    return [Line(time_s, values[m], NAMES[m], COLORS[m], width=1.2) for m in EVERY_METHOD]


def flags(x: Floats, y: Floats, where: Bools, label: str, marker: Marker) -> list[Mark]:
    """Markers on the (method, epoch) pairs in `where`; nothing if there are none."""
    if not where.any():
        return []
    names = [NAMES[method] for method in np.nonzero(where)[0]]
    return [Points(np.broadcast_to(x, y.shape)[where], y[where], label, INK, 6, marker, 0.8, names)]


def restarts(result: RapsResult) -> Bools:
    return np.isin(result.history.trace.event[:, : result.done], (LOST, GAP))


def without_truth(x: Axis, y: Axis) -> Chart:
    return Chart([], x, y, message=NO_TRUTH)

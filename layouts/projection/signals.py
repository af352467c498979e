"""Figures of a recording's signals: which ambiguities are fixed, how well they fit, and why not."""

import numpy as np

from ...engine.gnss.constants import SYSTEM_NAMES
from ...engine.numerics.arrays import Floats, Ints
from ...engine.projection.notes import STATUS_NAMES
from ...engine.projection.result import ProjectionResult
from ...engine.projection.rtk.ambiguities import BySignal, by_signal
from ...engine.projection.rtk.hypotheses import FIXED
from ...engine.projection.rtk.resolution import FLOAT, HELD, TOO_NOISY, Solutions
from ...engine.projection.signals import Signals
from ..charts import Axis, Chart, Line, Mark, Points
from ..charts.palette import GREY, INK, series_color
from ..lab_layout import View
from .integers import epoch_edges_s, spans
from .style import FIXED_COLOR, FLOAT_COLOR, satellite_of, time_axis

MOST_SIGNAL_TICKS, MOST_SLIPS = 16, 1000
MOST_RESIDUAL_EPOCHS, MOST_RESOLUTION_EPOCHS = 400, 3000
STATES = (
    ("Fixed", FIXED_COLOR, HELD),
    ("Float", FLOAT_COLOR, FLOAT),
    ("Too noisy to fix", GREY, TOO_NOISY),
)


def _recording(result: ProjectionResult) -> tuple[Signals, Solutions]:
    assert isinstance(result.scenario.differences, Signals)
    assert result.solutions is not None
    return result.scenario.differences, result.solutions


def _shown_epochs(result: ProjectionResult, view: View, most: int) -> Ints:
    """At most so many, evenly spread over the part of the run that is in view."""
    first, last = 0, result.done - 1
    if view.period is not None:
        first, last = np.clip(np.searchsorted(result.elapsed_s, view.period) - [1, 0], 0, last)
    return np.unique(np.linspace(first, last, most).astype(np.int64))


def resolution(result: ProjectionResult, view: View) -> Chart:
    """A row for each signal, by satellite."""
    signals, solutions = _recording(result)
    names, order = result.scenario.channels, np.argsort(signals.satellite, kind="stable")
    row = np.argsort(order)
    epochs = _shown_epochs(result, view, MOST_RESOLUTION_EPOCHS)
    edges_s = epoch_edges_s(result)[np.append(epochs, epochs[-1] + 1)]
    resolved, width = (
        signals.table(solutions.resolved, epochs),
        float(np.clip(250 / len(names), 1.5, 6)),
    )
    marks: list[Mark] = []
    for label, color, state in STATES:
        for c in np.flatnonzero((resolved == state).any(axis=0)):
            x, y = spans(resolved[:, c] == state, edges_s, row[c])
            marks.append(
                Line(x, y, label, color, width, name=names[c], subjects=satellite_of(names[c]))
            )
    cells = np.flatnonzero(result.slipped[signals.first[epochs[0]] : signals.first[epochs[-1] + 1]])
    cells = signals.first[epochs[0]] + cells[:: 1 + len(cells) // MOST_SLIPS]
    slipped = [names[c] for c in signals.channel[cells]]
    marks.append(
        Points(
            result.elapsed_s[np.searchsorted(signals.first, cells, "right") - 1],
            row[signals.channel[cells]], "Cycle slip", INK, 5.0, "x", names=slipped,
            subjects=[satellite_of(name) for name in slipped],
        )
    )  # fmt: skip
    ticks = {float(row[c]): names[c] for c in order[:: -(-len(names) // MOST_SIGNAL_TICKS)]}
    return Chart(marks, time_axis(result), Axis("Signal", ticks=ticks, limits=(-1, len(names))))


def reasons(result: ProjectionResult, view: View) -> Chart:
    """The P-IMMEKF's status. A brief spell would vanish as a line, so each starts with a marker."""
    status, edges_s = result.status["p_immekf"], epoch_edges_s(result)
    marks: list[Mark] = []
    for level in np.unique(status):
        x, y = spans(status == level, edges_s, -level)
        label, color = ("Fixed", FIXED_COLOR) if level == FIXED else ("Float", FLOAT_COLOR)
        marks.append(Line(x, y, label, color, 8, name=STATUS_NAMES[level]))
        if level != FIXED:
            marks.append(Points(x[::3], y[::3], label, color, 7.0, "diamond"))
    ticks = {float(-level): name for level, name in reversed([*enumerate(STATUS_NAMES)])}
    return Chart(
        marks, time_axis(result), Axis("Status", ticks=ticks, limits=(0.4 - len(ticks), 0.6))
    )


def phase_residuals(result: ProjectionResult, view: View) -> Chart:
    """After the position, the atmosphere and the ambiguity, be it fixed or float."""
    found = by_signal(*_recording(result), _shown_epochs(result, view, MOST_RESIDUAL_EPOCHS))
    return _residuals(result, found, 1000 * found.phase_residual_m, "mm")


def code_residuals(result: ProjectionResult, view: View) -> Chart:
    """After the position and the atmosphere."""
    found = by_signal(*_recording(result), _shown_epochs(result, view, MOST_RESIDUAL_EPOCHS))
    return _residuals(result, found, found.code_residual_m, "m")


def _residuals(result: ProjectionResult, found: BySignal, values: Floats, unit: str) -> Chart:
    names, (epochs, place) = result.scenario.channels, np.unique(found.epoch, return_inverse=True)
    table = np.full((len(names), len(epochs)), np.nan)
    table[_recording(result)[0].channel[found.cell], place] = values
    marks = []
    for name, residuals in zip(names, table, strict=True):
        if len(seen := np.flatnonzero(np.isfinite(residuals))):
            at, color = slice(seen[0], seen[-1] + 1), series_color([*SYSTEM_NAMES].index(name[0]))
            marks.append(
                Line(
                    result.elapsed_s[epochs[at]], residuals[at], SYSTEM_NAMES[name[0]], color, 1.0,
                    alpha=0.7, name=name, subjects=satellite_of(name),
                )
            )  # fmt: skip
    return Chart(marks, time_axis(result), Axis("Residual", unit))

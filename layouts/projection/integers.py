"""Figures of the ambiguities, and of the banks that weigh them."""

import numpy as np

from ...engine.numerics.arrays import Bools, Floats, Ints
from ...engine.projection.result import ProjectionResult
from ..charts import Area, Axis, Chart, Line, Mark, Points, Rule
from ..charts.palette import GREY, INK
from ..lab_layout import View
from .style import (
    FIXED_COLOR,
    FLOAT_COLOR,
    STYLES,
    WRONG_COLOR,
    both_filters,
    filter_line,
    time_axis,
)


def corners(values: Floats) -> Ints:
    """Indices of a piecewise constant series that draw it whole."""
    changes = np.flatnonzero(values[1:] != values[:-1])
    return np.unique(np.concatenate([[0], changes, changes + 1, [len(values) - 1]]))


def spans(chosen: Bools, edges_s: Floats, level: float) -> tuple[Floats, Floats]:
    """Level segments over the runs of chosen epochs, NaN between."""
    ends = np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)
    x = np.column_stack([edges_s[ends], np.full(len(ends), np.nan)]).ravel()
    return x, np.where(np.isnan(x), np.nan, level)


def epoch_edges_s(result: ProjectionResult) -> Floats:
    """An epoch lasts until the next, but not across a gap."""
    time_s = result.elapsed_s
    return np.append(time_s, time_s[-1] + (time_s[-1] - time_s[-2] if len(time_s) > 1 else 1))


def ambiguities(result: ProjectionResult, view: View) -> Chart:
    """A simulation's likeliest integers over the true ones."""
    truth, time_s = result.scenario.truth, result.elapsed_s
    assert truth is not None
    assert truth.integers is not None
    true, names = truth.integers[: result.done], result.scenario.channels
    marks: list[Mark] = []
    for channel in range(1, len(names)):
        at, name = corners(true[:, channel]), names[channel]
        marks.append(
            Line(
                time_s[at], true[at, channel], "Truth", GREY, 7, alpha=0.4, name=name, subjects=name
            )
        )
    for method, track in result.tracks.items():
        for channel in range(1, len(names)):
            at = corners(track.integers[:, channel])
            marks.append(
                filter_line(method, time_s[at], track.integers[at, channel], names[channel])
            )
    epochs, channels = np.nonzero(result.slipped)
    found = result.tracks["immekf"].integers[epochs, channels]
    slipped = [names[channel] for channel in channels]
    marks.append(
        Points(time_s[epochs], found, "Slip found", INK, 8.0, "x", names=slipped, subjects=slipped)
    )
    return Chart(marks, time_axis(result), Axis("Integer ambiguity", "cycles"))


def hypotheses(result: ProjectionResult, view: View) -> Chart:
    """The size of each bank."""
    marks = both_filters(result, lambda method: np.maximum(result.tracks[method].alive, 1))
    return Chart(marks, time_axis(result), Axis("Hypotheses", log=True, limits=(0.8, None)))


def top_weight(result: ProjectionResult, view: View) -> Chart:
    """How sure each bank is."""
    marks = both_filters(result, lambda method: result.tracks[method].top_weight)
    return Chart(marks, time_axis(result), Axis("Weight", limits=(0, 1.05)))


def residual_test(result: ProjectionResult, view: View) -> Chart:
    """The best hypothesis's χ² over its limit."""
    marks = both_filters(result, lambda method: np.maximum(result.tracks[method].misfit, 1e-3))
    limit = Rule(y=1.0, label="Limit")
    return Chart([*marks, limit], time_axis(result), Axis("χ² over its limit", log=True))


def fix_status(result: ProjectionResult, view: View) -> Chart:
    """Brief spells would vanish as lines, so those that are no fix start with a marker."""
    marks: list[Mark] = []
    edges_s = epoch_edges_s(result)
    levels = {method: float(level) for level, method in enumerate(reversed([*result.tracks]))}
    for method, level in levels.items():
        fixed, wrong = result.tracks[method].fixed, result.wrong_fix(method)
        for label, color, chosen in (
            ("Fixed", FIXED_COLOR, fixed & ~wrong),
            ("Float", FLOAT_COLOR, ~fixed),
            ("Wrong fix", WRONG_COLOR, wrong),
        ):
            x, y = spans(chosen, edges_s, level)
            if len(x):
                marks.append(Line(x, y, label, color, 12, name=STYLES[method][0]))
            if len(x) and label != "Fixed":
                marks.append(Points(x[::3], y[::3] + 0.2, label, color, 7.0, "diamond"))
    ticks = {level: STYLES[method][0] for method, level in levels.items()}
    y_axis = Axis("Filter", ticks=ticks, limits=(-0.6, len(levels) - 0.4))
    return Chart(marks, time_axis(result), y_axis)


def run_time(result: ProjectionResult, view: View) -> Chart:
    """Each filter's processor time, by part."""
    marks: list[Mark] = []
    for place, method in enumerate(result.tracks):
        name, color = STYLES[method]
        low_ms, x = 0.0, place + np.array([-0.3, -0.3, 0.3, 0.3])
        for part, label, shade in (
            ("float", "Float and slips", GREY),
            ("bank", f"{name} bank", color),
            ("projection", "Ψ", FIXED_COLOR),
        ):
            high_ms = low_ms + 1000 * result.run_time_s[method][part]
            marks.append(Area(x, [low_ms, high_ms, high_ms, low_ms], label, shade, 0.8, name))
            low_ms = high_ms
    ticks = {float(place): STYLES[method][0] for place, method in enumerate(result.tracks)}
    x_axis = Axis("Filter", ticks=ticks, limits=(-0.6, len(ticks) - 0.4))
    return Chart(marks, x_axis, Axis("Processor time", "ms", limits=(0, None)))

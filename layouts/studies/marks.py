"""The marks and axes that a study's figures are made of."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...engine.lab.ensemble import Statistics, Sweep
from ...engine.lab.fields import Number
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Band, Chart, Line, Mark, Points
from ..charts.compare import describe_value
from .merits import Series
from .tables import describe_mean

MOST_TICKS = 8


def means_along(
    sweep: Sweep, curves: Sequence[tuple[list[Statistics], str, str]], y_axis: Axis
) -> Chart:
    """Means along a sweep: curves for numbers, and separate bars for options."""
    x, axis = sweep_axis(sweep)
    marks: list[Mark] = []
    for index, (found, label, color) in enumerate(curves):
        joined = axis.ticks is None and len(x) > 1
        at = x if joined else side_by_side(x, axis, index, len(curves))
        names = [f"{describe_mean(one)} from {one.runs} runs" for one in found]
        marks += mean_marks(at, found, label, color, joined)
        marks.append(Points(at, [f.mean for f in found], label, color, names=names, handles=True))
    return Chart(marks, axis, y_axis)


def mean_marks(
    x: Floats, found: list[Statistics], label: str, color: str, joined: bool
) -> list[Mark]:
    """Means with their 95 % intervals: a line in a band if `joined`, or else bars."""
    mean, low, high = np.reshape([(f.mean, f.low, f.high) for f in found], (-1, 3)).T
    if joined:
        return [Band(x, low, high, label, color, name="95 % interval"), Line(x, mean, label, color)]
    gaps = np.full(len(x), np.nan)
    bars = np.ravel([x, x, gaps], order="F"), np.ravel([low, high, gaps], order="F")
    return [Line(*bars, label, color, name="95 % interval")]


def percentile_band(x: Floats, found: list[Statistics], series: Series) -> Band:
    """The spread of single runs about the mean."""
    low, high = [f.band_low for f in found], [f.band_high for f in found]
    return Band(x, low, high, "", series.color, 0.14, f"{series.label} band".strip())


def sweep_axis(sweep: Sweep) -> tuple[Floats, Axis]:
    """The places of a sweep's values, and their axis, logarithmic if they grow by ratios."""
    if not isinstance(sweep.field, Number) or len(sweep.values) == 1:
        limits = (-0.5, len(sweep.values) - 0.5)
        return np.arange(len(sweep.values), dtype=float), replace(named_axis(sweep), limits=limits)
    x = np.array(sweep.values, float)
    by_ratios = bool(x[0] > 0 and x[-1] >= 20 * x[0] and np.median(x) < 0.3 * x[-1])
    scaled = np.log(x) if by_ratios else x
    ends = scaled[[0, -1]] + np.array([-1, 1]) * max(0.04, 0.25 / len(x)) * np.ptp(scaled)
    start, end = np.exp(ends) if by_ratios else ends
    return x, Axis(sweep.field.label, sweep.field.about.unit, by_ratios, (start, end))


def named_axis(sweep: Sweep) -> Axis:
    """An axis with the sweep's values at 0, 1, 2…"""
    count = len(sweep.values)
    shown = evenly_chosen(count, MOST_TICKS) if isinstance(sweep.field, Number) else range(count)
    ticks = {float(at): describe_value(sweep.field, sweep.values[at])[:24] for at in shown}
    numbers = sweep.values if isinstance(sweep.field, Number) else ()
    return Axis(sweep.field.label, sweep.field.about.unit, ticks=ticks, stands_for=numbers)


def side_by_side(x: Floats, axis: Axis, index: int, count: int) -> Floats:
    """Moved a little, so that one method's markers do not hide another's."""
    scaled = np.log(x) if axis.log else x
    gap = np.diff(scaled).min() if len(x) > 1 else 1.0
    moved = scaled + 0.3 * gap * (index - (count - 1) / 2) / count
    return np.exp(moved) if axis.log else moved


def without_first_intervals(axis: Axis, marks: list[Mark]) -> Axis:
    """The intervals of the first few runs are so wide that they would flatten the rest."""
    bands = [mark for mark in marks if isinstance(mark, Band) and np.size(mark.x) > 8]
    ends = [np.asarray(end)[4:] for band in bands for end in (band.low, band.high)]
    if not ends or axis.log:
        return axis
    values = np.concatenate([*ends, *(np.asarray(m.y) for m in marks if isinstance(m, Line))])
    margin = 0.05 * np.ptp(values)
    return replace(axis, limits=(values.min() - margin, values.max() + margin)) if margin else axis


def value_with_unit(sweep: Sweep, index: int) -> str:
    """One of the sweep's values, as "3 m"."""
    return f"{describe_value(sweep.field, sweep.values[index])} {sweep.field.about.unit}".strip()


def evenly_chosen(count: int, most: int) -> list[int]:
    """At most `most` of `count` indices, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int)).tolist()

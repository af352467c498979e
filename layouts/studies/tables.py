"""A study's statistics as tables: all of them for files, and one figure of merit for reading."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...engine.lab.ensemble import BAND_PERCENT, Ensemble, Statistics, Sweep, sweep_points
from ...engine.lab.fields import Number
from ..charts import Table
from ..charts.compare import describe_value
from ..wording import format_number
from .merits import Merit, Series

STATISTICS = (
    *("runs", "mean", "ci95_low", "ci95_high", "std"),
    *(f"p{BAND_PERCENT[0]}", "median", f"p{BAND_PERCENT[1]}"),
)


def statistics_table(ensemble: Ensemble, merits: Iterable[Merit]) -> Table:
    """A row for each figure of merit, method and point."""
    points = point_cells(ensemble.sweeps)
    rows = [
        [merit.name, series.method, *point, *_cells(found)]
        for merit in merits
        for series in merit.series
        for point, found in zip(points, ensemble.statistics(series.column), strict=True)
    ]
    return Table(["figure", "method", *(s.name for s in ensemble.sweeps), *STATISTICS], rows)


def differences_table(ensemble: Ensemble, merits: Iterable[Merit]) -> Table:
    """`method` minus `reference` on the same seeds, for every pair of methods."""
    points = point_cells(ensemble.sweeps)
    rows = []
    for merit in merits:
        for reference, series in itertools.combinations(merit.series, 2):
            pair = series.column, reference.column
            differences = ensemble.differences(*pair)
            for point, found, row in zip(points, ensemble.paired(*pair), differences, strict=True):
                counts = int(np.sum(row < 0)), int(np.sum(row > 0))
                names = merit.name, series.method, reference.method
                rows.append([*names, *point, *_cells(found), *counts])
    swept = (sweep.name for sweep in ensemble.sweeps)
    counted = ("runs_below", "runs_above")
    return Table(["figure", "method", "reference", *swept, *STATISTICS, *counted], rows)


def merit_table(ensemble: Ensemble, merit: Merit, reference: Series, most_rows: int) -> Table:
    """Means, and paired differences from the reference, each ± half its 95 % interval."""
    compared = len(merit.series) > 1
    own = {s: ensemble.statistics(s.column) for s in merit.series}
    paired = {s: ensemble.paired(s.column, reference.column) for s in own if s != reference}
    rows = []
    for index, point in enumerate(sweep_points(ensemble.sweeps)):
        values = [describe_value(s.field, point[s.name]) for s in ensemble.sweeps]
        for series, found in own.items():
            row: list[Any] = [found[index].runs, describe_mean(found[index])]
            if compared:
                change = describe_mean(paired[series][index]) if series in paired else None
                row = [series.label, *row, change]
            rows.append([*values, *row])
    headers = ["Runs", merit.axis.title]
    if compared:
        headers = ["Method", *headers, f"Minus {reference.label}"]
    hidden = len(rows) - most_rows
    return Table(
        [*(sweep.field.label for sweep in ensemble.sweeps), *headers],
        rows[:most_rows],
        f"{hidden:,} more rows are in statistics.csv." if hidden > 0 else "",
    )


def describe_mean(found: Statistics) -> str:
    """To the second digit of the interval's half width, so that both end at the same place."""
    below, above = found.mean - found.low, found.high - found.mean
    if np.isnan(above):
        return format_number(found.mean)
    # Equal values leave a spread of rounding error.
    if found.high - found.low <= 1e-12 * abs(found.mean):
        return f"{format_number(found.mean)} ± 0"
    if not np.isclose(below, above, rtol=1e-3, atol=0):
        return "{} ({} to {})".format(*map(format_number, (found.mean, found.low, found.high)))
    places = max(1 - math.floor(math.log10(above)), 0)
    if places > 6 or above > 1e7:
        return f"{format_number(found.mean)} ± {above:.2g}"
    return f"{found.mean:z,.{places}f} ± {above:,.{places}f}".replace("-", "−")


def point_cells(sweeps: Sequence[Sweep]) -> list[list[Any]]:
    """Each point's values, in the form that `--set` takes."""
    return [
        [
            value if isinstance(sweep.field, Number) else sweep.field.format(value)
            for sweep, value in zip(sweeps, point.values(), strict=True)
        ]
        for point in sweep_points(sweeps)
    ]


def _cells(found: Statistics) -> list[float | None]:
    return [None if np.isnan(value) else value for value in found]

"""The figures of a study: of its runs alone, along one sweep, or over two."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...engine.lab.ensemble import BAND_PERCENT, Ensemble, sweep_points, typical_run
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Chart, Grid, Line, Mark, Points, Rule, Table
from ..charts.palette import series_color
from .marks import (
    evenly_chosen,
    mean_marks,
    means_along,
    named_axis,
    percentile_band,
    side_by_side,
    sweep_axis,
    value_with_unit,
    without_first_intervals,
)
from .merits import Merit, Series
from .tables import merit_table

MOST_MARKERS = 2000
MOST_CURVES = 6
MOST_TABLE_ROWS = 200

# A point of the sweeps and a run at it.
Place = tuple[int, int]
# From the index of the clicked handle, if any, and the click's x and y.
Picker = Callable[[int | None, float, float], Place | None]


@dataclass(frozen=True)
class StudyFigure:
    name: str
    title: str
    draw: Callable[[], Chart | Table]
    pick: Picker | None = None


@dataclass(frozen=True)
class StudyView:
    """One figure of merit. Differences are from `reference`; a heat map shows `method`."""

    ensemble: Ensemble
    merit: Merit
    reference: Series
    method: Series
    log: bool = False

    @classmethod
    def of(
        cls,
        ensemble: Ensemble,
        merit: Merit,
        reference: str = "",
        method: str = "",
        log: bool = False,
    ) -> "StudyView":
        """Unless they are named, the first method is the reference and the last is shown."""
        base = merit.of(reference) or merit.series[0]
        others = [series for series in merit.series if series != base] or [base]
        return cls(ensemble, merit, base, merit.of(method) or others[-1], log)

    @property
    def axis(self) -> Axis:
        return replace(self.merit.axis, log=self.log)

    @property
    def others(self) -> list[Series]:
        return [series for series in self.merit.series if series != self.reference]

    def values(self, series: Series) -> Floats:
        return self.ensemble.columns[series.column]

    def differences(self, series: Series) -> Floats:
        return self.ensemble.differences(series.column, self.reference.column)

    def table(self, most_rows: int = MOST_TABLE_ROWS) -> Table:
        return merit_table(self.ensemble, self.merit, self.reference, most_rows)


def study_figures(view: StudyView) -> list[StudyFigure]:
    """Four figures, the last being the table. A mean stands for its most typical run."""
    sweeps, compared = view.ensemble.sweeps, bool(view.others)
    if not sweeps:
        paired = _paired_runs(view) if compared else _distribution(view)
        figures = [_running_mean(view), _runs(view), paired]
    elif len(sweeps) == 1:
        figures = [_means(view), _runs(view), _paired(view) if compared else _spread(view)]
    else:
        third = _paired_map(view) if compared else _spread_map(view)
        figures = [_mean_map(view), _means_by_second(view), third]

    return [*figures, StudyFigure("means_table", "Means ± 95 % interval", view.table)]


def _running_mean(view: StudyView) -> StudyFigure:
    def draw() -> Chart:
        marks: list[Mark] = []
        for series in view.merit.series:
            counts, found = view.ensemble.running(series.column)
            marks += mean_marks(counts, found, series.label, series.color, joined=True)
        runs = Axis("Runs", limits=(1, max(len(view.ensemble.seeds), 2)))
        return Chart(marks, runs, without_first_intervals(view.axis, marks))

    return StudyFigure("mean", "Mean so far, with 95 % interval", draw)


def _runs(view: StudyView) -> StudyFigure:
    ensemble, series = view.ensemble, view.merit.series
    shown = _runs_shown(view)

    def draw() -> Chart:
        marks: list[Mark] = []
        if not ensemble.sweeps:
            for one in series:
                found = ensemble.statistics(one.column) * 2
                marks.append(percentile_band(np.array([-0.5, shown - 0.5]), found, one))
                marks.append(
                    _markers(view, one, np.arange(float(shown)), view.values(one)[:, :shown])
                )
            return Chart(marks, Axis("Run"), view.axis)
        x, axis = sweep_axis(ensemble.sweeps[0])
        for index, one in enumerate(series):
            beside = side_by_side(x, axis, index, len(series))
            if axis.ticks is None:
                marks.append(percentile_band(x, ensemble.statistics(one.column), one))
            marks.append(_markers(view, one, beside.repeat(shown), view.values(one)[:, :shown]))
        return Chart(marks, axis, view.axis)

    runs = "Each run" if shown == len(ensemble.seeds) else f"First {shown:,} runs"
    banded = not ensemble.sweeps or sweep_axis(ensemble.sweeps[0])[1].ticks is None
    band = ", with {}–{} % band".format(*BAND_PERCENT) if banded else ""
    return StudyFigure("each_run", runs + band, draw, _run_picker(view, shown))


def _paired_runs(view: StudyView) -> StudyFigure:
    shown = _runs_shown(view)

    def draw() -> Chart:
        marks: list[Mark] = [Rule(y=0, color=view.reference.color)]
        ends = np.array([-0.5, shown - 0.5])
        for one in view.others:
            found = view.ensemble.paired(one.column, view.reference.column) * 2
            marks += mean_marks(ends, found, one.label, one.color, joined=True)
            marks.append(
                _markers(view, one, np.arange(float(shown)), view.differences(one)[:, :shown])
            )
        return Chart(marks, Axis("Run"), _difference_axis(view))

    title = f"Minus {view.reference.label}, same seeds"
    return StudyFigure("paired", title, draw, _run_picker(view, shown))


def _distribution(view: StudyView) -> StudyFigure:
    def draw() -> Chart:
        values = view.values(view.method)[0]
        values = np.sort(values[np.isfinite(values)])
        shares = (np.arange(1, 2 * values.size + 1) // 2) / max(values.size, 1)
        line = Line(values.repeat(2), shares, color=view.method.color)
        return Chart([line], view.axis, Axis("Share of runs at or below", limits=(0, 1.02)))

    return StudyFigure("distribution", "Distribution over the runs", draw)


def _means(view: StudyView) -> StudyFigure:
    series = view.merit.series

    def draw() -> Chart:
        curves = [(view.ensemble.statistics(s.column), s.label, s.color) for s in series]
        return means_along(view.ensemble.sweeps[0], curves, view.axis)

    picker = _mean_picker([view.values(one) for one in series])
    return StudyFigure("mean", "Mean, with 95 % interval", draw, picker)


def _paired(view: StudyView) -> StudyFigure:
    def draw() -> Chart:
        base = view.reference.column
        curves = [(view.ensemble.paired(s.column, base), s.label, s.color) for s in view.others]
        chart = means_along(view.ensemble.sweeps[0], curves, _difference_axis(view))
        return replace(chart, marks=[*chart.marks, Rule(y=0, color=view.reference.color)])

    picker = _mean_picker([view.differences(one) for one in view.others])
    return StudyFigure("paired", f"Minus {view.reference.label}, same seeds", draw, picker)


def _spread(view: StudyView) -> StudyFigure:
    def draw() -> Chart:
        x, axis = sweep_axis(view.ensemble.sweeps[0])
        std = [found.std for found in view.ensemble.statistics(view.method.column)]
        marks: list[Mark] = [Points(x, std, color=view.method.color, handles=True)]
        if axis.ticks is None:
            marks.append(Line(x, std, color=view.method.color))
        return Chart(marks, axis, Axis("Standard deviation", view.axis.unit, view.log))

    picker = _mean_picker([view.values(view.method)])
    return StudyFigure("spread", "Spread between runs", draw, picker)


def _means_by_second(view: StudyView) -> StudyFigure:
    first, second = view.ensemble.sweeps
    columns = evenly_chosen(len(second.values), MOST_CURVES)
    points = [
        row * len(second.values) + column for column in columns for row in range(len(first.values))
    ]

    def draw() -> Chart:
        found = view.ensemble.statistics(view.method.column)
        curves = [
            (
                found[column :: len(second.values)],
                value_with_unit(second, column),
                series_color(index),
            )
            for index, column in enumerate(columns)
        ]
        return means_along(first, curves, view.axis)

    def pick(index: int | None, x: float, y: float) -> Place | None:
        if index is None or not 0 <= index < len(points):
            return None
        return _typical(view.values(view.method), points[index])

    title = _of_method(view, f"By “{second.field.label}”")
    return StudyFigure("mean_curves", title, draw, pick)


def _mean_map(view: StudyView) -> StudyFigure:
    def means() -> list[float]:
        return [found.mean for found in view.ensemble.statistics(view.method.column)]

    return _heat_map(view, "mean", _of_method(view, "Mean"), means, view.axis)


def _spread_map(view: StudyView) -> StudyFigure:
    def spreads() -> list[float]:
        return [found.std for found in view.ensemble.statistics(view.method.column)]

    axis = Axis("Standard deviation", view.axis.unit, view.log)
    return _heat_map(view, "spread", "Spread between runs", spreads, axis)


def _paired_map(view: StudyView) -> StudyFigure:
    method, base = view.method, view.reference
    method = view.others[-1] if method == base else method

    def means() -> list[float]:
        return [found.mean for found in view.ensemble.paired(method.column, base.column)]

    title = f"{method.label} minus {base.label}, same seeds"
    return _heat_map(view, "paired", title, means, _difference_axis(view), diverging=True)


def _heat_map(
    view: StudyView,
    name: str,
    title: str,
    cells: Callable[[], list[float]],
    scale: Axis,
    diverging: bool = False,
) -> StudyFigure:
    first, second = view.ensemble.sweeps
    width, height = len(first.values), len(second.values)

    def draw() -> Chart:
        values = np.reshape(cells(), (width, height)).T
        if scale.log:
            values = np.log10(np.where(values > 0, values, np.nan))
        bar = f"log10 of {scale.title}" if scale.log else scale.title
        grid = Grid(np.arange(width), np.arange(height), values, bar, diverging=diverging)
        return Chart([grid], named_axis(first), named_axis(second))

    def pick(index: int | None, x: float, y: float) -> Place | None:
        if not (-0.5 < x < width - 0.5 and -0.5 < y < height - 0.5):
            return None
        return _typical(view.values(view.method), round(x) * height + round(y))

    return StudyFigure(name, title, draw, pick)


def _markers(view: StudyView, series: Series, x: Floats, values: Floats) -> Points:
    """A handle for every planned run, so that a click means the same run while others arrive."""
    names = [f"seed {seed}" for seed in view.ensemble.seeds[: values.shape[1]]] * len(values)
    size = 6 if values.size <= 100 else 4
    style = {"size": size, "alpha": 0.7, "names": names, "handles": True}
    return Points(x, values.ravel(), series.label, series.color, **style)  # type: ignore[arg-type]


def _runs_shown(view: StudyView) -> int:
    per_run = len(sweep_points(view.ensemble.sweeps)) * len(view.merit.series)
    return min(len(view.ensemble.seeds), max(MOST_MARKERS // per_run, 1))


def _run_picker(view: StudyView, shown: int) -> Picker:
    points = len(view.values(view.method))
    return lambda index, *_: None if index is None else divmod(index % (points * shown), shown)


def _mean_picker(curves: list[Floats]) -> Picker:
    def pick(index: int | None, x: float, y: float) -> Place | None:
        if index is None or not 0 <= index < len(curves) * len(curves[0]):
            return None
        curve, point = divmod(index, len(curves[0]))
        return _typical(curves[curve], point)

    return pick


def _typical(values: Floats, point: int) -> Place | None:
    run = typical_run(values[point])
    return None if run is None else (point, run)


def _difference_axis(view: StudyView) -> Axis:
    return Axis(f"Δ {view.axis.label}", view.axis.unit)


def _of_method(view: StudyView, title: str) -> str:
    return f"{view.method.label}: {title[0].lower()}{title[1:]}" if view.others else title

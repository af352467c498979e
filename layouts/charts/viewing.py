"""A chart as the viewer has it: series switched off, a subject picked out, and zoomed."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..lab_layout import Span, View
from . import Area, Band, Chart, Grid, Line, Mark, Points, Rule, Subjects, Table, Texts
from .layers import cell_span, layers
from .palette import GREY, INK

# What is left of the opacity of marks about other subjects.
DIMMED = 0.22


def viewed(content: Chart | Table, name: str, view: View) -> Chart | Table:
    """The content of the figure called `name`, as it is on screen."""
    if isinstance(content, Table):
        return content
    chart = without_series(content, view.hidden)
    x_span, y_span = zoom_of(content, name, view)
    if x_span:
        chart = replace(chart, x=replace(chart.x, limits=x_span))
    if y_span or chart is not content:
        chart = replace(chart, y=replace(chart.y, limits=y_span or _refitted(chart)))
    return chart if view.subject is None else picked_out(chart, view.subject)


def axes_of(chart: Chart) -> str:
    """What must stay the same for a zoom to hold."""
    return repr([(axis.title, axis.log) for axis in (chart.x, chart.y)])


def zoom_of(chart: Chart, name: str, view: View) -> tuple[Span | None, Span | None]:
    """The parts of the x and the y axis that the viewer zoomed to, if any."""
    zoom = view.zooms.get(name)
    x_span, y_span = (zoom.x, zoom.y) if zoom and zoom.axes == axes_of(chart) else (None, None)
    if chart.x.runs_over == "time":
        x_span = view.period and overlap(view.period, chart.x.limits)
    return x_span, y_span


def overlap(span: Span, limits: tuple[float | None, float | None]) -> Span | None:
    """The part of a rising `span` within `limits`, if there is one."""
    start = span[0] if limits[0] is None else max(span[0], limits[0])
    end = span[1] if limits[1] is None else min(span[1], limits[1])
    return (start, end) if start < end else None


def without_series(chart: Chart, hidden: frozenset[str]) -> Chart:
    """Marks without a label go with the series whose colour they share."""
    if not hidden:
        return chart
    styled = [m for m in chart.marks if not isinstance(m, Grid | Texts)]
    colors = {True: set[str](), False: {INK, GREY}}
    for mark in styled:
        if mark.label and isinstance(mark.color, str):
            colors[mark.label in hidden].add(mark.color)
    own = colors[True] - colors[False]

    def is_hidden(mark: Line | Points | Area | Band | Rule) -> bool:
        if mark.label:
            return mark.label in hidden
        return isinstance(mark.color, str) and mark.color in own

    gone = {id(mark) for mark in styled if is_hidden(mark)}
    marks = [
        _without_classes(mark, hidden) if isinstance(mark, Grid) else mark
        for mark in chart.marks
        if id(mark) not in gone
    ]
    return chart if marks == list(chart.marks) else replace(chart, marks=marks)


def picked_out(chart: Chart, subject: str) -> Chart:
    """A chart that has nothing about `subject` stays as it is."""
    about = [_is_about(mark, subject) for mark in chart.marks]
    if not any(flags.any() for flags in about):
        return chart
    marks = [_emphasised(mark, flags) for mark, flags in zip(chart.marks, about, strict=True)]
    return replace(chart, marks=[mark for group in marks for mark in group])


def own_subject(subjects: Subjects) -> str:
    """The one that pointing at a mark picks; "" if it has none."""
    return subjects if isinstance(subjects, str) else next(iter(subjects), "")


def has_subjects(chart: Chart) -> bool:
    """Whether a pick can change this chart."""
    return any(len(_subjects(mark)) for mark in chart.marks)


def _subjects(mark: Mark) -> Sequence[Subjects]:
    if isinstance(mark, Points | Grid):
        return () if mark.subjects is None else mark.subjects
    return [mark.subjects] if isinstance(mark, Line | Area | Band) and mark.subjects else ()


def _is_about(mark: Mark, subject: str) -> np.ndarray:
    listed: Iterable[Subjects] = _subjects(mark)
    return np.array([s == subject if isinstance(s, str) else subject in s for s in listed], bool)


def _emphasised(mark: Mark, picked: np.ndarray) -> list[Mark]:
    if not picked.size or isinstance(mark, Rule | Texts):
        return [mark]
    if isinstance(mark, Grid):
        return [mark, *_row_outlines(mark, picked)]
    if isinstance(mark, Points):
        alpha = np.where(picked, 1.0, np.multiply(mark.alpha, DIMMED))
        return [replace(mark, alpha=alpha, size=np.add(mark.size, 3.0 * picked))]
    if not picked[0]:
        return [
            replace(
                mark,
                alpha=min(mark.alpha, DIMMED) if isinstance(mark, Line) else mark.alpha * DIMMED,
            )
        ]
    if isinstance(mark, Line):
        return [replace(mark, alpha=1.0, width=mark.width + 1.2)]
    return [replace(mark, alpha=max(mark.alpha, 0.3))]


def _row_outlines(grid: Grid, picked: np.ndarray) -> list[Mark]:
    left, right = cell_span(grid.x)
    edges = np.linspace(*cell_span(grid.y), len(picked) + 1)
    return [
        Line([left, right, right, left, left], edges[[row, row, row + 1, row + 1, row]], width=1.4)
        for row in np.flatnonzero(picked)
    ]


def _without_classes(grid: Grid, hidden: frozenset[str]) -> Grid:
    gone = [index for index, (label, _) in enumerate(grid.classes) if label in hidden]
    if not gone:
        return grid
    classes = [("" if label in hidden else label, color) for label, color in grid.classes]
    values = np.where(np.isin(grid.values, gone), np.nan, grid.values)
    return replace(grid, values=values, classes=classes)


def _refitted(chart: Chart) -> tuple[float | None, float | None]:
    """Limits at both ends were meant for all series and epochs: now they only cap the fit."""
    axis = chart.y
    gridded = any(isinstance(mark, Grid) for mark in chart.marks)
    if None in axis.limits or axis.ticks or gridded or chart.equal_scales:
        return axis.limits
    fitted = layers(replace(chart, y=replace(axis, limits=(None, None)))).y_span
    return overlap(fitted, axis.limits) or fitted

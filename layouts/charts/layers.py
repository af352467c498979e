"""A chart's marks sorted into one layer a kind, with its legend and the ranges that hold it."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...engine.numerics.arrays import Floats
from ..lab_layout import Span
from . import Area, Axis, Band, Chart, ColorScale, Grid, Line, Points, Rule, Texts

# Viridis, and blue through white to orange: both readable with colour blindness.
SEQUENTIAL = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
DIVERGING = ("#053061", "#4393c3", "#f7f7f7", "#e08214", "#7f3b08")
MARGIN_SHARE = 0.05
# Round places that have a name beside them.
NAMED_MARGIN_SHARE = 0.12


@dataclass(frozen=True)
class LegendEntry:
    """A series' name, and the sample that stands beside it."""

    label: str
    color: str
    shape: Literal["line", "point", "area"]
    # The dash of a line, or the marker of a point.
    style: str = ""
    alpha: float = 1.0


@dataclass(frozen=True)
class ColorBar:
    """`colors` are equal steps from one of the `limits` to the other."""

    title: str
    colors: tuple[str, ...]
    limits: Span
    log: bool = False

    def colors_of(self, values: ArrayLike) -> np.ndarray:
        """Values beyond the limits take the colour of that end."""
        places = np.append(np.asarray(values, float), self.limits)
        places = np.clip(places, min(self.limits), max(self.limits))
        places = np.log(places) if self.log else places
        shares = np.nan_to_num((places[:-2] - places[-2]) / (places[-1] - places[-2]))
        steps = np.minimum(shares * len(self.colors), len(self.colors) - 1)
        return np.array(self.colors)[steps.astype(int)]


@dataclass(frozen=True)
class Layers:
    """Coordinates are float arrays, NaN wherever the axis cannot show a value.

    Rules have become lines, bands areas, and the `values` of points their colours.
    """

    grid: Grid | None
    areas: list[Area]
    lines: list[Line]
    points: list[Points]
    texts: list[Texts]
    x_span: Span
    y_span: Span


def layers(chart: Chart) -> Layers:
    """The y range fits what lies within the x range."""

    def place(x: ArrayLike, y: ArrayLike) -> dict[str, Floats]:
        return {"x": _showable(x, chart.x), "y": _showable(y, chart.y)}

    marks = chart.marks
    grid = next((m for m in marks if isinstance(m, Grid) and np.size(m.values)), None)
    areas = [
        area for m in marks if isinstance(m, Area | Band) for area in _polygons(m, chart.x, chart.y)
    ]
    lines = [Line(**{**vars(m), **place(m.x, m.y)}) for m in marks if isinstance(m, Line)]
    points = [Points(**{**vars(m), **place(m.x, m.y)}) for m in marks if isinstance(m, Points)]
    if any(m.values is not None for m in points) and (bar := color_bar(chart)):
        points = [_colored(m, bar) for m in points]
    texts = [Texts(**{**vars(m), **place(m.x, m.y)}) for m in marks if isinstance(m, Texts)]
    rules = [m for m in marks if isinstance(m, Rule)]

    margin_share = NAMED_MARGIN_SHARE if any(m.spread for m in texts) else MARGIN_SHARE
    placed: list[Area | Line | Points | Texts] = [*areas, *lines, *points, *texts]
    xs = [m.x for m in placed] + [_showable([m.x for m in rules], chart.x)]  # type: ignore[arg-type]
    x_span = _span(chart.x, xs, None if grid is None else cell_span(grid.x), margin_share)
    ys = [m.y if chart.equal_scales else _within(m, x_span) for m in placed]
    ys.append(_showable([m.y for m in rules], chart.y))  # type: ignore[arg-type]
    y_span = _span(chart.y, ys, None if grid is None else cell_span(grid.y), margin_share)
    for rule in rules:
        x = x_span if rule.x is None else [rule.x] * 2
        y = y_span if rule.y is None else [rule.y] * 2
        style = {"label": rule.label, "color": rule.color, "width": rule.width, "dash": rule.dash}
        lines.append(Line(**place(x, y), **style))  # type: ignore[arg-type]
    return Layers(grid, areas, lines, points, texts, x_span, y_span)


def legend(chart: Chart) -> list[LegendEntry]:
    """One entry a label, in the marks' order; a line stands for a band of the same label."""
    entries: dict[str, LegendEntry] = {}
    for mark in chart.marks:
        if isinstance(mark, Grid):
            entries |= {name: LegendEntry(name, color, "area") for name, color in mark.classes}
        elif isinstance(mark, Texts):
            continue
        elif mark.label not in entries or entries[mark.label].shape == "area":
            entries[mark.label] = _entry(mark)
    return [entry for label, entry in entries.items() if label]


def with_equal_scales(x_span: Span, y_span: Span, size: tuple[float, float]) -> tuple[Span, Span]:
    """The spans, with one widened so that a unit is as long on both axes of a plot of `size`."""
    per_pixel = max(abs(x_span[1] - x_span[0]) / size[0], abs(y_span[1] - y_span[0]) / size[1])

    def widened(start: float, end: float, pixels: float) -> Span:
        half = math.copysign(per_pixel * pixels / 2, end - start)
        return (start + end) / 2 - half, (start + end) / 2 + half

    return widened(*x_span, size[0]), widened(*y_span, size[1])


def in_pixels(values: ArrayLike, axis: Axis, span: Span, length_px: float) -> Floats:
    """How far along an axis the values lie."""
    places = np.append(np.asarray(values, float), span)
    with np.errstate(all="ignore"):
        places = np.log(places) if axis.log else places
        return (places[:-2] - places[-2]) / (places[-1] - places[-2]) * length_px


def cell_span(centres: ArrayLike) -> Span:
    """The outer edges of evenly spaced cells."""
    values = np.asarray(centres, float)
    half = (values[-1] - values[0]) / (len(values) - 1) / 2 if len(values) > 1 else 0.5
    return float(values[0] - half), float(values[-1] + half)


def color_bar(chart: Chart) -> ColorBar | None:
    """That of the points which are coloured by value, or else that of a heat map."""
    colored = [m for m in chart.marks if isinstance(m, Points) and m.values is not None]
    if colored:
        values = np.concatenate([np.asarray(m.values, float).ravel() for m in colored])
        return _fitted(colored[0].scale, values)
    grids = (m for m in chart.marks if isinstance(m, Grid) and not m.classes and np.size(m.values))
    return next(map(grid_colors, grids), None)


def grid_colors(grid: Grid) -> ColorBar:
    """The colours of a heat map's values, or of its classes."""
    if grid.classes:
        colors = tuple(color for _, color in grid.classes)
        return ColorBar(grid.title, colors, (-0.5, len(colors) - 0.5))
    scale = ColorScale(grid.title, grid.limits, grid.diverging)
    return _fitted(scale, np.asarray(grid.values, float))


def _fitted(scale: ColorScale, values: Floats) -> ColorBar:
    usable = values[np.isfinite(values) & ((values > 0) | (not scale.log))]
    low, high = (float(usable.min()), float(usable.max())) if usable.size else (1.0, 1.0)
    if scale.diverging:
        low, high = -max(-low, high), max(-low, high)
    if (
        scale.limits
        and np.isfinite(scale.limits).all()
        and (min(scale.limits) > 0 or not scale.log)
    ):
        low, high = map(float, scale.limits)
    colors = _ramp(DIVERGING if scale.diverging else SEQUENTIAL)
    return ColorBar(scale.title, colors, (low, high + (high == low)), scale.log)


def _colored(points: Points, bar: ColorBar) -> Points:
    if points.values is None:
        return points
    values = np.asarray(points.values, float)
    return replace(points, color=np.where(np.isnan(values), points.color, bar.colors_of(values)))  # type: ignore[arg-type]


def _within(mark: Area | Line | Points | Texts, x_span: Span) -> Floats:
    """The y values in view, to which the y axis is fitted."""
    x, y = np.asarray(mark.x), np.asarray(mark.y)
    before, after = x < min(x_span), x > max(x_span)
    outside = before | after
    if not outside.any() or x.shape != y.shape:
        return y
    if isinstance(mark, Area | Line):
        # An outline runs on to its first point beyond each edge.
        crossing = np.diff(before) | np.diff(after)
        outside &= ~(np.append(crossing, False) | np.append(False, crossing))
    return y[~outside]


@functools.cache
def _ramp(anchors: tuple[str, ...], steps: int = 65) -> tuple[str, ...]:
    channels = np.array([list(bytes.fromhex(color[1:])) for color in anchors]).T
    at = np.linspace(0, len(anchors) - 1, steps)
    mixed = np.array([np.interp(at, range(len(anchors)), channel) for channel in channels])
    return tuple("#" + bytes(color).hex() for color in mixed.T.round().astype(int).tolist())


def _entry(mark: Line | Rule | Points | Area | Band) -> LegendEntry:
    if isinstance(mark, Points):
        color = mark.color if isinstance(mark.color, str) else next(iter(mark.color), "#888888")
        alpha = float(np.max(mark.alpha, initial=0.3))
        return LegendEntry(mark.label, str(color), "point", mark.marker, alpha)
    if isinstance(mark, Area | Band):
        return LegendEntry(mark.label, mark.color, "area", alpha=max(mark.alpha, 0.3))
    alpha = max(mark.alpha, 0.4) if isinstance(mark, Line) else 1.0
    return LegendEntry(mark.label, mark.color, "line", mark.dash, alpha)


def _showable(values: ArrayLike, axis: Axis) -> Floats:
    array = np.asarray(values, float).ravel()
    good = np.isfinite(array) & (array > 0) if axis.log else np.isfinite(array)
    return array if good.all() else np.where(good, array, np.nan)


def _polygons(mark: Area | Band, x_axis: Axis, y_axis: Axis) -> list[Area]:
    """A band falls into one polygon for each stretch without a gap."""
    x = _showable(mark.x, x_axis)
    if isinstance(mark, Area):
        y = _showable(mark.y, y_axis)
        good = np.isfinite(x + y)
        outlines = [(x[good], y[good])] if good.any() else []
    else:
        low, high = _showable(mark.low, y_axis), _showable(mark.high, y_axis)
        edges = np.flatnonzero(np.diff(np.isfinite(x + low + high), prepend=False, append=False))
        outlines = [
            (np.append(x[a:b], x[a:b][::-1]), np.append(low[a:b], high[a:b][::-1]))
            for a, b in edges.reshape(-1, 2)
        ]
    style = (mark.label, mark.color, mark.alpha, mark.name, mark.subjects)
    return [Area(x, y, *style) for x, y in outlines]


def _span(axis: Axis, columns: list[ArrayLike], cells: Span | None, margin_share: float) -> Span:
    start, end = (
        None if limit is None or not np.isfinite(limit) or (axis.log and limit <= 0) else limit
        for limit in axis.limits
    )
    if start is not None and end is not None and start != end:
        return float(start), float(end)
    values = np.concatenate([*columns, cells or (), [x for x in (start, end) if x is not None]])
    values = values[np.isfinite(values)]
    if not values.size:
        return (1.0, 10.0) if axis.log else (0.0, 1.0)
    low, high = np.array([values.min(), values.max()])
    if axis.log:
        low, high = np.log10([max(low, 1e-300), max(high, 1e-300)])
    if high - low <= 1e-9 * max(abs(low), abs(high)):
        margin, start, end = max(abs(low) * 0.1, 0.5), None if start == end else start, None
    else:
        margin = 0.0 if cells else margin_share * (high - low)
    low, high = low - margin, high + margin
    if axis.log:
        low, high = 10.0 ** np.clip([low, high], -307, 307)
    return float(low if start is None else start), float(high if end is None else end)

"""Pinned runs: drawn subdued beneath the current one, and tabulated against it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...engine.lab import Result
from ...engine.lab.fields import Choice, Field, Files, Numbers
from ...engine.lab.settings import Settings
from ..lab_layout import Figure, Headline, Layout, View
from ..wording import format_number
from . import Chart, Dash, Line, Mark, Marker, Points, Table
from .palette import GREY
from .viewing import without_series

Pinned = Sequence[tuple[str, Result]]

# Colour stays with the method, so a pin is told by its stroke.
PIN_STROKES: tuple[tuple[Dash, float], ...] = (
    ("solid", 3.5),
    ("dashed", 1.6),
    ("dotted", 1.6),
    ("dashed", 3.5),
)
PIN_MARKERS: tuple[Marker, ...] = ("square", "triangle", "diamond", "x")
PIN_ALPHA = 0.33


def draw(figure: Figure[Any], result: Result, view: View, pinned: Pinned = ()) -> Chart | Table:
    """The figure of `result`, over the lines and points of the pinned runs."""
    chart = figure.draw(result, view)
    if not isinstance(chart, Chart) or not figure.comparable:
        return chart
    beneath: list[Mark] = []
    keys: list[Mark] = []
    for index, (name, earlier) in enumerate(pinned):
        if figure.when is not None and not figure.when(earlier):
            continue
        other = figure.draw(earlier, View(time=view.time, round=view.round))
        if not isinstance(other, Chart) or not _same_axes(chart, other):
            continue
        shown = without_series(other, view.hidden).marks
        marks = [_subdued(m, name, index) for m in shown if isinstance(m, Line | Points)]
        if marks:
            beneath += [] if name in view.hidden else marks
            keys.append(_legend_key(marks, name))
    return replace(chart, marks=[*beneath, *chart.marks, *keys])


def settings_table(runs: Sequence[tuple[str, Settings]]) -> Table:
    """The settings in which any two of the runs differ."""
    rows = [
        [
            f"{field.label} ({field.about.unit})" if field.about.unit else field.label,
            *(describe_value(field, getattr(settings, name)) for _, settings in runs),
        ]
        for name, field in runs[0][1].fields().items()
        if len({getattr(settings, name) for _, settings in runs}) > 1
    ]
    return Table(["Setting", *(name for name, _ in runs)], rows, "" if rows else "None differs.")


def headline_table(layout: Layout[Any], result: Result, pinned: Pinned) -> Table:
    """Each headline figure now, and for each pin its value and the change since."""
    earlier = [{line.label: line for line in layout.headlines(pin)} for _, pin in pinned]
    rows = [
        [
            f"{now.label} ({now.unit})" if now.unit else now.label,
            now.value,
            *(_movement(lines.get(now.label), now) for lines in earlier),
        ]
        for now in layout.headlines(result)
    ]
    return Table(["Figure", "Now", *(f"{name} (now minus it)" for name, _ in pinned)], rows)


def describe_value(field: Field, value: Any) -> str:
    """A setting's value in a few words; files by their name alone."""
    if isinstance(field, Files):
        return ", ".join(Path(path).name for path in value) or "none"
    if isinstance(field, Choice):
        return field.options[value]
    if isinstance(field, Numbers):
        text = field.format(value) or "none"
        return text if len(text) <= 48 else f"{text[:32]}… ({len(value)} numbers)"
    return f"{value:.6g}" if isinstance(value, float) else field.format(value)


def _movement(then: Headline | None, now: Headline) -> str | None:
    if then is None or then.value is None or then.unit != now.unit:
        return None
    if now.value is None:
        return format_number(then.value)
    change = now.value - then.value
    return f"{format_number(then.value)} ({'+' if change > 0 else ''}{format_number(change)})"


def _same_axes(chart: Chart, other: Chart) -> bool:
    return all(
        (a.title, a.log) == (b.title, b.log) for a, b in ((chart.x, other.x), (chart.y, other.y))
    )


def _subdued(mark: Line | Points, pin: str, index: int) -> Line | Points:
    if isinstance(mark, Line):
        dash, width = PIN_STROKES[index % len(PIN_STROKES)]
        name = " · ".join(part for part in (pin, mark.label, mark.name) if part)
        alpha = mark.alpha * PIN_ALPHA
        return replace(mark, label="", name=name, dash=dash, width=width, alpha=alpha, times=None)
    names = mark.names if mark.names is not None else [""] * np.size(mark.x)
    return replace(
        mark,
        label="",
        names=[" · ".join(part for part in (pin, mark.label, name) if part) for name in names],
        marker=PIN_MARKERS[index % len(PIN_MARKERS)],
        alpha=np.multiply(mark.alpha, PIN_ALPHA),
        handles=False,
        times=None,
    )


def _legend_key(marks: list[Line | Points], pin: str) -> Line | Points:
    """An empty mark that names the pin in the legend."""
    model = next((mark for mark in marks if isinstance(mark, Line)), marks[0])
    if isinstance(model, Line):
        return Line([], [], pin, GREY, model.width, model.dash)
    return Points([], [], pin, GREY, marker=model.marker)

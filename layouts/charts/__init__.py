"""What a figure shows, as plain values. `elements` turns a chart into HoloViews.

Marks are drawn grid first, then areas, lines, rules, points and texts, and in their own order
within a kind. Marks that share a `label` share one legend entry; without one there is no entry.
All text is plain text, but for the symbols in `wording.SYMBOLS`, such as J_G, which get their
subscript. A NaN in a line leaves a gap, and a NaN point is left out.

A mark's `subjects` name what it is about, in the words that the viewer reads: "G12", "Agent 7".
Pointing at the mark, or clicking it, picks its first subject. In every plot, the marks that list
the picked subject then stand out from those that list others. So an agent's dot has
("Agent 7", "Cluster 3"), and its cluster's outline has ("Cluster 3", "Agent 7", "Agent 9").
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .palette import INK

Dash = Literal["solid", "dashed", "dotted"]
Marker = Literal["circle", "square", "triangle", "diamond", "x"]
# One name, or several with the mark's own first.
Subjects = str | tuple[str, ...]

SECONDS_PER_UNIT = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES_PER_UNIT = {"mm": 0.001, "cm": 0.01, "m": 1.0, "km": 1000.0}


@dataclass(frozen=True)
class Axis:
    """Without `limits` it fits the data; either end may be None. `ticks` names positions.

    `stands_for` has the numbers that positions 0, 1, 2… stand for, and that the CSV gives.

    An x axis that `runs_over` the lab's "time" or "rounds" is in the unit of that `Timeline`'s
    `times`. It shows the cursor, and a click on its plot moves the cursor. All time axes share
    their zoom. `start_gps_s` is the GPS time at 0 on a recording's time axis, whose unit is then
    one of `SECONDS_PER_UNIT`; the ticks give the clock time too.
    """

    label: str = ""
    unit: str = ""
    log: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    ticks: Mapping[float, str] | None = None
    hidden: bool = False
    stands_for: Sequence[float] = ()
    runs_over: Literal["time", "rounds"] | None = None
    start_gps_s: float | None = None

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def title_with_clock(self) -> str:
        """The title of an axis whose ticks may give the clock time too."""
        return self.title if self.start_gps_s is None else f"{self.title} and GPS time"


@dataclass(frozen=True)
class ColorScale:
    """A colour bar. Without `limits` it fits the values; give them to keep it still in play."""

    title: str = ""
    limits: tuple[float, float] | None = None
    diverging: bool = False
    log: bool = False


@dataclass(frozen=True)
class Origin:
    """Where on Earth (0, 0) lies, for a chart of east and north in one of `METRES_PER_UNIT`."""

    latitude_deg: float
    longitude_deg: float


@dataclass(frozen=True, eq=False)
class Line:
    """A path. `name` tells it from others of its label, on hover and in the CSV.

    With `times`, each point's place on the time axes, it is a track: the cursor is marked on it,
    and a click on it moves the cursor.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: str = INK
    width: float = 1.6
    dash: Dash = "solid"
    alpha: float = 1.0
    name: str = ""
    subjects: Subjects = ()
    times: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Points:
    """Markers. `color`, `size` (pixels) and `alpha` are one value or one a point.

    `names` are shown on hover. With `handles`, the figure's `on_pick` and `on_edit` apply to them.
    `subjects` has one entry a point, and `times` makes the points a track, as for a `Line`.
    `values` colour the points by `scale`, where they are finite. A chart has one colour bar.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: str | Sequence[str] = INK
    size: ArrayLike = 6.0
    marker: Marker = "circle"
    alpha: ArrayLike = 1.0
    names: Sequence[str] | None = None
    handles: bool = False
    subjects: Sequence[Subjects] | None = None
    times: ArrayLike | None = None
    values: ArrayLike | None = None
    scale: ColorScale = ColorScale()


@dataclass(frozen=True, eq=False)
class Area:
    """A filled polygon."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    color: str = INK
    alpha: float = 0.2
    name: str = ""
    subjects: Subjects = ()


@dataclass(frozen=True, eq=False)
class Band:
    """The area between two curves."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    color: str = INK
    alpha: float = 0.2
    name: str = ""
    subjects: Subjects = ()


@dataclass(frozen=True, eq=False)
class Rule:
    """A line across the whole plot, upright at `x` or level at `y`."""

    x: float | None = None
    y: float | None = None
    label: str = ""
    color: str = INK
    width: float = 1.2
    dash: Dash = "dashed"


@dataclass(frozen=True, eq=False)
class Texts:
    """Words centred on places in the plot, moved by `offset_px` (right, up).

    With `spread`, each stands beside its place instead, on a side where it is inside the plot and
    covers no other word or place. Where there is no such side it is left out, the last ones first.
    """

    x: ArrayLike
    y: ArrayLike
    texts: Sequence[str]
    color: str = INK
    offset_px: tuple[float, float] = (0.0, 0.0)
    spread: bool = False


@dataclass(frozen=True, eq=False)
class Grid:
    """A heat map of `values[row, column]` at evenly spaced `y` and `x`; NaN is left blank.

    With `classes`, value k is drawn in the k-th (label, colour) and the labels form the legend.
    Otherwise a colour bar titled `title` spans `limits`. A chart has at most one grid.
    `subjects` has one entry a row.
    """

    x: ArrayLike
    y: ArrayLike
    values: ArrayLike
    title: str = ""
    classes: Sequence[tuple[str, str]] = ()
    limits: tuple[float, float] | None = None
    diverging: bool = False
    subjects: Sequence[Subjects] | None = None


Mark = Line | Points | Area | Band | Rule | Texts | Grid


@dataclass(frozen=True)
class Chart:
    """One plot. `message` is written across it, to say why there is nothing to see.

    A chart with an `origin` can be laid on a map.
    """

    marks: Sequence[Mark] = ()
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    equal_scales: bool = False
    message: str = ""
    origin: Origin | None = None


@dataclass(frozen=True)
class Table:
    """Rows of values where a plot would say less. Headers carry units; None is shown as a dash."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str | float | None]]
    message: str = ""


def is_placeholder(content: Chart | Table) -> bool:
    """Whether it only says why there is nothing to see. Exports leave such figures out."""
    if isinstance(content, Table):
        return not content.rows
    data = (mark for mark in content.marks if not isinstance(mark, Rule | Texts))
    return bool(content.message) and not any(_shows_something(mark) for mark in data)


def _shows_something(mark: Line | Points | Area | Band | Grid) -> bool:
    if isinstance(mark, Grid):
        return bool(np.isfinite(np.asarray(mark.values, float)).any())
    y = mark.low if isinstance(mark, Band) else mark.y
    return bool(np.isfinite(np.asarray(mark.x, float) + np.asarray(y, float)).any())


def histogram(edges: ArrayLike, heights: ArrayLike, label: str, color: str) -> Area:
    """Bars over `edges`, as one outline."""
    steps = np.concatenate([[0.0], np.repeat(np.asarray(heights, float), 2), [0.0]])
    return Area(np.repeat(np.asarray(edges, float), 2), steps, label, color, alpha=0.55)


def bar(x: float, height: float, label: str, color: str, width: float = 0.7) -> Area:
    """One upright bar from zero."""
    left, right = x - width / 2, x + width / 2
    return Area([left, left, right, right], [0, height, height, 0], label, color, alpha=0.8)


def boxplot(x: float, values: ArrayLike, color: str, name: str = "") -> list[Mark]:
    """Minimum, quartiles and maximum of the finite `values`; nothing if there are none."""
    finite = np.asarray(values, float)
    finite = finite[np.isfinite(finite)]
    if not finite.size:
        return []
    least, first, median, third, most = np.percentile(finite, [0, 25, 50, 75, 100])
    left, right = x - 0.3, x + 0.3
    return [
        Band([left, right], [first] * 2, [third] * 2, "", color, 0.4, f"{name} quartiles"),
        Line([x, x], [least, most], color=color, width=1.0, name=f"{name} range"),
        Line([left, right], [median] * 2, color=color, width=2.2, name=f"{name} median"),
    ]

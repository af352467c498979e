"""What a lab shows: its headline figures, its figures, and the text that explains it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from ..engine.gnss.gps_time import GpsTime
from ..engine.lab import Result
from ..engine.lab.experiment import Comparison, Experiment, Sample
from ..engine.numerics.arrays import Floats, Ints
from .charts import SECONDS_PER_UNIT, Axis, Chart, Table

R = TypeVar("R", bound=Result)

Span = tuple[float, float]


@dataclass(frozen=True)
class Zoom:
    """The part of a figure in view; None fits that axis. It holds while the axes are `axes`."""

    axes: str
    x: Span | None = None
    y: Span | None = None


@dataclass(frozen=True)
class View:
    """What the viewer looks at. Changing it redraws, and reruns nothing.

    `time` runs from 0 (first epoch) to 1 (last), and `round` likewise over the lab's rounds.
    `picked` is the index of a clicked handle, and `subject` the clicked subject of a mark.
    A figure's `draw` need not heed `subject` or the rest: they are applied to what it returns.
    """

    time: float = 1.0
    picked: int | None = None
    round: float = 1.0
    subject: str | None = None
    # The labels of series that are switched off.
    hidden: frozenset[str] = frozenset()
    # The part of the time axes in view, and each figure's own zoom by its name.
    period: Span | None = None
    zooms: Mapping[str, Zoom] = field(default_factory=dict, hash=False)

    def epoch(self, count: int) -> int:
        """The chosen one of `count` epochs."""
        return round(self.time * max(count - 1, 0))

    def round_of(self, count: int) -> int:
        """The chosen one of `count` rounds."""
        return round(self.round * max(count - 1, 0))


@dataclass(frozen=True)
class Edit:
    """Handles after the viewer dragged, added or removed one; `origin` is -1 for a new one."""

    x: Floats
    y: Floats
    origin: Ints


@dataclass(frozen=True)
class Figure(Generic[R]):
    """One figure. `draw` gets partial results too, on a worker thread, and should take 1 ms or so.

    `name` is its file name. Figures of one `section` are seen together. `follows_view` redraws it
    when the view's time or picks change, and `follows_rounds` when its round does; the cursor on a
    time axis or a track needs neither. `comparable` lets pinned runs be drawn on it.
    `when(result)` hides it where it makes no sense. `on_edit` returns the settings that an edit of
    its handles changes. The `lead` figure is the largest of its section: list it first.
    Among six it is wide, unless it is `tall`, as suits a map.
    """

    name: str
    title: str
    section: str
    draw: Callable[[R, View], Chart | Table]
    follows_view: bool = False
    comparable: bool = True
    when: Callable[[R], bool] | None = None
    on_pick: bool = False
    on_edit: Callable[[R, Edit], dict[str, Any]] | None = None
    lead: bool = False
    follows_rounds: bool = False
    tall: bool = False


@dataclass(frozen=True)
class Headline:
    """A headline figure; `value` None is shown as a dash. `bad` marks a method doing badly."""

    label: str
    value: float | None
    unit: str = ""
    help: str = ""
    bad: bool = False


@dataclass(frozen=True)
class Timeline:
    """The epochs, or rounds, that a slider runs over, and what to call one.

    `times` has their rising places on the axes that run over them; without it, 0, 1, 2…
    It covers the whole run, also while the result is partial.
    """

    count: int
    describe: Callable[[int], str]
    times: Floats | None = field(default=None, compare=False)

    @classmethod
    def along(cls, axis: Axis, times: Floats) -> "Timeline":
        """Epochs at `times` on a time axis, called by their elapsed time and any clock time."""

        def describe(epoch: int) -> str:
            elapsed = f"{times[epoch]:,.{2 if axis.unit == 'h' else 1}f} {axis.unit}"
            if axis.start_gps_s is None:
                return elapsed
            clock = GpsTime(axis.start_gps_s + times[epoch] * SECONDS_PER_UNIT[axis.unit])
            return f"{elapsed} · {clock.iso[11:19]} GPS time"

        return cls(len(times), describe, times)

    def place(self, index: int) -> float:
        """Where an epoch lies on the axes."""
        return float(index if self.times is None else self.times[index])

    def nearest(self, place: float) -> int:
        """The epoch nearest to a place on the axes."""
        times = np.arange(self.count) if self.times is None else self.times
        return int(np.abs(times - place).argmin())

    def between(self, start: float, end: float) -> slice | None:
        """The epochs from one place on the axes to another, if there are two or more."""
        times = np.arange(self.count) if self.times is None else self.times
        first, stop = np.searchsorted(times, start), np.searchsorted(times, end, "right")
        return slice(int(first), int(stop)) if stop - first > 1 else None


@dataclass(frozen=True)
class Download(Generic[R]):
    """A further file that a result offers; `make` returns None where this result has none."""

    filename: str
    label: str
    make: Callable[[R], str | None]


@dataclass(frozen=True)
class Layout(Generic[R]):
    """Everything the page and the exports need to show a lab.

    `methods` maps the summary's method keys to (label, colour). `how_it_works` is Markdown with
    `$…$` and `$$…$$` for equations. `rounds` is a second thing to play through, beside the epochs.

    The viewer can select a span of time, which arrives as a slice of at least two of the
    timeline's epochs; a partial result may end before it does. `span_headlines` are the headline
    figures over those epochs, and `window` gives the changes of settings that run only them.
    `without` gives the changes that rerun without a subject, such as a satellite. Both return None
    where they have nothing to offer, as for a subject that is no satellite.
    """

    title: str
    sentence: str
    headlines: Callable[[R], Sequence[Headline]]
    figures: Sequence[Figure[R]]
    how_it_works: str
    methods: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    timeline: Callable[[R], Timeline] | None = None
    downloads: Sequence[Download[R]] = ()
    rounds: Callable[[R], Timeline] | None = None
    span_headlines: Callable[[R, slice], Sequence[Headline]] | None = None
    window: Callable[[R, slice], dict[str, Any] | None] | None = None
    without: Callable[[R, str], dict[str, Any] | None] | None = None

    def shown(self, result: R) -> list[Figure[R]]:
        return [figure for figure in self.figures if figure.when is None or figure.when(result)]


Samples = Mapping[str, Sequence[Sample]]


@dataclass(frozen=True)
class PaperFigure:
    """One of a paper's figures or tables, made again."""

    name: str
    title: str
    content: Chart | Table


@dataclass(frozen=True)
class Paper:
    """How to reproduce a paper. Both functions get each experiment's samples, in index order."""

    citation: str
    experiments: Sequence[Experiment]
    figures: Callable[[Samples], Sequence[PaperFigure]]
    comparisons: Callable[[Samples], Sequence[Comparison]]

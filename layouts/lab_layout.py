"""What a lab shows: its headline figures, its figures, and the text that explains it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ..engine.lab import Result
from ..engine.lab.experiment import Comparison, Experiment, Sample
from ..engine.numerics.arrays import Floats, Ints
from .charts import Chart, Table

R = TypeVar("R", bound=Result)


@dataclass(frozen=True)
class View:
    """What the viewer looks at. Changing it redraws, and reruns nothing.

    `time` runs from 0 (first epoch) to 1 (last); `picked` is the index of a clicked handle.
    """

    time: float = 1.0
    picked: int | None = None

    def epoch(self, count: int) -> int:
        """The chosen one of `count` epochs."""
        return round(self.time * max(count - 1, 0))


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
    when the view changes. `comparable` lets pinned runs be drawn on it. `when(result)` hides it
    where it makes no sense. `on_edit` returns the settings that an edit of its handles changes.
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
    """The epochs that the time slider runs over, and what to call one."""

    count: int
    describe: Callable[[int], str]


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
    `$…$` and `$$…$$` for equations.
    """

    title: str
    sentence: str
    headlines: Callable[[R], Sequence[Headline]]
    figures: Sequence[Figure[R]]
    how_it_works: str
    methods: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    timeline: Callable[[R], Timeline] | None = None
    downloads: Sequence[Download[R]] = ()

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

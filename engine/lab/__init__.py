"""The one contract between a lab and everything that runs it."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Note:
    """Plain text that belongs beside a result: a credit or fact, or a warning."""

    text: str
    warning: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What a run has found so far. A lab's subclass adds its arrays, which nobody changes later."""

    progress: float = 1.0
    stage: str = ""
    notes: tuple[Note, ...] = ()
    # The run hands in its lab's `tables`, so that a result need not import what reads it.
    tabulate: Callable[[Any], dict[str, "pd.DataFrame"]] | None = None

    @property
    def summary(self) -> dict[str, Any]:
        """Headline figures as plain JSON values; None where there is none, never NaN.

        The same settings give the same summary, so it holds no run times.
        """
        return {}

    @cached_property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """The numbers behind the plots, by file name without `.csv`."""
        return self.tabulate(self) if self.tabulate else {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Pending(Result):
    """Nothing to draw yet: `stage` says what the run is busy with, such as reading a file."""

    progress: float = 0.0


@dataclass(frozen=True)
class Lab:
    """A lab's settings and its run.

    `run(settings)` yields growing results, the last being the whole answer; a caller that stops
    iterating has cancelled it. It raises `WorkbenchError` for what the user can mend.
    """

    name: str
    settings: type[Settings]
    run: Callable[[Any], Iterator[Result]]

    def solve(self, settings: Settings | None = None, **values: Any) -> Any:
        """Run to the end, with `values` changed, and return the last result."""
        chosen = self.settings(**values) if settings is None else settings.replace(**values)
        return deque(self.run(chosen), maxlen=1)[0]

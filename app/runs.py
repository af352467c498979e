"""A finished run, with all that its exports need."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.errors import SettingError, did_you_mean
from ..engine.lab import Note, Result
from ..engine.lab.resources import memory_for
from ..engine.lab.settings import Settings
from ..layouts.charts import Chart, Table, compare
from ..layouts.charts.viewing import viewed
from ..layouts.lab_layout import Figure, Layout, View
from . import registry
from .sessions import Session

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Run:
    """A finished run of one lab."""

    session: Session = field(repr=False)
    lab: str
    result: Result = field(repr=False)
    view: View = field(default_factory=View, repr=False)
    # The name and the result of each of this lab's pins.
    pinned: Sequence[tuple[str, Result]] = field(default=(), repr=False)
    # By path, the name that an upload has on the user's machine.
    file_names: Mapping[str, str] = field(default_factory=dict, repr=False)

    @property
    def settings(self) -> Settings:
        """Those that it ran with."""
        return self.session.of(self.lab)

    @property
    def layout(self) -> Layout[Any]:
        return registry.layout(self.lab)

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return _plain(self.result.summary)

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Data frames, by name."""
        return self.result.tables

    @property
    def notes(self) -> tuple[Note, ...]:
        """Warnings and credits."""
        return self.result.notes

    @property
    def figures(self) -> dict[str, Figure[Any]]:
        """Those that this result has, by name."""
        return {figure.name: figure for figure in self.layout.shown(self.result)}

    def chart(self, name: str) -> Chart | Table:
        """What the figure shows, with the pinned runs and as the view has it."""
        figures = self.figures
        if name not in figures:
            raise SettingError(
                f"This run has no figure '{name}'; it has {', '.join(figures)}."
                + did_you_mean(name, figures)
            )
        content = compare.draw(figures[name], self.result, self.view, self.pinned)
        return viewed(content, name, self.view)


def finish(
    session: Session,
    lab: str,
    *,
    with_pins: bool = True,
    on_progress: Callable[[Result], None] = lambda _: None,
) -> Run:
    """Run a session's lab to its end, and then its pinned runs."""

    def last(settings: Settings) -> Result:
        with memory_for(Session({lab: settings}).paths()):
            for result in registry.lab(lab).run(settings):
                on_progress(result)
        return result

    result = last(session.of(lab))
    pins = session.pins_of(lab) if with_pins else []
    return Run(session, lab, result, pinned=[(pin.name, last(pin.settings)) for pin in pins])


def _plain(value: Any) -> Any:
    """Strict JSON has neither NumPy's types nor NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

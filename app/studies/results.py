"""The outcomes of a study so far, as rows and as arrays."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...engine.lab.ensemble import Ensemble
from ...engine.numerics.arrays import Floats
from ...layouts.charts import Table
from ...layouts.studies.tables import point_cells
from .outcome import Outcome
from .plan import SEED, Plan


class Results:
    """Holds one outcome a task: a later one replaces an earlier one."""

    def __init__(self, plan: Plan, outcomes: Iterable[Outcome] = ()) -> None:
        self.plan = plan
        self.failures: dict[int, str] = {}
        self._rows: dict[int, dict[str, Any]] = {}
        self.add(outcomes)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, outcomes: Iterable[Outcome]) -> None:
        for number, values, error, _ in outcomes:
            # Shared keys take less memory than the numbers do.
            self._rows[number] = {sys.intern(name): value for name, value in values.items()}
            self.failures.pop(number, None)
            if error:
                self.failures[number] = error

    def copy(self, plan: Plan | None = None) -> "Results":
        """Cheap, since rows never change. `plan` may be this one with more runs."""
        other = Results(plan or self.plan)
        other._rows, other.failures = dict(self._rows), dict(self.failures)
        return other

    def missing(self) -> Iterator[int]:
        return (number for number in range(self.plan.size) if number not in self._rows)

    def forget_failures(self) -> None:
        while self.failures:
            del self._rows[self.failures.popitem()[0]]

    def commonest_failure(self) -> str:
        return Counter(self.failures.values()).most_common(1)[0][0]

    def method_problems(self) -> Iterator[str]:
        """For each method of one's own that failed in some runs: how often, and mostly why."""
        for key in self.plan.settings.methods:
            name = f"methods.{key}.error"
            if causes := Counter(row[name] for row in self._rows.values() if name in row):
                cause, count = causes.most_common(1)[0][0], causes.total()
                yield f"{cause} It is left out of {count:,} of {len(self):,} runs."

    def lacking_figures(self) -> int:
        """How many good runs have only some of the figures of the newest run at their point."""
        good = sorted(self._rows.keys() - self.failures.keys())
        newest = {self.plan.place(number)[0]: self._rows[number] for number in good}
        return sum(self._rows[n].keys() < newest[self.plan.place(n)[0]].keys() for n in good)

    def ensemble(self) -> Ensemble:
        """The figures that are numbers. They may be None in some runs, or absent."""
        plan = self.plan
        columns: dict[str, Floats] = {}
        yes_or_no = set()
        rows = [self._rows.get(number, {}) for number in range(plan.size)]
        for name in self._names():
            values = [row.get(name) for row in rows]
            kinds = set(map(type, values)) - {type(None)}
            if kinds and kinds <= {bool, int, float}:
                array = np.array(values, float).reshape(plan.runs, -1).T
                columns[name] = np.where(np.isfinite(array), array, np.nan)
            if kinds == {bool}:
                yes_or_no.add(name)
        seeds = tuple(plan.seed(run) for run in range(plan.runs))
        return Ensemble(plan.sweeps, seeds, columns, frozenset(yes_or_no))

    def table(self) -> Table:
        """A row a run, by point and then by run, whatever the order in which they finished."""
        plan, names = self.plan, self._names()
        own = ["run", SEED, *(sweep.name for sweep in plan.sweeps)]
        # A summary may repeat the name of a swept setting.
        headers = [*own, *(f"summary.{n}" if n in (*own, "error") else n for n in names), "error"]
        swept = point_cells(plan.sweeps)
        rows = []
        for number in sorted(self._rows, key=plan.place):
            point, run = plan.place(number)
            figures = (_cell(self._rows[number].get(name)) for name in names)
            error = self.failures.get(number, "")
            rows.append([run, plan.seed(run), *swept[point], *figures, error])
        return Table(headers, rows)

    def _names(self) -> list[str]:
        orders = dict.fromkeys(tuple(self._rows[number]) for number in sorted(self._rows))
        return list(dict.fromkeys(name for order in orders for name in order))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return int(value) if isinstance(value, bool) else value

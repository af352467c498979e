"""Many runs of one lab, on the same seeds at every point of a sweep, and their statistics."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..numerics.accuracy import finite, mean_interval, share_interval
from ..numerics.arrays import Floats
from .fields import Field

BAND_PERCENT = (10, 90)


@dataclass(frozen=True)
class Sweep:
    """The values that one setting takes in turn."""

    name: str
    field: Field
    values: tuple[Any, ...]


def sweep_points(sweeps: Sequence[Sweep]) -> list[dict[str, Any]]:
    """Every combination of values, the last sweep moving fastest; one empty point without any."""
    names = [sweep.name for sweep in sweeps]
    combinations = itertools.product(*(sweep.values for sweep in sweeps))
    return [dict(zip(names, values, strict=True)) for values in combinations]


class Statistics(NamedTuple):
    """Of the runs that have a value. `low` and `high` are the mean's 95 % confidence interval."""

    runs: int = 0
    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan
    std: float = math.nan
    band_low: float = math.nan
    median: float = math.nan
    band_high: float = math.nan


def statistics(values: Floats, yes_or_no: bool = False) -> Statistics:
    """Student's interval, or Wilson's for yes-or-no values, which stays wide when all agree."""
    kept = finite(values)
    estimate = share_interval(kept.sum(), kept.size) if yes_or_no else mean_interval(kept)
    if estimate is None:
        return Statistics()
    std = float(kept.std(ddof=1)) if kept.size > 1 else math.nan
    low, median, high = np.percentile(kept, [BAND_PERCENT[0], 50, BAND_PERCENT[1]]).tolist()
    return Statistics(
        kept.size, estimate.value, estimate.low, estimate.high, std, low, median, high
    )


@dataclass(frozen=True, eq=False)
class Ensemble:
    """`columns[name][point, run]` is one figure of the summary; NaN where a run has none (yet)."""

    sweeps: tuple[Sweep, ...]
    seeds: tuple[int, ...]
    columns: Mapping[str, Floats]
    yes_or_no: frozenset[str] = frozenset()

    def statistics(self, column: str) -> list[Statistics]:
        """One for each point."""
        return [statistics(row, column in self.yes_or_no) for row in self.columns[column]]

    def running(self, column: str, steps: int = 60) -> tuple[Floats, list[Statistics]]:
        """The statistics of the first point's first so many runs, at up to `steps` counts."""
        values = finite(self.columns[column][0])
        even = np.linspace(1, values.size, steps)
        counts = np.unique(np.append(even, np.arange(1, 10)).round()).astype(float)
        counts = counts[(counts >= 1) & (counts <= values.size)]
        return counts, [statistics(values[: int(n)], column in self.yes_or_no) for n in counts]

    def differences(self, column: str, reference: str) -> Floats:
        """Run by run, so that the luck of a seed, which both share, cancels."""
        return self.columns[column] - self.columns[reference]

    def paired(self, column: str, reference: str) -> list[Statistics]:
        return [statistics(row) for row in self.differences(column, reference)]


def typical_run(values: Floats) -> int | None:
    """The run that is nearest to the median."""
    if np.isnan(values).all():
        return None
    return int(np.nanargmin(np.abs(values - np.nanmedian(values))))

"""Monte Carlo experiments that reproduce a paper, and how their outcome is set beside it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

# What one run returns: JSON values, with lists for curves. Keep it small; every run is saved.
Sample = dict[str, Any]


@dataclass(frozen=True)
class Experiment:
    """`run(index)` is a module-level function whose sample depends on the index alone."""

    name: str
    run: Callable[[int], Sample]
    full_runs: int
    quick_runs: int


@dataclass(frozen=True)
class Comparison:
    """One published number beside ours, with our 95 % interval where the number is random."""

    source: str
    quantity: str
    published: str
    ours: str
    interval: str
    verdict: Literal["agrees", "differs", "not comparable"]
    cause: str = ""

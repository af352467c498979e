"""A search of one's own: what it is shown, and how its candidates reach the filters."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..lab import methods
from ..lab.plugin import Plugin, numbers
from ..lab.streams import stream
from ..numerics.arrays import Floats, Ints
from .estimators.groupings import Limits, repaired
from .estimators.search import Search, Trace
from .settings import SEARCHES, ClustersSettings
from .simulation import Scenario


class Generation(NamedTuple):
    """The last generation, and the limits on the next. Agents with one label are a cluster."""

    groupings: Ints  # (rows, agents): the one that the filters run, then the others by cost
    costs: Floats  # (rows,) J when each was last scored
    wanted: int  # the most candidates to return, which is `population` − 1
    capacity: int  # the most agents in a cluster
    max_diameter_m: float  # infinite where there is no limit
    place_m: Floats  # (agents, 2) east and north
    sigma_m: Floats  # (agents, 2) the standard deviations σ₁ and σ₂
    rng: np.random.Generator  # follows `seed` and `search_seed`

    def feasible(self, grouping: ArrayLike) -> bool:
        """Whether every cluster of one grouping keeps to the capacity and the diameter."""
        return not _breach(self, _labels(np.array([grouping])))


class Method(methods.Method):
    """A way to find new groupings. It gets filters of its own, and the other searches' budget."""

    hook = "candidates"
    lab_settings = ClustersSettings
    built_in = (*SEARCHES, "search", "random", "singletons", "one_cluster")

    def candidates(self, generation: Generation) -> ArrayLike:
        """Up to `generation.wanted` feasible groupings, each a whole number for every agent."""
        raise NotImplementedError


class OwnSearch:
    """A method's search. Its first generation is the genetic search's random one."""

    def __init__(self, plugin: Plugin, settings: ClustersSettings, scenario: Scenario) -> None:
        self._plugin, self._settings, self._scenario = plugin, settings, scenario
        self._search = Search(settings, scenario, "given")
        self._rng = stream(settings.seed, "search", settings.search_seed)

    def generations(self) -> Iterator[Trace]:
        """The trace after each generation and at the end; it stops early if the method fails."""
        settings, search = self._settings, self._search
        for step in range(settings.start_step, settings.steps + 1, settings.generation_steps):
            if step > settings.start_step:
                search.advance(step - 1)
                generation = self._generation(step - 1)
                check = partial(_checked, generation)
                candidates = self._plugin.call(check, generation, at=f"at step {step}")
                if candidates is None:
                    return
                search.give(candidates)
            yield search.advance(step)
        yield search.advance(settings.steps)

    def _generation(self, row: int) -> Generation:
        settings, groupings = self._settings, self._search.candidates
        limits = settings.limits(self._scenario.place_m[row])
        costs = self._search.population.cost[: len(groupings)]
        order = np.append(0, 1 + np.argsort(costs[1:], kind="stable"))
        # The agents have driven on, and a method must be able to start from what it is shown.
        return Generation(
            repaired(groupings[order], limits), costs[order], settings.population - 1, *limits,
            self._scenario.sigma_m(row), self._rng,
        )  # fmt: skip


def _checked(generation: Generation, answer: Any) -> Ints:
    agents = len(generation.place_m)
    if isinstance(answer, Iterator):
        # One too many is enough to refuse an endless generator.
        answer = [each for _, each in zip(range(generation.wanted + 1), answer, strict=False)]
    if isinstance(answer, list | tuple) and not answer:
        return np.zeros((0, agents), np.int64)
    given = numbers(answer, None, agents)
    if len(given) > generation.wanted:
        raise MethodError(f"more than the {generation.wanted} groupings of generation.wanted")
    if np.any(given % 1):
        raise MethodError(f"the label {given[given % 1 != 0][0]:g}, which is no whole number")
    groupings = _labels(given)
    if breach := _breach(generation, groupings):
        raise MethodError(f"an infeasible grouping: {breach}")
    return groupings


def _labels(groupings: Floats | Ints) -> Ints:
    """Labels from 0 to n − 1. Those that already are stay, as a crossover relies on them."""
    if np.all((groupings >= 0) & (groupings < groupings.shape[1])):
        return groupings.astype(np.int64)
    return np.array([np.unique(row, return_inverse=True)[1] for row in groupings], np.int64)


def _breach(generation: Generation, groupings: Ints) -> str:
    """The first limit that one of the groupings breaks; empty if none does."""
    limits = Limits(generation.capacity, generation.max_diameter_m, generation.place_m)
    rows, agents = groupings.shape
    sizes = np.bincount((groupings + agents * np.arange(rows)[:, None]).ravel(), minlength=1)
    if sizes.max() > limits.capacity:
        return (
            f"row {sizes.argmax() // agents} has a cluster of {sizes.max()} agents, and max_states "
            f"allows {limits.capacity}"
        )
    for row, agent in np.argwhere(repaired(groupings, limits) != groupings)[:1]:
        return (
            f"in row {row}, the agent at index {agent} is over {limits.diameter_m:g} m "
            "(max_diameter_m) from another of its cluster"
        )
    return ""

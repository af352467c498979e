"""What the search is measured against: everyone alone, random groupings held, and one cluster."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ..settings import ClustersSettings
from ..simulation import Scenario
from .filters import UNCHANGED, Sets, Signals, filter_sets, first_history
from .one_cluster import filter_fleet, first_covariance
from .search import Search, starting_groupings

RANDOM_GROUPINGS = 20
# Under fixed noise the filters settle; that is looked for after every piece.
PIECE_STEPS = 10
SETTLED_SHARE = 1e-11


class BaselineCurves(NamedTuple):
    """A row a step. The terms are J_G, J_C and J_L, on the last axis."""

    singletons: Floats
    one_cluster: Floats
    random: Floats  # (steps, groupings, 3); the search starts from the first grouping
    alone_m2: Floats  # (steps, agents): the position variance of each agent on its own


def sets_of(groupings: Ints) -> tuple[Sets, Ints]:
    """The clusters of each row, on its own copy of the agents, and how many each row has."""
    rows, agents = groupings.shape
    labels = (groupings + agents * np.arange(rows)[:, None]).ravel()
    names, sizes = np.unique(labels, return_counts=True)
    bounds = np.append(0, np.cumsum(sizes))
    members = np.argsort(labels, kind="stable")
    return Sets(members, bounds, np.zeros((len(sizes), 3))), np.bincount(names // agents)


class HeldGroupings:
    """Everyone alone and some other groupings that never change, filtered side by side."""

    def __init__(self, groupings: Ints, signals: Signals, steps: int) -> None:
        groupings = np.vstack([np.arange(groupings.shape[1]), groupings])
        self.terms = np.zeros((steps, len(groupings), 3))
        self.alone_m2 = np.zeros((steps, groupings.shape[1]))
        self._sets, clusters = sets_of(groupings)
        self._starts = np.cumsum(clusters) - clusters
        self._states = 2 * groupings.shape[1] + clusters
        self._history = first_history(1, groupings.size, np.diff(self._sets.bounds).max())
        self._signals = signals._replace(measured_m=signals.measured_m[:0])

    def filter(self, first: int, stop: int) -> None:
        count = len(self._sets.scores)
        curves = np.zeros((stop - first, count, 3))
        filter_sets(
            self._sets, 0, count, self._history, self._signals, first, stop, UNCHANGED, True, curves
        )
        self.alone_m2[first:stop] = curves[:, : self.alone_m2.shape[1], 1]
        terms = self.terms[first:stop]
        terms[..., 0] = np.add.reduceat(curves[..., 0], self._starts, axis=1) / self._states
        terms[..., 1:] = np.maximum.reduceat(curves[..., 1:], self._starts, axis=1)


class RepairedGroupings:
    """Random groupings of agents that drive apart: a search's repairs, without its generations."""

    def __init__(self, groupings: Ints, settings: ClustersSettings, scenario: Scenario) -> None:
        signals = scenario.signals._replace(measured_m=scenario.signals.measured_m[:0])
        least = settings.replace(population=3), replace(scenario, signals=signals)
        self._searches: list[Search] = []
        for grouping in groupings:
            search = Search(*least, "held")
            search.population.labels[0] = grouping
            # Only the terms are read, so all write the rest into the same arrays.
            first = self._searches[0] if self._searches else search
            search.trace = first.trace._replace(terms=search.trace.terms)
            self._searches.append(search)

    def advance(self, stop: int) -> Floats:
        """The terms so far, (steps, groupings, 3)."""
        return np.stack([search.advance(stop).terms for search in self._searches], axis=1)


class OneCluster:
    """The whole fleet in one filter, whatever the limits."""

    def __init__(self, signals: Signals, steps: int) -> None:
        self.terms = np.zeros((steps, 3))
        self._signals = signals
        self._blocks, self._factor = first_covariance(signals.sigma_m.shape[1])
        self.variances = np.ones(len(self._factor))

    def filter(self, first: int, stop: int) -> None:
        h, correlation, sigma_m, _ = self._signals
        variances = np.zeros((stop - first, len(self._factor)))
        self._factor = filter_fleet(
            self._blocks, self._factor, h, correlation, sigma_m, first, variances
        )
        positions = variances[:, : len(self._blocks)]
        self.terms[first:stop] = np.column_stack(
            [variances.mean(axis=1), positions.mean(axis=1), positions.max(axis=1)]
        )
        self.variances = variances[-1]


class Baselines:
    """The three baselines; `advance` may be called in any pieces."""

    def __init__(
        self, random_groupings: Ints, signals: Signals, steps: int,
        repaired: RepairedGroupings | None = None,
    ) -> None:  # fmt: skip
        self._repaired = repaired
        self._held = HeldGroupings(random_groupings, signals, steps)
        self._whole = OneCluster(signals, steps)
        self._fixed_noise = len(signals.sigma_m) == 1
        self._steps, self._done = steps, 0

    @classmethod
    def of(cls, settings: ClustersSettings, scenario: Scenario) -> "Baselines":
        """Those of a run. The random groupings keep to the diameter, as the search must."""
        groupings = starting_groupings(settings, scenario, RANDOM_GROUPINGS)
        if not settings.drives_apart:
            return cls(groupings, scenario.signals, settings.steps)
        repaired = RepairedGroupings(groupings, settings, scenario)
        return cls(groupings[:0], scenario.signals, settings.steps, repaired)

    def advance(self, stop: int) -> BaselineCurves:
        """Filter on to the end of step `stop`, and return the curves so far."""
        both = (self._held, self._whole)
        while self._done < stop:
            first, self._done = self._done, min(self._done + PIECE_STEPS, self._steps)
            for baseline in both:
                baseline.filter(first, self._done)
            if self._fixed_noise and all(settled(b.terms[first : self._done]) for b in both):
                for curves in (self._held.terms, self._held.alone_m2, self._whole.terms):
                    curves[self._done :] = curves[self._done - 1]
                self._done = self._steps
        held = self._held.terms[:stop]
        random = held[:, 1:] if self._repaired is None else self._repaired.advance(stop)
        return BaselineCurves(
            held[:, 0], self._whole.terms[:stop], random, self._held.alone_m2[:stop]
        )


def settled(values: Floats) -> bool:
    """Whether the rows no longer differ."""
    return bool(np.all(np.abs(values - values[-1]) <= SETTLED_SHARE * values[-1]))

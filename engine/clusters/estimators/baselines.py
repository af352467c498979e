"""What the search is measured against: everyone alone, random groupings held, and one cluster."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from .filters import Sets, Signals, filter_sets, first_history
from .one_cluster import filter_fleet, first_covariance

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
            self._sets, 0, count, self._history, self._signals, first, stop, False, True, curves
        )
        self.alone_m2[first:stop] = curves[:, : self._starts[1], 1]
        terms = self.terms[first:stop]
        terms[..., 0] = np.add.reduceat(curves[..., 0], self._starts, axis=1) / self._states
        terms[..., 1:] = np.maximum.reduceat(curves[..., 1:], self._starts, axis=1)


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

    def __init__(self, random_groupings: Ints, signals: Signals, steps: int) -> None:
        self._held = HeldGroupings(random_groupings, signals, steps)
        self._whole = OneCluster(signals, steps)
        self._fixed_noise = len(signals.sigma_m) == 1
        self._steps, self._done = steps, 0

    def advance(self, stop: int) -> BaselineCurves:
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
        return BaselineCurves(
            held[:, 0], self._whole.terms[:stop], held[:, 1:], self._held.alone_m2[:stop]
        )


def settled(values: Floats) -> bool:
    """Whether the rows no longer differ."""
    return bool(np.all(np.abs(values - values[-1]) <= SETTLED_SHARE * values[-1]))

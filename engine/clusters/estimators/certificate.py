"""How good a grouping is: the proven optimum for fixed noise, or a lower bound on it.

Under fixed noise a cluster's steady state depends on its members alone, so the best grouping is
the cheapest partition into the feasible clusters. It may have any number of them.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Floats, Ints
from ..cost import PIECE_SECONDS, filter_step_s
from .baselines import PIECE_STEPS, OneCluster, sets_of, settled
from .filters import BATCH, FRESH, NO_CURVES, Sets, Signals, filter_sets, first_history
from .groupings import Limits
from .partition import close_gap

# Sizes, not times, so that the answer is the same on every machine.
MOST_CANDIDATES = 40_000
MOST_CANDIDATES_TIMES_AGENTS = 1_500_000
MOST_WORK = 40_000_000
MOST_SETTLING_STEPS = 8192


@dataclass(frozen=True, eq=False)
class Certificate:
    """Steady-state costs under the last step's noise and distances.

    `best` is the best grouping known, and `remark` says why it is not proven, if it is not.
    """

    search_cost: float | None = None
    lower_bound: float | None = None
    best_cost: float | None = None
    best: Ints | None = None
    proven: bool = False
    candidates: int = 0
    nodes: int = 0
    remark: str = ""
    progress: float = 0.0

    @property
    def gap(self) -> float | None:
        """The search's excess over the optimum, as a share of it; at most this if not `proven`."""
        if self.search_cost is None or not self.lower_bound:
            return None
        return max(self.search_cost / self.lower_bound - 1, 0.0)


class _UnsettledError(Exception):
    pass


def certify(
    grouping: Ints, signals: Signals, limits: Limits, weights: Floats
) -> Iterator[Certificate]:
    """Growing certificates for a feasible `grouping`; the last is the answer."""
    frozen = signals._replace(sigma_m=signals.sigma_m[-1:], measured_m=signals.measured_m[:0])
    known = Certificate()
    try:
        for known in _certify(grouping, frozen, limits, weights):
            yield known
    except _UnsettledError:
        known = replace(known, remark="The filters settle too slowly to find their steady state.")
    except ArithmeticError:
        known = replace(known, remark="The solver lost precision before the proof was complete.")
    yield replace(known, progress=1.0)


def steady_cost(grouping: Ints, signals: Signals, weights: Floats) -> float:
    """J once the filters have settled under the last step's noise."""
    sets, _ = sets_of(grouping[None])
    for _ in _settle(sets, signals._replace(sigma_m=signals.sigma_m[-1:])):
        pass
    return _cost(sets.scores, len(grouping), weights)


def _certify(
    grouping: Ints, signals: Signals, limits: Limits, weights: Floats
) -> Iterator[Certificate]:
    agents, known = len(grouping), Certificate()
    own, _ = sets_of(grouping[None])
    for _ in _settle(own, signals):
        yield known
    cost = _cost(own.scores, agents, weights)
    known = Certificate(search_cost=cost, best_cost=cost, best=grouping)
    floor = min((yield from _floor(known, signals, limits.capacity, weights)), cost)
    known = replace(known, lower_bound=floor)

    most = min(MOST_CANDIDATES, MOST_CANDIDATES_TIMES_AGENTS // agents)
    sets = feasible_clusters(limits, most)
    if sets is None:
        yield replace(
            known,
            remark=f"There are over {most:,} possible clusters, too many for a proof. The lower "
            "bound comes from one filter of the whole fleet.",
        )
        return
    known = replace(known, candidates=len(sets.scores))
    for share in _settle(sets, signals):
        yield replace(known, progress=0.2 * share)

    for bounds in close_gap(sets, agents, weights, cost):
        lower = bounds.upper if bounds.closed else max(bounds.lower, floor)
        yield replace(
            known,
            lower_bound=lower,
            best_cost=bounds.upper,
            best=grouping if bounds.chosen is None else _labels(sets, bounds.chosen, agents),
            proven=bounds.closed,
            nodes=bounds.nodes,
            remark=f"The proof was still open after {bounds.nodes:,} nodes, at its limit of work."
            if bounds.work > MOST_WORK and not bounds.closed
            else "",
            progress=0.2 + 0.79 * min(bounds.work / MOST_WORK, 1.0) ** 0.5,
        )
        if bounds.work > MOST_WORK:
            return


def feasible_clusters(limits: Limits, most: int) -> Sets | None:
    """Every cluster within the limits, the small ones first; None if there are over `most`."""
    east_m, north_m = limits.place_m.T
    squares = (east_m[:, None] - east_m) ** 2 + (north_m[:, None] - north_m) ** 2
    may_follow = np.triu(squares <= limits.diameter_m**2, 1)
    levels, joinable = [np.arange(len(east_m))[:, None]], may_follow
    while len(levels) < limits.capacity and joinable.any():
        if sum(map(len, levels)) + np.count_nonzero(joinable) > most:
            return None
        parent, newcomer = np.nonzero(joinable)
        levels.append(np.column_stack([levels[-1][parent], newcomer]))
        joinable = joinable[parent] & may_follow[newcomer]
    sizes = np.concatenate([np.full(*level.shape) for level in levels])
    members = np.concatenate([level.ravel() for level in levels])
    return Sets(members, np.append(0, np.cumsum(sizes)), np.zeros((len(sizes), 3)))


def _settle(sets: Sets, signals: Signals) -> Iterator[float]:
    """Fill in the steady-state scores, yielding the share that is done now and then."""
    count, history = len(sets.scores), first_history(1, signals.sigma_m.shape[1], 1)
    spent_s, steps = 0.0, 32
    for first in range(0, count, BATCH):
        last = min(first + BATCH, count)
        batch_s = (last - first) * filter_step_s(np.diff(sets.bounds[first : last + 1]).max())
        before = np.zeros((last - first, 3))
        while True:
            if steps > MOST_SETTLING_STEPS or steps * batch_s > 2:
                raise _UnsettledError
            filter_sets(sets, first, last, history, signals, 0, steps, FRESH, False, NO_CURVES)
            spent_s += steps * batch_s
            if spent_s > PIECE_SECONDS:
                spent_s = 0.0
                yield first / count
            # The error after twice the steps is about the square of this difference.
            if np.all(np.abs(sets.scores[first:last] - before) <= 1e-7 * before):
                break
            before, steps = sets.scores[first:last].copy(), 2 * steps
        steps = max(steps // 4, 32)


def _floor(
    known: Certificate, signals: Signals, capacity: int, weights: Floats
) -> Generator[Certificate, None, float]:
    """A lower bound that needs no list of clusters.

    No state is known better than in one filter of the whole fleet. That filter's own J is no
    bound: each further cluster adds a well-known bias to the mean J_G. But of m clusters, at
    least 2m − n hold one agent, whose variances are known.
    """
    agents = signals.sigma_m.shape[1]
    alone, _ = sets_of(np.arange(agents)[None])
    for _ in _settle(alone, signals):
        yield known
    whole = OneCluster(signals, MOST_SETTLING_STEPS)
    for first in range(0, MOST_SETTLING_STEPS - PIECE_STEPS, PIECE_STEPS):
        whole.filter(first, first + PIECE_STEPS)
        if settled(whole.terms[first : first + PIECE_STEPS]):
            break
        if first % 50 == 0:
            yield known
    else:
        raise _UnsettledError
    positions, bias = whole.variances[:agents], whole.variances[-1]
    own = positions + whole.variances[agents:-1]
    penalties = np.append(0.0, np.cumsum(np.sort(alone.scores[:, 0] - own - bias)))
    clusters = np.arange(-(-agents // capacity), agents + 1)
    traces = own.sum() + clusters * bias + penalties[np.maximum(2 * clusters - agents, 0)]
    terms = (traces / (2 * agents + clusters)).min(), positions.mean(), positions.max()
    return float(weights @ terms)


def _cost(scores: Floats, agents: int, weights: Floats) -> float:
    mean = scores[:, 0].sum() / (2 * agents + len(scores))
    return float(weights @ (mean, *scores[:, 1:].max(axis=0)))


def _labels(sets: Sets, chosen: Ints, agents: int) -> Ints:
    labels = np.zeros(agents, np.int64)
    for label, index in enumerate(chosen):
        labels[sets.members[sets.bounds[index] : sets.bounds[index + 1]]] = label
    return labels

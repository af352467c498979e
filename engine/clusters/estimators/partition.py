"""The cheapest partition of the agents into listed clusters, by branch and bound.

    minimise   α_G Σ trace_s x_s / (2n + m) + α_C z_C + α_L z_L
    such that  Σ_{s ∋ i} x_s = 1,  z_C ≥ Σ_{s ∋ i} C_s x_s,  z_L ≥ Σ_{s ∋ i} L_s x_s  for every i,
               Σ x_s = m,  x binary

A node is one small linear program, so the caller can stop between any two and keep a valid bound.
It branches on m, then on z_C and z_L, then on whether two agents are together.
"""

import heapq
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ...numerics.arrays import Floats, Ints
from .filters import Sets

# Relative to the cost, as HiGHS's own tolerances are.
TOLERANCE = 1e-7


class Bounds(NamedTuple):
    """`chosen` is the best partition found, or None while none beats the caller's."""

    lower: float
    upper: float
    chosen: Ints | None
    nodes: int
    work: int  # columns times agents, over all nodes

    @property
    def closed(self) -> bool:
        return self.lower >= self.upper * (1 - TOLERANCE)


@dataclass(frozen=True, eq=False)
class _Node:
    columns: Ints
    fewest: int
    most: int
    floors: Floats  # of z_C and z_L


def close_gap(sets: Sets, agents: int, weights: Floats, known_cost: float) -> Iterator[Bounds]:
    """Ever tighter bounds on the optimum, given the cost of one partition."""
    count = len(sets.scores)
    holds = sparse.csc_array((np.ones(len(sets.members)), sets.members, sets.bounds))
    # Weighted, and in units of the known cost.
    scores = sets.scores * weights / known_cost
    columns = np.flatnonzero(scores[:, 1] + scores[:, 2] < 1)
    root = _Node(columns, -(-agents // np.diff(sets.bounds).max()), agents, np.zeros(2))
    order = itertools.count()
    waiting = [(0.0, next(order), root)]
    upper, chosen, nodes, work = 1.0, None, 0, count
    while waiting and waiting[0][0] < upper * (1 - TOLERANCE):
        inherited, _, node = heapq.heappop(waiting)
        nodes, work = nodes + 1, work + agents * (len(node.columns) + 10 * agents)
        relaxed = _relax(holds, scores, node)
        if relaxed is not None:
            bound, x, reduced, heights = relaxed
            used = node.columns[x > 1e-6]
            if np.all(holds[:, used].sum(axis=1) == 1):
                cost = scores[used, 0].sum() / (2 * agents + len(used))
                cost += scores[used, 1:].max(axis=0).sum()
                if cost < upper * (1 - TOLERANCE):
                    upper, chosen = cost, used
            if bound < upper * (1 - TOLERANCE):
                node = replace(node, columns=node.columns[bound + reduced < upper])
                for child in _branch(
                    holds, scores, node, used, x[x > 1e-6], heights, upper - bound
                ):
                    heapq.heappush(waiting, (max(bound, inherited), next(order), child))
        lower = min(waiting[0][0], upper) if waiting else upper
        yield Bounds(float(lower * known_cost), float(upper * known_cost), chosen, nodes, work)


def _relax(
    holds: sparse.csc_array, scores: Floats, node: _Node
) -> tuple[float, Floats, Floats, Floats] | None:
    """The bound, x, its reduced costs, and (z_C, z_L); None if the node holds no partition."""
    agents, count = holds.shape[0], len(node.columns)
    part, own = holds[:, node.columns], scores[node.columns]
    ones, minus = np.ones((1, count)), -np.ones((agents, 1))
    heights = np.maximum(own[:, 1:], node.floors)
    solved = linprog(
        np.append(own[:, 0] / (2 * agents + node.most), [1.0, 1.0]),
        sparse.block_array(
            [
                [part * heights[:, 0], minus, None],
                [part * heights[:, 1], None, minus],
                [sparse.coo_array(np.vstack([ones, -ones])), None, None],
            ]
        ),
        np.append(np.zeros(2 * agents), [node.most, -node.fewest]),
        sparse.hstack([part, sparse.coo_array((agents, 2))]),
        np.ones(agents),
        method="highs-ds",
        options={"presolve": False},
    )
    if solved.status == 2:
        return None
    if not solved.success:
        raise ArithmeticError(solved.message)
    return solved.fun, solved.x[:count], solved.lower.marginals[:count], solved.x[count:]


def _branch(
    holds: sparse.csc_array,
    scores: Floats,
    node: _Node,
    used: Ints,
    shares: Floats,
    heights: Floats,
    gap: float,
) -> list[_Node]:
    """Two nodes that hold every partition of `node`, and not its relaxed solution."""
    if node.fewest < node.most:
        # Good groupings have few clusters, so the cut is near that end.
        cut = node.fewest + (node.most - node.fewest) // 4
        return [replace(node, most=cut), replace(node, fewest=cut + 1)]

    excess = scores[used, 1:].max(axis=0) - heights
    term = int(excess.argmax())
    if excess[term] > gap / 4:
        cut = heights[term] + min(excess[term], gap) / 2
        floors = node.floors.copy()
        floors[term] = cut
        low = node.columns[scores[node.columns, 1 + term] <= cut]
        return [replace(node, columns=low), replace(node, floors=floors)]

    together = ((holds[:, used] * shares) @ holds[:, used].T).toarray()
    pair = divmod(int(np.abs(together - 0.5).argmin()), len(together))
    held = holds[:, node.columns][list(pair)].sum(axis=0)
    return [replace(node, columns=node.columns[held != banned]) for banned in (1, 2)]

"""The paper's generation: selection, crossover and mutation (its Algorithm 2 and Table I)."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Ints
from ...numerics.compiled import part
from .groupings import Limits, copy_labels, count_members, strangers
from .population import MOVE, ONE_POINT, SWAP, UNIFORM, Population

# Where clusters are full, some operators never give a feasible child.
TRIES_PER_CHILD = 25


class Breeding(NamedTuple):
    """The operators in use, and α, the spread of the mate's rank."""

    crossovers: Ints
    mutations: Ints
    spread: float


@part
def breed(
    population: Population,
    count: int,
    breeding: Breeding,
    limits: Limits,
    rng: np.random.Generator,
    scratch: Ints,
) -> int:
    """Replace all of the `count` rows but the best, row 0, by children; returns the new count."""
    labels, cost, origin, parents = population
    rows, n = labels.shape
    best, mate, sizes = labels[0], scratch[0], scratch[1]
    # Box and Muller's normal deviate: it compiles far faster than the generator's own.
    normal = np.sqrt(-2 * np.log(1 - rng.random())) * np.cos(2 * np.pi * rng.random())
    rank = min(max(int(abs(normal) * breeding.spread * (rows - 1) + 0.5), 1), count - 1)
    copy_labels(best, mate)
    for row in range(1, count):
        better = 1
        for other in range(1, count):
            better += cost[other] < cost[row] or (cost[other] == cost[row] and other < row)
        if better == rank:
            copy_labels(labels[row], mate)

    count = 1
    for stage in range(2):
        operators = breeding.mutations if stage else breeding.crossovers
        # Either kind fills what the other cannot, so that the evaluations stay as many.
        wanted = rows if stage or not len(breeding.mutations) else rows // 2
        elders = count
        for _ in range(TRIES_PER_CHILD * (wanted - count) if len(operators) else 0):
            if count == wanted:
                break
            child = labels[count]
            origin[count] = operators[int(rng.random() * len(operators))]
            parents[count] = int(rng.random() * elders) if stage else 0
            copy_labels(labels[parents[count]], child)
            if not _vary(child, mate, origin[count], sizes, rng):
                continue
            feasible = count_members(child, sizes) <= limits.capacity
            for agent in range(n if limits.diameter_m < np.inf else 0):
                if feasible and child[agent] != best[agent]:
                    feasible = not strangers(child, agent, child[agent], limits)
            count += feasible
    return count


@part
def _vary(child: Ints, mate: Ints, operator: int, sizes: Ints, rng: np.random.Generator) -> bool:
    """Apply one operator in place; false if a mutation has no two clusters to work on."""
    n = len(child)
    if operator == ONE_POINT:
        for agent in range(1 + int(rng.random() * n), n):
            child[agent] = mate[agent]
        return True
    if operator == UNIFORM:
        for agent in range(n):
            if child[agent] != mate[agent] and rng.random() < 0.5:
                child[agent] = mate[agent]
        return True
    agent, other = int(rng.random() * n), int(rng.random() * n)
    if operator == SWAP:
        child[agent], child[other] = child[other], child[agent]
        return child[agent] != child[other]
    count_members(child, sizes)
    clusters = 0
    for label in range(n):
        if sizes[label]:
            sizes[clusters] = label
            clusters += 1
    first, second = sizes[int(rng.random() * clusters)], sizes[int(rng.random() * clusters)]
    if operator == MOVE:
        second, child[agent] = child[agent], first
    else:
        for agent in range(n):
            if child[agent] == first or child[agent] == second:
                child[agent] = first if rng.random() < 0.5 else second
    return first != second

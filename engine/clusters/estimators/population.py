"""A generation's candidates, and the catalogue that has each distinct cluster scored once."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import part
from .filters import Sets

# What made a candidate. The first five are the paper's operators, in the order of its Table I.
ORIGINS = ("one_point", "uniform", "move", "swap", "mix", "random_start", "walk")
ONE_POINT, UNIFORM, MOVE, SWAP, MIX, RANDOM_START, WALK = range(len(ORIGINS))


class Population(NamedTuple):
    """Candidates, a row each. Row 0 is the grouping that the filters run."""

    labels: Ints
    cost: Floats
    origin: Ints
    parent: Ints  # the row that a mutant was made from


class Catalogue(NamedTuple):
    """The distinct clusters of one step. A cluster's key is the XOR of its members' keys."""

    sets: Sets
    keys: Ints
    table: Ints  # open addressing: 1 + a set's index, or 0
    chosen: Ints  # (rows, 1 + agents): a candidate's number of clusters, then their sets
    scratch: Ints  # (5, agents): three rows for any part to use, and two for the search's loop


def empty_population(rows: int, agents: int) -> Population:
    """Rows to fill, which count as the first, random generation."""
    return Population(
        np.zeros((rows, agents), np.int64),
        np.full(rows, np.inf),
        np.full(rows, RANDOM_START, np.int64),
        np.zeros(rows, np.int64),
    )


def empty_catalogue(rows: int, agents: int) -> Catalogue:
    """With room for every agent of every row to be a cluster of its own."""
    most = rows * agents
    return Catalogue(
        Sets(np.zeros(most, np.int64), np.zeros(most + 1, np.int64), np.zeros((most, 3))),
        np.zeros(most, np.int64),
        np.zeros(2 << most.bit_length(), np.int64),
        np.zeros((rows, 1 + agents), np.int64),
        np.zeros((5, agents), np.int64),
    )


@part
def enter(catalogue: Catalogue, used: int, row: int, labels: Ints, agent_keys: Ints) -> int:
    """List a candidate's clusters, adding new ones after the `used` sets; returns their new count.

    `used` = 0 starts the catalogue afresh.
    """
    (members, bounds, _), keys, table, chosen, scratch = catalogue
    key_of, head, following = 0, 1, 2
    n, mask = len(labels), len(table) - 1
    for slot in range(0 if used else len(table)):
        table[slot] = 0
    for label in range(n):
        scratch[key_of, label], scratch[head, label] = 0, -1
    for agent in range(n - 1, -1, -1):
        label = labels[agent]
        scratch[key_of, label] ^= agent_keys[agent]
        scratch[following, agent] = scratch[head, label]
        scratch[head, label] = agent
    clusters = 0
    for label in range(n):
        agent, key = scratch[head, label], scratch[key_of, label]
        if agent < 0:
            continue
        slot = key & mask
        while table[slot] and keys[table[slot] - 1] != key:
            slot = (slot + 1) & mask
        if not table[slot]:
            end = bounds[used]
            while agent >= 0:
                members[end] = agent
                end, agent = end + 1, scratch[following, agent]
            keys[used] = key
            used += 1
            bounds[used], table[slot] = end, used
        clusters += 1
        chosen[row, clusters] = table[slot] - 1
    chosen[row, 0] = clusters
    return used


@part
def cost_terms(scores: Floats, chosen: Ints) -> tuple[float, float, float]:
    """J_G, J_C and J_L of a candidate, from its row of `Catalogue.chosen`."""
    trace, cluster, agent = 0.0, 0.0, 0.0
    for place in range(1, chosen[0] + 1):
        trace += scores[chosen[place], 0]
        cluster = max(cluster, scores[chosen[place], 1])
        agent = max(agent, scores[chosen[place], 2])
    return trace / (2 * (len(chosen) - 1) + chosen[0]), cluster, agent


@part
def weighted(terms: tuple[float, float, float], weights: Floats) -> float:
    """J from J_G, J_C and J_L."""
    return weights[0] * terms[0] + weights[1] * terms[1] + weights[2] * terms[2]

"""Groupings and their limits. A grouping gives each of n agents a label from 0 to n − 1."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import lean_kernel, part, plain_int


class Limits(NamedTuple):
    """The most agents in a cluster, and how far apart two may be at `place_m` (agents, 2)."""

    capacity: int
    diameter_m: float
    place_m: Floats


def capacity_of(max_states: int) -> int:
    """k agents have 4k + 2 states and 4k measurements."""
    return max(max_states - 2, 0) // 4


def states_of(agents: int) -> int:
    """The states of a cluster of this many agents."""
    return 4 * agents + 2


def random_grouping(rng: np.random.Generator, clusters: int, limits: Limits) -> Ints:
    """Agents dealt at random into equal clusters; more are opened if the diameter demands it."""
    order = rng.permutation(len(limits.place_m))
    if limits.diameter_m == np.inf:
        return order % clusters
    labels = np.empty(len(order), np.int64)
    _deal_nearby(labels, order, -(-len(order) // clusters), limits)
    return labels


@lean_kernel
def _deal_nearby(labels: Ints, order: Ints, size: int, limits: Limits) -> None:
    for agent in order:
        labels[agent] = -1
    label = plain_int(0)
    for first in order:
        if labels[first] < 0:
            seats = size
            for agent in order:
                if seats and labels[agent] < 0 and not strangers(labels, agent, label, limits):
                    labels[agent] = label
                    seats -= 1
            label += 1


@part
def strangers(labels: Ints, agent: int, label: int, limits: Limits) -> int:
    """How many members of cluster `label` are too far from `agent`."""
    count = 0
    for other in range(len(labels) if limits.diameter_m < np.inf else 0):
        if labels[other] == label:
            count += _too_far(agent, other, limits)
    return count


@part
def _too_far(agent: int, other: int, limits: Limits) -> bool:
    place_m = limits.place_m
    east, north = place_m[agent, 0] - place_m[other, 0], place_m[agent, 1] - place_m[other, 1]
    return east * east + north * north > limits.diameter_m * limits.diameter_m


@part
def count_members(labels: Ints, sizes: Ints) -> int:
    """Fill in each label's size, and return the largest."""
    for label in range(len(sizes)):
        sizes[label] = 0
    largest = 0
    for label in labels:
        sizes[label] += 1
        largest = max(largest, sizes[label])
    return largest


@part
def copy_labels(source: Ints, target: Ints) -> None:
    """`target[:] = source`, which as a slice assignment takes Numba seconds to compile."""
    for agent in range(len(source)):
        target[agent] = source[agent]


def repaired(groupings: Ints, limits: Limits) -> Ints:
    """A copy of the rows, each after `repair`."""
    copy = groupings.copy()
    if limits.diameter_m < np.inf:
        scratch = np.zeros((3, copy.shape[1]), np.int64)
        _repair_rows(copy, limits._replace(place_m=limits.place_m.copy()), scratch)
    return copy


@lean_kernel
def _repair_rows(groupings: Ints, limits: Limits, scratch: Ints) -> None:
    for row in range(len(groupings)):
        repair(groupings[row], limits, scratch)


@part
def repair(labels: Ints, limits: Limits, scratch: Ints) -> bool:
    """Turn out agents that drove too far from their cluster; says whether there were any.

    The one with the most strangers goes first, to the fullest cluster that takes it, or alone.
    """
    n, changed = len(labels), False
    # Each cluster is a chain from its `last` member through the `earlier` ones.
    last, earlier, sizes = scratch[0], scratch[1], scratch[2]
    while limits.diameter_m < np.inf:
        for label in range(n):
            last[label], sizes[label] = -1, 0
        for agent in range(n):
            earlier[agent], last[labels[agent]] = last[labels[agent]], agent
        most, outcast = 0, plain_int(0)
        for agent in range(n):
            count, other = 0, last[labels[agent]]
            while other >= 0:
                count, other = count + _too_far(agent, other, limits), earlier[other]
            if count > most:
                most, outcast = count, agent
        if not most:
            break
        for agent in range(n):
            # A stranger closes a cluster as if it were full.
            sizes[labels[agent]] += n if _too_far(outcast, agent, limits) else 1
        fullest, home = -1, 0
        for label in range(n):
            if fullest < sizes[label] < limits.capacity:
                fullest, home = sizes[label], label
        labels[outcast] = home
        changed = True
    return changed


@part
def carry_names(names: Ints, labels: Ints, scratch: Ints) -> None:
    """Rename the agents' clusters after `labels`; each name goes where most of its holders went."""
    n = len(labels)
    given, shared, taken = scratch[0], scratch[1], scratch[2]
    most = 0
    for agent in range(n):
        given[agent], shared[agent], taken[agent] = -1, 0, 0
        for other in range(n):
            shared[agent] += labels[other] == labels[agent] and names[other] == names[agent]
        most = max(most, shared[agent])
    for overlap in range(most, 0, -1):
        for agent in range(n):
            if shared[agent] == overlap and given[labels[agent]] < 0 and not taken[names[agent]]:
                given[labels[agent]], taken[names[agent]] = names[agent], 1
    free = 0
    for agent in range(n):
        if given[labels[agent]] < 0:
            while taken[free]:
                free += 1
            given[labels[agent]], taken[free] = free, 1
        names[agent] = given[labels[agent]]

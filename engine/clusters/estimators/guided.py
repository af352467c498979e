"""Guided swaps: a search that is not the paper's.

A walker swaps and moves agents, half of the time out of the worst cluster. It remembers every
cluster that was scored. A change into remembered clusters is judged from memory, by the rule of
simulated annealing; any other becomes a candidate of this generation, so that no evaluation is
spent twice. Memory only proposes: the filters change to a grouping once it has been scored.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import part
from .groupings import Limits, copy_labels, count_members, strangers
from .population import MOVE, SWAP, WALK, Catalogue, Population

TRIES_PER_CANDIDATE = 30
LIFETIME_GENERATIONS = 300
# The rise in cost, as a share of it, that a reheated walker accepts one time in e.
REHEAT_SHARE = 0.01
COOLING = 0.88
NEW_CLUSTER_SHARE = 0.02
PROBES = 4

HEAT, LOWEST, STALLED, RESTARTS, PENDING = range(5)


class Memory(NamedTuple):
    """Scores of clusters by key; `expires` is the generation in which one is forgotten."""

    keys: Ints
    expires: Ints
    scores: Floats


class Walker(NamedTuple):
    """Where the walk stands between two generations."""

    labels: Ints
    agent_keys: Ints  # as they were in the last generation
    changes: Ints  # (rows, 3): the agent, its partner or −1, and its new label
    state: Floats  # indexed by HEAT and so on


def empty_memory(agents: int) -> Memory:
    """With room for at least 512 clusters an agent."""
    size = 1 << (512 * agents).bit_length()
    return Memory(np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros((size, 3)))


def new_walker(rows: int, agents: int) -> Walker:
    """One that will begin at the best grouping."""
    labels, keys = np.zeros((2, agents), np.int64)
    return Walker(labels, keys, np.zeros((rows, 3), np.int64), np.zeros(PENDING + 1))


@part
def _slot_of(keys: Ints, expires: Ints, key: int) -> int:
    """Where `key` is kept, or else the oldest of the slots where it could be."""
    oldest = key & (len(keys) - 1)
    for probe in range(PROBES):
        slot = (key + probe) & (len(keys) - 1)
        if keys[slot] == key:
            return slot
        if expires[slot] < expires[oldest]:
            oldest = slot
    return oldest


@part
def memorise(memory: Memory, catalogue: Catalogue, used: int, generation: int) -> None:
    """Remember the scores of the catalogue's first `used` sets."""
    for index in range(used):
        slot = _slot_of(memory.keys, memory.expires, catalogue.keys[index])
        memory.keys[slot] = catalogue.keys[index]
        memory.expires[slot] = generation + LIFETIME_GENERATIONS
        for term in range(3):
            memory.scores[slot, term] = catalogue.sets.scores[index, term]


@part
def _recall(keys: Ints, expires: Ints, key: int, generation: int) -> int:
    """The slot of a cluster; −1 if it is unknown, and −2 for the empty cluster."""
    if not key:
        return -2
    slot = _slot_of(keys, expires, key)
    return slot if keys[slot] == key and expires[slot] > generation else -1


@part
def _remembered_cost(scores: Floats, slots: Ints, weights: Floats) -> tuple[float, int, int]:
    """The cost, infinite if a cluster is unknown, and the labels that set J_C and J_L."""
    trace, states, cluster, agent, worst_cluster, worst_agent = 0.0, 2 * len(slots), 0.0, 0.0, 0, 0
    for label in range(len(slots)):
        slot = slots[label]
        if slot == -1:
            trace = np.inf
        elif slot >= 0:
            trace, states = trace + scores[slot, 0], states + 1
            if scores[slot, 1] > cluster:
                cluster, worst_cluster = scores[slot, 1], label
            if scores[slot, 2] > agent:
                agent, worst_agent = scores[slot, 2], label
    cost = weights[0] * trace / states + weights[1] * cluster + weights[2] * agent
    return cost if trace < np.inf else trace, worst_cluster, worst_agent


@part
def _restart_if_due(
    walker: Walker, best: Ints, agent_keys: Ints, limits: Limits, sizes: Ints
) -> None:
    """Go back to the best grouping when the world changed, and with heat when the walk stalled."""
    labels, old_keys, changes, state = walker
    n = len(labels)
    outdated = False
    for agent in range(n):
        outdated |= old_keys[agent] != agent_keys[agent]
        outdated |= strangers(labels, agent, labels[agent], limits) > 0
    # Long enough to try about half of all swaps.
    if not outdated and state[STALLED] < 4 + n * n / (4 * len(changes)):
        return
    copy_labels(best, labels)
    copy_labels(agent_keys, old_keys)
    state[HEAT], state[LOWEST], state[STALLED] = 0.0 if outdated else REHEAT_SHARE, np.inf, 0.0
    state[RESTARTS] += not outdated
    if outdated or not state[RESTARTS] % 2:
        return
    # No single move pays for emptying a cluster, so every other restart dissolves the smallest.
    count_members(labels, sizes)
    smallest = labels[0]
    for label in labels:
        smallest = label if sizes[label] < sizes[smallest] else smallest
    for agent in range(n):
        for label in range(n):
            if (
                labels[agent] == smallest != label
                and 0 < sizes[label] < limits.capacity
                and not strangers(labels, agent, label, limits)
            ):
                labels[agent] = label
                sizes[label] += 1
                state[HEAT] = 0.0


@part
def _draw_change(
    labels: Ints, sizes: Ints, capacity: int, worst: int, rng: np.random.Generator
) -> tuple[int, int, int]:
    """An agent, out of cluster `worst` half of the time, its partner or −1, and its new label."""
    n = len(labels)
    agent, partner = int(rng.random() * n), int(rng.random() * n)
    if rng.random() < 0.5 and sizes[worst]:
        agent, seat = -1, int(rng.random() * sizes[worst])
        while seat >= 0:
            agent += 1
            seat -= labels[agent] == worst
    label, luck = labels[partner], rng.random()
    if luck < NEW_CLUSTER_SHARE and sizes[labels[agent]] > 1:
        partner, label = -1, 0
        while sizes[label]:
            label += 1
    elif luck < 0.5 and sizes[label] < capacity:
        partner = -1
    return agent, partner, label


@part
def propose(
    population: Population,
    walker: Walker,
    memory: Memory,
    generation: int,
    agent_keys: Ints,
    weights: Floats,
    limits: Limits,
    rng: np.random.Generator,
    scratch: Ints,
) -> int:
    """Walk on, and fill the rows after the best with what needs scoring; returns their count."""
    labels, _, changes, state = walker
    keys, expires, scores = memory
    rows, n = population.labels.shape
    sizes, slots, key_of = scratch[0], scratch[1], scratch[2]
    _restart_if_due(walker, population.labels[0], agent_keys, limits, sizes)
    count_members(labels, sizes)
    for label in range(n):
        key_of[label] = 0
    for agent in range(n):
        key_of[labels[agent]] ^= agent_keys[agent]
    for label in range(n):
        slots[label] = _recall(keys, expires, key_of[label], generation)
    cost, worst_cluster, worst_agent = _remembered_cost(scores, slots, weights)

    # Row 1 is the lowest point of this walk.
    copy_labels(labels, population.labels[1])
    population.origin[1] = WALK
    lowest, count, pending = cost, 2, int(state[PENDING])
    for attempt in range(2, pending + TRIES_PER_CANDIDATE * rows):
        if attempt < pending:
            agent, partner, new = changes[attempt, 0], changes[attempt, 1], changes[attempt, 2]
            new = new if partner < 0 else labels[partner]
        elif count == rows:
            break
        else:
            worst = worst_cluster if attempt % 2 else worst_agent
            agent, partner, new = _draw_change(labels, sizes, limits.capacity, worst, rng)
        old = labels[agent]
        if old == new or (partner < 0 and sizes[new] == limits.capacity):
            continue
        labels[agent], moved = new, agent_keys[agent]
        if partner >= 0:
            labels[partner], moved = old, moved ^ agent_keys[partner]
        before = slots[old], slots[new]
        if limits.diameter_m == np.inf or not (
            strangers(labels, agent, new, limits)
            or (partner >= 0 and strangers(labels, partner, old, limits))
        ):
            slots[old] = _recall(keys, expires, key_of[old] ^ moved, generation)
            slots[new] = _recall(keys, expires, key_of[new] ^ moved, generation)
            tried = _remembered_cost(scores, slots, weights)
            if tried[0] < cost * (1 - state[HEAT] * np.log(1 - rng.random())):
                cost, worst_cluster, worst_agent = tried
                key_of[old] ^= moved
                key_of[new] ^= moved
                sizes[old] -= partner < 0
                sizes[new] += partner < 0
                if cost < lowest:
                    lowest = cost
                    copy_labels(labels, population.labels[1])
                continue
            if tried[0] == np.inf and attempt >= pending:
                copy_labels(labels, population.labels[count])
                population.origin[count] = MOVE if partner < 0 else SWAP
                changes[count, 0], changes[count, 1], changes[count, 2] = agent, partner, new
                count += 1
        slots[old], slots[new] = before
        labels[agent] = old
        if partner >= 0:
            labels[partner] = new

    state[PENDING] = count
    state[HEAT] *= COOLING
    state[STALLED] += 1
    if cost < state[LOWEST] * (1 - 1e-4) or state[HEAT] > REHEAT_SHARE / 10:
        state[LOWEST], state[STALLED] = cost, 0.0
    return count

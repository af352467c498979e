"""The filters and the search running together, step by step (the paper's Algorithm 2)."""

from typing import NamedTuple

import numpy as np

from ...lab.streams import stream
from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import kernel, part, plain_bool, plain_int
from ..settings import ClustersSettings
from ..simulation import Scenario
from .confirming import LEAST_CONFIRMED_SHARE, Confirming, confirming, has_set, pattern_of
from .filters import (
    FRESH,
    NO_CURVES,
    REGROUPED,
    UNCHANGED,
    History,
    Signals,
    filter_sets,
    first_history,
)
from .genetic import Breeding, breed
from .groupings import Limits, carry_names, copy_labels, random_grouping, repair
from .guided import Memory, Walker, empty_memory, memorise, new_walker, propose
from .population import (
    MOVE,
    ORIGINS,
    Catalogue,
    Population,
    cost_terms,
    empty_catalogue,
    empty_population,
    enter,
    weighted,
)

# Sums taken in another order differ by rounding, which is no reason to regroup.
LEAST_GAIN_SHARE = 1e-12
NOISE_LEVELS = 64

# "given" scores what `Search.give` is handed, and "held" only keeps to the diameter.
KINDS = ("genetic", "guided", "given", "held")
GENETIC, GUIDED, GIVEN, HELD = range(len(KINDS))


class Plan(NamedTuple):
    kind: int
    confirming: Confirming
    start_step: int
    generation_steps: int
    window_steps: int
    weights: Floats
    capacity: int
    diameter_m: float
    place_m: Floats
    # (agents, NOISE_LEVELS): an agent whose noise has changed is new to the guided search.
    keys: Ints


class Trace(NamedTuple):
    """What the filters and the search did. Row t is the end of step t + 1."""

    cluster: Ints  # (steps, agents); a cluster keeps its number as members come and go
    terms: Floats  # (steps, 3): J_G, J_C and J_L
    variance_m2: Floats  # (steps, agents): of the position on one axis
    position_m: Floats  # (steps, agents, axis): the estimate
    gains: Floats  # (steps, ORIGINS): the fall in cost
    effort: Ints  # (steps, 2): candidates scored, and forward passes of one cluster

    def until(self, steps: int) -> "Trace":
        return Trace._make(array[:steps] for array in self)


class Search:
    """One search over one scenario; `advance` may be called in any pieces."""

    def __init__(self, settings: ClustersSettings, scenario: Scenario, kind: str) -> None:
        n, rows, steps = len(scenario.ids), settings.population, settings.steps
        limits = settings.limits(scenario.place_m[0])
        self.done = 0
        self.trace = Trace(
            np.zeros((steps, n), np.int64),
            np.zeros((steps, 3)),
            np.zeros((steps, n)),
            np.zeros((steps, n, 2)),
            np.zeros((steps, len(ORIGINS))),
            np.zeros((steps, 2), np.int64),
        )
        self.population = empty_population(rows, n)
        self.population.labels[:] = starting_groupings(settings, scenario, rows)
        self._rng = stream(settings.seed, "search", settings.search_seed)
        self._plan = Plan(
            KINDS.index(kind),
            confirming(scenario.signals, bool(settings.fleet)),
            steps + 1 if kind == "held" else settings.start_step,
            settings.generation_steps,
            settings.window_steps,
            settings.weights,
            limits.capacity,
            limits.diameter_m,
            scenario.place_m,
            stream(0, "cluster keys").integers(1, 2**62, (n, NOISE_LEVELS)),
        )
        used = np.flatnonzero([getattr(settings, f"use_{name}") for name in ORIGINS[:5]])
        self._breeding = Breeding(used[used < MOVE], used[used >= MOVE], settings.selection_spread)
        self._signals = scenario.signals
        self._history = first_history(settings.window_steps + 1, n, limits.capacity)
        self._catalogue = empty_catalogue(rows, n)
        self._walker = new_walker(rows, n)
        self._memory = empty_memory(n if kind == "guided" else 0)
        self._tally = np.array([0, rows], np.int64)

    @property
    def candidates(self) -> Ints:
        """The last generation, the best first."""
        return self.population.labels[: self._tally[1]]

    def give(self, candidates: Ints) -> None:
        """Set the next generation's candidates, which must be feasible at its step."""
        self._tally[1] = 1 + len(candidates)
        self.population.labels[1 : self._tally[1]] = candidates

    def advance(self, stop: int) -> Trace:
        """Run on to the end of step `stop`, and return the trace so far."""
        _advance(
            self.done,
            stop,
            self._plan,
            self._signals,
            self._history,
            self.trace,
            self.population,
            self._catalogue,
            self._tally,
            self._breeding,
            self._walker,
            self._memory,
            self._rng,
            NO_CURVES,
        )
        self.done = stop
        return self.trace.until(stop)


def starting_groupings(settings: ClustersSettings, scenario: Scenario, count: int) -> Ints:
    """Random feasible groupings; the filters start in the first."""
    rng = stream(settings.seed, "random groupings", settings.search_seed)
    limits = settings.limits(scenario.place_m[0])
    clusters = settings.first_cluster_count(len(scenario.ids))
    return np.array([random_grouping(rng, clusters, limits) for _ in range(count)])


@kernel
def _advance(
    first: int,
    stop: int,
    plan: Plan,
    signals: Signals,
    history: History,
    trace: Trace,
    population: Population,
    catalogue: Catalogue,
    tally: Ints,
    breeding: Breeding,
    walker: Walker,
    memory: Memory,
    rng: np.random.Generator,
    curves: Floats,
) -> None:
    """`tally` counts the generations so far, and the candidates of the last."""
    labels, cost, origin, parent = population
    sets, weights, n = catalogue.sets, plan.weights, labels.shape[1]
    best, chosen, scratch = labels[0], catalogue.chosen, catalogue.scratch
    settling, kind_keys = plan.confirming
    before, keys = scratch[3], scratch[4]
    zero, yes, no = plain_int(0), plain_bool(True), plain_bool(False)
    unchanged, anew, fresh = plain_int(UNCHANGED), plain_int(REGROUPED), plain_int(FRESH)
    for step in range(first, stop):
        now = step + 1
        limits = Limits(plan.capacity, plan.diameter_m, plan.place_m[step])
        if step == first or len(signals.sigma_m) > 1:
            _choose_keys(keys, plan.keys, signals.sigma_m[min(step, len(signals.sigma_m) - 1)])

        copy_labels(best, before)
        regrouped = repair(best, limits, scratch)
        if regrouped:
            running = enter(catalogue, zero, zero, before, keys)
            used = enter(catalogue, running, zero, best, keys)
            past = max(step - plan.window_steps, 0)
            filter_sets(sets, running, used, history, signals, past, step, anew, yes, curves)

        running = enter(catalogue, zero, zero, best, keys)
        filter_sets(sets, zero, running, history, signals, step, now, unchanged, yes, curves)
        terms = cost_terms(sets.scores, chosen[0])
        cost[0] = weighted(terms, weights)

        if now >= plan.start_step and (now - plan.start_step) % plan.generation_steps == 0:
            if plan.kind == GUIDED:
                memorise(memory, catalogue, running, tally[0])
                tally[1] = propose(
                    population, walker, memory, tally[0], keys, weights, limits, rng, scratch
                )
            elif not tally[0]:
                for row in range(1, tally[1]):
                    repair(labels[row], limits, scratch)
            elif plan.kind == GENETIC:
                tally[1] = breed(population, tally[1], breeding, limits, rng, scratch)
            used, past, winner = running, max(now - plan.window_steps, 0), 0
            for row in range(1, tally[1]):
                used = enter(catalogue, used, row, labels[row], keys)
            filter_sets(sets, running, used, history, signals, past, now, anew, no, curves)
            won, pattern = terms, pattern_of(sets, chosen[0], kind_keys) if settling else 0
            for row in range(1, tally[1]):
                tried = cost_terms(sets.scores, chosen[row])
                cost[row] = weighted(tried, weights)
                if settling and pattern_of(sets, chosen[row], kind_keys) == pattern:
                    cost[row] = cost[0]
                if cost[row] < cost[winner] * (1 - LEAST_GAIN_SHARE):
                    winner, won = row, tried
            if plan.kind == GUIDED:
                memorise(memory, catalogue, used, tally[0])
            if winner and settling:
                for s in range(used):
                    if has_set(chosen[0], s) != has_set(chosen[winner], s):
                        filter_sets(
                            sets, s, s + 1, history, signals, zero, settling, fresh, no, curves
                        )
                old = weighted(cost_terms(sets.scores, chosen[0]), weights)
                new = weighted(cost_terms(sets.scores, chosen[winner]), weights)
                winner = winner if new < old * (1 - LEAST_CONFIRMED_SHARE) else 0
            trace.effort[step, 0], trace.effort[step, 1] = tally[1] - 1, used - running
            tally[0] += 1
            if winner:
                # A mutant shares the credit with the crossover that made its parent.
                inherited = min(cost[0], cost[parent[winner]])
                trace.gains[step, origin[parent[winner]]] += cost[0] - inherited
                trace.gains[step, origin[winner]] += inherited - cost[winner]
                running = enter(catalogue, zero, zero, best, keys)
                for agent in range(n):
                    best[agent], labels[winner, agent] = labels[winner, agent], best[agent]
                cost[0], cost[winner] = cost[winner], cost[0]
                used = enter(catalogue, running, zero, best, keys)
                filter_sets(sets, running, used, history, signals, past, now, anew, yes, curves)
                regrouped, terms = True, won

        copy_labels(trace.cluster[step - 1] if step else best, trace.cluster[step])
        if regrouped and plan.kind != HELD:
            carry_names(trace.cluster[step], best, scratch)
        trace.terms[step, 0], trace.terms[step, 1], trace.terms[step, 2] = terms
        row = now % len(history.leader)
        for agent in range(n):
            trace.variance_m2[step, agent] = history.pairs[row, agent, history.seat[row, agent], 0]
            for axis in range(2):
                trace.position_m[step, agent, axis] = history.mean[row, agent, 0, axis]


@part
def _choose_keys(keys: Ints, by_level: Ints, sigma_m: Floats) -> None:
    """A level spans 13 % in an agent's noise."""
    for agent in range(len(keys)):
        level = int(4 * np.log(sigma_m[agent, 0] * sigma_m[agent, 1]) + 1000)
        keys[agent] = by_level[agent, level % NOISE_LEVELS]

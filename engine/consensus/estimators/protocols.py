"""The averaging protocols: link weights, and the rounds of messages that apply them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...lab.cache import remember
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel
from ..graph import Graph
from .optimal import SHARPNESS, optimal_weights

# Values beyond this have diverged, and are held there so that they stay finite.
DIVERGED = 1e6


@dataclass(frozen=True, eq=False)
class Protocol:
    """Link weights for each round of a cycle, (rounds, links), zero while a link is down.

    Chebyshev acceleration multiplies them by `stretch`, which puts the eigenvalues to be removed
    within ±`radius`, and mixes in each node's own value of the round before.

    Where W is not symmetric, a link's first node adds `skew` to the weight, and its second
    subtracts it.
    """

    graph: Graph
    weights: Floats
    stretch: float = 1.0
    radius: float = 0.0
    skew: Floats | None = None

    @cached_property
    def second_eigenvalue(self) -> float:
        """W's second-largest magnitude; on a switching graph, the cycle's, taken per round."""
        size, cycle = self.graph.size, len(self.weights)
        product = replace(self, stretch=1.0, radius=0.0).mixing(cycle)
        eigenvalues = np.linalg.eigvalsh if cycle == 1 and self.skew is None else np.linalg.eigvals
        largest = float(np.abs(eigenvalues(product - 1 / size)).max())
        # Rounding removes the noise that would hide an exact 0 or 1.
        return round(largest, 12) ** (1 / cycle)

    def mixing(self, rounds: int, works: Bools | None = None, first_round: int = 0) -> Floats:
        """L, the product of the rounds' weight matrices; see `values_by_round` for `works`."""
        product = np.eye(self.graph.size)
        self._apply(product, rounds, works, first_round, np.empty((0, self.graph.size)))
        return product

    def values_by_round(self, values: Floats, rounds: int, works: Bools | None = None) -> Floats:
        """Each node's value from round 0 on, (rounds + 1, nodes).

        Where `works` (rounds, links) is false, both ends keep that link's weight for themselves,
        so W stays doubly stochastic and the mean is kept. Such a round leaves out the skew, which
        keeps the mean only as a whole.
        """
        history = np.empty((rounds + 1, len(values)))
        history[0] = values
        self._apply(values[:, None].copy(), rounds, works, 0, history[1:])
        return history

    def messages_a_round(self) -> Floats:
        """What each node sends, on average over the cycle: one message a link that is up."""
        return self.graph.degrees / len(self.weights)

    def _apply(
        self, values: Floats, rounds: int, works: Bools | None, first_round: int, history: Floats
    ) -> None:
        turns = (first_round + np.arange(rounds)) % len(self.weights)
        forth = back = self.stretch * self.weights[turns]
        if works is not None:
            forth *= works
        if self.skew is not None:
            skew = self.skew[turns]
            if works is not None:
                skew[(self.graph.up[turns] & ~works).any(axis=1)] = 0.0
            forth, back = forth + skew, back - skew
        _exchange(values, self.graph.ends, forth, back, self._momentum(rounds), history)

    def _momentum(self, rounds: int) -> Floats:
        """ω in `x ← ω·W·x + (1 − ω)·previous`: 2·Tₖ₋₁(1/ρ) / (ρ·Tₖ(1/ρ)) from round 2 on."""
        if not self.radius:
            return np.ones(rounds)
        decay = self.radius / (1 + np.sqrt(1 - self.radius**2))
        tails = 1 + decay ** (2 * np.arange(rounds + 1))
        momentum = (1 + decay**2) * tails[:-1] / tails[1:]
        momentum[:1] = 1.0
        return momentum


@remember(24)
def make_protocol(graph: Graph, name: str) -> Protocol:
    """The two accelerated protocols are designed for all links together, even if they switch."""
    if name == "pairwise":
        paired = graph.in_pairs()
        return Protocol(paired, paired.up / 2)
    if name == "uniform":
        return Protocol(graph, graph.up / graph.size)
    if name == "optimal":
        return Protocol(graph, graph.up * optimal_weights(graph, len(SHARPNESS)))
    if name == "chebyshev":
        return _chebyshev(graph)
    degrees = np.array([graph.degrees_of(up) for up in graph.up])
    if name == "max_degree":
        return Protocol(graph, graph.up / np.maximum(degrees.max(axis=1, keepdims=True), 1))
    return Protocol(
        graph, np.ascontiguousarray(graph.up / (1 + degrees[:, graph.ends].max(axis=2)))
    )


def _chebyshev(graph: Graph) -> Protocol:
    metropolis = 1 / (1 + graph.degrees[graph.ends].max(axis=1))
    if not graph.links:
        return Protocol(graph, graph.up * metropolis)
    least, most = np.linalg.eigvalsh(graph.laplacian(metropolis))[[graph.parts, -1]]
    return Protocol(
        graph, graph.up * metropolis, 2 / (least + most), (most - least) / (most + least)
    )


@kernel
def _exchange(
    values: Floats, ends: Ints, forth: Floats, back: Floats, momentum: Floats, history: Floats
) -> None:
    """Run the rounds on `values` (nodes, columns) in place; `history` gets the first column."""
    nodes, columns = values.shape
    previous = values.copy()
    inflow = np.zeros((nodes, columns))
    for turn in range(len(forth)):
        for link in range(len(ends)):
            taken, given = forth[turn, link], back[turn, link]
            if taken != 0.0 or given != 0.0:
                first, second = ends[link, 0], ends[link, 1]
                for column in range(columns):
                    difference = values[second, column] - values[first, column]
                    inflow[first, column] += taken * difference
                    inflow[second, column] -= given * difference
        for node in range(nodes):
            for column in range(columns):
                old = values[node, column]
                new = momentum[turn] * (old + inflow[node, column])
                new += (1.0 - momentum[turn]) * previous[node, column]
                values[node, column] = min(max(new, -DIVERGED), DIVERGED)
                previous[node, column] = old
                inflow[node, column] = 0.0
            if len(history):
                history[turn, node] = values[node, 0]

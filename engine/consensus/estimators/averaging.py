"""How well a protocol averages one number a node."""

from dataclasses import dataclass

import numpy as np

from ...lab.cache import remember
from ...lab.streams import stream
from ...numerics.arrays import Bools, Floats
from ..graph import Graph
from .protocols import Protocol

MEAN = 5.0
PROBABILITY_ROUNDS = (10, 20, 30)
TOLERANCES = np.concatenate([np.arange(40) / 400, np.arange(10, 100) / 100, np.arange(20, 81) / 20])
MAX_ROUNDS = 20_000
MAX_MESSAGES = 2_000_000


@dataclass(frozen=True, eq=False)
class Averaging:
    """`values` (rounds + 1, nodes) are those shown.

    `worst_error` is the largest error over that of round 0, until it reaches the precision asked
    for. `rounds_needed` is None if it does not within as many rounds as it has entries.
    """

    protocol: Protocol
    values: Floats
    worst_error: Floats
    rounds_needed: int | None

    @property
    def diverges(self) -> bool:
        return bool(self.worst_error[-1] > 10)


@remember(24)
def average(
    protocol: Protocol, loss_probability: float, seed: int, precision: float, shown_rounds: int
) -> Averaging:
    """Average normal values of standard deviation 1 whose mean is `MEAN`."""
    graph = protocol.graph
    offsets = stream(seed, "values").standard_normal(graph.size)
    offsets -= offsets.mean()
    hopeless = protocol.second_eigenvalue >= 1 or loss_probability == 1
    most = 0 if hopeless else min(MAX_ROUNDS, MAX_MESSAGES // max(len(graph.links), graph.size))
    rounds = max(shown_rounds, 100)
    while True:
        errors = protocol.values_by_round(
            offsets, rounds, _working(graph, rounds, loss_probability, seed)
        )
        worst = np.abs(errors).max(axis=1) / (np.abs(offsets).max() or 1.0)
        reached = np.flatnonzero(worst <= precision)
        if reached.size or rounds >= most:
            break
        rounds = min(8 * rounds, most)
    needed = int(reached[0]) if reached.size else None
    last = rounds if needed is None else needed
    return Averaging(protocol, MEAN + errors[: shown_rounds + 1], worst[: last + 1], needed)


@remember(72)
def probability_within(
    protocol: Protocol, rounds: int, loss_probability: float, seed: int, samples: int
) -> Floats:
    """Prob(maxᵢ |valueᵢ − mean| ≤ q·σ) after these rounds, for each q of `TOLERANCES`."""
    graph = protocol.graph
    works = _working(graph, rounds, loss_probability, seed)
    remainder = protocol.mixing(rounds, works) - 1 / graph.size
    errors = remainder.astype(np.float32) @ _normal_samples(graph.size, seed, samples)
    worst = np.sort(np.abs(errors, out=errors).max(axis=0))
    return np.searchsorted(worst, TOLERANCES, side="right") / samples


@remember(2)
def _normal_samples(size: int, seed: int, samples: int) -> np.ndarray:
    return stream(seed, "probability").standard_normal((size, samples), dtype=np.float32)


def _working(graph: Graph, rounds: int, loss_probability: float, seed: int) -> Bools | None:
    """Every protocol loses the same messages."""
    if not loss_probability:
        return None
    return stream(seed, "averaging loss").random((rounds, len(graph.links))) >= loss_probability

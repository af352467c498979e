"""Lost messages and a receiver that dies: who is up, and what the rounds then amount to."""

from collections.abc import Iterator

import numpy as np

from ...errors import SettingError
from ...lab.streams import stream
from ...numerics.arrays import Bools, Floats
from ..settings import ConsensusSettings
from .protocols import Protocol


def living_nodes(settings: ConsensusSettings, elapsed_h: Floats, nodes: int) -> Bools:
    """Who measures and exchanges messages, (epochs, nodes)."""
    if settings.failed_node > nodes:
        raise SettingError(
            f"failed_node is {settings.failed_node}, but the network has only {nodes} receivers."
        )
    alive = np.ones((len(elapsed_h), nodes), dtype=bool)
    if settings.failed_node:
        since_h = elapsed_h - settings.failure_start_h
        alive[:, settings.failed_node - 1] = (since_h < 0) | (
            since_h >= settings.failure_duration_h
        )
    return alive


def mixings(protocol: Protocol, settings: ConsensusSettings, alive: Bools) -> Iterator[Floats]:
    """L for one epoch after another. A cycle of links carries on from epoch to epoch."""
    rounds, loss = settings.iterations, settings.loss_probability
    ends = protocol.graph.ends
    random = stream(settings.seed, "filter loss")
    known: dict[tuple[int, bytes], Floats] = {}
    for epoch, living in enumerate(alive):
        first_round = epoch * rounds % len(protocol.weights)
        key = (first_round, living.tobytes())
        if loss or key not in known:
            works = living[ends].all(axis=1)
            if loss:
                works = works & (random.random((rounds, len(ends))) >= loss)
            known[key] = protocol.mixing(rounds, works, first_round)
        yield known[key]

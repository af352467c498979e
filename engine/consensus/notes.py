"""What a user should be told about a network, a protocol and a run."""

from collections.abc import Iterator

import numpy as np

from ..lab import Note
from .averaging import Averaging
from .filters import Filters
from .graph import Graph
from .scenario import Scenario
from .settings import PROTOCOLS, ConsensusSettings, is_recorded


def setup_notes(
    settings: ConsensusSettings, graph: Graph, averaging: Averaging, scenario: Scenario
) -> Iterator[Note]:
    if problem := _convergence_problem(settings, graph, averaging):
        yield Note(problem, warning=True)
    if averaging.protocol.graph.turns != graph.turns:
        yield Note(
            "Protocol 4 allows a node one link a round, so the links take turns in "
            f"{len(averaging.protocol.weights)} sets."
        )
    if (pivot := scenario.satellites[0]) != f"G{settings.pivot_prn:02d}":
        yield Note(f"G{settings.pivot_prn:02d} is not in view at first; the pivot is {pivot}.")
    if not is_recorded(settings) and settings.receivers_km and settings.network != "custom":
        yield Note("The edited receivers are not in use: they belong to the network 'custom'.")


def outcome_notes(filters: Filters) -> Iterator[Note]:
    known = np.isfinite(filters.consensus.solutions().estimate_m[..., 0])
    if filters.fallbacks:
        yield Note(
            f"In {filters.fallbacks:,} of {known.size:,} node updates, negative weights would have "
            "made the information indefinite; the node used its own data alone instead.",
            warning=filters.fallbacks > 0.05 * known.size,
        )
    if blind := int((~known.any(axis=0)).sum()):
        yield Note(
            f"{blind} of {known.shape[1]} nodes cannot tell the TEC from the biases at any epoch: "
            "that takes several satellites, and some minutes of epochs for them to move.",
            warning=True,
        )


def _convergence_problem(settings: ConsensusSettings, graph: Graph, averaging: Averaging) -> str:
    protocol = f"Protocol “{PROTOCOLS[settings.protocol]}”"
    if graph.parts > 1:
        return (
            f"The network is disconnected: its {graph.parts} parts each reach their own average, "
            "and their nodes believe they have everyone's data."
        )
    if averaging.protocol.second_eigenvalue >= 1:
        cause = (
            "the graph is regular and bipartite, so its two halves swap values for ever"
            if len(graph.up) == 1
            else "its weights on these switching links pass values round instead of mixing them"
        )
        return f"{protocol} cannot converge here: {cause}."
    if averaging.diverges:
        return f"{protocol} diverges here: it was designed for links that are all up."
    if averaging.rounds_needed is None:
        return (
            f"{protocol} does not reach a precision of {settings.precision:g} within "
            f"{len(averaging.worst_error) - 1:,} rounds."
        )
    return ""

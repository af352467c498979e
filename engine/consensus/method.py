"""A protocol of one's own: the class to derive it from, and the checks on its weights."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..lab import methods
from ..lab.plugin import Plugin, numbers
from ..numerics.arrays import Bools, Floats, Ints
from .estimators.protocols import Protocol
from .networks import Network
from .settings import PROTOCOLS, ConsensusSettings

# Round-off in a sum of weights, also of single precision, stays below this.
SUM_TOLERANCE = 1e-6


class Round(NamedTuple):
    """The graph of one round, among n nodes.

    `adjacency` (n, n) is true where two nodes are linked, and false on the diagonal. `degrees` (n,)
    counts each node's links. `turn` numbers the link sets of a switching graph from 0.
    """

    adjacency: Bools
    degrees: Ints
    size: int
    turn: int


class Method(methods.Method):
    """Derive from this to run a protocol of your own beside the chosen one."""

    hook = "weights"
    lab_settings = ConsensusSettings
    built_in = (*PROTOCOLS, "consensus", "central", "lone", "local", "worst")

    def weights(self, graph: Round) -> ArrayLike:
        """W (n, n) in `x ← W·x`: zero between unlinked nodes, each row and column summing to 1.

        It is asked once for each link set, and the answer serves in every round of that set.
        """
        raise NotImplementedError


def own_protocol(plugin: Plugin, network: Network) -> Protocol | None:
    """None if the method fails."""
    graph, matrices = network.graph, []
    for turn, up in enumerate(graph.up):
        adjacency = graph.laplacian(up.astype(float)) < 0
        given = Round(adjacency, graph.degrees_of(up), graph.size, turn)
        at = f"in link set {turn + 1}" if len(graph.up) > 1 else ""
        matrices.append(plugin.call(partial(_checked, adjacency, network.names), given, at=at))
    if plugin.problem:
        return None
    stacked, (first, second) = np.array(matrices), graph.ends.T
    forth, back = stacked[:, first, second], stacked[:, second, first]
    skew = None if np.array_equal(forth, back) else (forth - back) / 2
    return Protocol(graph, (forth + back) / 2, skew=skew)


def _checked(adjacency: Bools, names: tuple[str, ...], answer: Any) -> Floats:
    matrix = numbers(answer.toarray() if hasattr(answer, "toarray") else answer, *adjacency.shape)
    for axis, line, fault in ((0, "column", "keep the mean"), (1, "row", "keep equal values")):
        sums = matrix.sum(axis=axis)
        if abs(sums[node := np.abs(sums - 1).argmax()] - 1) > SUM_TOLERANCE:
            raise MethodError(
                f"weights that do not {fault}: the {line} of node {names[node]} sums to "
                f"{sums[node]:.7g}, not 1"
            )
    stray = np.where(adjacency | np.eye(len(names), dtype=bool), 0.0, np.abs(matrix))
    if stray.max() > SUM_TOLERANCE / len(names):
        first, second = divmod(int(stray.argmax()), len(names))
        raise MethodError(
            f"a weight between nodes {names[first]} and {names[second]}, which have no link"
        )
    return matrix

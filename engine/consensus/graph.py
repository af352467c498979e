"""Who talks to whom, and in which round."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..lab.cache import remembered_property
from ..numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Graph:
    """Two-way links between nodes 0 to `size` − 1.

    With `turns`, the rounds form a cycle, and each link is up in its own round of it alone.
    """

    size: int
    links: tuple[tuple[int, int], ...]
    turns: tuple[int, ...] = ()

    @classmethod
    def within(cls, distances: Floats, reach: float) -> Self:
        """Links between all nodes whose entry in `distances` is at most `reach`."""
        first, second = np.nonzero(np.triu(distances <= reach, 1))
        return cls(len(distances), tuple(zip(first.tolist(), second.tolist(), strict=True)))

    @remembered_property
    def ends(self) -> Ints:
        """The two nodes of each link, (links, 2)."""
        return np.array(self.links, dtype=np.int64).reshape(-1, 2)

    @remembered_property
    def up(self) -> Bools:
        """Which links are up in each round of the cycle, (rounds, links)."""
        if not self.turns:
            return np.ones((1, len(self.links)), dtype=bool)
        return np.unique(self.turns)[:, None] == np.array(self.turns)

    @remembered_property
    def degrees(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=self.size)

    @remembered_property
    def parts(self) -> int:
        """The number of groups of nodes with no path between them; 1 if connected."""
        links = coo_array((np.ones(len(self.links)), self.ends.T), shape=(self.size, self.size))
        return int(connected_components(links, directed=False)[0])

    def degrees_of(self, chosen: Bools) -> Ints:
        return np.bincount(self.ends[chosen].ravel(), minlength=self.size)

    def laplacian(self, weights: Floats) -> Floats:
        """The identity minus the weight matrix W that these link weights make."""
        matrix = np.zeros((self.size, self.size))
        first, second = self.ends.T
        matrix[first, second] = matrix[second, first] = -weights
        np.fill_diagonal(matrix, -matrix.sum(axis=1))
        return matrix

    def in_pairs(self) -> Self:
        """The same links, taking turns so that a node has at most one a round."""
        if self.turns and all(self.degrees_of(up).max() <= 1 for up in self.up):
            return self
        busy = [0] * self.size
        turns = []
        for first, second in self.links:
            taken = busy[first] | busy[second]
            lowest_free = ~taken & (taken + 1)
            busy[first] |= lowest_free
            busy[second] |= lowest_free
            turns.append(lowest_free.bit_length() - 1)
        return replace(self, turns=tuple(turns))

    def in_sets(self, count: int) -> Self:
        """The same links, taking turns in at most `count` sets."""
        if count == 1:
            return self
        return replace(self, turns=tuple(turn % count for turn in self.in_pairs().turns))

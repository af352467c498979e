"""Sums over each epoch's measurements, for all epochs at once."""

import numpy as np
from scipy.sparse import csr_array

from ...numerics.arrays import Floats, Ints

# Work on stacks of matrices goes in blocks of this many epochs, which bounds its memory.
BLOCK_EPOCHS = 512


class Rows:
    """Measurements `H · x[epoch, states]`, those of epoch k from `first_row[k]` on."""

    def __init__(self, H: Floats, first_row: Ints, first_state: int = 0) -> None:
        self.H, self.states = np.ascontiguousarray(H), slice(first_state, first_state + H.shape[1])
        self.epoch = np.repeat(np.arange(len(first_row) - 1), np.diff(first_row))
        self._by_epoch = csr_array(
            (np.ones(len(H)), np.arange(len(H)), first_row), (len(first_row) - 1, len(H))
        )

    def predict(self, track: Floats) -> Floats:
        """What each row measures of a track (epochs, n)."""
        return np.einsum("ij,ij->i", self.H, track[:, self.states].take(self.epoch, axis=0))

    def summed(self, weights: Floats, columns: Floats) -> Floats:
        """`Σ wᵢ columnsᵢ` over each epoch's rows, as (epochs, columns)."""
        self._by_epoch.data = weights
        return self._by_epoch @ columns

    def projected(self, weights: Floats, columns: Floats) -> Floats:
        """`Hᵀ diag(w) columns` for each epoch, as (epochs, H's columns, columns)."""
        return np.stack([self.summed(weights * h, columns) for h in self.H.T], axis=1)

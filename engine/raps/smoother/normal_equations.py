"""Least squares for a whole track. Its normal matrix is block tridiagonal, so time is linear.

The unknowns (epochs, n) are corrections to a first track, which keeps the digits of a clock that
is kilometres off.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from ...numerics.arrays import Floats, Ints
from ..estimators.rows import BLOCK_EPOCHS, Rows


class Weighted(NamedTuple):
    """Rows that ask for `H · correction = pull / information`; each array has a value a row."""

    rows: Rows
    information: Floats
    pull: Floats


class NormalEquations:
    """Add the motion and the priors once; then `solve` for any weighting of the measurements."""

    def __init__(self, epochs: int, size: int) -> None:
        # LAPACK's lower band: [k, j, d] lies d rows below the diagonal of state j of epoch k.
        self._band = np.zeros((epochs, size, 2 * size))
        self._pull = np.zeros((epochs, size))
        self._root = np.zeros(0)

    def add_priors(self, epochs: Ints, variances: Floats) -> None:
        """At these epochs the corrections have the mean 0 and these variances (n,)."""
        self._band[epochs, :, 0] += 1 / variances

    def add_motion(self, epochs: Ints, F: Floats, Q: Floats, misfit: Floats) -> None:
        """Tie each of these epochs to the one before. `misfit` is the first track's xₖ − Fxₖ₋₁."""
        information, size = np.linalg.inv(Q), misfit.shape[1]
        information = (information + information.mT) / 2
        coupling, pull = information @ F, information @ misfit[..., None]
        self._pull[epochs] -= pull[..., 0]
        self._pull[epochs - 1] += (F.mT @ pull)[..., 0]
        before = np.concatenate([F.mT @ coupling, -coupling], axis=1)
        for state in range(size):
            self._band[epochs - 1, state, : 2 * size - state] += before[:, state:, state]
            self._band[epochs, state, : size - state] += information[:, state:, state]

    def solve(self, *measured: Weighted) -> Floats:
        """The corrections (epochs, n). Later calls of the other methods use this weighting."""
        self._root = np.zeros(0)  # Frees the last factor before the next is made.
        band, pull = self._band.copy(), self._pull.copy()
        for rows, information, own_pull in measured:
            pull[:, rows.states] += rows.summed(own_pull, rows.H)
            for index, h in enumerate(rows.H.T):
                column = rows.summed(information * h, rows.H)[:, index:]
                band[:, rows.states.start + index, : column.shape[1]] += column
        # Where nothing is measured, the motion's terms cancel, and rounding may leave less than 0.
        band[..., 0] *= 1 + 1e-13
        flat = band.reshape(-1, band.shape[2]).T
        self._root = cholesky_banded(flat, overwrite_ab=True, lower=True, check_finite=False)
        return self._inverse_times(pull.reshape(-1, 1)).reshape(pull.shape)

    def response(self, rows: Rows, information: Floats, errors: Floats) -> Floats:
        """What errors (rows, K) of the measurements do to the track, as (epochs, n, K)."""
        pull = np.zeros((errors.shape[1], *self._pull.shape)).transpose(1, 2, 0)
        pull[:, rows.states] = rows.projected(information, errors)
        return self._inverse_times(pull.reshape(-1, errors.shape[1])).reshape(pull.shape)

    def covariances(self) -> Iterator[tuple[slice, Floats]]:
        """Blocks of epochs, the last first, and each epoch's marginal covariance (…, n, n).

        With the factor's blocks L and M below it, `Σₖ = (LLᵀ)⁻¹ + GΣₖ₊₁Gᵀ` and `G = −L⁻ᵀMᵀ`.
        """
        epochs, size = self._pull.shape
        root, later = self._root.T.reshape(self._band.shape), np.zeros((size, size))
        for first in reversed(range(0, epochs, BLOCK_EPOCHS)):
            block = slice(first, min(first + BLOCK_EPOCHS, epochs))
            columns = np.zeros((block.stop - first, 2 * size, size))
            for state in range(size):
                columns[:, state:, state] = root[block, state, : 2 * size - state]
            inverse = np.linalg.inv(columns[:, :size])
            covariance, gains = inverse.mT @ inverse, (columns[:, size:] @ inverse).mT
            for own, gain in zip(covariance[::-1], gains[::-1], strict=True):
                own += gain.dot(later).dot(gain.T)
                later = own
            yield block, covariance

    def _inverse_times(self, columns: Floats) -> Floats:
        return cho_solve_banded((self._root, True), columns, overwrite_b=True, check_finite=False)

"""What the methods did at each epoch."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from .filters import Trace

# The smoother's row. It is the last, after those of the filters, built in or one's own.
SMOOTHER = -1


@dataclass(frozen=True, eq=False)
class History:
    """Arrays by method and epoch, each entry written once. The smoother's are NaN until it ends."""

    trace: Trace
    position_covariance_m2: Floats  # (M, T, 3, 3)
    information: Floats  # (M, T, 3), the diagonal of J⁺ for north, east, down
    diagonal_multiple: Floats  # the largest multiple of the specification that diag J⁺ meets
    matrix_multiple: Floats  # the same for J⁺ as a matrix
    bound_m: Floats  # of a recording's horizontal error, at 95 %; NaN until the filters end
    reachable: Bools
    proven: Bools
    nodes: Ints
    solve_s: Floats
    prior_mean: Floats  # (2, T, n), of the searched methods
    prior_covariance: Floats  # (2, T, n, n)
    robust_mean: Floats  # (T, n), Robust RAPS's posterior
    robust_covariance: Floats  # (T, n, n)

    @classmethod
    def blank(cls, filters: int, epochs: int, rows: int, size: int) -> "History":
        """For this many filters and the smoother, with `size` states."""
        shape = filters + 1, epochs

        def unknown(*sizes: int) -> Floats:
            return np.full(sizes, np.nan)

        return cls(
            Trace(
                weight=unknown(filters + 1, rows),
                residual_m=unknown(filters + 1, rows),
                position_m=unknown(*shape, 3),
                risk=unknown(*shape),
                event=np.zeros(shape, np.int64),
            ),
            position_covariance_m2=unknown(*shape, 3, 3),
            information=unknown(*shape, 3),
            diagonal_multiple=unknown(*shape),
            matrix_multiple=unknown(*shape),
            bound_m=unknown(*shape),
            reachable=np.ones(shape, bool),
            proven=np.ones(shape, bool),
            nodes=np.zeros(shape, np.int64),
            solve_s=np.zeros(shape),
            prior_mean=np.zeros((2, epochs, size)),
            prior_covariance=np.zeros((2, epochs, size, size)),
            robust_mean=np.zeros((epochs, size)),
            robust_covariance=np.zeros((epochs, size, size)),
        )

    def judge(self, methods: slice | int, epochs: slice, covariance: Floats, spec: Floats) -> None:
        """Enter what these posterior covariances (…, n, n) give, and how they meet `spec`."""
        at, asked = (methods, epochs), np.flatnonzero(spec)
        information = np.diagonal(np.linalg.inv(covariance), axis1=-2, axis2=-1)
        self.position_covariance_m2[at] = covariance[..., :3, :3]
        self.information[at] = information[..., :3]
        floor = spec[asked]
        self.diagonal_multiple[at] = (information[..., asked] / floor).min(axis=-1)
        scaled = covariance[..., asked[:, None], asked] * np.sqrt(np.outer(floor, floor))
        self.matrix_multiple[at] = 1 / np.linalg.eigvalsh(scaled)[..., -1]

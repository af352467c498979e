"""The filter of the whole fleet, in time linear in the number of agents.

Its covariance is kept as a 2×2 block an agent plus UUᵀ. A step gives U three more columns (the
bias's step and the two common noises), and old columns fade, so U stays a few dozen wide.
"""

import numpy as np
from scipy.linalg import blas, lapack

from ...numerics.arrays import Floats
from ...numerics.compiled import lean_kernel

# What a compression may drop from any state's variance, as a share of it.
DROPPED_SHARE = 1e-13
STEPS_PER_COMPRESSION = 5


def first_covariance(agents: int) -> tuple[Floats, Floats]:
    """Blocks (pp, pv, vv), and U with the rows p₁…p_n, v₁…v_n, θ."""
    factor = np.zeros((2 * agents + 1, 1))
    factor[-1] = 1.0
    return np.tile([1.0, 0.0, 1.0], (agents, 1)), factor


def filter_fleet(
    blocks: Floats,
    factor: Floats,
    h: float,
    correlation: float,
    sigma_m: Floats,
    first: int,
    variances: Floats,
) -> Floats:
    """Run one step for each row of `variances` (steps, states) and fill it in; returns U."""
    n = len(blocks)
    for step, row in enumerate(variances, first):
        old, width = factor, factor.shape[1] + 3
        factor, rows = np.zeros((2 * n + 1, width)), np.zeros((2 * n, width))
        noise_m = sigma_m[min(step, len(sigma_m) - 1)]
        _update_agents(blocks, old, factor, rows, row, h, correlation, noise_m)
        # With I + AᵀA = LLᵀ, the update is U ← UL⁻ᵀ. BLAS's order is that of the transposes.
        # NumPy's BLAS and `dtrsm` would wake threads, which cost more than they do at these sizes.
        information = blas.dgemm(1.0, rows.T, rows.T, trans_b=True)
        information.T.ravel()[:: width + 1] += 1
        root = lapack.dpotrf(information, lower=True, overwrite_a=True)[0]
        factor = blas.dgemm(1.0, lapack.dtrtri(root, lower=True, overwrite_c=True)[0], factor.T).T
        squares = np.einsum("ij,ij->i", factor, factor)
        row += squares
        if step % STEPS_PER_COMPRESSION == STEPS_PER_COMPRESSION - 1:
            columns = np.zeros((width, 2 * n + 1))
            rank = _compress(factor.T.copy(), squares, squares.copy(), columns)
            factor = columns[:rank].T.copy()
    return factor


@lean_kernel
def _update_agents(
    blocks: Floats, old: Floats, factor: Floats, rows: Floats, variances: Floats, h: float,
    correlation: float, sigma_m: Floats,
) -> None:  # fmt: skip
    """Each agent measures y₂ − y₁, and a weighted mean of the two that is independent of it.

    Fills the zeroed U and A, and writes the blocks' own share of the `variances`.
    """
    n, kept = len(blocks), old.shape[1]
    width = kept + 3
    for state in range(2 * n + 1):
        for c in range(kept):
            factor[state, c] = old[state, c] + (h * old[n + state, c] if state < n else 0.0)
    factor[2 * n, kept] = np.sqrt(h)
    own, common = 1 - correlation, np.sqrt(correlation)
    for i in range(n):
        first, second = sigma_m[i, 0], sigma_m[i, 1]
        total = first * first + second * second
        share = second * second / total
        noise = own * first * first * share
        vv = blocks[i, 2] + h
        pv = blocks[i, 1] + h * blocks[i, 2] + h * h / 2
        pp = blocks[i, 0] + h * (2 * blocks[i, 1] + h * blocks[i, 2] + h * h / 3)
        s = pp + noise
        blocks[i, 0], blocks[i, 1], blocks[i, 2] = pp * noise / s, pv * noise / s, vv - pv * pv / s
        rows[i, kept + 1], rows[i, kept + 2] = share * common * first, (1 - share) * common * second
        rows[n + i, kept + 1], rows[n + i, kept + 2] = -common * first, common * second
        mean_scale, difference_scale = 1 / np.sqrt(s), 1 / np.sqrt(own * total)
        for c in range(width):
            seen = rows[i, c] + factor[i, c] + (1 - 2 * share) * factor[2 * n, c]
            factor[i, c] -= pp / s * seen
            factor[n + i, c] -= pv / s * seen
            rows[i, c] = seen * mean_scale
            rows[n + i, c] = (rows[n + i, c] + 2 * factor[2 * n, c]) * difference_scale
        variances[i], variances[n + i] = blocks[i, 0], blocks[i, 2]


@lean_kernel
def _compress(wide: Floats, squares: Floats, left: Floats, narrow: Floats) -> int:
    """Fewer columns with the same UUᵀ, by Cholesky with pivoting; returns how many.

    `wide` and the zeroed `narrow` hold Uᵀ. `squares` and its copy `left` are the diagonal of UUᵀ.
    """
    width, states = wide.shape
    for rank in range(width):
        pivot, largest = -1, DROPPED_SHARE
        for state in range(states):
            if left[state] > largest * squares[state]:
                pivot, largest = state, left[state] / squares[state]
        if pivot < 0:
            return rank
        column, scale = narrow[rank], 1 / np.sqrt(left[pivot])
        for c in range(width + rank):
            other = wide[c] if c < width else narrow[c - width]
            share = other[pivot] * (scale if c < width else -scale)
            for state in range(states):
                column[state] += share * other[state]
        for state in range(states):
            left[state] -= column[state] * column[state]
        left[pivot] = 0.0
    return width

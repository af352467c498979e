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
        information = rows.T @ rows
        information.ravel()[:: width + 1] += 1
        root = lapack.dpotrf(information.T, lower=True, clean=False, overwrite_a=True)[0]
        factor = blas.dtrsm(1.0, root, factor.T, lower=True, overwrite_b=True).T
        squares = np.vecdot(factor, factor)
        row += squares
        if step % STEPS_PER_COMPRESSION == STEPS_PER_COMPRESSION - 1:
            factor = _compress(factor, squares)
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


def _compress(factor: Floats, squares: Floats) -> Floats:
    """A narrower U with the same UUᵀ, by QR with pivoting; `squares` is the diagonal of UUᵀ."""
    scale = np.sqrt(squares + 1e-300)[:, None]
    packed, order = lapack.dgeqp3((factor / scale).T, overwrite_a=True)[:2]
    rank = np.count_nonzero(packed.diagonal() ** 2 > DROPPED_SHARE)
    narrow = np.empty((len(factor), rank))
    packed[:rank, :rank] = np.triu(packed[:rank, :rank])
    narrow[order - 1] = packed[:rank].T
    return narrow * scale

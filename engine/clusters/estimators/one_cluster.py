"""The filter of the whole fleet, in time linear in the number of agents.

Its covariance is kept as a 2×2 block an agent plus UUᵀ. A step gives U three more columns (the
bias's step and the two common noises), and old columns fade, so U stays a few dozen wide.
"""

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.compiled import kernel, plain_int, subroutine
from ...numerics.factorisations import cholesky, solve_lower

# What a compression may drop from any state's variance, as a share of it.
DROPPED_SHARE = 1e-13
STEPS_PER_COMPRESSION = 5


def first_covariance(agents: int) -> tuple[Floats, Floats]:
    """Blocks (pp, pv, vv), and U with the rows p₁…p_n, v₁…v_n, θ."""
    factor = np.zeros((2 * agents + 1, 1))
    factor[-1] = 1.0
    return np.tile([1.0, 0.0, 1.0], (agents, 1)), factor


@kernel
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
    for row in range(len(variances)):
        step = first + row
        factor = _step(blocks, factor, h, correlation, sigma_m[min(step, len(sigma_m) - 1)])
        for state in range(2 * n + 1):
            total = 0.0
            for column in range(factor.shape[1]):
                total += factor[state, column] * factor[state, column]
            variances[row, state] = total
        if step % STEPS_PER_COMPRESSION == STEPS_PER_COMPRESSION - 1:
            factor = _compress(factor, variances[row])
        for agent in range(n):
            variances[row, agent] += blocks[agent, 0]
            variances[row, n + agent] += blocks[agent, 2]
    return factor


@subroutine
def _step(blocks: Floats, old: Floats, h: float, correlation: float, sigma_m: Floats) -> Floats:
    """Each agent measures y₂ − y₁, and a weighted mean of the two that is independent of it."""
    n, kept = len(blocks), old.shape[1]
    width = kept + 3
    factor, rows = np.zeros((2 * n + 1, width)), np.zeros((2 * n, width))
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

    # With I + AᵀA = LLᵀ, the update is U ← UL⁻ᵀ.
    information, inverse = np.dot(rows.T, rows), np.zeros((width, width))
    for c in range(width):
        information[c, c] += 1.0
        inverse[c, c] = 1.0
    cholesky(information, plain_int(0), width)
    solve_lower(information, inverse, plain_int(0), width)
    return np.dot(factor, inverse.T)


@subroutine
def _compress(factor: Floats, squares: Floats) -> Floats:
    """A narrower U with the same UUᵀ, by Cholesky with pivoting; `squares` is its diagonal."""
    states, width = factor.shape
    columns, left = np.zeros((width, states)), np.zeros(states)
    for state in range(states):
        left[state] = squares[state]
    rank = 0
    while rank < width:
        pivot, largest = -1, DROPPED_SHARE
        for state in range(states):
            if left[state] > largest * squares[state]:
                pivot, largest = state, left[state] / squares[state]
        if pivot < 0:
            break
        column = np.dot(factor, factor[pivot])
        for earlier in range(rank):
            for state in range(states):
                column[state] -= columns[earlier, pivot] * columns[earlier, state]
        scale = 1 / np.sqrt(left[pivot])
        for state in range(states):
            columns[rank, state] = column[state] * scale
            left[state] -= columns[rank, state] * columns[rank, state]
        left[pivot] = 0.0
        rank += 1
    narrow = np.zeros((states, rank))
    for state in range(states):
        for c in range(rank):
            narrow[state, c] = columns[c, state]
    return narrow

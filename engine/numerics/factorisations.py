"""Factorisations of small matrices, in place, for kernels to call.

At these sizes a call into LAPACK costs more than the arithmetic.
"""

import math

from .arrays import Floats
from .compiled import part, plain_int


@part
def cholesky(matrix: Floats, first: int, end: int) -> bool:
    """Overwrite the lower triangle of the block `A = matrix[first:end, first:end]` with L.

    `A = LLᵀ`. Returns whether A is positive definite. A pivot lost to rounding is raised to
    10⁻¹⁶ of its diagonal entry, so that L stays usable for a semidefinite A.
    """
    definite = True
    for i in range(first, end):
        for j in range(first, i + 1):
            rest = matrix[i, j]
            for k in range(first, j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                least = 1e-16 * matrix[i, i]
                definite = definite and rest > 0
                matrix[i, i] = math.sqrt(rest if rest > least else least)
    return definite


@part
def solve_lower(root: Floats, columns: Floats, first: int, end: int) -> None:
    """`B ← L⁻¹B`, with `L = root[first:end, first:end]` and `B = columns[first:end]`."""
    for i in range(first, end):
        for j in range(first, i):
            entry = root[i, j]
            for k in range(columns.shape[1]):
                columns[i, k] -= entry * columns[j, k]
        scale = 1 / root[i, i]
        for k in range(columns.shape[1]):
            columns[i, k] *= scale


@part
def invert_from_root(root: Floats, inverse: Floats) -> None:
    """Write `(LLᵀ)⁻¹` into `inverse`, which comes as the identity. Both are (n, n)."""
    size = len(root)
    solve_lower(root, inverse, plain_int(0), size)
    for i in range(size - 1, -1, -1):
        for k in range(size):
            rest = inverse[i, k]
            for j in range(i + 1, size):
                rest -= root[j, i] * inverse[j, k]
            inverse[i, k] = rest / root[i, i]


@part
def invert_3x3(matrix: Floats) -> float:
    """Invert a symmetric (3, 3) matrix, given by its upper triangle, and return the new trace.

    Below rank 3 the trace is infinite. It goes through LDLᵀ, since cofactors lose twice the
    digits under a narrow sky.
    """
    xx, xy, xz = matrix[0, 0], matrix[0, 1], matrix[0, 2]
    least = 1e-14 * (xx + matrix[1, 1] + matrix[2, 2])
    if not xx > least:
        return math.inf
    p, q = xy / xx, xz / xx
    second = matrix[1, 1] - p * xy
    if not second > least:
        return math.inf
    r = (matrix[1, 2] - p * xz) / second
    third = matrix[2, 2] - q * xz - r * r * second
    if not third > least:
        return math.inf
    s = p * r - q
    matrix[0, 0] = 1 / xx + p * p / second + s * s / third
    matrix[1, 1], matrix[2, 2] = 1 / second + r * r / third, 1 / third
    matrix[0, 1] = matrix[1, 0] = -p / second - s * r / third
    matrix[0, 2] = matrix[2, 0] = s / third
    matrix[1, 2] = matrix[2, 1] = -r / third
    return matrix[0, 0] + matrix[1, 1] + matrix[2, 2]

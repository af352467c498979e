"""Information filters that start from nothing, and report only what is estimable.

A filter holds the information matrix I, its vector i, and F, the covariance of `i − I·x`.
It believes its error covariance to be I⁻¹; the true one is I⁻¹·F·I⁻¹.
"""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, subroutine

# A state is free if the others explain all but this share of its information.
RANK_TOLERANCE = 1e-10
# A state that moves by more than this with a unit of a free one is not estimable.
LEAK_TOLERANCE = 1e-7


@kernel
def advance(
    information: Floats,
    vector: Floats,
    scatter: Floats,
    step_variances: Floats,
    sizes: Ints,
    states: Ints,
    added: Floats,
    added_scatter: Floats,
    fallback: Floats,
    guarded: Bools,
    solutions: Floats,
) -> None:
    """Take a bank of filters through some epochs, in place.

    information, scatter: I and F, (filters, p, p); vector: i, (filters, p). An empty `scatter`
        says that F equals I, as it does when every measurement has weight 1.
    step_variances: the random walks of the leading states; the others are constant.
    sizes: how many leading states have been observed by each epoch.
    added, added_scatter, fallback: (epochs, filters, …), the lower triangle of N row by row and
        then r. Their rows stand for `states` (epochs, q); −1 marks one to leave out.
    guarded: (epochs, filters). Where true, `fallback` replaces an addition that would make I
        indefinite; it is left true only where that happened.
    solutions: (epochs, filters, 2 or 3, p) gets the estimate, the believed σ and, with
        `scatter`, the true one; NaN for what is not estimable.
    """
    exact = len(scatter) == 0
    for member in range(len(information)):
        matrix, own_vector = information[member], vector[member]
        own_scatter = matrix if exact else scatter[member]
        for epoch in range(len(sizes)):
            size, rows = sizes[epoch], states[epoch]
            _predict(matrix, own_vector, own_scatter, step_variances, size, exact)
            block = added[epoch, member]
            scatter_block = block if exact else added_scatter[epoch, member]
            inverse, estimable, indefinite = _invert(matrix, block, rows, size, len(step_variances))
            guarded[epoch, member] = guarded[epoch, member] and indefinite
            if guarded[epoch, member]:
                block = scatter_block = fallback[epoch, member]
                inverse, estimable, _ = _invert(matrix, block, rows, size, len(step_variances))
            add_triangle(matrix, block, rows)
            for row in range(len(rows)):
                if rows[row] >= 0:
                    own_vector[rows[row]] += block[len(block) - len(rows) + row]
            if not exact:
                add_triangle(own_scatter, scatter_block, rows)
            _solve(inverse, estimable, own_vector, own_scatter, exact, solutions[epoch, member])


@subroutine
def _predict(
    matrix: Floats, vector: Floats, scatter: Floats, variances: Floats, size: int, exact: bool
) -> None:
    """The time update, one random walk at a time, which needs no inverse of the process noise.

    With m the state's column of I and q its variance: K = q·m / (1 + q·mₖ), T = 1 − K·eₖᵀ,
    I ← T·I, i ← T·i, and F ← T·F·Tᵀ + q·(I·eₖ)(I·eₖ)ᵀ with the new I.
    """
    column, gain, half = np.empty(size), np.empty(size), np.empty(size)
    for state in range(len(variances)):
        shrink = 1.0 / (1.0 + variances[state] * matrix[state, state])
        entry = vector[state]
        for row in range(size):
            column[row] = matrix[state, row]
            gain[row] = variances[state] * shrink * column[row]
            vector[row] -= gain[row] * entry
            half[row] = scatter[state, row] - 0.5 * (
                scatter[state, state] * gain[row] + shrink * column[row]
            )
        _subtract_outer(matrix, gain, column)
        if not exact:
            _subtract_outer(scatter, gain, half)
            _subtract_outer(scatter, half, gain)


@subroutine
def _invert(
    matrix: Floats, block: Floats, rows: Ints, size: int, leading: int
) -> tuple[Floats, Bools, bool]:
    """A generalised inverse of `matrix` plus `block`, what is estimable, and if it is indefinite.

    Gauss-Jordan sweeps, which skip each state that the earlier ones leave free. The `leading`
    states go last: they are the weak ones, and a small early pivot would blur the later tests.
    """
    work = _corner(matrix, size)
    add_triangle(work, block, rows)
    scale, column, scaled = np.empty(size), np.empty(size), np.empty(size)
    swept = np.zeros(size, dtype=np.bool_)
    for state in range(size):
        scale[state] = abs(work[state, state])
    indefinite = False
    for step in range(size):
        state = (step + leading) % size
        pivot = work[state, state]
        if pivot <= RANK_TOLERANCE * scale[state] + 1e-100:
            indefinite = indefinite or pivot < -RANK_TOLERANCE * scale[state]
            continue
        swept[state] = True
        reciprocal = 1.0 / pivot
        for row in range(size):
            column[row] = work[state, row]
            scaled[row] = column[row] * reciprocal
        _subtract_outer(work, scaled, column)
        for row in range(size):
            work[state, row] = work[row, state] = scaled[row]
        work[state, state] = -reciprocal
    estimable = swept.copy()
    for free in range(size):
        if not swept[free]:
            for state in range(size):
                if abs(work[free, state]) > LEAK_TOLERANCE:
                    estimable[state] = False
                work[free, state] = work[state, free] = 0.0
    work *= -1.0
    return work, estimable, indefinite


@subroutine
def _solve(
    inverse: Floats, estimable: Bools, vector: Floats, scatter: Floats, exact: bool, out: Floats
) -> None:
    size = len(inverse)
    estimate = inverse @ vector[:size]
    true = estimate if exact else _row_products(inverse @ _corner(scatter, size), inverse)
    out[:] = np.nan
    for state in range(size):
        variance = inverse[state, state] if exact else true[state]
        if estimable[state] and variance > 0.0:
            out[0, state] = estimate[state]
            out[1, state] = np.sqrt(inverse[state, state])
            out[-1, state] = np.sqrt(variance)


# The innermost steps. Compiled, loops are fastest; as plain Python they would take minutes.


@subroutine
def _subtract_outer(matrix: Floats, left: Floats, right: Floats) -> None:
    if _INTERPRETED:
        matrix[: len(left), : len(right)] -= np.outer(left, right)
        return
    for row in range(len(left)):
        factor, line = left[row], matrix[row]
        for column in range(len(right)):
            line[column] -= factor * right[column]


@subroutine
def _corner(matrix: Floats, size: int) -> Floats:
    if _INTERPRETED:
        return matrix[:size, :size].copy()
    corner = np.empty((size, size))
    for row in range(size):
        for column in range(size):
            corner[row, column] = matrix[row, column]
    return corner


@subroutine
def _row_products(left: Floats, right: Floats) -> Floats:
    if _INTERPRETED:
        return (left * right).sum(axis=1)
    products = np.empty(len(left))
    for row in range(len(left)):
        total = 0.0
        for column in range(len(left)):
            total += left[row, column] * right[row, column]
        products[row] = total
    return products


@subroutine
def add_triangle(matrix: Floats, block: Floats, rows: Ints) -> None:
    """Add a packed lower triangle to `rows` and the same columns; a row of −1 is left out."""
    if _INTERPRETED:
        kept = np.flatnonzero(rows >= 0)
        later, earlier = np.maximum.outer(kept, kept), np.minimum.outer(kept, kept)
        matrix[rows[kept, None], rows[kept]] += block[later * (later + 1) // 2 + earlier]
        return
    for row in range(len(rows)):
        if rows[row] >= 0:
            start = row * (row + 1) // 2
            matrix[rows[row], rows[row]] += block[start + row]
            for column in range(row):
                if rows[column] >= 0:
                    matrix[rows[row], rows[column]] += block[start + column]
                    matrix[rows[column], rows[row]] += block[start + column]


# Numba takes this for a constant, and drops the branches that it guards before compiling.
_INTERPRETED = not hasattr(advance, "py_func")

"""Kernels that pose one epoch's information floor, relax it, and raise weights to meet it.

`full` asks for `J⁺ ⪰ diag(floor)`, and otherwise for `diag J⁺ ≥ floor`.
"""

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.compiled import kernel, part, plain_int, subroutine
from ...numerics.factorisations import cholesky, invert_from_root

# A floor that is met exactly must not be lost to rounding.
SLACK = 1e-9
# A row weighted below this is a blunder: no floor is worth taking it in.
GROSS_WEIGHT = 0.05


@subroutine
def _factor_and_invert(root: Floats) -> Floats:
    """The inverse of a covariance, whose lower triangle becomes its Cholesky factor."""
    size = len(root)
    inverse = np.zeros((size, size))
    cholesky(root, plain_int(0), size)
    for a in range(size):
        inverse[a, a] = 1.0
        for b in range(a + 1, size):
            root[a, b] = 0.0
    invert_from_root(root, inverse)
    return inverse


@part
def _add(total: Floats, start: Floats, row: Floats, weight: float, full: bool) -> None:
    """`total = start + weight · rowᵀrow`, on the entries that the floor looks at."""
    for a in range(len(row)):
        for b in range(0 if full else a, a + 1):
            total[a, b] = start[a, b] + weight * row[a] * row[b]


@part
def _meets(information: Floats, floor: Floats, multiple: float, full: bool, work: Floats) -> bool:
    scale = multiple * (1 - SLACK)
    for a in range(len(floor)):
        if information[a, a] < scale * floor[a]:
            return False
    if not full:
        return True
    for a in range(len(floor)):
        for b in range(a + 1):
            work[a, b] = information[a, b]
        # A free state whose prior is nearly flat leaves a pivot of rounding noise.
        work[a, a] += 1e-14 * information[a, a] - scale * floor[a]
    return cholesky(work, plain_int(0), len(floor))


@part
def _largest_multiple(information: Floats, floor: Floats, full: bool, work: Floats) -> float:
    """The largest multiple of a floor that the information misses as it stands."""
    low, high = 0.0, 1.0
    for a in range(len(floor)):
        if floor[a] > 0:
            high = min(high, information[a, a] / floor[a])
    if not full:
        return high
    for _ in range(60):
        middle = (low + high) / 2
        if _meets(information, floor, middle, full, work):
            low = middle
        else:
            high = middle
        if high - low < 1e-7 * high:
            break
    return low * (1 - 2 * SLACK)


@kernel
def pose(
    covariance: Floats, H: Floats, sigmas: Floats, spec: Floats, full: bool, share: float
) -> tuple[Floats, Floats, Floats, Floats, bool, float]:
    """The problem on just the states that are measured or specified; the rest marginalise out.

    `H` holds the rows' first columns, the others being zero. Returns the prior's Cholesky factor,
    the rows over their deviations, the prior information, the floor, whether `spec` is in reach,
    and the multiple of it that the floor is: out of reach, `share` of the way from what the
    prior gives to what all rows give.
    """
    count, width = H.shape
    kept, size = np.zeros(len(spec), np.int64), 0
    for state in range(len(spec)):
        matters = spec[state] > 0
        if state < width:
            for i in range(count):
                matters = matters or H[i, state] != 0
        if matters:
            kept[size] = state
            size += 1
    root, rows, floor = np.zeros((size, size)), np.zeros((count, size)), np.zeros(size)
    for a in range(size):
        floor[a] = spec[kept[a]]
        for b in range(size):
            root[a, b] = covariance[kept[a], kept[b]]
        if kept[a] < width:
            for i in range(count):
                rows[i, a] = H[i, kept[a]] / sigmas[i]
    prior = _factor_and_invert(root)
    if not full:
        whole = _factor_and_invert(covariance.copy())
        for a in range(size):
            prior[a, a] = whole[kept[a], kept[a]]

    total, work = prior.copy(), prior.copy()
    for i in range(count):
        _add(total, total, rows[i], 1.0, full)
    reachable, multiple = _meets(total, floor, 1.0, full, work), 1.0
    if not reachable:
        least = _largest_multiple(prior, floor, full, work)
        multiple = least + share * (_largest_multiple(total, floor, full, work) - least)
    for a in range(size):
        floor[a] *= multiple
    return root, rows, prior, floor, reachable, multiple


@kernel
def raise_weights(rows: Floats, prior: Floats, floor: Floats, full: bool, weights: Floats) -> None:
    """Raise `weights` toward 1, the most trusted first, until a floor from `pose` is just met."""
    total, trial, work = prior.copy(), prior.copy(), prior.copy()
    for i in range(len(rows)):
        _add(total, total, rows[i], weights[i], full)
    while not _meets(total, floor, 1.0, full, work):
        best = -1
        for i in range(len(rows)):
            if GROSS_WEIGHT <= weights[i] < 1 and (best < 0 or weights[i] > weights[best]):
                best = i
        if best < 0:
            return
        low, high = 0.0, 1 - weights[best]
        _add(trial, total, rows[best], high, full)
        if _meets(trial, floor, 1.0, full, work):
            for _ in range(20):
                middle = (low + high) / 2
                _add(trial, total, rows[best], middle, full)
                if _meets(trial, floor, 1.0, full, work):
                    high = middle
                else:
                    low = middle
            weights[best] += high
            return
        _add(total, total, rows[best], high, full)
        weights[best] = 1.0

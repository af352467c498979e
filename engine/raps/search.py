"""Kernels that meet an information floor at the least risk.

Arguments they share: `covariance` (n, n) is the prior's; `H` (m, k) holds the rows' first k ≤ n
columns, the rest being zero; `spec` (n,) is the floor; `full` asks for `J⁺ ⪰ diag(spec)` and
otherwise for `diag J⁺ ≥ spec`.
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel

# A floor that is met exactly must not be lost to rounding.
SLACK = 1e-9


@kernel
def _cholesky(matrix: Floats) -> Floats:
    size = len(matrix)
    root = np.zeros((size, size))
    for a in range(size):
        for b in range(a + 1):
            rest = matrix[a, b]
            for c in range(b):
                rest -= root[a, c] * root[b, c]
            root[a, b] = rest / root[b, b] if b < a else math.sqrt(max(rest, 1e-16 * matrix[a, a]))
    return root


@kernel
def _inverse(root: Floats) -> Floats:
    """The inverse of `root · rootᵀ`."""
    size = len(root)
    inverse, column = np.zeros((size, size)), np.zeros(size)
    for b in range(size):
        for a in range(size):
            rest = 1.0 if a == b else 0.0
            for c in range(a):
                rest -= root[a, c] * column[c]
            column[a] = rest / root[a, a]
        for a in range(size - 1, -1, -1):
            rest = column[a]
            for c in range(a + 1, size):
                rest -= root[c, a] * inverse[c, b]
            inverse[a, b] = rest / root[a, a]
    return inverse


@kernel
def _pose(
    covariance: Floats, H: Floats, sigmas: Floats, spec: Floats, full: bool
) -> tuple[Floats, Floats, Floats, Floats]:
    """The problem on just the states that are measured or specified.

    Returns their prior's Cholesky factor, the rows over their deviations, the prior information
    and the floor. The other states drop out of risk and of `J⁺ ⪰ diag(spec)` by marginalising.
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
    marginal, rows, floor = np.zeros((size, size)), np.zeros((count, size)), np.zeros(size)
    for a in range(size):
        floor[a] = spec[kept[a]]
        for b in range(size):
            marginal[a, b] = covariance[kept[a], kept[b]]
        if kept[a] < width:
            for i in range(count):
                rows[i, a] = H[i, kept[a]] / sigmas[i]
    root = _cholesky(marginal)
    prior = _inverse(root)
    if not full:
        whole = _inverse(_cholesky(covariance))
        for a in range(size):
            prior[a, a] = whole[kept[a], kept[a]]
    return root, rows, prior, floor


@kernel
def _add(total: Floats, start: Floats, row: Floats, weight: float, full: bool) -> None:
    """`total = start + weight · rowᵀrow`, on the entries that the floor looks at."""
    for a in range(len(row)):
        for b in range(0 if full else a, a + 1):
            total[a, b] = start[a, b] + weight * row[a] * row[b]


@kernel
def _meets(information: Floats, floor: Floats, multiple: float, full: bool, work: Floats) -> bool:
    scale = multiple * (1 - SLACK)
    for a in range(len(floor)):
        if information[a, a] < scale * floor[a]:
            return False
    if not full:
        return True
    for a in range(len(floor)):
        for b in range(a + 1):
            rest = information[a, b]
            for c in range(b):
                rest -= work[a, c] * work[b, c]
            if b < a:
                work[a, b] = rest / work[b, b]
            else:
                # A free state whose prior is nearly flat leaves a pivot of rounding noise.
                rest += 1e-14 * information[a, a] - scale * floor[a]
                if not rest > 0:
                    return False
                work[a, a] = math.sqrt(rest)
    return True


@kernel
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
def _demand(
    rows: Floats, prior: Floats, floor: Floats, full: bool, share: float
) -> tuple[bool, float]:
    """Whether the floor is in reach, and the multiple of it to ask for."""
    total, work = prior.copy(), prior.copy()
    for i in range(len(rows)):
        _add(total, total, rows[i], 1.0, full)
    if _meets(total, floor, 1.0, full, work):
        return True, 1.0
    least = _largest_multiple(prior, floor, full, work)
    return False, least + share * (_largest_multiple(total, floor, full, work) - least)


@kernel
def demand(
    covariance: Floats, H: Floats, sigmas: Floats, spec: Floats, full: bool, share: float
) -> tuple[bool, float]:
    """Whether `spec` is in reach, and the multiple of it to ask for.

    Out of reach, that lies `share` of the way from what the prior gives to what all rows give.
    """
    _, rows, prior, floor = _pose(covariance, H, sigmas, spec, full)
    return _demand(rows, prior, floor, full, share)


@kernel
def _insert(order: Ints, keys: Floats, count: int, index: int, key: float) -> None:
    while count > 0 and keys[count - 1] > key:
        order[count], keys[count] = order[count - 1], keys[count - 1]
        count -= 1
    order[count], keys[count] = index, key


@kernel
def _branch_and_bound(
    root: Floats,
    rows: Floats,
    errors: Floats,
    prior: Floats,
    floor: Floats,
    multiple: float,
    full: bool,
    budget: int,
    used: Floats,
) -> tuple[int, bool]:
    """Depth first over the sets to include; returns the nodes visited and whether it finished.

    A row never lowers the risk, so the rise from adding it alone bounds every set that holds it.
    A node sorts its candidates by that rise and branches on which is the dearest one included,
    starting at the end of the shortest prefix that meets the floor. Rows are kept whitened by
    the node's covariance (Potter's update), which stays accurate under a nearly flat prior.
    """
    count, size = rows.shape
    levels = count + 1
    whitened, residuals = np.empty((levels, count, size)), np.empty((levels, count))
    order, rises = np.empty((levels, count), np.int64), np.empty((levels, count))
    information, risks = np.empty((levels, size, size)), np.zeros(levels)
    cursors, ends = np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    total, work = prior.copy(), prior.copy()

    met = _meets(prior, floor, multiple, full, work)
    for i in range(count):
        used[i] = 0.0 if met else 1.0
    if met or count == 0:
        return 0, True
    for i in range(count):
        variance = 1.0
        for a in range(size):
            value = 0.0
            for b in range(a, size):
                value += root[b, a] * rows[i, b]
            whitened[0, i, a] = value
            variance += value * value
        residuals[0, i] = errors[i]
        _insert(order[0], rises[0], i, i, errors[i] * errors[i] / variance)
    _add(information[0], prior, rows[0], 0.0, full)
    ends[0] = count

    best, nodes, depth, fresh = math.inf, 0, 0, True
    while depth >= 0:
        if fresh:
            fresh = False
            _add(total, information[depth], rows[0], 0.0, full)
            cursors[depth] = ends[depth]
            for place in range(ends[depth]):
                _add(total, total, rows[order[depth, place]], 1.0, full)
                if _meets(total, floor, multiple, full, work):
                    cursors[depth] = place
                    break
        place = cursors[depth]
        if place >= ends[depth] or risks[depth] + rises[depth, place] >= best:
            depth -= 1
            continue
        # The first descent takes at most `count` nodes and always ends in a feasible choice.
        if nodes >= (budget if best < math.inf else budget + count):
            return nodes, False
        cursors[depth] += 1
        chosen = order[depth, place]
        if place + 1 < ends[depth] and rises[depth, place + 1] == rises[depth, place]:
            # An exact copy comes next, and its branch holds every set of this one.
            twin = order[depth, place + 1]
            same = errors[twin] == errors[chosen]
            for a in range(size):
                same = same and rows[twin, a] == rows[chosen, a]
            if same:
                continue
        nodes += 1
        child = depth + 1
        risk = risks[depth] + rises[depth, place]
        _add(information[child], information[depth], rows[chosen], 1.0, full)
        if _meets(information[child], floor, multiple, full, work):
            best = risk
            for i in range(count):
                used[i] = 0.0
            for level in range(child):
                used[order[level, cursors[level] - 1]] = 1.0
            continue

        variance = 1.0
        for a in range(size):
            variance += whitened[depth, chosen, a] * whitened[depth, chosen, a]
        shrink, step = 1 / (variance + math.sqrt(variance)), residuals[depth, chosen] / variance
        ends[child] = 0
        for earlier in range(place):
            i = order[depth, earlier]
            overlap, spread = 0.0, 1.0
            for a in range(size):
                overlap += whitened[depth, chosen, a] * whitened[depth, i, a]
            for a in range(size):
                value = whitened[depth, i, a] - shrink * overlap * whitened[depth, chosen, a]
                whitened[child, i, a] = value
                spread += value * value
            residual = residuals[depth, i] - overlap * step
            residuals[child, i] = residual
            rise = residual * residual / spread
            if risk + rise < best:
                _insert(order[child], rises[child], ends[child], i, rise)
                ends[child] += 1
        risks[child], depth, fresh = risk, child, True
    return nodes, True


@kernel
def _risk(root: Floats, rows: Floats, errors: Floats, used: Floats) -> float:
    """The least `C(x, b)` over x, by Potter's square-root updates."""
    size = len(root)
    factor, shift, whitened, risk = root.copy(), np.zeros(size), np.zeros(size), 0.0
    for i in range(len(rows)):
        if used[i] == 0:
            continue
        residual, variance = errors[i], 1.0
        for a in range(size):
            residual -= rows[i, a] * shift[a]
            whitened[a] = 0.0
            for b in range(size):
                whitened[a] += factor[b, a] * rows[i, b]
            variance += whitened[a] * whitened[a]
        risk += residual * residual / variance
        for a in range(size):
            gain = 0.0
            for b in range(size):
                gain += factor[a, b] * whitened[b]
            shift[a] += gain * residual / variance
            for b in range(size):
                factor[a, b] -= gain * whitened[b] / (variance + math.sqrt(variance))
    return risk


@kernel
def choose(
    covariance: Floats,
    H: Floats,
    innovations: Floats,
    sigmas: Floats,
    spec: Floats,
    full: bool,
    share: float,
    budget: int,
    used: Floats,
) -> tuple[float, int, bool, bool]:
    """Set `used` to the 0s and 1s of least risk; returns (risk, nodes, proven, in reach).

    Out of reach, `spec` is relaxed as `demand` says; a negative `share` leaves `used` as it is.
    """
    root, rows, prior, floor = _pose(covariance, H, sigmas, spec, full)
    errors = np.zeros(len(rows))
    for i in range(len(rows)):
        errors[i] = innovations[i] / sigmas[i]
    reachable, multiple = _demand(rows, prior, floor, full, share)
    nodes, proven = 0, True
    if reachable or share >= 0:
        nodes, proven = _branch_and_bound(
            root, rows, errors, prior, floor, multiple, full, budget, used
        )
    return _risk(root, rows, errors, used), nodes, proven, reachable


@kernel
def raise_to_floor(
    covariance: Floats,
    H: Floats,
    sigmas: Floats,
    spec: Floats,
    full: bool,
    share: float,
    weights: Floats,
) -> bool:
    """Raise `weights` to 1, most trusted first, until the floor is met; returns if it is in reach.

    Out of reach, `share` acts as in `choose`.
    """
    _, rows, prior, floor = _pose(covariance, H, sigmas, spec, full)
    reachable, multiple = _demand(rows, prior, floor, full, share)
    if not reachable and share < 0:
        return False
    total, trial, work = prior.copy(), prior.copy(), prior.copy()
    order, doubts = np.zeros(len(rows), np.int64), np.zeros(len(rows))
    for i in range(len(rows)):
        _add(total, total, rows[i], weights[i], full)
        _insert(order, doubts, i, i, 1 - weights[i])
    if _meets(total, floor, multiple, full, work):
        return reachable
    for i in order:
        low, high = 0.0, 1 - weights[i]
        _add(trial, total, rows[i], high, full)
        if _meets(trial, floor, multiple, full, work):
            for _ in range(20):
                middle = (low + high) / 2
                _add(trial, total, rows[i], middle, full)
                if _meets(trial, floor, multiple, full, work):
                    high = middle
                else:
                    low = middle
            weights[i] += high
            break
        _add(total, total, rows[i], high, full)
        weights[i] = 1.0
    return reachable

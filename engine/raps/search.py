"""The exact search for the rows of least risk that meet a floor, as `floor.pose` gives it.

A margin is information minus floor, packed: the lower triangle by rows where `full`, else the
diagonal. `errors` are the innovations over their deviations.
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..compiled import kernel
from .floor import SLACK


@kernel
def _failing_state(margin: Floats, size: int, full: bool, factor: Floats) -> int:
    """Where the margin's Cholesky `factor` breaks down, or -1 if the floor is met.

    The failing pivot is left in `factor`.
    """
    failing, entry = -1, 0
    for a in range(size):
        rest = margin[a]
        if full:
            for b in range(a + 1):
                rest = margin[entry]
                entry += 1
                for c in range(b):
                    rest -= factor[a, c] * factor[b, c] * factor[c, c]
                if b < a:
                    factor[a, b] = rest / factor[b, b]
        factor[a, a] = rest
        if not rest > 0:
            failing = a
            break
    return failing


@kernel
def _sort(order: Ints, keys: Floats, count: int) -> None:
    for end in range(1, count):
        index, key, place = order[end], keys[end], end
        while place > 0 and keys[place - 1] > key:
            order[place], keys[place] = order[place - 1], keys[place - 1]
            place -= 1
        order[place], keys[place] = index, key


@kernel
def least_risk(
    root: Floats,
    rows: Floats,
    prior: Floats,
    floor: Floats,
    errors: Floats,
    full: bool,
    budget: int,
    used: Floats,
) -> tuple[int, bool]:
    """Set `used` to 0s and 1s; returns the nodes visited and whether the choice is proven.

    Depth first over the sets to include. A row never lowers the risk, so the rise from adding it
    alone bounds every set that holds it. A node sorts its candidates by that rise and branches
    on which is the dearest one included, from the end of the shortest prefix that meets the
    floor. Rows are kept whitened by the node's covariance (Potter's update), which stays accurate
    under a nearly flat prior.
    """
    count, size = rows.shape
    levels, entries = count + 1, size * (size + 1) // 2 if full else size
    whitened, residuals = np.empty((levels, count, size)), np.empty((levels, count))
    order, rises = np.empty((levels, count), np.int64), np.empty((levels, count))
    margins, outer = np.empty((levels, entries)), np.empty((count, entries))
    cursors, ends = np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    risks, total, factor = np.zeros(levels), np.zeros(entries), np.zeros((size, size))
    direction, gains, costs = np.zeros(size), np.zeros(count), np.zeros(count)
    bargains, prices = np.zeros(count, np.int64), np.zeros(count)

    entry = 0
    for a in range(size):
        for b in range(0 if full else a, a + 1):
            margins[0, entry] = prior[a, b] - (floor[a] * (1 - SLACK) if a == b else 0.0)
            for i in range(count):
                outer[i, entry] = rows[i, a] * rows[i, b]
                # A free state whose prior is nearly flat leaves a pivot of rounding noise.
                outer[i, entry] *= 1 + 1e-14 if a == b else 1.0
            entry += 1
    met = _failing_state(margins[0], size, full, factor) < 0
    for i in range(count):
        used[i], variance = 0.0 if met else 1.0, 1.0
        for a in range(size):
            value = 0.0
            for b in range(a, size):
                value += root[b, a] * rows[i, b]
            whitened[0, i, a] = value
            variance += value * value
        residuals[0, i], order[0, i], rises[0, i] = errors[i], i, errors[i] ** 2 / variance
    ends[0] = count

    best, nodes, depth, fresh = math.inf, 0, -1 if met else 0, True
    while depth >= 0:
        if fresh:
            fresh = False
            candidates, failing, cursor = ends[depth], -1, ends[depth]
            _sort(order[depth], rises[depth], candidates)
            for entry in range(entries):
                total[entry] = margins[depth, entry]
            for place in range(candidates):
                i = order[depth, place]
                for entry in range(entries):
                    total[entry] += outer[i, entry]
                state = _failing_state(total, size, full, factor)
                if state < 0:
                    cursor = place
                    break
                failing = state
            cursors[depth] = cursor
            if 1 < cursor < candidates and risks[depth] + rises[depth, cursor] < best < math.inf:
                # KNAPSACK
                for entry in range(entries):
                    total[entry] -= outer[order[depth, cursor], entry]
                failing = _failing_state(total, size, full, factor)
                if failing < 0:
                    continue
                need, reach = -factor[failing, failing], 0.0
                direction[failing] = 1.0
                for b in range(failing - 1, -1, -1):
                    direction[b] = 0.0
                    if full:
                        for c in range(b + 1, failing + 1):
                            direction[b] -= factor[c, b] * direction[c]
                for place in range(candidates):
                    i, along, length = order[depth, place], 0.0, 0.0
                    for a in range(failing + 1):
                        along += direction[a] * rows[i, a]
                    for a in range(size):
                        length += whitened[depth, i, a] ** 2
                    gains[place], costs[place] = along * along + 1e-300, math.sqrt(length)
                    reach += costs[place]
                    if place < cursor:
                        need += gains[place]
                for place in range(candidates):
                    i = order[depth, place]
                    costs[place] = residuals[depth, i] ** 2 / (1 + costs[place] * reach)
                    bargains[place], prices[place] = place, costs[place] / gains[place]
                _sort(bargains, prices, candidates)
                bound = risks[depth]
                for place in range(candidates):
                    if need <= 0:
                        break
                    bound += prices[place] * min(need, gains[bargains[place]])
                    need -= gains[bargains[place]]
                if bound >= best:
                    cursors[depth] = candidates
        place = cursors[depth]
        if place >= ends[depth] or risks[depth] + rises[depth, place] >= best:
            depth -= 1
            continue
        # The first descent takes at most `count` nodes and always ends in a feasible choice.
        if nodes >= (budget if best < math.inf else budget + count):
            break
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
        child, risk = depth + 1, risks[depth] + rises[depth, place]
        for entry in range(entries):
            total[entry] = margins[child, entry] = margins[depth, entry] + outer[chosen, entry]
        if _failing_state(total, size, full, factor) < 0:
            best = risk
            for i in range(count):
                used[i] = 0.0
            for level in range(child):
                used[order[level, cursors[level] - 1]] = 1.0
            continue

        variance, kept = 1.0, 0
        for a in range(size):
            variance += whitened[depth, chosen, a] ** 2
        shrink, step = 1 / (variance + math.sqrt(variance)), residuals[depth, chosen] / variance
        for earlier in range(place):
            i = order[depth, earlier]
            overlap, spread = 0.0, 1.0
            for a in range(size):
                overlap += whitened[depth, chosen, a] * whitened[depth, i, a]
            for a in range(size):
                value = whitened[depth, i, a] - shrink * overlap * whitened[depth, chosen, a]
                whitened[child, i, a] = value
                spread += value * value
            residual = residuals[child, i] = residuals[depth, i] - overlap * step
            rise = residual * residual / spread
            if risk + rise < best:
                order[child, kept], rises[child, kept] = i, rise
                kept += 1
                for entry in range(entries):
                    total[entry] += outer[i, entry]
        if _failing_state(total, size, full, factor) < 0:
            risks[child], ends[child], depth, fresh = risk, kept, child, True
    return nodes, depth < 0


@kernel
def risk_of(root: Floats, rows: Floats, errors: Floats, used: Floats) -> float:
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

"""The exact search for the rows of least risk that meet a floor, as `floor.pose` gives it.

A margin is information minus floor, packed: the lower triangle by rows where `full`, else the
diagonal. `errors` are the innovations over their deviations.
"""

import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from .floor import SLACK


@part
def _short_state(margin: Floats, size: int, full: bool, factor: Floats) -> int:
    """The first pivot of the margin's LDLᵀ `factor` that is not positive; -1 if there is none."""
    short, entry = -1, 0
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
            short = a
            break
    return short


@part
def _sort(order: Ints, keys: Floats, count: int) -> None:
    for end in range(1, count):
        index, key, place = order[end], keys[end], end
        while place > 0 and keys[place - 1] > key:
            order[place], keys[place] = order[place - 1], keys[place - 1]
            place -= 1
        order[place], keys[place] = index, key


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


@subroutine
def _guess(
    rows: Floats,
    outer: Floats,
    margin: Floats,
    whitened: Floats,
    residuals: Floats,
    full: bool,
    used: Floats,
) -> None:
    """A good choice for the search to beat; `margin`, `whitened` and `residuals` are used up.

    Takes the row that adds least risk for what it gives in a direction still short, until the
    floor is met; then drops the rows that later ones made needless.
    """
    count, size = rows.shape
    factor, direction, taken, picks = np.zeros((size, size)), np.zeros(size), np.zeros(count), 0
    short = _short_state(margin, size, full, factor)
    while short >= 0 and picks < count:
        direction[short] = 1.0
        for b in range(short - 1, -1, -1):
            direction[b] = 0.0
            for c in range(b + 1, short + 1):
                direction[b] -= factor[c, b] * direction[c]
        chosen, lowest, variance = -1, math.inf, 1.0
        for i in range(count):
            along, spread = 0.0, 1.0
            for a in range(size):
                along += direction[a] * rows[i, a] if a <= short else 0.0
                spread += whitened[i, a] * whitened[i, a]
            gain = min(along * along, -factor[short, short])
            price = (residuals[i] * residuals[i] / spread + 1e-12) / (gain + 1e-200)
            if used[i] == 0 and (chosen < 0 or price < lowest):
                chosen, lowest, variance = i, price, spread
        used[chosen], taken[picks] = 1.0, chosen
        picks += 1
        for i in range(count):
            if used[i] == 0:
                overlap = 0.0
                for a in range(size):
                    overlap += whitened[chosen, a] * whitened[i, a]
                for a in range(size):
                    whitened[i, a] -= overlap * whitened[chosen, a] / (variance + variance**0.5)
                residuals[i] -= overlap * residuals[chosen] / variance
        for entry in range(len(margin)):
            margin[entry] += outer[chosen, entry]
        short = _short_state(margin, size, full, factor)
    trial = np.zeros(len(margin))
    for pick in range(picks - 1, -1, -1):
        for entry in range(len(margin)):
            trial[entry] = margin[entry] - outer[int(taken[pick]), entry]
        if _short_state(trial, size, full, factor) < 0:
            used[int(taken[pick])], margin, trial = 0.0, trial, margin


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
    levels, entries = count + 2, size * (size + 1) // 2 if full else size
    whitened, residuals = np.empty((levels, count, size)), np.empty((levels, count))
    order, rises = np.empty((levels, count), np.int64), np.empty((levels, count))
    margins, outer = np.empty((levels, entries)), np.empty((count, entries))
    cursors, ends = np.zeros(levels, np.int64), np.zeros(levels, np.int64)
    risks, total, factor = np.zeros(levels), np.zeros(entries), np.zeros((size, size))

    entry = 0
    for a in range(size):
        for b in range(0 if full else a, a + 1):
            margins[0, entry] = prior[a, b] - (floor[a] * (1 - SLACK) if a == b else 0.0)
            for i in range(count):
                outer[i, entry] = rows[i, a] * rows[i, b]
                # A free state whose prior is nearly flat leaves a pivot of rounding noise.
                outer[i, entry] *= 1 + 1e-14 if a == b else 1.0
            total[entry] = margins[0, entry]
            entry += 1
    for i in range(count):
        used[i], variance = 0.0, 1.0
        for a in range(size):
            value = 0.0
            for b in range(a, size):
                value += root[b, a] * rows[i, b]
            whitened[0, i, a] = whitened[1, i, a] = value
            variance += value * value
        residuals[0, i] = residuals[1, i] = errors[i]
        order[0, i], rises[0, i] = i, errors[i] * errors[i] / variance
    _guess(rows, outer, total, whitened[1], residuals[1], full, used)
    best = risk_of(root, rows, errors, used)

    ends[0], nodes, depth, fresh = count, 0, 0, True
    while depth >= 0:
        if fresh:
            fresh = False
            _sort(order[depth], rises[depth], ends[depth])
            cursors[depth] = ends[depth]
            for entry in range(entries):
                total[entry] = margins[depth, entry]
            for place in range(ends[depth]):
                for entry in range(entries):
                    total[entry] += outer[order[depth, place], entry]
                if _short_state(total, size, full, factor) < 0:
                    cursors[depth] = place
                    break
        place = cursors[depth]
        if place >= ends[depth] or risks[depth] + rises[depth, place] >= best:
            depth -= 1
            continue
        if nodes >= budget:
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
        if _short_state(total, size, full, factor) < 0:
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
        if _short_state(total, size, full, factor) < 0:
            risks[child], ends[child], depth, fresh = risk, kept, child, True
    return nodes, depth < 0

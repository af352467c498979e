"""The clusters' Kalman filters: many at once, and one axis standing for both.

A cluster of k agents is filtered as (p₁…p_k, θ, v₁…v_k). Its 2k correlated measurements carry the
same information as k + 1 direct ones of z = (p, θ), with a covariance R that has a closed form.
With S = P_zz + R, eliminating the first k + 1 columns of

    ⎡  S                 ⎤
    ⎢  R      R          ⎥
    ⎢ −P_vz   0    P_vv  ⎥
    ⎣  ν      z̃    v̂     ⎦    (one such row an axis; z̃ is measured and ν = z̃ − ẑ)

leaves the posterior covariance and mean in the rest. The last index of every work array runs over
the clusters of a batch, so that the innermost loops use vector instructions.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import kernel, part, plain_int

BATCH = 32
NO_CURVES = np.zeros((0, 0, 3))
# Where a set's prior comes from: its own posterior, those of its members' clusters, or step 0.
UNCHANGED, REGROUPED, FRESH = range(3)


class Signals(NamedTuple):
    """All that the filters know. Row t belongs to step t + 1.

    `sigma_m` is (steps, agents, channel), with a single row where the noise is fixed.
    `measured_m` is (steps, agents, channel, axis), with no row where only covariances are wanted.
    """

    step_s: float
    correlation: float
    sigma_m: Floats
    measured_m: Floats


class History(NamedTuple):
    """The filters' last posteriors, kept by agent; step t is in row t modulo the depth."""

    leader: Ints  # the first member of the agent's cluster
    seat: Ints  # the agent's place among the members
    pairs: Floats  # (…, seat, 4): pp, pv, vp and vv with the member in that seat
    bias: Floats  # (…, 3): pθ, vθ and θθ
    mean: Floats  # (…, 3, axis): p, v and θ


class Sets(NamedTuple):
    """Member sets end to end: set s is `members[bounds[s]:bounds[s + 1]]`.

    Its `scores` are the trace of one axis, and the mean and the largest position variance.
    """

    members: Ints
    bounds: Ints
    scores: Floats


def first_history(depth: int, agents: int, capacity: int) -> History:
    """Step 0: every state has mean zero and variance one, whatever the grouping."""
    history = History(
        np.tile(np.arange(agents, dtype=np.int64), (depth, 1)),
        np.zeros((depth, agents), np.int64),
        np.zeros((depth, agents, capacity, 4)),
        np.zeros((depth, agents, 3)),
        np.zeros((depth, agents, 3, 2)),
    )
    history.pairs[0, :, 0] = 1.0, 0.0, 0.0, 1.0
    history.bias[0, :, 2] = 1.0
    return history


@kernel
def filter_sets(
    sets: Sets,
    first: int,
    last: int,
    history: History,
    signals: Signals,
    start: int,
    stop: int,
    prior: int,
    keep: bool,
    curves: Floats,
) -> None:
    """Filter sets `first` to `last` − 1 from the posterior of step `start` to that of `stop`.

    Only with the `prior` `UNCHANGED` must the sets be the clusters of step `start`. With `keep`
    their posteriors enter the history. Unless it is `NO_CURVES`, `curves` (steps, sets, 3) takes
    every step's scores. Agent i + agents is a copy of agent i, with the same noise.
    """
    depth = len(history.leader)
    axes = plain_int(2 if keep and len(signals.measured_m) else 0)
    for begin in range(first, last, BATCH):
        count = min(BATCH, last - begin)
        size = plain_int(0)
        for s in range(begin, begin + count):
            size = max(size, sets.bounds[s + 1] - sets.bounds[s])
        lanes = count if count < 3 else (count + 3) // 4 * 4
        # An empty seat (−1) holds an agent that is tied to nobody, so it changes nothing.
        seated = np.empty((size, lanes), np.int64)
        for lane in range(lanes):
            for i in range(size):
                at = sets.bounds[begin + min(lane, count)] + i
                taken = lane < count and at < sets.bounds[begin + lane + 1]
                seated[i, lane] = sets.members[at] if taken else -1
        work = np.zeros((3 * size + 2 + axes, 3 * size + 2, lanes))
        noise = np.zeros((size + 1 + axes, size + 1, lanes))
        scratch, loads = np.empty((3 * size + 2, lanes)), np.empty((size + 1 + axes, 3))
        if prior == FRESH:
            for i in range(size + 1, 3 * size + 2):
                for lane in range(lanes):
                    work[i, i, lane] = 1.0
        else:
            _load_priors(work, seated, history, start % depth, prior == REGROUPED)
        for step in range(start, stop):
            if step == start or axes or len(signals.sigma_m) > 1:
                _condense(noise, loads, seated, signals, step)
            _predict(work, noise, signals.step_s)
            _eliminate(work, size + 1, scratch)
            if len(curves):
                _score(work, seated, curves[step - start], begin, count)
        _score(work, seated, sets.scores, begin, count)
        if keep:
            _store(work, seated, history, stop % depth)


@part
def _load_priors(work: Floats, seated: Ints, history: History, row: int, regroup: bool) -> None:
    """Write each set's prior into the zeroed `work`.

    Regrouped, agents keep their own blocks and the terms with those they were filtered with; the
    bias gets the mean of all old clusters' moments and no terms with the agents.
    """
    k, lanes = seated.shape
    p, b, v, m = k + 1, 2 * k + 1, 2 * k + 2, 3 * k + 2
    leader, seat, pairs, bias, mean = history
    clusters, east, north, variance = 0, 0.0, 0.0, 0.0
    for agent in range(leader.shape[1] if regroup else 0):
        if leader[row, agent] == agent:
            clusters += 1
            east += mean[row, agent, 2, 0]
            north += mean[row, agent, 2, 1]
            variance += bias[row, agent, 2]
    for lane in range(lanes):
        for i in range(k):
            one = seated[i, lane]
            if one < 0:
                break
            for j in range(i + 1):
                other = seated[j, lane]
                if leader[row, one] == leader[row, other]:
                    place = seat[row, other]
                    work[p + i, p + j, lane] = pairs[row, one, place, 0]
                    work[v + j, p + i, lane] = pairs[row, one, place, 1]
                    work[v + i, p + j, lane] = pairs[row, one, place, 2]
                    work[v + i, v + j, lane] = pairs[row, one, place, 3]
            work[b, b, lane] = variance / clusters if regroup else bias[row, one, 2]
            if not regroup:
                work[b, p + i, lane] = bias[row, one, 0]
                work[v + i, b, lane] = bias[row, one, 1]
            for axis in range(len(work) - m):
                work[m + axis, p + i, lane] = mean[row, one, 0, axis]
                work[m + axis, v + i, lane] = mean[row, one, 1, axis]
                work[m + axis, b, lane] = (
                    (north if axis else east) / clusters if regroup else mean[row, one, 2, axis]
                )


@part
def _condense(noise: Floats, loads: Floats, seated: Ints, signals: Signals, step: int) -> None:
    """R in the first k + 1 rows of `noise`, and z̃ in any further ones.

    A channel's noise is σ(√r·c + √(1 − r)·own), with c common to all. The differences y₂ − y₁
    measure (θ, c₁, c₂) alone; given those, each agent's weighted mean of y₁ and y₂ measures its p.
    """
    k, lanes = seated.shape
    axes = len(noise) - k - 1
    sigma_m, measured_m = signals.sigma_m, signals.measured_m
    row, agents = min(step, len(sigma_m) - 1), sigma_m.shape[1]
    own, common = 1 - signals.correlation, np.sqrt(signals.correlation)
    for lane in range(lanes):
        tt, t1, t2, c11, c12, c22 = 0.0, 0.0, 0.0, 1.0, 0.0, 1.0
        for i in range(k + 1 + axes):
            # How this row depends on (θ, c₁, c₂); whitened in place below.
            loads[i, 0], loads[i, 1], loads[i, 2] = i == k, 0.0, 0.0
            for j in range(min(i, k) + 1):
                noise[i, j, lane] = 0.0
        for i in range(k):
            agent = seated[i, lane]
            if agent < 0:
                noise[i, i, lane] = 1.0
                continue
            agent = agent if agent < agents else agent % agents
            first, second = sigma_m[row, agent, 0], sigma_m[row, agent, 1]
            weight = 1 / (first * first + second * second)
            share = second * second * weight
            noise[i, i, lane] = own * first * first * share
            a1, a2, weight = -common * first, common * second, weight / own
            loads[i, 0], loads[i, 1], loads[i, 2] = 2 * share - 1, share * a1, (share - 1) * a2
            tt, t1, t2 = tt + 4 * weight, t1 + 2 * weight * a1, t2 + 2 * weight * a2
            c11, c12, c22 = c11 + weight * a1 * a1, c12 + weight * a1 * a2, c22 + weight * a2 * a2
            for axis in range(axes):
                y1, y2 = measured_m[step, agent, 0, axis], measured_m[step, agent, 1, axis]
                noise[k + 1 + axis, i, lane] = share * y1 + (1 - share) * y2
                loads[k + 1 + axis, 0] += 2 * weight * (y2 - y1)
                loads[k + 1 + axis, 1] += a1 * weight * (y2 - y1)
                loads[k + 1 + axis, 2] += a2 * weight * (y2 - y1)
        d0 = 1 / np.sqrt(tt if tt else 1.0)
        l10, l20 = t1 * d0, t2 * d0
        d1 = 1 / np.sqrt(c11 - l10 * l10)
        l21 = (c12 - l20 * l10) * d1
        d2 = 1 / np.sqrt(c22 - l20 * l20 - l21 * l21)
        for i in range(k + 1 + axes):
            w0 = loads[i, 0] * d0
            w1 = (loads[i, 1] - l10 * w0) * d1
            w2 = (loads[i, 2] - l20 * w0 - l21 * w1) * d2
            loads[i, 0], loads[i, 1], loads[i, 2] = w0, w1, w2
            for j in range(min(i, k) + 1):
                noise[i, j, lane] += w0 * loads[j, 0] + w1 * loads[j, 1] + w2 * loads[j, 2]


@part
def _predict(work: Floats, noise: Floats, h: float) -> None:
    """Predict from the posterior in `work`, and lay out the matrix that the update eliminates."""
    k, lanes = noise.shape[1] - 1, noise.shape[2]
    p, b, v, m = k + 1, 2 * k + 1, 2 * k + 2, 3 * k + 2
    for i in range(k):
        for j in range(i + 1):
            q = h if i == j else 0.0
            q_pp, q_pv = q * h * h / 3, q * h / 2
            for c in range(lanes):
                vv, vp, pv = work[v + i, v + j, c], work[v + i, p + j, c], work[v + j, p + i, c]
                work[i, j, c] = work[p + i, p + j, c] + h * (vp + pv + h * vv) + q_pp
                work[v + i, j, c] = -(vp + h * vv + q_pv)
                work[v + j, i, c] = -(pv + h * vv + q_pv)
        for c in range(lanes):
            work[v + i, v + i, c] += h
            work[k, i, c] = work[b, p + i, c] + h * work[v + i, b, c]
            work[v + i, k, c] = -work[v + i, b, c]
    for c in range(lanes):
        work[k, k, c] = work[b, b, c] + h
    for i in range(k + 1):
        for j in range(i + 1):
            for c in range(lanes):
                r = noise[i, j, c]
                work[i, j, c] += r
                work[p + i, j, c] = r
                work[p + j, i, c] = r
                work[p + i, p + j, c] = r
        for j in range(k):
            for c in range(lanes):
                work[v + j, p + i, c] = 0.0
        for axis in range(len(work) - m):
            for c in range(lanes):
                moved = h * work[m + axis, v + i, c] if i < k else 0.0
                work[m + axis, i, c] = noise[p + axis, i, c] - work[m + axis, p + i, c] - moved
                work[m + axis, p + i, c] = noise[p + axis, i, c]


@part
def _eliminate(work: Floats, pivots: int, scaled: Floats) -> None:
    """Symmetric Gaussian elimination of the first columns, on the lower triangle."""
    rows, columns, lanes = work.shape
    for pivot in range(pivots):
        for c in range(lanes):
            scaled[0, c] = 1 / work[pivot, pivot, c]
        for j in range(pivot + 1, columns):
            for c in range(lanes):
                scaled[j, c] = work[j, pivot, c] * scaled[0, c]
        for i in range(pivot + 1, rows):
            for j in range(pivot + 1, min(i + 1, columns)):
                for c in range(lanes):
                    work[i, j, c] -= work[i, pivot, c] * scaled[j, c]


@part
def _score(work: Floats, seated: Ints, scores: Floats, begin: int, count: int) -> None:
    k = len(seated)
    p, b, v = k + 1, 2 * k + 1, 2 * k + 2
    for lane in range(count):
        size, positions, others, worst = 0, 0.0, work[b, b, lane], 0.0
        for i in range(k):
            if seated[i, lane] >= 0:
                size += 1
                positions += work[p + i, p + i, lane]
                others += work[v + i, v + i, lane]
                worst = max(worst, work[p + i, p + i, lane])
        scores[begin + lane, 0] = positions + others
        scores[begin + lane, 1] = positions / size
        scores[begin + lane, 2] = worst


@part
def _store(work: Floats, seated: Ints, history: History, row: int) -> None:
    k, lanes = seated.shape
    p, b, v, m = k + 1, 2 * k + 1, 2 * k + 2, 3 * k + 2
    leader, seat, pairs, bias, mean = history
    for lane in range(lanes):
        for i in range(k):
            one = seated[i, lane]
            if one < 0:
                break
            leader[row, one], seat[row, one] = seated[0, lane], i
            for j in range(k):
                high, low = max(i, j), min(i, j)
                pairs[row, one, j, 0] = work[p + high, p + low, lane]
                pairs[row, one, j, 1] = work[v + j, p + i, lane]
                pairs[row, one, j, 2] = work[v + i, p + j, lane]
                pairs[row, one, j, 3] = work[v + high, v + low, lane]
            bias[row, one, 0] = work[b, p + i, lane]
            bias[row, one, 1] = work[v + i, b, lane]
            bias[row, one, 2] = work[b, b, lane]
            for axis in range(len(work) - m):
                mean[row, one, 0, axis] = work[m + axis, p + i, lane]
                mean[row, one, 1, axis] = work[m + axis, v + i, lane]
                mean[row, one, 2, axis] = work[m + axis, b, lane]

"""The K best integer vectors by least squares: decorrelate, then search, as LAMBDA does."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.compiled import kernel

# A search this long means that no integer vector fits; it is given up after some milliseconds.
MAX_NODES = 100_000
NODES_PER_VECTOR = 200


class Candidates(NamedTuple):
    """Integer vectors, best first. No vector that was left out is nearer than `reach`."""

    integers: Floats  # (K, M)
    distances: Floats  # (K,) squared, in the metric of the covariance
    reach: float


def best_integers(
    mean: Floats, covariance: Floats, count: int, margin: float = np.inf
) -> Candidates:
    """Up to `count` vectors whose squared distance is within `margin` of the best one's."""
    root = np.linalg.cholesky(covariance)
    scale = np.diag(root)
    lower, variances = np.ascontiguousarray(root / scale), scale**2
    whole = np.round(mean)
    centre, back = mean - whole, np.eye(len(mean))
    decorrelate(lower, variances, centre, back)
    found, distances = np.zeros((count, len(mean))), np.full(count, np.inf)
    nodes = MAX_NODES + NODES_PER_VECTOR * count
    reach = search(lower, variances, centre, float(margin), nodes, found, distances)
    order = np.argsort(distances)
    order = order[np.isfinite(distances[order]) & (distances[order] <= distances.min() + margin)]
    return Candidates(whole + found[order] @ back, distances[order], reach)


@kernel
def decorrelate(lower: Floats, variances: Floats, centre: Floats, back: Floats) -> None:
    """LLL on `Q = lower·diag(variances)·lowerᵀ`, bringing small conditional variances forward.

    An integer row vector z of the new problem is `z·back` in the old one.
    """
    size = len(centre)
    k = 1
    while k < size:
        for j in range(k - 1, -1, -1):
            multiple = np.rint(lower[k, j])
            if multiple != 0:
                for i in range(j + 1):
                    lower[k, i] -= multiple * lower[j, i]
                for i in range(size):
                    back[j, i] += multiple * back[k, i]
                centre[k] -= multiple * centre[j]
        slope = lower[k, k - 1]
        first = variances[k] + slope**2 * variances[k - 1]
        if not first < 0.9 * variances[k - 1]:
            k += 1
            continue
        new_slope, rest = slope * variances[k - 1] / first, variances[k] / first
        variances[k - 1], variances[k] = first, rest * variances[k - 1]
        lower[k, k - 1] = new_slope
        for i in range(k - 1):
            lower[k - 1, i], lower[k, i] = lower[k, i], lower[k - 1, i]
        for i in range(k + 1, size):
            left, right = lower[i, k - 1], lower[i, k]
            lower[i, k - 1], lower[i, k] = new_slope * left + rest * right, left - slope * right
        for i in range(size):
            back[k - 1, i], back[k, i] = back[k, i], back[k - 1, i]
        centre[k - 1], centre[k] = centre[k], centre[k - 1]
        k = max(k - 1, 1)


@kernel
def search(
    lower: Floats, variances: Floats, centre: Floats, margin: float, max_nodes: int,
    found: Floats, distances: Floats,
) -> float:  # fmt: skip
    """Depth first, nearest integer first, in a shrinking ellipsoid. Returns its last size.

    A search that runs out of nodes has proved nothing, and returns 0.
    """
    size = len(centre)
    value, aim, stride = np.zeros(size), np.zeros(size), np.zeros(size)
    above = np.zeros(size)
    best, reach, worst = np.inf, np.inf, 0
    level, entering = 0, True
    for _ in range(max_nodes):
        if entering:
            total = centre[level]
            for j in range(level):
                total += lower[level, j] * (value[j] - aim[j])
            aim[level], value[level] = total, np.rint(total)
            stride[level] = 1.0 if total > value[level] else -1.0
        else:
            value[level] += stride[level]
            stride[level] = -stride[level] - (1.0 if stride[level] > 0 else -1.0)
        distance = above[level] + (value[level] - aim[level]) ** 2 / variances[level]
        entering = False
        if not distance < reach:
            if level == 0:
                return reach
            level -= 1
        elif level + 1 < size:
            level, entering = level + 1, True
            above[level] = distance
        else:
            distances[worst], best = distance, min(best, distance)
            for j in range(size):
                found[worst, j] = value[j]
            for i in range(len(distances)):
                if distances[i] > distances[worst]:
                    worst = i
            reach = min(distances[worst], best + margin)
    return 0.0

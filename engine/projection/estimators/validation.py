"""Whether integers found from the float solution convince even if the noise model is wrong.

A bank's weights are only as good as its noise model, and a recording's is a guess. Under a strong
ionosphere or multipath, some wrong vector often wins and passes the χ² test. These two tests do
not lean on the noise's scale.
"""

import math

import numpy as np

from ...numerics.arrays import Floats, Ints
from .integers import best_integers

# The prior on the noise's scale: worth two observations of half the assumed variance.
PRIOR_COUNT, PRIOR_MISFIT = 2.0, 1.0
# One bad phase must not block a fix for good, but many must remain to judge by.
MAX_LEFT_OUT, MIN_JUDGED = 2, 8
OUTLIER_SIGMAS = 3.0


def convincing(mean: Floats, covariance: Floats, datum: Ints, risk: float) -> bool:
    """Whether the nearest integer vector stands out, perhaps but for a few biased channels.

    Ambiguities with the same `datum` are differences against the same channel.
    """
    best = None
    for _ in range(MAX_LEFT_OUT + 1):
        size = len(mean)
        found = best_integers(mean, covariance, 2)
        if not found.reach or (best is not None and np.any(found.integers[0] != best)):
            return False
        if _stands_out(found.distances[0], found.distances[1], covariance, risk):
            return True
        if size <= MIN_JUDGED:
            return False
        keep = without_worst(mean - found.integers[0], covariance, datum)
        if keep is None:
            return False
        mean, covariance, best = keep @ mean, keep @ covariance @ keep.T, keep @ found.integers[0]
        datum = datum[np.argmax(keep, axis=1)]
        risk /= size  # any channel could have been chosen, which is as many more chances to err
    return False


def _stands_out(first: float, second: float, covariance: Floats, risk: float) -> bool:
    size = len(covariance)
    # Student's odds of the best against the second, the noise's scale being unknown.
    log_odds = (PRIOR_COUNT + size) / 2 * math.log((PRIOR_MISFIT + second) / (PRIOR_MISFIT + first))
    # The ellipsoid's volume is the chance that an arbitrary point has integers as near.
    log_chance = size / 2 * math.log(math.pi * max(first, 1e-12)) - math.lgamma(size / 2 + 1)
    log_chance += np.linalg.slogdet(covariance)[1] / 2
    return max(-log_odds, log_chance) <= math.log(risk)


def without_worst(residual: Floats, covariance: Floats, datum: Ints) -> Floats | None:
    """Integer rows that leave out the channel with the largest w-test, if that is an outlier."""
    size = len(residual)
    identity = np.eye(size)
    signatures = np.hstack([identity, datum[:, None] == np.unique(datum)])
    weighted = np.linalg.solve(covariance, signatures)
    scores = (residual @ weighted) ** 2 / np.sum(signatures * weighted, axis=0)
    if scores.max() < OUTLIER_SIGMAS**2:
        return None
    signature = signatures[:, np.argmax(scores)]
    # If the datum is the bad one, the group's first other channel takes its place.
    gone = np.argmax(signature)
    return np.delete(identity - np.outer(signature, identity[gone]), gone, axis=0)

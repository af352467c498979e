"""Telling a real gain from one that only regrouping makes.

Regrouping forgets correlations, which flatters a candidate until its filters have settled again.
Agents of like noise would so swap for ever. In a user's fleet that has such agents, a candidate
therefore does not count if it only exchanges agents of one kind, and a winner must also win from a
fresh prior.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from ...lab.streams import stream
from ...numerics.arrays import Ints
from ...numerics.compiled import part
from .filters import Sets, Signals

# Agents are alike if their standard deviations differ by less than the first share, and of one
# kind if these round to the same multiple of the second.
LIKE_SHARE, KIND_SHARE = 0.02, 1e-3
SETTLING_TIME_CONSTANTS, MOST_STEPS = 8, 2000
# Less than this is rounding.
LEAST_CONFIRMED_SHARE = 1e-9


class Confirming(NamedTuple):
    """The steps from a fresh prior, or 0 to follow the paper's rule alone."""

    steps: int
    kind_keys: Ints  # (agents,) the same for agents of one kind


def confirming(signals: Signals, from_file: bool) -> Confirming:
    """Over as many steps as the noisiest agent's filter needs to settle."""
    h, sigma_m = signals.step_s, signals.sigma_m[0]
    if not from_file or pdist(np.log(sigma_m), "chebyshev").min(initial=1) > LIKE_SHARE:
        return Confirming(0, np.zeros(len(sigma_m), np.int64))
    time_constant_s = (4 * h * sigma_m.max() ** 2) ** 0.25
    steps = np.clip(SETTLING_TIME_CONSTANTS * time_constant_s / h, 10, MOST_STEPS)
    kinds = np.unique(np.round(np.log(sigma_m) / KIND_SHARE), axis=0, return_inverse=True)[1]
    return Confirming(
        int(steps), stream(0, "kinds").integers(2**40, size=len(kinds))[kinds.ravel()]
    )


@part
def pattern_of(sets: Sets, chosen: Ints, kind_keys: Ints) -> int:
    """A hash of a candidate's row of `Catalogue.chosen`, blind to who of a kind is where."""
    pattern = 0
    for place in range(1, chosen[0] + 1):
        key = 0
        for seat in range(sets.bounds[chosen[place]], sets.bounds[chosen[place] + 1]):
            key += kind_keys[sets.members[seat]]
        pattern += (key % 1_000_003) * (key % 999_983) * (key % 1009)
    return pattern


@part
def has_set(chosen: Ints, index: int) -> bool:
    """Whether a candidate's row of `Catalogue.chosen` lists this set."""
    found = False
    for place in range(1, chosen[0] + 1):
        found |= chosen[place] == index
    return found

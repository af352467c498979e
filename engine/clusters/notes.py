"""Remarks on a finished search, above all where it did badly."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import pdist

from ..lab import Note
from .result import ClustersResult

# The real error may exceed the predicted one by this factor before the user is told.
TOLERATED_ERROR_RATIO = 1.3
# The chosen search may cost this share more than the other before the user is told.
TOLERATED_LAG = 0.05
# The paper takes a bias to be shared over 3 to 10 km.
SHARED_BIAS_M = 10_000
TOLERATED_RETURNS = 10


def beside_rival(result: ClustersResult) -> Iterator[Note]:
    """Remarks on the chosen search, once the other built-in one has ended."""
    own, other, *_ = result.searches.values()
    # Where the best grouping changes, a single step would say little.
    late = slice(result.steps // 2 if result.moving_target else -1, None)
    own_cost, other_cost = (
        (trace.terms[late] @ result.settings.weights).mean() for trace in (own, other)
    )
    counts = [len(np.unique(trace.cluster[-1])) for trace in (own, other)]
    lag = own_cost / other_cost - 1
    if lag > TOLERATED_LAG:
        yield Note(
            f"This search does badly here: its cost is {100 * lag:.0f} % above that of the other "
            "search on the same budget.",
            warning=True,
        )
    elif lag > 1e-3 and counts[0] > counts[1] and not result.moving_target:
        yield Note(
            f"This search stopped at {counts[0]} clusters; the other found {counts[1]}, which "
            f"cost {100 * (1 - other_cost / own_cost):.1f} % less."
        )


def remarks(result: ClustersResult) -> Iterator[Note]:
    """Remarks on the chosen search, once it has ended."""
    settings, summary, trace = result.settings, result.summary, result.trace
    opened = int(result.cluster_counts[0])
    if settings.initial_clusters and opened > settings.initial_clusters:
        yield Note(
            f"The first grouping needed {opened} clusters, not {settings.initial_clusters}, to "
            f"keep within {settings.max_diameter_m:g} m."
        )
    if settings.start_step > settings.steps:
        yield Note(
            f"The search never ran: it starts at step {settings.start_step}, and the run ends at "
            f"step {settings.steps}.",
            warning=True,
        )
    elif summary["cost"] > summary["cost_random"] * (1 + 1e-6):
        yield Note("The search ended above the random grouping.", warning=True)
    elif summary["cost"] > summary["cost_singletons"] * (1 + 1e-6):
        yield Note(
            "The search ended above everyone alone. J_G is a mean over all states, so here it "
            "rewards more clusters, each with one more well-known bias.",
            warning=True,
        )
    elif not np.any(trace.gains):
        yield Note("The search found no better grouping than its first.")
    if returns := _returns(result):
        yield Note(
            f"The search went back to a grouping that it had left {returns} times, although the "
            "noise is fixed. Regrouping flatters a candidate in a short scoring window: raise "
            "window_steps.",
            warning=True,
        )
    labels, place_m = trace.cluster[-1], result.scenario.place_m[-1]
    span_m = max(pdist(place_m[labels == label]).max(initial=0) for label in np.unique(labels))
    if span_m > SHARED_BIAS_M:
        yield Note(
            f"A cluster spans {span_m / 1e3:,.1f} km, but real receivers share a bias over "
            f"{SHARED_BIAS_M / 1e3:g} km at most. Set max_diameter_m.",
            warning=True,
        )
    ratio = summary["position_rms_m"] / summary["predicted_rms_m"]
    # A short run has too few independent errors to tell.
    if ratio > TOLERATED_ERROR_RATIO and settings.steps * settings.step_s >= 30:
        yield Note(f"The filters err {ratio:.1f} times as much as they predict.", warning=True)


def _returns(result: ClustersResult) -> int:
    """How often a regrouping led back to an earlier grouping; 0 if that is rare or has a reason."""
    if result.moving_target:
        return 0
    held = result.trace.cluster[result.regrouped_rows]
    # Each agent's first fellow names a cluster whatever its number.
    leaders = [np.unique(row, return_index=True, return_inverse=True)[1:] for row in held]
    returns = len(held) - len({first[cluster].tobytes() for first, cluster in leaders})
    return returns if returns > TOLERATED_RETURNS else 0

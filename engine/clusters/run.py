"""A run in three stages: the chosen search, the other one, and the certificate on request."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import pdist

from ..lab import Note, Pending, Result
from .cost import check_size, piece_steps
from .estimators.baselines import RANDOM_GROUPINGS, Baselines
from .estimators.certificate import certify
from .estimators.search import Search, starting_groupings
from .result import ClustersResult
from .settings import SEARCHES, ClustersSettings
from .simulation import count_agents, make_scenario

# The real error may exceed the predicted one by this factor before the user is told.
TOLERATED_ERROR_RATIO = 1.3
# The chosen search may cost this share more than the other before the user is told.
TOLERATED_LAG = 0.05
# The paper takes a bias to be shared over 3 to 10 km.
SHARED_BIAS_M = 10_000


def run(settings: ClustersSettings) -> Iterator[Result]:
    """Regroup a fleet's filters while they run."""
    settings = settings.replace()
    if settings.fleet:
        yield Pending(stage="Reading the fleet")
    agents = count_agents(settings)
    settings.check(agents)
    check_size(settings, agents)
    scenario = make_scenario(settings)
    steps, piece = settings.steps, piece_steps(settings, agents)
    stops = [*range(piece, steps, piece), steps]
    stages = 1 + settings.compare_searches + settings.certificate

    search = Search(settings, scenario, settings.search)
    groupings = starting_groupings(settings, scenario, RANDOM_GROUPINGS)
    baselines = Baselines(groupings, scenario.signals, steps)
    notes = tuple(Note(text, warning=True) for text in scenario.fleet.warnings)
    for stop in stops:
        result = ClustersResult(
            settings=settings,
            scenario=scenario,
            trace=search.advance(stop),
            baselines=baselines.advance(stop),
            progress=stop / steps / stages,
            stage="Regrouping",
            notes=notes,
        )
        if stop == steps:
            result = replace(result, notes=(*notes, *_remarks(result)))
        yield result

    if settings.compare_searches:
        other = next(name for name in SEARCHES if name != settings.search)
        rival = Search(settings, scenario, other)
        for stop in stops:
            progress, stage = (1 + stop / steps) / stages, "Running the other search"
            result = replace(result, rival=rival.advance(stop), progress=progress, stage=stage)
            if stop == steps:
                result = replace(result, notes=(*result.notes, *_beside_rival(result)))
            yield result

    if settings.certificate:
        limits = settings.limits(scenario.place_m[-1])
        for known in certify(result.trace.cluster[-1], scenario.signals, limits, settings.weights):
            yield replace(
                result,
                certificate=known,
                progress=(stages - 1 + known.progress) / stages,
                stage="Proving the best grouping",
                notes=(*result.notes, Note(known.remark)) if known.remark else result.notes,
            )


def _beside_rival(result: ClustersResult) -> Iterator[Note]:
    own, other = result.searches.values()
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


def _remarks(result: ClustersResult) -> Iterator[Note]:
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
        cause = ", which is not held to the diameter" if settings.max_diameter_m else ""
        yield Note(f"The search ended above the random grouping{cause}.", warning=True)
    elif summary["cost"] > summary["cost_singletons"] * (1 + 1e-6):
        yield Note(
            "The search ended above everyone alone. J_G is a mean over all states, so here it "
            "rewards more clusters, each with one more well-known bias.",
            warning=True,
        )
    elif not np.any(trace.gains):
        yield Note("The search found no better grouping than its first.")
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

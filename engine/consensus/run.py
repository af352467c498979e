"""The consensus lab's run."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..errors import SettingError
from ..lab import Lab, Pending, Result
from .cost import epoch_seconds
from .estimators.averaging import PROBABILITY_ROUNDS, Averaging, average, probability_within
from .estimators.faults import living_nodes, mixings
from .estimators.filters import Filters
from .estimators.optimal import SHARPNESS, optimal_weights
from .graph import Graph
from .inputs import simulated_inputs
from .notes import outcome_notes, setup_notes
from .result import ConsensusResult
from .settings import PROTOCOLS, ConsensusSettings, is_recorded
from .simulation import step_variances_m2

STEP_SECONDS = 0.04
# Up to this size, comparing all protocols takes no longer than a step or two of the filters.
SMALL_NETWORK = 30


def _tables(result: ConsensusResult) -> dict[str, Any]:
    from .tables import tables  # Pandas is slow to import, and plots and studies never need it.

    return tables(result)


def run(settings: ConsensusSettings) -> Iterator[Result]:
    """Average over the network, and run the central, lone and consensus filters on it."""
    settings = settings.replace()
    if is_recorded(settings):
        from .recording import recorded_inputs

        inputs = yield from recorded_inputs(settings)
    elif settings.navigation:
        raise SettingError("navigation is given, but no stations: name an observation file too.")
    else:
        inputs = simulated_inputs(settings)
    graph, scenario = inputs.network.graph, inputs.scenario
    epochs = len(scenario.time_s)
    alive = living_nodes(settings, scenario.elapsed_h, graph.size)

    if settings.protocol == "optimal":
        for _ in _optimising(graph):
            yield Pending(stage="Optimising the weights")
    averaging = _average(settings, graph, settings.protocol)
    mixing = mixings(averaging.protocol, settings, alive)
    variances_m2 = step_variances_m2(settings, scenario.interval_s)
    filters = Filters(scenario, settings.code_sigma_m, variances_m2, alive, mixing)
    step = max(1, int(STEP_SECONDS / epoch_seconds(settings, graph)))

    def filtered(count: int) -> dict[str, Any]:
        filters.advance(count)
        return {
            "central": filters.central.solutions(),
            "lone": filters.lone.solutions(),
            "consensus": filters.consensus.solutions(),
            "fallbacks": filters.fallbacks,
            "progress": 0.99 * filters.done / epochs,
            "stage": "Filtering",
        }

    result = ConsensusResult(
        tabulate=_tables,
        settings=settings,
        network=inputs.network,
        scenario=scenario,
        alive=alive,
        reference_biases_m=inputs.reference_biases_m,
        true_tec_m=inputs.true_tec_m,
        stations=inputs.stations,
        averagings={settings.protocol: averaging},
        notes=(*inputs.notes, *setup_notes(settings, graph, averaging, scenario)),
        **filtered(max(1, step // 2)),
    )
    yield result
    for comparison in _compare_protocols(settings, graph):
        result = replace(result, stage="Comparing protocols", **comparison)
        yield result
    while filters.done < epochs:
        result = replace(result, **filtered(step))
        yield result
    yield replace(result, progress=1.0, stage="", notes=(*result.notes, *outcome_notes(result)))


def _average(settings: ConsensusSettings, graph: Graph, name: str) -> Averaging:
    loss, seed = settings.loss_probability, settings.seed
    return average(graph, name, loss, seed, settings.precision, settings.shown_rounds)


def _optimising(graph: Graph) -> Iterator[None]:
    """Fill the cache of optimal weights, with pauses where the graph is large."""
    if graph.size > SMALL_NETWORK:
        for stages in range(1, len(SHARPNESS) + 1):
            optimal_weights(graph, stages)
            yield


def _compare_protocols(settings: ConsensusSettings, graph: Graph) -> Iterator[dict[str, Any]]:
    """Changes to the result: none at a pause, and all protocols' figures at the end."""
    for _ in _optimising(graph):
        yield {}
    averagings, probabilities = {}, {}
    draws = (settings.loss_probability, settings.seed, settings.probability_samples)
    for name in PROTOCOLS:
        averagings[name] = _average(settings, graph, name)
        for rounds in PROBABILITY_ROUNDS:
            probabilities[name, rounds] = probability_within(graph, name, rounds, *draws)
            if graph.size > SMALL_NETWORK:
                yield {}
    yield {"averagings": averagings, "probabilities": probabilities}


LAB = Lab("consensus", ConsensusSettings, run)

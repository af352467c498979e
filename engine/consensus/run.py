"""The consensus lab's run."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..errors import SettingError
from ..lab import Lab, Pending, Result
from ..lab.plugin import failure_notes, failure_summaries, plugins_of
from .cost import epoch_seconds
from .estimators.averaging import PROBABILITY_ROUNDS, Averaging, average, probability_within
from .estimators.banks import RecordedBank
from .estimators.faults import living_nodes, mixings
from .estimators.filters import Filters
from .estimators.optimal import SHARPNESS, optimal_weights
from .estimators.protocols import Protocol, make_protocol
from .graph import Graph
from .inputs import simulated_inputs
from .method import own_protocol
from .notes import outcome_notes, setup_notes
from .result import ConsensusResult, Nodes
from .settings import PROTOCOLS, ConsensusSettings, is_recorded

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
    elif settings.navigation or settings.reference:
        role = "navigation" if settings.navigation else "reference"
        raise SettingError(f"{role} is given, but no stations: name an observation file too.")
    else:
        inputs = simulated_inputs(settings)
    graph, scenario = inputs.network.graph, inputs.scenario
    epochs = len(scenario.time_s)
    alive = living_nodes(settings, scenario.elapsed_h, graph.size)

    if settings.protocol == "optimal":
        for _ in _optimising(graph):
            yield Pending(stage="Optimising the weights")
    plugins = plugins_of(settings)
    protocols: dict[str, Protocol] = {settings.protocol: make_protocol(graph, settings.protocol)}
    for plugin in plugins:
        if protocol := own_protocol(plugin, inputs.network):
            protocols[plugin.key] = protocol
    shown_rounds = max(settings.shown_rounds, settings.iterations)
    averagings = {key: _average(settings, each, shown_rounds) for key, each in protocols.items()}
    mixing = [mixings(protocol, settings, alive) for protocol in protocols.values()]
    filters = Filters(scenario, inputs.model, alive, mixing)
    states = inputs.model.size(scenario) if inputs.stations else 0
    step = max(1, int(STEP_SECONDS / epoch_seconds(settings, graph, states)))

    def filtered(count: int) -> dict[str, Any]:
        filters.advance(count)
        return {
            "central": filters.central.solutions(),
            "lone": filters.lone.solutions(),
            "filtered": {
                key: Nodes(bank.solutions(), fallbacks)
                for key, bank, fallbacks in zip(
                    protocols, filters.consensus, filters.fallbacks, strict=True
                )
            },
            "progress": 0.99 * filters.done / epochs,
            "stage": "Filtering",
        }

    result = ConsensusResult(
        tabulate=_tables,
        settings=settings,
        network=inputs.network,
        scenario=scenario,
        alive=alive,
        model=inputs.model,
        reference=inputs.reference,
        stations=inputs.stations,
        averagings=averagings,
        failures=failure_summaries(plugins),
        notes=(
            *failure_notes(plugins),
            *inputs.notes,
            *setup_notes(settings, graph, averagings, scenario),
        ),
        **filtered(max(1, step // 2)),
    )
    yield result
    for comparison in _compare_protocols(settings, graph, averagings):
        result = replace(result, stage="Comparing protocols", **comparison)
        yield result
    while filters.done < epochs:
        result = replace(result, **filtered(step))
        yield result
    if isinstance(filters.central, RecordedBank):
        result = replace(result, dcb_covariance_m2=filters.central.dcb_covariance_m2())
    yield replace(
        result,
        progress=1.0,
        stage="",
        notes=(*result.notes, *outcome_notes(result), *inputs.credit),
    )


def _seed(settings: ConsensusSettings) -> int:
    """A seed that changes no filter must not change the averaging example either."""
    return settings.seed if settings.applies("seed") else 0


def _average(settings: ConsensusSettings, protocol: Protocol, shown_rounds: int) -> Averaging:
    loss, seed = settings.loss_probability, _seed(settings)
    return average(protocol, loss, seed, settings.precision, shown_rounds)


def _optimising(graph: Graph) -> Iterator[None]:
    """Fill the cache of optimal weights, with pauses where the graph is large."""
    if graph.size > SMALL_NETWORK:
        for stages in range(1, len(SHARPNESS) + 1):
            optimal_weights(graph, stages)
            yield


def _compare_protocols(
    settings: ConsensusSettings, graph: Graph, known: Mapping[str, Averaging]
) -> Iterator[dict[str, Any]]:
    """Changes to the result: none at a pause, and all protocols' figures at the end."""
    for _ in _optimising(graph):
        yield {}
    averagings, probabilities = {}, {}
    draws = (settings.loss_probability, _seed(settings), settings.probability_samples)
    for name in {**PROTOCOLS, **known}:
        averagings[name] = known.get(name) or _average(
            settings, make_protocol(graph, name), settings.shown_rounds
        )
        for rounds in PROBABILITY_ROUNDS:
            probabilities[name, rounds] = probability_within(
                averagings[name].protocol, rounds, *draws
            )
            if graph.size > SMALL_NETWORK:
                yield {}
    yield {"averagings": averagings, "probabilities": probabilities}


LAB = Lab("consensus", ConsensusSettings, run)

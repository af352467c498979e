"""What a run would cost, to size its steps and to refuse one that is too large."""

from ..errors import SettingError
from ..lab.budget import SIMULATION_S, check_memory, check_time
from .graph import Graph
from .settings import ConsensusSettings

MAX_BYTES = 1.2e9
MAX_MESSAGES_AN_EPOCH = 1_000_000

# Rough figures for one receiver at one epoch.
FILTER_SECONDS = 2.5e-5
STORED_BYTES = 3000
# On a recording: the time for each squared state, and the memory for each DCB.
STATE_SECONDS = 1.2e-8
DCB_BYTES = 30
RECORDING_S = 600.0


def epoch_seconds(settings: ConsensusSettings, graph: Graph, states: int = 0) -> float:
    """The time for all filters at one epoch. A recording gives its number of `states`."""
    nodes = graph.size
    seconds = (nodes + 1) * (STATE_SECONDS * states**2 or FILTER_SECONDS)
    seconds += 4e-8 * nodes**2 * max(1.0, (states / 34) ** 2)
    if settings.loss_probability:
        seconds += 1e-9 * settings.iterations * (len(graph.links) + 2 * nodes) * (nodes + 15)
    return seconds


def check_size(nodes: int, epochs: int, dcbs: int = 0) -> None:
    """Refuse a run whose arrays would be too large."""
    what = f"{nodes} receivers over {epochs:,} epochs"
    cure = "Take fewer receivers or constellations, a shorter time, or a longer interval_s."
    check_memory(what, epochs * (nodes + 1) * max(STORED_BYTES, DCB_BYTES * dcbs), cure, MAX_BYTES)


def check_cost(settings: ConsensusSettings, graph: Graph, epochs: int, states: int = 0) -> None:
    """Refuse a run that would be too large or take too long."""
    check_size(graph.size, epochs)
    what = f"{graph.size} receivers over {epochs:,} epochs of {settings.iterations} rounds"
    cure = "Take fewer receivers or rounds, a shorter time, or a longer interval_s."
    check_time(
        what,
        epochs * epoch_seconds(settings, graph, states),
        cure,
        RECORDING_S if states else SIMULATION_S,
    )
    exchanges = settings.iterations * len(graph.links)
    if exchanges > MAX_MESSAGES_AN_EPOCH:
        raise SettingError(
            f"{settings.iterations} rounds over {len(graph.links):,} links would take "
            f"{exchanges:,} exchanges an epoch; the limit is {MAX_MESSAGES_AN_EPOCH:,}. "
            "Take fewer rounds or a shorter link range."
        )

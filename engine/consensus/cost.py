"""What a run would cost, to size its steps and to refuse one that is too large."""

from ..errors import SettingError
from .graph import Graph
from .settings import ConsensusSettings

MAX_SECONDS = 60.0
MAX_BYTES = 1.2e9
MAX_MESSAGES_AN_EPOCH = 1_000_000

# Rough figures for one receiver at one epoch.
FILTER_SECONDS = 2.5e-5
STORED_BYTES = 3000


def epoch_seconds(settings: ConsensusSettings, graph: Graph) -> float:
    nodes = graph.size
    seconds = (nodes + 1) * FILTER_SECONDS + 4e-8 * nodes**2
    if settings.loss_probability:
        seconds += 1e-9 * settings.iterations * (len(graph.links) + 2 * nodes) * (nodes + 15)
    return seconds


def check_size(nodes: int, epochs: int) -> None:
    size_bytes = epochs * (nodes + 1) * STORED_BYTES
    if size_bytes > MAX_BYTES:
        raise SettingError(
            f"{nodes} receivers over {epochs:,} epochs would take about {size_bytes / 1e9:.1f} GB; "
            f"the limit is {MAX_BYTES / 1e9:g} GB. Take fewer receivers, a shorter time, or a "
            "longer interval_s."
        )


def check_cost(settings: ConsensusSettings, graph: Graph, epochs: int) -> None:
    check_size(graph.size, epochs)
    seconds = epochs * epoch_seconds(settings, graph)
    if seconds > MAX_SECONDS:
        raise SettingError(
            f"{graph.size} receivers over {epochs:,} epochs of {settings.iterations} rounds would "
            f"take about {seconds:,.0f} s; the limit is {MAX_SECONDS:g} s. Take fewer receivers "
            "or rounds, a shorter time, or a longer interval_s."
        )
    exchanges = settings.iterations * len(graph.links)
    if exchanges > MAX_MESSAGES_AN_EPOCH:
        raise SettingError(
            f"{settings.iterations} rounds over {len(graph.links):,} links would take "
            f"{exchanges:,} exchanges an epoch; the limit is {MAX_MESSAGES_AN_EPOCH:,}. "
            "Take fewer rounds or a shorter link range."
        )

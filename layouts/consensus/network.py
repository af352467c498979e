"""The map of receivers and links, and what editing it does."""

from typing import Any

import numpy as np

from ...engine.consensus.networks import Network
from ...engine.consensus.result import ConsensusResult
from ...engine.errors import SettingError
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Axis, Chart, Line, Mark, Points, Texts
from ..charts.palette import GREY, INK, RED, series_color
from ..lab_layout import Edit, View
from .style import node_styles, picked_node, shown_epoch

MAX_LABELLED_NODES = 30
MAX_COLOURED_SETS = 4


def network_map(result: ConsensusResult, view: View) -> Chart:
    network = result.network
    graph, places = result.averaging.protocol.graph, network.east_north_km
    marks: list[Mark] = []
    if 1 < len(graph.up) <= MAX_COLOURED_SETS:
        for turn, up in enumerate(graph.up):
            color = series_color(turn + 6)
            marks.append(Line(*segments(places, graph.ends[up]), f"Set {turn + 1}", color, 2.0))
    else:
        label = f"Links to {network.range_km:.3g} km"
        marks.append(Line(*segments(places, graph.ends), label, GREY, 1.2))
    if (picked := picked_node(result, view)) is not None:
        own = graph.ends[(graph.ends == picked).any(axis=1)]
        marks.append(Line(*segments(places, own), color=INK, width=2.2, name="Picked links"))

    styles = sorted(node_styles(result, view), key=lambda style: style.node)
    size = 12.0 if graph.size <= MAX_LABELLED_NODES else 7.0
    marks.append(
        Points(
            places[:, 0],
            places[:, 1],
            color=[style.color for style in styles],
            size=[size + 4 * (style.node == picked) for style in styles],
            names=[f"{style.name}, links: {graph.degrees[style.node]}" for style in styles],
            handles=True,
        )
    )
    if (dead := ~result.alive[shown_epoch(result, view)]).any():
        marks.append(Points(places[dead, 0], places[dead, 1], "Dead", RED, size + 8, "x"))
    return map_chart(network, marks)


def map_chart(network: Network, marks: list[Mark]) -> Chart:
    """The marks with the receivers' names, and room around them for new receivers."""
    places = network.east_north_km
    if len(places) <= MAX_LABELLED_NODES:
        marks = [*marks, Texts(places[:, 0], places[:, 1], network.names, offset_px=(0.0, 13.0))]
    margin = 0.12 * max(np.ptp(places, axis=0).max(), 8.0)
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    return Chart(
        marks,
        Axis("East", "km", limits=(low[0], high[0])),
        Axis("North", "km", limits=(low[1], high[1])),
        equal_scales=True,
    )


def segments(places: Floats, ends: Ints) -> tuple[Floats, Floats]:
    points = np.full((len(ends), 3, 2), np.nan)
    points[:, :2] = places[ends]
    return points[..., 0].ravel(), points[..., 1].ravel()


def edit_network(result: ConsensusResult, edit: Edit) -> dict[str, Any]:
    """The edited network keeps its kind of links, and the failing receiver stays the same one."""
    if not len(edit.x):
        raise SettingError("A network needs at least one receiver.")
    settings = result.settings
    places = np.round(np.column_stack([edit.x, edit.y]), 3)
    changes: dict[str, Any] = {"network": "custom", "receivers_km": tuple(places.ravel().tolist())}
    if settings.network != "custom":
        changes["hub_only"] = settings.network == "star"
    if settings.network == "twenty_switching":
        changes["link_sets"] = 4
    if settings.failed_node:
        kept = np.flatnonzero(edit.origin == settings.failed_node - 1)
        changes["failed_node"] = int(kept[0]) + 1 if kept.size else 0
    return changes

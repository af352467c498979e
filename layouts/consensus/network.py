"""The map of receivers and links, and what editing it does."""

from typing import Any

import numpy as np

from ...engine.consensus.estimators.averaging import MEAN
from ...engine.consensus.result import ConsensusResult
from ...engine.errors import SettingError
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Axis, Chart, ColorScale, Line, Mark, Origin, Points, Texts
from ..charts.palette import GREY, INK, RED, series_color
from ..lab_layout import Edit, View
from .style import node_name, node_styles, picked_node, shown_epoch

MAX_LABELLED_NODES = 30
MAX_COLOURED_SETS = 4


def error_map(result: ConsensusResult, view: View) -> Chart:
    """Each node's distance from the mean at the chosen one of the rounds between two epochs."""
    graph, places = result.network.graph, result.network.east_north_km
    errors = np.abs(result.averaging.values - MEAN)
    # Fixed limits, so that the colours answer the slider and the player.
    limits = (
        float(np.minimum(result.settings.precision, 0.01)),
        float(np.ceil(errors[0].max()) or 1.0),
    )
    errors = errors[view.round_of(result.settings.iterations + 1)]
    picked, names = picked_node(result, view), [node_name(result, n) for n in range(graph.size)]
    size = 15.0 if graph.size <= MAX_LABELLED_NODES else 10.0
    marks: list[Mark] = []
    if picked is not None:
        own = graph.ends[(graph.ends == picked).any(axis=1)]
        marks.append(Line(*segments(places, own), color=INK, width=2.2, name="Picked links"))
    marks.append(
        Points(
            places[:, 0],
            places[:, 1],
            size=size + 4 * (np.arange(graph.size) == picked),
            names=[f"{name}, links: {n}" for name, n in zip(names, graph.degrees, strict=True)],
            handles=True,
            subjects=names,
            values=np.clip(errors, *limits),
            scale=ColorScale("Error (σ)", limits, log=True),
        )
    )
    if (dead := ~result.alive[shown_epoch(result, view)]).any():
        marks.append(Points(places[dead, 0], places[dead, 1], "Dead", RED, size + 8, "x"))
    return _map_chart(result, marks)


def plain_map(result: ConsensusResult, view: View) -> Chart:
    """The nodes in the colours that they have in the other figures."""
    styles = sorted(node_styles(result, view), key=lambda style: style.node)
    colors, names = [style.color for style in styles], [style.name for style in styles]
    east, north = result.network.east_north_km.T
    return _map_chart(result, [Points(east, north, color=colors, size=12.0, names=names)])


def _map_chart(result: ConsensusResult, nodes: list[Mark]) -> Chart:
    """`nodes` with their links and names, and room around them for new receivers."""
    network, graph = result.network, result.averaging.protocol.graph
    places = network.east_north_km
    marks: list[Mark] = []
    if 1 < len(graph.up) <= MAX_COLOURED_SETS:
        for turn, up in enumerate(graph.up):
            color = series_color(turn + 6)
            marks.append(Line(*segments(places, graph.ends[up]), f"Set {turn + 1}", color, 2.0))
    else:
        label = f"Links to {network.range_km:.3g} km"
        marks.append(Line(*segments(places, graph.ends), label, GREY, 1.2))
    marks += nodes
    if len(places) <= MAX_LABELLED_NODES:
        marks.append(Texts(places[:, 0], places[:, 1], network.names, spread=True))
    margin = 0.12 * max(np.ptp(places, axis=0).max(), 0.05 if result.stations else 8.0)
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    return Chart(
        marks,
        Axis("East", "km", limits=(low[0], high[0])),
        Axis("North", "km", limits=(low[1], high[1])),
        equal_scales=True,
        origin=Origin(*network.origin_deg),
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

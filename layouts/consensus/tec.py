"""Figures of the vertical TEC: over time at the network's centre, and as a map."""

import numpy as np

from ...engine.consensus import tec_maps
from ...engine.consensus.ionosphere import METRES_PER_TECU
from ...engine.consensus.reference import mapped_tecu
from ...engine.consensus.result import ConsensusResult
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Band, Chart, Grid, Line, Mark, Points
from ..charts.palette import INK, RED
from ..lab_layout import View
from .style import (
    CENTRAL,
    CONSENSUS,
    node_lines,
    node_name,
    padded,
    picked_node,
    settled,
    shown_epoch,
    time_axis,
    unless_estimable,
)

MAP_CELLS = 56


def vertical_tec(result: ConsensusResult, view: View) -> Chart:
    """Every node's estimate, with the central filter's."""
    nodes = result.consensus.estimate_m[..., 0] / METRES_PER_TECU
    central = result.central.estimate_m[:, 0, 0] / METRES_PER_TECU
    marks: list[Mark] = [
        *node_lines(result, view, result.elapsed_h, nodes),
        Line(result.elapsed_h, central, *CENTRAL, width=2.0),
    ]
    return _beside_reference(result, marks, np.column_stack([nodes, central]))


def tec_with_std(result: ConsensusResult, view: View) -> Chart:
    """The estimate of the filter that the map shows, with its true σ."""
    node = picked_node(result, view)
    solutions = result.central if node is None else result.consensus
    label, color = CENTRAL if node is None else (node_name(result, node), CONSENSUS[1])
    estimate, std = (
        part[:, node or 0, 0] / METRES_PER_TECU
        for part in (solutions.estimate_m, solutions.true_std_m)
    )
    low, high = estimate - std, estimate + std
    marks: list[Mark] = [
        Band(result.elapsed_h, low, high, "±σ", color),
        Line(result.elapsed_h, estimate, label, color, 2.0),
    ]
    return _beside_reference(result, marks, np.column_stack([low, high]))


def _beside_reference(result: ConsensusResult, marks: list[Mark], values: Floats) -> Chart:
    shown = settled(result, values)
    if (reference := result.reference.tec_tecu) is not None:
        label = "Reference" if result.stations else "Truth"
        marks = [*marks, Line(result.scenario.elapsed_h, reference, label, INK, 1.2)]
        shown = np.append(shown, reference[np.isfinite(reference)])
    y = Axis("Vertical TEC", "TECU", limits=padded(shown))
    return Chart(marks, time_axis(result), y, message=unless_estimable(values))


def tec_map(result: ConsensusResult, view: View) -> Chart:
    """By the picked node's consensus filter, or else by the central filter."""
    node, axes_deg = picked_node(result, view), _axes_deg(result)
    tec_tecu = tec_maps.tec_map_tecu(result, shown_epoch(result, view), node, *axes_deg)
    whose = CENTRAL[0] if node is None else node_name(result, node)
    return _map_chart(result, view, tec_tecu, f"{whose} (TECU)")


def reference_map(result: ConsensusResult, view: View) -> Chart:
    """The reference's map of the same place and time, in the same colours."""
    latitudes, longitudes = _axes_deg(result)
    time_s = result.scenario.time_s[shown_epoch(result, view)]
    tec_tecu = mapped_tecu(result.reference.maps, time_s, latitudes[:, None], longitudes)
    return _map_chart(result, view, tec_tecu, "Reference (TECU)")


def _axes_deg(result: ConsensusResult) -> tuple[Floats, Floats]:
    latitudes, longitudes = tec_maps.extent_deg(result)
    return np.linspace(*latitudes, MAP_CELLS), np.linspace(*longitudes, MAP_CELLS)


def _map_chart(result: ConsensusResult, view: View, tec_tecu: Floats, title: str) -> Chart:
    scenario, epoch = result.scenario, shown_epoch(result, view)
    latitudes, longitudes = _axes_deg(result)
    north, east = tec_maps.pierce_points_deg(scenario, epoch)
    nodes, slots = np.nonzero(np.isfinite(north) & result.alive[epoch, :, None])
    names = [node_name(result, node) for node in range(len(north))]
    rays = [
        (scenario.satellites[column], names[node])
        for node, column in zip(nodes, scenario.slots[epoch, slots], strict=True)
    ]
    pierced = east[nodes, slots], north[nodes, slots]
    station_north, station_east = tec_maps.receivers_deg(scenario)
    marks: list[Mark] = [
        Grid(longitudes, latitudes, tec_tecu, title, limits=tec_maps.tec_range_tecu(result)),
        Points(
            *pierced, "Pierce points", RED, 6.0, names=list(map(", ".join, rays)), subjects=rays
        ),
        Points(
            station_east,
            station_north,
            "Receivers",
            INK,
            9.0,
            "triangle",
            names=names,
            subjects=names,
        ),
    ]
    return Chart(
        marks,
        Axis("Longitude", "°", limits=(longitudes[0], longitudes[-1])),
        Axis("Latitude", "°", limits=(latitudes[0], latitudes[-1])),
        message="" if np.isfinite(tec_tecu).any() else "No TEC is known at this time",
    )

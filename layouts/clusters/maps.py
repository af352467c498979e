"""Figures of who is with whom: on the ground, over time, and what each gains."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.clusters.simulation import HEIGHT_SHARE
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Area, Axis, Chart, Grid, Line, Mark, Points, Table
from ..charts.palette import GREY, series_color
from ..lab_layout import View
from .curves import time_axis, time_rule
from .style import METHODS, NO_CERTIFICATE

# More filled clusters than this would hide the agents.
MOST_FILLED_CLUSTERS = 30


def fleet_map(result: ClustersResult, view: View) -> Chart:
    row, scenario = view.epoch(result.steps), result.scenario
    turn = np.linspace(0, 2 * np.pi, 49)
    zones: list[Mark] = []
    for east_m, north_m, radius_m in scenario.zones_m:
        rim_m = east_m + radius_m * np.cos(turn), north_m + radius_m * np.sin(turn)
        zones += [Area(*rim_m, "Noise zone", GREY, 0.25), Line(*rim_m, "", GREY, 1.2, "dashed")]
    x, y = Axis("East", "m"), Axis("North", "m")
    if not result.settings.fleet:
        half_m = 0.51 * result.settings.area_m
        x = replace(x, limits=(-half_m, half_m))
        y = replace(y, limits=(-HEIGHT_SHARE * half_m, HEIGHT_SHARE * half_m))
    labels, place_m = result.trace.cluster[row], scenario.place_m[row]
    error_m = np.sqrt(2 * result.trace.variance_m2[row])
    # One scale for the whole run, so that the dots shrink as the search gains.
    large_m = np.sqrt(2 * np.median(result.terms["random"][:, 2]))
    size = np.minimum(3 + 15 * error_m / large_m, 24) * _crowding(result)
    colors, names = _describe(result, row)
    dots = Points(place_m[:, 0], place_m[:, 1], color=colors, size=size, names=names)
    # Filled clusters would hide the zones.
    rings = _rings(place_m, labels, filled=not zones)
    return Chart([*zones, *rings, dots], x, y, equal_scales=True)


def agent_gains(result: ClustersResult, view: View) -> Chart:
    """Each agent's predicted error on its own and in its cluster, the worst off at the right."""
    row = view.epoch(result.steps)
    alone_m = np.sqrt(2 * result.baselines.alone_m2[row])
    now_m = np.sqrt(2 * result.trace.variance_m2[row])
    rank = np.argsort(np.argsort(alone_m)) + 1.0
    colors, names = _describe(result, row)
    stems = np.column_stack([alone_m, now_m, np.full(len(rank), np.nan)]).ravel()
    marks: list[Mark] = [
        Line(np.repeat(rank, 3), stems, color=GREY, width=1.0, alpha=0.45 * _crowding(result)),
        Points(
            rank, alone_m, *METHODS["singletons"], 5 * _crowding(result), "diamond", names=names
        ),
        Points(rank, now_m, "In its cluster", colors, 8 * _crowding(result), names=names),
    ]
    x = Axis("Agents, by their error alone", limits=(0, len(rank) + 1))
    return Chart(marks, x, Axis("RMS error", "m", limits=(0, None)))


def assignment_map(result: ClustersResult, view: View) -> Chart:
    clusters = result.trace.cluster
    agents = clusters.shape[1]
    grid = assignment_grid(result.time_s, clusters)
    y = Axis("Agent", limits=(0.5, agents + 0.5))
    return Chart([grid, *time_rule(result, view)], time_axis(result), y)


def assignment_grid(x: Floats, clusters: Ints) -> Grid:
    """Clusters are numbered from 1, so class 0 is never drawn."""
    classes = [("", series_color(number - 1)) for number in range(clusters.max() + 2)]
    return Grid(x, np.arange(1, clusters.shape[1] + 1), clusters.T + 1, "Cluster", classes)


def cluster_table(result: ClustersResult, view: View) -> Table:
    row = view.epoch(result.steps)
    labels, variance_m2 = result.trace.cluster[row], result.trace.variance_m2[row]
    rows = [
        (
            int(labels[members[0]]) + 1,
            _list_ids(result, members),
            float(np.sqrt(2 * variance_m2[members].mean())),
            float(np.sqrt(2 * variance_m2[members].max())),
        )
        for members in _members(labels)
    ]
    return Table(("Cluster", "Agents", "Error (m)", "Worst (m)"), rows)


def best_table(result: ClustersResult, _: View) -> Table:
    headers, known = ("Agents", "Also the search's"), result.certificate
    if known is None or known.best is None:
        return Table(headers, (), NO_CERTIFICATE if known is None else "")
    found = {tuple(members) for members in _members(result.trace.cluster[-1])}
    rows = [
        (_list_ids(result, members), "yes" if tuple(members) in found else "no")
        for members in _members(known.best)
    ]
    return Table(headers, rows)


def _list_ids(result: ClustersResult, members: Ints) -> str:
    return ", ".join(result.scenario.ids[agent] for agent in members)


def _members(labels: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _crowding(result: ClustersResult) -> float:
    """The factor by which marks shrink in a large fleet."""
    return float(np.clip(np.sqrt(45 / len(result.scenario.ids)), 0.4, 1))


def _describe(result: ClustersResult, row: int) -> tuple[list[str], list[str]]:
    """Each agent's colour and hover text."""
    labels = result.trace.cluster[row].tolist()
    error_m = np.sqrt(2 * result.trace.variance_m2[row]).tolist()
    sigma_m = result.scenario.sigma_m(row).tolist()
    names = [
        f"Agent {name} in cluster {label + 1}: noise {first:.3g} and {second:.3g} m, "
        f"error {error:.3g} m"
        for name, label, (first, second), error in zip(
            result.scenario.ids, labels, sigma_m, error_m, strict=True
        )
    ]
    return [series_color(label) for label in labels], names


def _rings(place_m: Floats, labels: Ints, filled: bool) -> Iterator[Mark]:
    """An outline through each cluster's members, in their order round its centre."""
    clusters = [members for members in _members(labels) if len(members) > 1]
    few = len(clusters) <= MOST_FILLED_CLUSTERS
    for members in clusters:
        east_m, north_m = (place_m[members] - place_m[members].mean(axis=0)).T
        ring = members[np.argsort(np.arctan2(north_m, east_m))]
        x, y = place_m[np.append(ring, ring[0])].T
        label = int(labels[ring[0]])
        color, name = series_color(label), f"Cluster {label + 1}"
        if filled and few and len(ring) > 2:
            yield Area(x, y, color=color, alpha=0.09, name=name)
        yield Line(x, y, color=color, width=1.2, alpha=0.7 if few else 0.15, name=name)

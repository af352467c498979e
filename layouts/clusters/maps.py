"""Figures of who is with whom: on the ground, by noise, and over time."""

import numpy as np

from ...engine.arrays import Floats, Ints
from ...engine.clusters import ClustersResult
from ..charts import Area, Axis, Chart, Grid, Line, Mark, Points, Table
from ..lab_layout import View
from ..palette import GREY, series_color
from ..wording import format_number
from .curves import time_axis, time_rule

# More outlines than this would hide the agents.
MOST_FILLED_CLUSTERS = 30


def fleet_map(result: ClustersResult, view: View) -> Chart:
    row, scenario = view.epoch(result.steps), result.scenario
    turn = np.linspace(0, 2 * np.pi, 49)
    zones = [
        Area(east + radius * np.cos(turn), north + radius * np.sin(turn), "Noise zone", GREY, 0.22)
        for east, north, radius in scenario.zones_m
    ]
    half_m = 0.53 * result.settings.area_m
    limits = (None, None) if result.settings.fleet else (-half_m, half_m)
    joined = _joined(result, row, scenario.place_m[row], result.trace.cluster[row])
    return Chart(
        [*zones, *joined],
        Axis("East", "m", limits=limits),
        Axis("North", "m", limits=limits),
        equal_scales=True,
    )


def noise_plane(result: ClustersResult, view: View) -> Chart:
    row = view.epoch(result.steps)
    return _by_noise(result, row, result.trace.cluster[row])


def best_noise_plane(result: ClustersResult, _: View) -> Chart:
    best = None if result.certificate is None else result.certificate.best
    if best is None:
        return Chart((), *_noise_axes(), message="Press “Prove the best grouping”.")
    return _by_noise(result, result.steps - 1, best, sized=False)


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
            ", ".join(result.scenario.ids[agent] for agent in members),
            float(np.sqrt(2 * variance_m2[members].mean())),
            float(np.sqrt(2 * variance_m2[members].max())),
        )
        for members in _members(labels)
    ]
    return Table(("Cluster", "Agents", "Error (m)", "Worst (m)"), rows)


def _noise_axes() -> tuple[Axis, Axis]:
    return Axis("Noise σ₁", "m", limits=(0, None)), Axis("Noise σ₂", "m", limits=(0, None))


def _by_noise(result: ClustersResult, row: int, labels: Ints, sized: bool = True) -> Chart:
    marks = _joined(result, row, result.scenario.sigma_m(row), labels, sized)
    return Chart(marks, *_noise_axes())


def _members(labels: Ints) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def _joined(
    result: ClustersResult, row: int, xy: Floats, labels: Ints, sized: bool = True
) -> list[Mark]:
    """The agents at `xy`, each cluster's joined in a ring, and sized by their predicted error."""
    marks: list[Mark] = []
    clusters = _members(labels)
    few = len(clusters) <= MOST_FILLED_CLUSTERS
    for members in clusters:
        if len(members) < 2:
            continue
        east, north = (xy[members] - xy[members].mean(axis=0)).T
        ring = members[np.argsort(np.arctan2(north, east))]
        x, y = xy[np.append(ring, ring[0])].T
        label = int(labels[ring[0]])
        color, name = series_color(label), f"Cluster {label + 1}"
        if few and len(ring) > 2:
            marks.append(Area(x, y, color=color, alpha=0.09, name=name))
        marks.append(Line(x, y, color=color, width=1.2, alpha=0.7 if few else 0.25, name=name))

    error_m = np.sqrt(2 * result.trace.variance_m2[row])
    # One scale for the whole run, so that the dots shrink as the search gains.
    large_m = np.sqrt(2 * np.median(result.terms["random"][:, 2]))
    size = np.minimum(3 + 15 * error_m / large_m, 24) * (1 if few else 0.55)
    names = [
        f"Agent {name}, cluster {label + 1}: σ {format_number(first)} and "
        f"{format_number(second)} m" + (f", error {format_number(error)} m" if sized else "")
        for name, label, (first, second), error in zip(
            result.scenario.ids,
            labels.tolist(),
            result.scenario.sigma_m(row).tolist(),
            error_m.tolist(),
            strict=True,
        )
    ]
    colors = [series_color(label) for label in labels.tolist()]
    return [
        *marks,
        Points(xy[:, 0], xy[:, 1], color=colors, size=size if sized else 8, names=names),
    ]

"""Figures and tables of the single agents: their clusters over time, and what each gains."""

from collections.abc import Sequence

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Axis, Chart, Grid, Line, Mark, Points, Subjects, Table
from ..charts.palette import GREY, series_color
from ..lab_layout import View
from .curves import settled_top, time_axis
from .moment import Moment, members_of
from .style import METHODS, NO_CERTIFICATE

# Of all agents' curves together.
MOST_POINTS = 6000


def agent_gains(result: ClustersResult, view: View) -> Chart:
    """Each agent's predicted error on its own and in its cluster, the worst off at the right."""
    now = Moment(result, view)
    alone_m = np.sqrt(2 * result.baselines.alone_m2[now.row])
    rank = np.argsort(np.argsort(alone_m)).astype(float) + 1
    stems = np.column_stack([alone_m, now.error_m, np.full(len(rank), np.nan)]).ravel()
    dots = now.dots(rank, now.error_m, 8.0, "In its cluster")
    marks: list[Mark] = [
        Line(np.repeat(rank, 3), stems, color=GREY, width=1.0, alpha=0.45 * now.crowding),
        Points(
            rank, alone_m, *METHODS["singletons"], 5 * now.crowding, "diamond",
            names=dots.names, subjects=dots.subjects,
        ),
        dots,
    ]  # fmt: skip
    x = Axis("Agents, by their error alone", limits=(0, len(rank) + 1))
    return Chart(marks, x, Axis("RMS error", "m", limits=(0, None)))


def agent_errors(result: ClustersResult, view: View) -> Chart:
    """Each agent's predicted error over time, in the colour of its cluster at the viewer's step."""
    now = Moment(result, view)
    rows = np.unique(
        np.linspace(0, result.steps - 1, max(MOST_POINTS // len(now.ids), 20), dtype=int)
    )
    time_s, errors_m = result.time_s[rows], np.sqrt(2 * result.trace.variance_m2[rows]).T
    marks = [
        Line(time_s, error_m, "", series_color(label), 1.2, "solid", now.crowding, about[0], about)
        for error_m, label, about in zip(errors_m, now.labels.tolist(), now.subjects, strict=True)
    ]
    top_m = settled_top(np.sqrt(2 * result.trace.terms[:, 2]))
    return Chart(marks, time_axis(result), Axis("RMS error", "m", limits=(0, top_m)))


def assignment_map(result: ClustersResult, view: View) -> Chart:
    """Picking a cluster outlines those who are in it at the viewer's step."""
    grid = assignment_grid(result.time_s, result.trace.cluster, Moment(result, view).subjects)
    return Chart(
        [grid], time_axis(result), Axis("Agent", limits=(0.5, len(result.scenario.ids) + 0.5))
    )


def assignment_grid(x: Floats, clusters: Ints, subjects: Sequence[Subjects] | None = None) -> Grid:
    """Clusters are numbered from 1, so class 0 is never drawn."""
    classes = [("", series_color(number - 1)) for number in range(clusters.max() + 2)]
    agents = np.arange(1, clusters.shape[1] + 1)
    return Grid(x, agents, clusters.T + 1, "Cluster", classes, subjects=subjects)


def cluster_table(result: ClustersResult, view: View) -> Table:
    """The search's clusters at the viewer's step."""
    now = Moment(result, view)
    rows = [
        (
            label + 1,
            _ids(result, agents),
            now.cluster_error_m(label),
            float(now.error_m[agents].max()),
        )
        for label, agents in now.clusters.items()
    ]
    return Table(("Cluster", "Agents", "Error (m)", "Worst (m)"), rows)


def best_table(result: ClustersResult, _: View) -> Table:
    """The certificate's clusters, and which of them the search has too."""
    headers, known = ("Agents", "Also the search's"), result.certificate
    if known is None or known.best is None:
        return Table(headers, (), NO_CERTIFICATE if known is None else "")
    found = {tuple(members) for members in members_of(result.trace.cluster[-1])}
    rows = [
        (_ids(result, members), "yes" if tuple(members) in found else "no")
        for members in members_of(known.best)
    ]
    return Table(headers, rows)


def _ids(result: ClustersResult, members: Ints) -> str:
    return ", ".join(result.scenario.ids[agent] for agent in members)

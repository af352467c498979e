"""The grouping at the viewer's step, as every figure of agents colours, names and picks it."""

from functools import cached_property

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Points
from ..charts.palette import INK, series_color
from ..lab_layout import View

# A change stays marked for this share of the run, which is 0.4 s of playing.
RECENT_SHARE = 0.02
MOST_NEWS_LETTERS = 64


def members_of(labels: Ints) -> list[Ints]:
    """Each cluster's agents, in the order of the labels."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


class Moment:
    """One row of a result. Arrays have an entry for each agent."""

    def __init__(self, result: ClustersResult, view: View) -> None:
        self.result, self.ids = result, result.scenario.ids
        self.row = min(view.epoch(result.settings.steps), result.steps - 1)
        self.labels = result.trace.cluster[self.row]
        self.error_m = np.sqrt(2 * result.trace.variance_m2[self.row])
        # The factor by which marks shrink in a large fleet.
        self.crowding = float(np.clip(np.sqrt(45 / len(self.ids)), 0.35, 1))

    @cached_property
    def clusters(self) -> dict[int, Ints]:
        """The members by label."""
        return {int(self.labels[members[0]]): members for members in members_of(self.labels)}

    @cached_property
    def labels_before(self) -> Ints:
        """The labels a little earlier; where they differ, an agent has just moved."""
        recent = max(round(RECENT_SHARE * self.result.settings.steps), 1)
        return self.result.trace.cluster[max(self.row - recent, 0)]

    @cached_property
    def moved(self) -> Ints:
        """The agents that have just changed their cluster."""
        return np.flatnonzero(self.labels != self.labels_before)

    @cached_property
    def subjects(self) -> list[tuple[str, ...]]:
        """Each agent and its cluster."""
        pairs = zip(self.ids, self.labels.tolist(), strict=True)
        return [(f"Agent {name}", f"Cluster {label + 1}") for name, label in pairs]

    def cluster_subjects(self, label: int) -> tuple[str, ...]:
        """A cluster and its members."""
        return f"Cluster {label + 1}", *(self.subjects[a][0] for a in self.clusters[label])

    def cluster_error_m(self, label: int) -> float:
        """The predicted RMS error of its members."""
        return float(np.sqrt(np.mean(self.error_m[self.clusters[label]] ** 2)))

    def dots(self, x: Floats, y: Floats, size: Floats | float, label: str = "") -> Points:
        """The agents in their clusters' colours."""
        labels, sigma_m = self.labels.tolist(), self.result.scenario.sigma_m(self.row).tolist()
        names = [
            f"Agent {name} in cluster {number + 1}: σ₁ {first:.3g} m, σ₂ {second:.3g} m, "
            f"error {error:.3g} m"
            for name, number, (first, second), error in zip(
                self.ids, labels, sigma_m, self.error_m.tolist(), strict=True
            )
        ]
        colors = [series_color(number) for number in labels]
        return Points(
            x, y, label, colors, size * self.crowding, names=names, subjects=self.subjects
        )

    def halos(self, dots: Points) -> Points:
        """Rims for those that have just moved, to draw under `dots`."""
        x, y, size = np.broadcast_arrays(dots.x, dots.y, dots.size)
        names = [f"Agent {move}" for move in self._moves()]
        # The legend holds still in play, but the last picture explains only what it shows.
        label = "Just moved" if names or self.row < self.result.steps - 1 else ""
        return Points(
            x[self.moved], y[self.moved], label, INK, size[self.moved] + 6 * self.crowding,
            names=names, subjects=[self.subjects[agent] for agent in self.moved],
        )  # fmt: skip

    def news(self) -> str:
        """What just changed, or else when something last did."""
        changes = self.result.regrouped_rows
        if not len(changes := changes[changes <= self.row]):
            return "The first, random grouping"
        when = f"{self.result.time_s[changes[-1]]:.4g} s"
        if not len(self.moved):
            return f"Unchanged since {when}"
        moves = ", ".join(self._moves())
        if len(moves) > MOST_NEWS_LETTERS:
            return f"{when}: {len(self.moved)} of the agents moved"
        return f"{when}: agent {moves}"

    def _moves(self) -> list[str]:
        return [f"{self.ids[a]} to cluster {self.labels[a] + 1}" for a in self.moved]

"""What a run of the clusters lab has found."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..lab import Result
from ..numerics.arrays import Floats, Ints
from .estimators.baselines import BaselineCurves
from .estimators.certificate import Certificate
from .estimators.search import Trace
from .settings import ClustersSettings
from .simulation import Scenario

if TYPE_CHECKING:
    import pandas as pd

TERMS = ("cost_global", "cost_worst_cluster", "cost_worst_agent")


@dataclass(frozen=True, kw_only=True, eq=False)
class ClustersResult(Result):
    """Arrays have a row for each step so far. Clusters are numbered from 1 for the user.

    `rival` is the search that was not chosen, run for comparison. `own` has the searches of one's
    own by key, and `failures` the summaries of those that failed.
    """

    settings: ClustersSettings
    scenario: Scenario
    trace: Trace
    baselines: BaselineCurves
    rival: Trace | None = None
    own: Mapping[str, Trace] = field(default_factory=dict)
    failures: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    certificate: Certificate | None = None

    @property
    def steps(self) -> int:
        """How many steps the chosen search has done."""
        return len(self.trace.terms)

    @cached_property
    def moving_target(self) -> bool:
        """Whether the best grouping may change, as agents drive through zones or apart."""
        place_m = self.scenario.place_m
        bound_by_place = len(self.scenario.zones_m) > 0 or self.settings.max_diameter_m > 0
        return bound_by_place and not np.array_equal(place_m[0], place_m[-1])

    @cached_property
    def time_s(self) -> Floats:
        """The end of each step so far."""
        return self.settings.step_s * np.arange(1, self.steps + 1, dtype=np.float64)

    @cached_property
    def costs(self) -> dict[str, Floats]:
        """J at each step: of the search, and of the baselines."""
        return {name: terms @ self.settings.weights for name, terms in self.terms.items()}

    @cached_property
    def terms(self) -> dict[str, Floats]:
        """J_G, J_C and J_L at each step, by the keys of `costs`."""
        return {
            "search": self.trace.terms,
            "random": self.baselines.random[:, 0],
            "singletons": self.baselines.singletons,
            "one_cluster": self.baselines.one_cluster,
        }

    @property
    def searches(self) -> dict[str, Trace]:
        """The traces by method: the chosen search, the other one, and those of one's own."""
        chosen = self.settings.search
        other = "guided" if chosen == "genetic" else "genetic"
        rival = {} if self.rival is None else {other: self.rival}
        return {chosen: self.trace, **rival, **self.own}

    @cached_property
    def regrouped_rows(self) -> Ints:
        """The rows whose grouping differs from that of the row before."""
        return 1 + np.flatnonzero((self.trace.cluster[1:] != self.trace.cluster[:-1]).any(axis=1))

    @cached_property
    def cluster_counts(self) -> Ints:
        """The chosen search's number of clusters at each step."""
        return count_clusters(self.trace.cluster)

    @cached_property
    def squared_error_m2(self) -> Floats:
        """(steps, agents): the error that the filters really made, as a mean over the two axes."""
        errors_m = self.trace.position_m - self.scenario.truth_m[: self.steps]
        return (errors_m[..., 0] ** 2 + errors_m[..., 1] ** 2) / 2

    @property
    def assignments(self) -> "pd.DataFrame":
        """The last grouping, in the fleet's order. It can be read again as a fleet."""
        return self.tables["assignments"]

    @cached_property
    def summary(self) -> dict[str, Any]:
        costs, weights = self.costs, self.settings.weights
        random = self.baselines.random[-1] @ weights
        late = slice(self.steps // 2, None)
        summary: dict[str, Any] = {
            "cost": float(costs["search"][-1]),
            "cost_random": float(costs["random"][-1]),
            "cost_singletons": float(costs["singletons"][-1]),
            "cost_one_cluster": float(costs["one_cluster"][-1]),
            "cluster_count": int(self.cluster_counts[-1]),
            "assignment": (self.trace.cluster[-1] + 1).tolist(),
            **dict(zip(TERMS, self.trace.terms[-1].tolist(), strict=True)),
            "random_cost_mean": float(random.mean()),
            "random_cost_std": float(random.std(ddof=1)),
            "position_rms_m": float(np.sqrt(2 * self.squared_error_m2[late].mean())),
            "predicted_rms_m": float(np.sqrt(2 * self.trace.variance_m2[late].mean())),
            "methods": {
                name: {
                    "final_cost": float(trace.terms[-1] @ weights),
                    "evaluations": int(trace.effort[:, 0].sum()),
                    "forward_passes": int(trace.effort[:, 1].sum()),
                }
                for name, trace in self.searches.items()
            }
            | dict(self.failures),
        }
        for key in self.own:
            # Under this name a study sets it beside the chosen search and the baselines.
            summary["methods"][key]["cost"] = summary["methods"][key]["final_cost"]
        if self.certificate is not None:
            best = self.certificate.best
            summary["certificate"] = {
                name: getattr(self.certificate, name)
                for name in ("gap", "proven", "search_cost", "lower_bound", "best_cost", "remark")
            } | {"assignment": None if best is None else (best + 1).tolist()}
        return summary


def count_clusters(groupings: Ints) -> Ints:
    """The number of clusters in each row."""
    present = np.zeros(groupings.shape, bool)
    present[np.arange(len(groupings))[:, None], groupings] = True
    return present.sum(axis=1)

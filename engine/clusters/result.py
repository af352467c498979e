"""What a run of the clusters lab has found."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..lab import Result
from ..numerics.arrays import Floats, Ints
from .estimators.baselines import BaselineCurves
from .estimators.certificate import Certificate
from .estimators.population import ORIGINS
from .estimators.search import Trace
from .settings import ClustersSettings
from .simulation import Scenario

TERMS = ("cost_global", "cost_worst_cluster", "cost_worst_agent")


@dataclass(frozen=True, kw_only=True, eq=False)
class ClustersResult(Result):
    """Arrays have a row for each step so far. Clusters are numbered from 1 for the user.

    `rival` is the search that was not chosen, run for comparison.
    """

    settings: ClustersSettings
    scenario: Scenario
    trace: Trace
    baselines: BaselineCurves
    rival: Trace | None = None
    certificate: Certificate | None = None

    @property
    def steps(self) -> int:
        return len(self.trace.terms)

    @cached_property
    def moving_target(self) -> bool:
        """Whether the best grouping may change, as agents drive through zones or apart."""
        place_m = self.scenario.place_m
        bound_by_place = len(self.scenario.zones_m) > 0 or self.settings.max_diameter_m > 0
        return bound_by_place and not np.array_equal(place_m[0], place_m[-1])

    @cached_property
    def time_s(self) -> Floats:
        return self.settings.step_s * np.arange(1, self.steps + 1, dtype=np.float64)

    @cached_property
    def costs(self) -> dict[str, Floats]:
        """J at each step: of the search, and of the baselines."""
        return {name: terms @ self.settings.weights for name, terms in self.terms.items()}

    @cached_property
    def terms(self) -> dict[str, Floats]:
        return {
            "search": self.trace.terms,
            "random": self.baselines.random[:, 0],
            "singletons": self.baselines.singletons,
            "one_cluster": self.baselines.one_cluster,
        }

    @property
    def searches(self) -> dict[str, Trace]:
        """The traces by their value of the setting `search`, the chosen one first."""
        chosen = self.settings.search
        other = "guided" if chosen == "genetic" else "genetic"
        return {chosen: self.trace} | ({} if self.rival is None else {other: self.rival})

    @cached_property
    def cluster_counts(self) -> Ints:
        return count_clusters(self.trace.cluster)

    @cached_property
    def squared_error_m2(self) -> Floats:
        """(steps, agents): the error that the filters really made, as a mean over the two axes."""
        errors_m = self.trace.position_m - self.scenario.truth_m[: self.steps]
        return (errors_m[..., 0] ** 2 + errors_m[..., 1] ** 2) / 2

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
            },
        }
        if self.certificate is not None:
            best = self.certificate.best
            summary["certificate"] = {
                name: getattr(self.certificate, name)
                for name in ("gap", "proven", "search_cost", "lower_bound", "best_cost", "remark")
            } | {"assignment": None if best is None else (best + 1).tolist()}
        return summary

    @cached_property
    def assignments(self) -> pd.DataFrame:
        """The last grouping, in the fleet's order. It can be read again as a fleet."""
        last = self.steps - 1
        place_m, sigma_m = self.scenario.place_m[last], self.scenario.sigma_m(last)
        table = pd.DataFrame(
            {
                "id": self.scenario.ids,
                "cluster": self.trace.cluster[last] + 1,
                "east_m": place_m[:, 0],
                "north_m": place_m[:, 1],
                "sigma1_m": sigma_m[:, 0],
                "sigma2_m": sigma_m[:, 1],
                "predicted_rms_m": np.sqrt(2 * self.trace.variance_m2[last]),
            }
        )
        if self.scenario.fleet.place_deg is not None:
            table[["latitude_deg", "longitude_deg"]] = self.scenario.fleet.place_deg
        return table

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        trace = self.trace
        costs = {
            "step": np.arange(1, self.steps + 1),
            "time_s": self.time_s,
            **{f"cost_{name}".removesuffix("_search"): cost for name, cost in self.costs.items()},
            **dict(zip(TERMS, trace.terms.T, strict=True)),
            "cluster_count": self.cluster_counts,
            "evaluations": np.cumsum(trace.effort[:, 0]),
            "position_rms_m": np.sqrt(2 * self.squared_error_m2.mean(axis=1)),
            "predicted_rms_m": np.sqrt(2 * trace.variance_m2.mean(axis=1)),
        }
        row, agent = np.nonzero(np.diff(trace.cluster, axis=0, prepend=-1))
        changes = {
            "step": row + 1,
            "time_s": self.time_s[row],
            "id": np.array(self.scenario.ids, object)[agent],
            "cluster": trace.cluster[row, agent] + 1,
        }
        operators = {
            "operator": ORIGINS,
            "improvements": np.count_nonzero(trace.gains, axis=0),
            "cost_gain": trace.gains.sum(axis=0),
        }
        return {
            "assignments": self.assignments,
            "costs": pd.DataFrame(costs),
            "regroupings": pd.DataFrame(changes),
            "operators": pd.DataFrame(operators),
        }


def count_clusters(groupings: Ints) -> Ints:
    """The number of clusters in each row."""
    present = np.zeros(groupings.shape, bool)
    present[np.arange(len(groupings))[:, None], groupings] = True
    return present.sum(axis=1)

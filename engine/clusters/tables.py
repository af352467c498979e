"""The numbers behind the clusters lab's plots."""

import numpy as np
import pandas as pd

from .estimators.population import ORIGINS
from .result import TERMS, ClustersResult


def _assignments(result: ClustersResult) -> pd.DataFrame:
    last = result.steps - 1
    place_m, sigma_m = result.scenario.place_m[last], result.scenario.sigma_m(last)
    table = pd.DataFrame(
        {
            "id": result.scenario.ids,
            "cluster": result.trace.cluster[last] + 1,
            "east_m": place_m[:, 0],
            "north_m": place_m[:, 1],
            "sigma1_m": sigma_m[:, 0],
            "sigma2_m": sigma_m[:, 1],
            "predicted_rms_m": np.sqrt(2 * result.trace.variance_m2[last]),
        }
    )
    for key, trace in result.own.items():
        table[f"{key}_cluster"] = trace.cluster[-1] + 1
    if result.scenario.fleet.place_deg is not None:
        table[["latitude_deg", "longitude_deg"]] = result.scenario.fleet.place_deg
    return table


def tables(result: ClustersResult) -> dict[str, pd.DataFrame]:
    """By file name. The operators and regroupings are the chosen search's."""
    trace = result.trace
    costs = {
        "step": np.arange(1, result.steps + 1),
        "time_s": result.time_s,
        **{f"cost_{name}".removesuffix("_search"): cost for name, cost in result.costs.items()},
        **dict(zip(TERMS, trace.terms.T, strict=True)),
        "cluster_count": result.cluster_counts,
        "evaluations": np.cumsum(trace.effort[:, 0]),
        "position_rms_m": np.sqrt(2 * result.squared_error_m2.mean(axis=1)),
        "predicted_rms_m": np.sqrt(2 * trace.variance_m2.mean(axis=1)),
    }
    for key, own in result.own.items():
        ran = own.terms @ result.settings.weights
        costs[f"{key}_cost"] = np.pad(ran, (0, result.steps - len(ran)), constant_values=np.nan)
    row, agent = np.nonzero(np.diff(trace.cluster, axis=0, prepend=-1))
    changes = {
        "step": row + 1,
        "time_s": result.time_s[row],
        "id": np.array(result.scenario.ids, object)[agent],
        "cluster": trace.cluster[row, agent] + 1,
    }
    operators = {
        "operator": ORIGINS,
        "improvements": np.count_nonzero(trace.gains, axis=0),
        "cost_gain": trace.gains.sum(axis=0),
    }
    return {
        "assignments": _assignments(result),
        "costs": pd.DataFrame(costs),
        "regroupings": pd.DataFrame(changes),
        "operators": pd.DataFrame(operators),
    }

"""The paper's Monte Carlo experiments. They need covariances only, so nothing is measured."""

import numpy as np

from ..lab.experiment import Experiment, Sample
from ..numerics.arrays import Floats
from .estimators.baselines import Baselines
from .estimators.population import ORIGINS
from .estimators.search import Search, Trace
from .result import count_clusters
from .settings import ClustersSettings
from .simulation import make_scenario

# Table II's rows: each operator left out in turn, then none.
LEFT_OUT = (*ORIGINS[:5], "none")
GROWING = {"max_states": 42, "initial_clusters": 15}
# Curves are saved as whole numbers of this.
COST_UNIT = 1e-5


def one_fleet(index: int) -> Sample:
    """Fig. 3: the default fleet, from another first grouping in every run."""
    settings = ClustersSettings(search_seed=index)
    trace, signals = _search(settings), make_scenario(settings, measured=False).signals
    baselines = Baselines(trace.cluster[:1], signals, settings.steps).advance(settings.steps)
    sample = {"search": _pack(trace.terms), "random": _pack(baselines.random[:, 0])}
    if index == 0:
        sample["singletons"] = _pack(baselines.singletons)
        sample["one_cluster"] = _pack(baselines.one_cluster)
    return sample


def operators(index: int) -> Sample:
    """Table II: a new fleet in every run, searched once for each row."""
    settings = ClustersSettings(seed=index)
    sample: Sample = {}
    for name in LEFT_OUT:
        trace = _search(settings if name == "none" else settings.replace(**{f"use_{name}": False}))
        sample[name] = _pack(trace.terms.sum(axis=1))
    return sample


def growing_clusters(index: int) -> Sample:
    """Fig. 4: from 15 clusters with room for ten agents, a new fleet in every run."""
    trace = _search(ClustersSettings(seed=index, **GROWING))
    sample = {
        "cost": _pack(trace.terms.sum(axis=1)),
        "counts": count_clusters(trace.cluster).tolist(),
    }
    if index == 0:
        sample["clusters"] = trace.cluster.tolist()
    return sample


def unpack(packed: list[list[int]]) -> Floats:
    """The curves of several runs, the run on the first axis and the step on the last."""
    return COST_UNIT * np.cumsum(packed, axis=-1)


def _pack(curves: Floats) -> list[int]:
    """Step-to-step changes, which are mostly zero."""
    return np.diff(np.rint(curves.T / COST_UNIT).astype(int), prepend=0).tolist()


def _search(settings: ClustersSettings) -> Trace:
    scenario = make_scenario(settings, measured=False)
    return Search(settings, scenario, "genetic").advance(settings.steps)


EXPERIMENTS = (
    Experiment("one_fleet", one_fleet, full_runs=1000, quick_runs=20),
    Experiment("operators", operators, full_runs=1000, quick_runs=16),
    Experiment("growing_clusters", growing_clusters, full_runs=100, quick_runs=4),
)

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from gnss_workbench.engine.clusters import LAB
from gnss_workbench.engine.clusters.estimators import certificate
from reference import clusters as textbook


def enumerated_costs(result):
    """Every feasible grouping's steady cost, from SciPy's Riccati solver."""
    chosen, place_m = result.settings, result.scenario.place_m[-1]
    sigma_m = result.scenario.sigma_m(result.steps - 1)

    @functools.cache
    def fits(members):
        apart_m = pdist(place_m[list(members)])
        near = np.all(apart_m <= (chosen.max_diameter_m or np.inf))
        return near and 4 * len(members) + 2 <= chosen.max_states

    @functools.cache
    def scores(members):
        P = textbook.steady_covariance(sigma_m[list(members)], chosen.step_s, chosen.correlation)
        positions = textbook.position_variances(P)
        return np.trace(P), len(P), positions.mean(), positions.max()

    costs = {}
    for grouping in textbook.partitions(tuple(range(len(place_m))), fits):
        traces, states, means, worst = zip(*map(scores, grouping), strict=True)
        terms = sum(traces) / sum(states), max(means), max(worst)
        costs[frozenset(grouping)] = chosen.weights @ terms
    return costs


def cost_of(labels, costs):
    return costs[frozenset(textbook.clusters_of(labels))]


small_fleets = st.builds(
    lambda weights, **values: (
        values
        | dict(zip(("weight_global", "weight_cluster", "weight_local"), weights, strict=True))
    ),
    st.sampled_from([w for w in itertools.product([1, 0, 5], repeat=3) if any(w)]),
    seed=st.integers(0, 1000),
    agents=st.sampled_from([7, 8, 6, 5, 2]),
    max_states=st.sampled_from([14, 10, 18, 34, 6]),
    correlation=st.sampled_from([0.9, 0.0, 0.5]),
    max_diameter_m=st.sampled_from([0, 500]),
    zones=st.sampled_from([0, 3]),
)


@settings(max_examples=40)
@given(small_fleets)
def test_the_proven_optimum_is_the_one_that_enumeration_finds(values):
    # The search never starts, so the proof has to find the optimum by itself.
    chosen = LAB.settings(steps=10, certificate=True, compare_searches=False, **values)
    results = list(LAB.run(chosen))
    known, costs = results[-1].certificate, enumerated_costs(results[-1])
    optimum, own = min(costs.values()), cost_of(results[-1].trace.cluster[-1], costs)
    assert known.proven
    assert known.best_cost == pytest.approx(optimum, rel=1e-6)
    assert cost_of(known.best, costs) == pytest.approx(optimum, rel=1e-6)
    assert known.gap == pytest.approx(own / optimum - 1, abs=1e-6)
    bounds = [result.certificate.lower_bound for result in results if result.certificate]
    assert all(bound is None or bound <= optimum * (1 + 1e-6) for bound in bounds)


@settings(max_examples=25)
@given(small_fleets)
def test_the_bound_for_too_many_clusters_is_below_the_optimum(values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(certificate, "MOST_CANDIDATES", 0)
        result = LAB.solve(steps=10, certificate=True, compare_searches=False, **values)
    optimum = min(enumerated_costs(result).values())
    assert 0 < result.certificate.lower_bound <= optimum * (1 + 1e-6)


def test_too_many_clusters_give_a_bound_and_the_reason():
    result = LAB.solve(max_states=42, steps=60, certificate=True, compare_searches=False)
    known = result.summary["certificate"]
    assert not known["proven"]
    assert 0.8 * result.summary["cost_one_cluster"] < known["lower_bound"] < known["search_cost"]
    assert any("too many for a proof" in note.text for note in result.notes)


def test_a_proof_that_runs_out_of_work_says_so_and_keeps_a_valid_bound(monkeypatch):
    values = {"agents": 15, "steps": 10, "certificate": True}
    optimum = LAB.solve(**values).certificate.best_cost
    monkeypatch.setattr(certificate, "MOST_WORK", 20_000)
    known = LAB.solve(**values).certificate
    assert not known.proven and "still open" in known.remark
    assert known.lower_bound <= optimum <= known.best_cost


def test_both_searches_come_near_the_proven_optimum_of_the_papers_scenario():
    summary = LAB.solve(certificate=True).summary
    known, methods = summary["certificate"], summary["methods"]
    assert known["proven"]
    assert methods["genetic"]["final_cost"] == pytest.approx(known["search_cost"], rel=1e-6)
    assert methods["genetic"]["final_cost"] == pytest.approx(known["best_cost"], rel=0.02)
    assert methods["guided"]["final_cost"] == pytest.approx(known["best_cost"], rel=0.003)

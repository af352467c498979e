import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from gnss_workbench.engine.clusters import LAB, ClustersSettings, run
from gnss_workbench.engine.clusters.estimators.genetic import Breeding, breed
from gnss_workbench.engine.clusters.estimators.groupings import Limits, carry_names
from gnss_workbench.engine.clusters.estimators.population import ORIGINS, empty_population
from gnss_workbench.engine.clusters.estimators.search import Search
from gnss_workbench.engine.clusters.simulation import make_scenario
from gnss_workbench.engine.errors import SettingError
from reference import clusters as textbook

OPERATORS = ORIGINS[:5]
both_searches = pytest.mark.parametrize("method", ["genetic", "guided"])


def only(*operators):
    return {f"use_{name}": name in operators for name in OPERATORS}


def as_sets(labels):
    return set(textbook.clusters_of(labels))


@both_searches
@pytest.mark.parametrize(
    "values", [{}, {"zones": 3, "max_states": 18, "initial_clusters": 6, "generation_steps": 2}]
)
def test_every_candidate_and_restart_equals_the_full_matrix_version(method, values):
    chosen = ClustersSettings(
        agents=9, steps=30, start_step=3, window_steps=5, population=8, weight_local=2, **values
    )
    scenario = make_scenario(chosen)
    search = Search(chosen, scenario, method)
    full = textbook.Filters(search.candidates[0], scenario.signals, 5)
    for row in range(30):
        full.step()
        trace = search.advance(row + 1)
        if trace.effort[row, 0]:
            costs = [full.terms(labels) @ chosen.weights for labels in search.candidates]
            np.testing.assert_allclose(search.population.cost[: len(costs)], costs, rtol=1e-9)
            assert costs[0] == pytest.approx(min(costs), rel=1e-9)
        full.adopt(trace.cluster[row])
        position_m, variance_m2 = full.positions()
        np.testing.assert_allclose(trace.position_m[row], position_m, atol=1e-9)
        np.testing.assert_allclose(trace.variance_m2[row], variance_m2, rtol=1e-9)
        np.testing.assert_allclose(trace.terms[row], full.terms(trace.cluster[row]), rtol=1e-9)
    assert np.count_nonzero(trace.gains.any(axis=1)) >= 3


@settings(max_examples=80)
@given(
    st.sampled_from(["genetic", "guided"]),
    st.fixed_dictionaries(
        {
            "seed": st.integers(0, 1000),
            "agents": st.integers(2, 14),
            "max_states": st.integers(6, 26),
            "population": st.integers(3, 12),
            "start_step": st.integers(1, 8),
            "generation_steps": st.integers(1, 3),
            "max_diameter_m": st.sampled_from([0, 150, 400]),
            "speed_m_s": st.sampled_from([0, 100]),
            "zones": st.sampled_from([0, 3]),
            **{f"use_{name}": st.booleans() for name in OPERATORS},
        }
    ),
)
def test_every_generation_is_feasible(method, values):
    chosen = ClustersSettings(steps=30, step_s=0.5, **values)
    scenario = make_scenario(chosen)
    search = Search(chosen, scenario, method)
    for row in range(30):
        trace = search.advance(row + 1)
        scored = search.candidates if trace.effort[row, 0] else []
        for labels in (trace.cluster[row], *scored):
            for members in textbook.clusters_of(labels):
                assert 4 * len(members) + 2 <= chosen.max_states
                apart_m = pdist(scenario.place_m[row, list(members)])
                assert np.all(apart_m <= (chosen.max_diameter_m or np.inf))


def children_by(operator, best, mate, capacity):
    population, n = empty_population(200, len(best)), len(best)
    population.labels[:2], population.cost[:2] = (best, mate), (1, 2)
    used = np.array([OPERATORS.index(operator)])
    breeding = Breeding(used[used < 2], used[used >= 2], 0.1)
    limits, scratch = Limits(capacity, np.inf, np.zeros((n, 2))), np.zeros((3, n), np.int64)
    count = breed(population, 2, breeding, limits, np.random.default_rng(0), scratch)
    assert population.labels[0].tolist() == best
    return {tuple(labels) for labels in population.labels[1:count].tolist()}


def test_each_operator_makes_the_children_of_the_papers_table():
    best, mate = [0, 0, 1, 2], [1, 1, 1, 0]
    assert children_by("one_point", best, mate, 4) == {(0, 1, 1, 0), (0, 0, 1, 0), (0, 0, 1, 2)}
    assert children_by("uniform", best, mate, 4) == {
        (a, b, 1, d) for a in (0, 1) for b in (0, 1) for d in (0, 2)
    }
    assert children_by("swap", best, mate, 2) == {
        *((1, 0, 0, 2), (2, 0, 1, 0), (0, 1, 0, 2), (0, 2, 1, 0), (0, 0, 2, 1))
    }
    assert children_by("move", best, mate, 2) == {
        *((1, 0, 1, 2), (2, 0, 1, 2), (0, 1, 1, 2), (0, 2, 1, 2), (0, 0, 2, 2), (0, 0, 1, 1))
    }
    assert children_by("move", [0, 0, 1, 1], mate, 2) == set()
    assert children_by("mix", [0, 0, 1, 1], mate, 2) == {
        *((0, 0, 1, 1), (0, 1, 0, 1), (0, 1, 1, 0), (1, 0, 0, 1), (1, 0, 1, 0), (1, 1, 0, 0))
    }


@pytest.mark.parametrize("operator", OPERATORS)
def test_gains_go_to_the_operators_in_use_and_add_up_to_the_fall_in_cost(operator):
    values = {"max_states": 22, "initial_clusters": 15, "window_steps": 60, "start_step": 100}
    result = LAB.solve(steps=130, compare_searches=False, **values, **only(operator))
    gains = result.tables["operators"].set_index("operator")["cost_gain"]
    assert set(gains[gains > 0].index) == {operator, "random_start"}
    fall = result.summary["cost_random"] - result.summary["cost"]
    assert gains.sum() == pytest.approx(fall, rel=1e-4)


def test_generations_follow_the_start_step_and_the_period():
    result = LAB.solve(steps=40, start_step=12, generation_steps=9, population=7)
    evaluations = result.trace.effort[:, 0]
    assert (np.flatnonzero(evaluations) + 1).tolist() == [12, 21, 30, 39]
    assert set(evaluations) == {0, 6}
    np.testing.assert_allclose(result.costs["search"][:11], result.costs["random"][:11])
    assert np.all(result.rival.effort[:, 0] <= evaluations)


@both_searches
def test_a_run_in_pieces_equals_a_run_at_once(method):
    chosen = ClustersSettings(steps=120, zones=2, max_diameter_m=500)
    scenario = make_scenario(chosen)
    pieces = Search(chosen, scenario, method)
    for stop in (1, 50, 51, 77):
        pieces.advance(stop)
    whole = Search(chosen, scenario, method).advance(120)
    for one, other in zip(pieces.advance(120), whole, strict=True):
        np.testing.assert_array_equal(one, other)


def test_earlier_results_stay_as_they_were():
    seen = [(result, result.trace.cluster.copy()) for result in run(ClustersSettings(agents=90))]
    assert len({result.steps for result, _ in seen}) > 1
    assert all(np.array_equal(result.trace.cluster, copy) for result, copy in seen)
    progress = [result.progress for result, _ in seen]
    assert progress == sorted(progress) and progress[-1] == 1


def test_reseeding_the_search_keeps_the_fleet_and_its_measurements():
    first, second = LAB.solve(steps=80), LAB.solve(steps=80, search_seed=1)
    assert np.array_equal(first.scenario.signals.measured_m, second.scenario.signals.measured_m)
    assert first.summary["cost_one_cluster"] == second.summary["cost_one_cluster"]
    assert as_sets(first.trace.cluster[-1]) != as_sets(second.trace.cluster[-1])


@both_searches
def test_the_search_does_not_see_the_truth(method):
    chosen = ClustersSettings(steps=70)
    scenario = make_scenario(chosen)
    blind = replace(scenario, truth_m=np.full_like(scenario.truth_m, np.nan))
    one, other = (Search(chosen, case, method).advance(70) for case in (scenario, blind))
    np.testing.assert_array_equal(one.position_m, other.position_m)


@pytest.mark.parametrize(
    ("names", "labels", "expected"),
    [
        ([4, 4, 4, 2, 2, 2], [0, 0, 1, 1, 1, 0], [4, 4, 2, 2, 2, 4]),
        ([4, 4, 4, 4, 2, 2], [3, 1, 1, 1, 5, 5], [0, 4, 4, 4, 2, 2]),
        ([1, 1, 3, 3, 3, 5], [0, 0, 0, 0, 0, 2], [3, 3, 3, 3, 3, 5]),
    ],
    ids=["swap", "split", "merge"],
)
def test_a_cluster_keeps_its_number_as_members_come_and_go(names, labels, expected):
    names = np.array(names)
    carry_names(names, np.array(labels), np.zeros((3, 6), np.int64))
    assert names.tolist() == expected


def test_an_untouched_cluster_is_never_renumbered():
    clusters = LAB.solve(max_diameter_m=350, compare_searches=False).trace.cluster
    for before, after in itertools.pairwise(clusters):
        for members in as_sets(before) & as_sets(after):
            assert before[members[0]] == after[members[0]]


@both_searches
def test_the_search_follows_the_noise_zones(method):
    """It beats the grouping that it had itself found by 15 s, held from then on."""
    chosen = ClustersSettings(zones=3, search=method, compare_searches=False)
    result = LAB.solve(chosen)
    early = result.trace.cluster[149]
    held = textbook.Filters(early, result.scenario.signals, 1)
    costs = []
    for _ in range(500):
        held.step()
        costs.append(held.terms(early).sum())
    assert result.costs["search"][250:].mean() < 0.8 * np.mean(costs[250:])


def test_fifteen_pairs_merge_when_there_is_room():
    result = LAB.solve(max_states=42, initial_clusters=15, search="guided", compare_searches=False)
    assert result.cluster_counts[[0, -1]].tolist() == [15, 3]


@pytest.mark.parametrize(
    ("values", "advice", "mends"),
    [
        ({"max_states": 5}, "Raise max_states to 6", {"max_states": 6}),
        ({"initial_clusters": 7}, "Raise initial_clusters to 10", {"initial_clusters": 10}),
        ({"initial_clusters": 7}, "or max_states to 22", {"max_states": 22}),
        ({"initial_clusters": 31}, "Lower initial_clusters to 30", {"initial_clusters": 30}),
    ],
)
def test_infeasible_limits_name_the_nearest_that_work(values, advice, mends):
    with pytest.raises(SettingError, match=advice):
        LAB.solve(**values)
    assert LAB.solve(steps=10, **values | mends).summary["cost"] > 0
    ((name, value),) = mends.items()
    with pytest.raises(SettingError):
        LAB.solve(**values | {name: value + (1 if "Lower" in advice else -1)})


def test_a_run_that_is_too_large_is_refused_with_its_cost():
    with pytest.raises(SettingError, match=r"would take about [\d,]+ s"):
        LAB.solve(agents=1000, max_states=202, steps=5000)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"steps": 20}, "never ran"),
        ({"max_states": 6, "steps": 60}, "no better grouping"),
        ({"max_diameter_m": 100, "steps": 60, "initial_clusters": 10}, "not 10"),
        ({"area_m": 50_000, "steps": 60}, "Set max_diameter_m"),
        ({"max_sigma_m": 0.01, "steps": 60}, "above everyone alone"),
        ({"agents": 300, "steps": 150}, "does badly"),
        ({"max_states": 42, "initial_clusters": 15}, "stopped at 4 clusters; the other found 3"),
    ],
)
def test_the_user_is_told_when_the_search_does_badly(values, words):
    assert any(words in note.text for note in LAB.solve(**values).notes)

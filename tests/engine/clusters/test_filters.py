from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.clusters import LAB, ClustersSettings
from gnss_workbench.engine.clusters.estimators.baselines import Baselines, sets_of
from gnss_workbench.engine.clusters.estimators.certificate import steady_cost
from gnss_workbench.engine.clusters.estimators.filters import (
    NO_CURVES,
    Signals,
    filter_sets,
    first_history,
)
from gnss_workbench.engine.clusters.simulation import make_scenario
from reference import clusters as textbook

AGENTS = 7
groupings = st.lists(st.integers(0, 3), min_size=AGENTS, max_size=AGENTS).map(np.array)


@st.composite
def signals(draw, steps=6):
    """Deviations span three decades, and may change in every step."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    rows = draw(st.sampled_from([1, steps]))
    return Signals(
        draw(st.sampled_from([0.1, 0.01, 2.0])),
        draw(st.sampled_from([0.9, 0.0, 0.5, 0.99])),
        10 ** rng.uniform(-2, 1, (rows, AGENTS, 2)),
        rng.normal(size=(steps, AGENTS, 2, 2)),
    )


def advance(history, labels, given_signals, start, stop, regroup):
    sets, (count,) = sets_of(labels[None])
    filter_sets(sets, 0, count, history, given_signals, start, stop, int(regroup), True, NO_CURVES)


def kept_belief(history, row, members):
    """A cluster's moments from the history, in the textbook's order of states."""
    k = len(members)
    P = np.zeros((2 * k + 1, 2 * k + 1))
    P[:-1, :-1] = np.block(
        [[history.pairs[row, a, j].reshape(2, 2) for j in range(k)] for a in members]
    )
    P[-1, :-1] = P[:-1, -1] = history.bias[row, list(members), :2].ravel()
    P[-1, -1] = history.bias[row, members[0], 2]
    mean = np.append(history.mean[row, list(members), :2], history.mean[row, members[0], 2])
    return textbook.Belief(mean, np.kron(P, np.eye(2)))


def assert_same(ours, theirs):
    scale = np.sqrt(np.diag(theirs.covariance))
    assert np.abs((ours.covariance - theirs.covariance) / np.outer(scale, scale)).max() < 1e-6
    np.testing.assert_allclose(ours.mean, theirs.mean, rtol=1e-6, atol=1e-6)


@given(groupings, groupings, signals())
def test_filtering_and_regrouping_equal_the_full_matrix_filter(old, new, given_signals):
    history, full = first_history(7, AGENTS, AGENTS), textbook.Filters(old, given_signals, 3)
    advance(history, old, given_signals, 0, 3, False)
    advance(history, new, given_signals, 3, 6, True)
    for _ in range(3):
        full.step()
    for members, belief in full.history[3].items():
        assert_same(kept_belief(history, 3, members), belief)
    for members in textbook.clusters_of(new):
        belief = full.forward(members, textbook.regroup(full.history[3], members), 3, 6)
        assert_same(kept_belief(history, 6, members), belief)


@given(st.lists(groupings, min_size=6, max_size=6), signals())
def test_every_regrouped_covariance_is_positive_definite(sequence, given_signals):
    history = first_history(7, AGENTS, AGENTS)
    for step, labels in enumerate(sequence):
        # A pass of no steps leaves the regrouped prior itself in the history.
        prior = deepcopy(history)
        advance(prior, labels, given_signals, step, step, True)
        advance(history, labels, given_signals, step, step + 1, True)
        for members in textbook.clusters_of(labels):
            for belief in (
                kept_belief(prior, step, members),
                kept_belief(history, step + 1, members),
            ):
                assert np.linalg.eigvalsh(belief.covariance).min() > 0


@given(groupings, signals(), st.sampled_from([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 2, 3)]))
def test_the_steady_cost_equals_that_of_scipys_riccati_solver(labels, given_signals, weights):
    h, r, sigma_m, _ = given_signals
    covariances = [
        textbook.steady_covariance(sigma_m[-1, list(members)], h, r)
        for members in textbook.clusters_of(labels)
    ]
    ours = steady_cost(labels, given_signals, np.array(weights, float))
    assert ours == pytest.approx(textbook.terms(covariances) @ weights, rel=1e-6)


@pytest.mark.parametrize("zones", [0, 3])
def test_the_baselines_equal_the_full_matrix_filter_at_every_step(zones):
    """150 steps, so that fixed noise settles and the rest is filled in."""
    given_signals = make_scenario(ClustersSettings(agents=12, steps=150, zones=zones)).signals
    held = np.array([np.arange(12) % 4, np.arange(12) // 5])
    baselines = Baselines(held, given_signals, 150)
    baselines.advance(7)
    curves = baselines.advance(150)
    for labels, ours in (
        (np.arange(12), curves.singletons),
        (np.zeros(12), curves.one_cluster),
        (held[0], curves.random[:, 0]),
        (held[1], curves.random[:, 1]),
    ):
        full = textbook.Filters(labels, given_signals, 1)
        for row in ours:
            full.step()
            np.testing.assert_allclose(row, full.terms(labels), rtol=1e-7)


def test_the_simulated_noise_has_the_models_covariance():
    scenario = make_scenario(ClustersSettings(agents=3, steps=5000, correlation=0.6))
    sigma_m = scenario.sigma_m(0)
    # y₁ + y₂ − 2p has no bias in it.
    sums = scenario.signals.measured_m.sum(axis=2) - 2 * scenario.truth_m
    adding = np.kron(np.eye(3), np.kron([1, 1], np.eye(2)))
    expected = adding @ textbook.noise(sigma_m, 0.6) @ adding.T
    scale = np.sqrt(np.diag(expected))
    difference = np.cov(sums.reshape(5000, 6).T) - expected
    assert np.abs(difference / np.outer(scale, scale)).max() < 0.07


@pytest.mark.parametrize("values", [{}, {"zones": 3}, {"max_diameter_m": 350}])
def test_the_filters_err_as_much_as_they_predict(values):
    results = [LAB.solve(seed=seed, compare_searches=False, **values) for seed in range(4)]
    ratio = np.mean([result.squared_error_m2 / result.trace.variance_m2 for result in results])
    assert ratio == pytest.approx(1, abs=0.05)

import numpy as np
import pytest
import sidereon
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.projection.estimators.integers import best_integers
from reference import projection as textbook

SEEDS = st.integers(0, 10**6)


def like_gnss(seed, size, code_cycles=3.0, phase_cycles=0.05):
    """Three long axes, from the position that the code leaves open."""
    random = np.random.default_rng(seed)
    geometry = code_cycles * random.normal(size=(size, 3))
    covariance = geometry @ geometry.T + phase_cycles**2 * np.eye(size)
    truth = random.integers(-(10**6), 10**6, size)
    return truth, random.multivariate_normal(truth, covariance), covariance


@given(SEEDS, st.integers(1, 4), st.integers(1, 12))
def test_the_k_best_are_those_of_brute_force(seed, size, count):
    _, mean, covariance = like_gnss(seed, size, 0.4, 0.3)
    vectors, distances = textbook.nearest_integers(mean, covariance, count + 1, reach=7)
    found = best_integers(mean, covariance, count)
    assert np.array_equal(found.integers, vectors[:count])
    assert found.distances == pytest.approx(distances[:count])
    assert found.reach <= distances[count]


@given(SEEDS, st.integers(5, 16))
def test_the_best_two_are_sidereons(seed, size):
    _, mean, covariance = like_gnss(seed, size)
    peer, found = sidereon.lambda_ils_search(mean, covariance), best_integers(mean, covariance, 2)
    assert np.array_equal(found.integers[0], peer.fixed)
    assert found.distances == pytest.approx([peer.best_score, peer.second_best_score], rel=1e-4)


def test_a_margin_cuts_the_list_and_nothing_else():
    _, mean, covariance = like_gnss(1, 6)
    every, near = (best_integers(mean, covariance, 200, margin) for margin in (np.inf, 9.0))
    assert 1 < len(near.integers) < 200
    assert np.array_equal(near.integers, every.integers[every.distances <= every.distances[0] + 9])

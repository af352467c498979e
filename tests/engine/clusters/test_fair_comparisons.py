"""The search takes no gain that is only an effect of regrouping, and has no easier limits."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from gnss_workbench.engine.clusters import LAB, ClustersSettings
from gnss_workbench.engine.clusters.estimators.search import starting_groupings
from reference import clusters as textbook

SIX = np.random.default_rng(2).uniform(0.1, 1, (6, 2))


def fleet(tmp_path, sigma_m):
    rows = [f"a{n},{10 * n},0,{first},{second}" for n, (first, second) in enumerate(sigma_m)]
    (tmp_path / "fleet.csv").write_text("\n".join(["id,x,y,sigma1_m,sigma2_m", *rows]))
    return [tmp_path / "fleet.csv"]


@pytest.mark.parametrize("window_steps", [20, 2])
@pytest.mark.parametrize("sigma_m", [(0.5, 0.5), (3.0, 0.2), (1e-4, 1e-4), (100, 100)])
def test_agents_of_equal_noise_never_swap(tmp_path, sigma_m, window_steps):
    path = fleet(tmp_path, [sigma_m] * 9)
    result = LAB.solve(fleet=path, window_steps=window_steps, steps=150, search="genetic")
    assert not len(result.regrouped_rows)


@pytest.mark.parametrize("search", ["genetic", "guided"])
@pytest.mark.parametrize("jitter", [0, 1e-3])
def test_pairs_of_like_agents_settle_near_the_proven_best(tmp_path, search, jitter):
    sigma_m = np.repeat(SIX, 2, axis=0) * (1 + jitter * np.sin(np.arange(24)).reshape(12, 2))
    result = LAB.solve(fleet=fleet(tmp_path, sigma_m), search=search, certificate=True)
    assert 0 < len(result.regrouped_rows) < 20
    assert result.certificate.proven and result.certificate.gap < 0.01


def test_a_simulation_that_goes_in_circles_says_so():
    def told(**values):
        return any("went back" in note.text for note in LAB.solve(agents=12, **values).notes)

    assert told(window_steps=5, seed=3) and not told(seed=3)


def repair(labels, place_m, capacity, diameter_m):
    far = cdist(place_m, place_m) > diameter_m
    while (strangers := (far & (labels[:, None] == labels)).sum(axis=1)).any():
        outcast = strangers.argmax()
        homes = [labels == label for label in range(len(labels))]
        sizes = [h.sum() if h.sum() < capacity and not far[outcast, h].any() else -1 for h in homes]
        labels[outcast] = np.argmax(sizes)


def test_the_random_groupings_keep_to_the_diameter_as_the_textbook_filters_do():
    chosen = ClustersSettings(
        agents=9, steps=30, step_s=0.5, speed_m_s=60, max_diameter_m=400, window_steps=4
    )
    result = LAB.solve(chosen)
    for index, labels in enumerate(starting_groupings(chosen, result.scenario, 3)):
        first, full = labels.copy(), textbook.Filters(labels, result.scenario.signals, 4)
        for row in range(30):
            repair(labels, result.scenario.place_m[row], 3, 400)
            full.adopt(labels)
            full.step()
            terms = result.baselines.random[row, index]
            np.testing.assert_allclose(terms, full.terms(labels), rtol=1e-9)
        assert textbook.clusters_of(labels) != textbook.clusters_of(first)

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.engine.gnss.frames import azimuth_elevation_deg
from gnss_workbench.engine.gnss.orbits.orbit_table import table_positions_m, table_satellites
from gnss_workbench.engine.lab.streams import stream
from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.engine.projection.alternatives import RANDOM_DRAWS, subsets
from gnss_workbench.engine.projection.alternatives.renewal import HeldProjection
from gnss_workbench.engine.projection.estimators.epochs import whiten
from gnss_workbench.engine.projection.simulation import simulate
from reference import projection as textbook

SHORT = ProjectionSettings(steps=2, starts=1, compared_iterations=10)


def first_epoch(chosen):
    _, H, _, R = textbook.double_differences(simulate(chosen).differences, 0)
    return H, R


def brute_force(H, R, size):
    """The least J of any `size` measurements."""
    sets = np.array(list(itertools.combinations(range(len(H)), size)))
    information = H[sets].swapaxes(1, 2) @ np.linalg.solve(
        R[sets[..., None], sets[:, None]], H[sets]
    )
    return np.sum(1 / np.linalg.eigvalsh(information).clip(1e-30), axis=1).min()


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(4, 6),
    st.sampled_from(["octant", "gps"]),
    st.sampled_from([0.003, 0.03, 0.1]),
)
def test_the_best_subset_of_every_size_is_that_of_brute_force(seed, pairs, sky, phase_sigma_m):
    values = {"sky": sky, "start_h": seed % 24, "phase_sigma_m": phase_sigma_m}
    H, R = first_epoch(SHORT.replace(seed=seed, pairs=pairs, code_sigma_m=0.1, **values))
    found = subsets.best_subsets(H, R)
    assert found.proven
    for size in range(3, len(H) + 1):
        assert found.cost_m2[size] == pytest.approx(brute_force(H, R, size), rel=1e-7)
        picks = np.eye(len(H))[found.members[size]]
        assert len(picks) == size
        assert textbook.bound(picks, H, R) == pytest.approx(found.cost_m2[size], rel=1e-7)


def test_the_proof_finds_what_exchanges_miss(monkeypatch):
    """Strongly correlated noise makes measurements useful in groups only."""
    rng, missed = np.random.default_rng(0), 0
    for _ in range(30):
        H, factor = rng.standard_normal((10, 3)), rng.standard_normal((10, 4))
        R = factor @ factor.T + 0.01 * np.eye(10)
        best = [brute_force(H, R, size) for size in range(3, 11)]
        assert subsets.best_subsets(H, R).cost_m2[3:] == pytest.approx(best)
        with monkeypatch.context() as patch:
            patch.setattr(subsets, "MOST_PROVEN", 0)
            unproven = subsets.best_subsets(H, R)
        assert not unproven.proven and unproven.cost_m2[3] == pytest.approx(best[0])
        missed += unproven.cost_m2[3:] != pytest.approx(best)
    assert missed


@pytest.mark.parametrize("values", [{}, {"projected_rows": 6, "descent": "closed_form"}])
def test_the_summary_has_the_ratio_of_the_best_subset(values):
    chosen = SHORT.replace(**values)
    H, R = first_epoch(chosen)
    ratio = brute_force(H, R, chosen.projected_rows) / textbook.bound(np.eye(20), H, R)
    assert LAB.solve(chosen).summary["subset_crb_ratio"] == pytest.approx(ratio)
    assert ratio > 1.1


def test_each_curve_is_the_bound_of_its_projection():
    chosen = SHORT.replace(sky="gps", pairs=6, phase_sigma_m=0.1, code_sigma_m=0.1)
    H, R = first_epoch(chosen)
    full = textbook.bound(np.eye(12), H, R)
    table = LAB.solve(chosen).tables["alternatives"].set_index("rows")
    assert table["optimal_crb_ratio"].tolist() == pytest.approx([1] * 10)
    phases = [brute_force(H[6:], R[6:, 6:], size) / full for size in range(3, 7)]
    assert table["phases_crb_ratio"].tolist() == pytest.approx(phases + [np.nan] * 6, nan_ok=True)
    assert table.loc[6, "subset_crb_ratio"] < table.loc[6, "phases_crb_ratio"]
    draws = stream(0, "random projections").uniform(-1, 1, (RANDOM_DRAWS, 12, 12))
    random = [np.median([textbook.bound(psi[:k], H, R) for psi in draws]) for k in table.index]
    assert table["random_crb_ratio"].to_numpy() * full == pytest.approx(random)


def test_a_held_projection_under_real_orbits_is_that_of_plain_matrices():
    result = LAB.solve(SHORT, sky="gps", renewal_interval_s=600)
    scenario, (elapsed_s, ratio) = result.scenario, result.alternatives.held
    chosen = [table_satellites().index(name) for name in scenario.channels]
    expected, counts = [], set()
    for time_s, satellite_m in zip(elapsed_s, table_positions_m(elapsed_s)[:, chosen], strict=True):
        sight = scenario.differences.rough_m[0] - satellite_m
        sight /= np.linalg.norm(sight, axis=1, keepdims=True)
        up = np.tile(azimuth_elevation_deg(scenario.base_m, satellite_m)[1][1:] > 5, 2)
        H = np.tile(sight[1:] - sight[0], (2, 1))[up]
        R = np.kron(np.diag([0.5**2, 0.01**2]), (1 + np.eye(len(sight) - 1)) / 2)[np.ix_(up, up)]
        if time_s % 600 == 0:
            psi = np.zeros((3, len(up)))
            psi[:, up] = np.linalg.solve(R, H).T
        expected.append(textbook.bound(psi[:, up], H, R) / textbook.bound(np.eye(len(H)), H, R))
        counts.add(len(H))
    assert ratio == pytest.approx(expected)
    assert len(counts) > 1


def test_a_longer_hold_costs_more_under_the_papers_sky():
    worst = [
        LAB.solve(SHORT, renewal_interval_s=s).alternatives.held.ratio.max() for s in (1, 300, 1200)
    ]
    assert worst[0] == pytest.approx(1)
    assert 1.001 < worst[1] < worst[2]


def test_a_new_pivot_costs_a_held_projection_nothing():
    data = simulate(SHORT.replace(sky="gps", pairs=6)).differences
    variance_m2 = data.phase_variance_m2.copy()
    variance_m2[1, 3] *= 1 - 1e-9
    rows = whiten(data._replace(phase_variance_m2=variance_m2), 0, 2)[0]
    assert rows.pivot[:, rows.size[0] - 1].tolist() == [7, 10]
    held = HeldProjection(data.time_s, 100, len(data.group))
    held.advance(0, rows.geometry, rows.root, rows.source, rows.pivot)
    assert held.so_far.ratio == pytest.approx([1, 1])


def test_a_recording_has_both_comparisons(data):
    result = LAB.solve(sample="geonet", projected_rows=5, renewal_interval_s=600)
    assert 1.1 < result.summary["subset_crb_ratio"] < 10
    elapsed_s, ratio = result.alternatives.held
    assert np.array_equal(elapsed_s, result.elapsed_s)
    assert ratio[::20] == pytest.approx(1)
    assert np.all(ratio[19::20] > 1.001)

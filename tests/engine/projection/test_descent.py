import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.engine.projection.estimators.epochs import whiten
from gnss_workbench.engine.projection.estimators.projector import descending, random_start
from gnss_workbench.engine.projection.simulation import simulate
from reference import projection as textbook

SHORT = {"steps": 60, "starts": 1, "compared_iterations": 10}


def problem(**values):
    settings = ProjectionSettings(steps=2, **values)
    data = simulate(settings).differences
    rows = whiten(data, 0, 1)[0]
    _, H, _, R = textbook.double_differences(data, 0)
    return random_start(settings, len(H), 0), rows, H, R


def ratios_of(psi, rows, method, iterations, step=0.01):
    return list(descending(psi, rows, method, step, iterations))[-1]


@pytest.mark.parametrize("sky", ["octant", "gps"])
@pytest.mark.parametrize("size", [3, 7])
def test_a_fixed_step_follows_the_numerical_gradient(sky, size):
    psi, rows, H, R = problem(sky=sky, projected_rows=size)
    start = psi.copy()
    ratios = ratios_of(psi, rows, "fixed_step", 1, step=1e-4)
    gradient = textbook.bound_gradient(start, H, R)
    assert (start - psi) / 1e-4 == pytest.approx(gradient, abs=1e-4 * abs(gradient).max())
    full = textbook.bound(np.eye(len(H)), H, R)
    assert ratios * full == pytest.approx([textbook.bound(p, H, R) for p in (start, psi)])


@given(st.integers(0, 10**6), st.integers(3, 20))
def test_the_whitened_descent_is_within_one_percent_after_fifty_steps(seed, size):
    psi, rows, H, R = problem(seed=seed, projected_rows=size)
    ratios = ratios_of(psi, rows, "whitened", 50)
    assert np.all(np.diff(ratios) <= 0)
    assert 1 - 1e-6 < textbook.bound(psi, H, R) / textbook.bound(np.eye(20), H, R) <= 1.01


@given(st.integers(0, 10**6), st.sampled_from(["octant", "gps"]))
def test_the_closed_form_is_the_weighted_geometry(seed, sky):
    psi, rows, H, R = problem(seed=seed, sky=sky)
    assert ratios_of(psi, rows, "closed_form", 0) == pytest.approx([1], abs=1e-9)
    assert psi == pytest.approx(np.linalg.solve(R, H).T, rel=1e-6, abs=1e-8)


def test_a_line_search_never_climbs_and_beats_the_fixed_step():
    psi, rows, _, _ = problem()
    searched = ratios_of(psi.copy(), rows, "line_search", 2000)
    assert np.all(np.diff(searched) < 0)
    assert searched[-1] < ratios_of(psi, rows, "fixed_step", 2000)[-1]


def test_warm_starts_carry_the_descent_from_epoch_to_epoch():
    cold = {"descent": "line_search", "initial_iterations": 0, **SHORT}
    still, slow, fast = (LAB.solve(iterations_per_epoch=n, **cold) for n in (0, 1, 20))
    assert still.ratio == pytest.approx(still.ratio[0], rel=1e-3)
    assert fast.ratio[-1] < slow.ratio[-1] < slow.ratio[0] / 2
    assert any("has not converged" in note.text and note.warning for note in still.notes)


@pytest.mark.parametrize("method", ["fixed_step", "line_search", "whitened"])
def test_a_projection_of_rank_two_has_no_bound_and_stays_finite(method):
    psi, rows, _, _ = problem()
    psi[2] = psi[0] + psi[1]
    assert ratios_of(psi, rows, method, 10).tolist() == [np.inf]
    assert np.isfinite(psi).all()


def test_more_rows_than_measurements_are_refused():
    with pytest.raises(SettingError, match="only 2M = 8"):
        LAB.solve(pairs=4, projected_rows=9, **SHORT)


def test_a_degenerate_sky_is_named():
    with pytest.raises(SettingError, match="sky is degenerate"):
        LAB.solve(sky_spread=0, **SHORT)

from functools import partial

import numpy as np
import pytest

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.raps import LAB, RapsSettings, run
from gnss_workbench.engine.raps.estimators.filters import DIAG, FULL, KF, LOST, ROBUST, TD
from gnss_workbench.engine.raps.estimators.tradeoff import trade_off
from gnss_workbench.engine.raps.simulation import block_drive_m, simulate
from reference import raps as reference

SMALL = {"satellites": 8, "epochs": 20, "spec_horizontal_m": 5, "spec_vertical_m": 8}


def exact(constraint, spec, H, residuals, sigmas, covariance):
    return reference.brute_force(H, residuals, sigmas, covariance, spec, constraint)


def threshold(H, residuals, sigmas, covariance):
    return abs(residuals) < 2 * np.sqrt(np.diag(H @ covariance @ H.T) + sigmas**2)


@pytest.mark.parametrize("method", [KF, TD, DIAG, FULL, ROBUST])
def test_each_method_agrees_with_its_textbook_version(method):
    # A loose floor leaves Robust RAPS's weights those of its loss.
    loose = {"satellites": 30, "spec_horizontal_m": 100, "spec_vertical_m": 100}
    result = LAB.solve(**SMALL | (loose if method == ROBUST else {}), recover=False)
    given, count = result.scenario.measurements, result.settings.satellites
    spec = np.pad(result.settings.position_spec(), (0, 6))
    weigh = {
        KF: lambda H, *_: np.ones(len(H)),
        TD: threshold,
        DIAG: partial(exact, "diag", spec),
        FULL: partial(exact, "full", spec),
        ROBUST: partial(reference.cauchy_weights, scale=2.0),
    }[method]
    start = result.history.prior_mean[0, 0], result.history.prior_covariance[0, 0]
    positions_m, risks = reference.textbook_filter(
        given.H[:count], given.range_m.reshape(-1, count), 1.5, *start, weigh
    )
    tolerance = 5e-3 if method == ROBUST else 1e-5
    np.testing.assert_allclose(result.position_m[method], positions_m, atol=tolerance)
    np.testing.assert_allclose(result.risk[method], risks, rtol=tolerance, atol=1e-6)


def test_the_drive_is_a_closed_square_at_steady_speed():
    track_m = block_drive_m(np.arange(0, 120.05, 0.1), 200, 120)[:, :2]
    steps_m = np.linalg.norm(np.diff(track_m, axis=0), axis=1)
    assert steps_m == pytest.approx((4 * 160 + 2 * np.pi * 20) / 1200, rel=1e-3)
    assert track_m[-1] == pytest.approx(track_m[0])
    assert [*track_m.min(axis=0), *track_m.max(axis=0)] == pytest.approx([-100, -100, 100, 100])


def test_ranges_have_the_papers_variance():
    scenario = simulate(RapsSettings(epochs=2000))
    sight, truth_m = -scenario.measurements.H[:50], scenario.truth_m
    errors_m = scenario.measurements.range_m.reshape(-1, 50) + truth_m @ sight.T
    toward = -truth_m[:, :2] / np.linalg.norm(truth_m[:, :2], axis=1, keepdims=True)
    psi = np.arccos(np.clip(toward @ (sight[:, :2].T / np.hypot(*sight[:, :2].T)), -1, 1))
    variance = 1.5**2 + (0.6 / (psi + 0.05)) ** 2 + (0.3 / (np.arcsin(-sight[:, 2]) + 0.05)) ** 2
    assert np.mean(errors_m**2 / variance) == pytest.approx(1, abs=0.02)
    assert np.mean((errors_m**2 / variance)[psi < 0.1]) == pytest.approx(1, abs=0.1)


def test_robust_raps_is_more_accurate_and_more_honest_over_twenty_seeds():
    scores = [LAB.solve(seed=seed, node_budget=1).summary["methods"] for seed in range(20)]

    def mean(method, key="horizontal_rms_m"):
        return np.mean([score[method][key] for score in scores])

    assert mean("robust_raps") < min(0.9 * mean("kf"), mean("td"))
    assert 2 < mean("robust_raps", "mean_nees") < 4.5


def test_the_default_run_is_proven_meets_the_specification_and_warns_of_drift():
    result = LAB.solve()
    assert result.summary["spec_information"] == pytest.approx([1.389, 1.389, 0.347], abs=5e-4)
    assert result.history.proven.all()
    assert result.spec_met.all()
    assert any(note.warning and "Diag-RAPS" in note.text for note in result.notes)


@pytest.mark.parametrize(("form", "within_m"), [("full", 1.0), ("diag", 0.6)])
def test_robust_raps_raises_its_weights_just_to_the_floor(form, within_m):
    result = LAB.solve(spec_horizontal_m=within_m, robust_floor=form, node_budget=1, epochs=100)
    multiple = result.spec_multiple[ROBUST][result.history.reachable[ROBUST]]
    assert multiple.min() == pytest.approx(1, abs=1e-5)
    assert np.mean(multiple < 1.0001) > 0.1
    assert result.history.trace.weight.max() <= 1


def test_policies_for_a_specification_out_of_reach():
    solve = partial(LAB.solve, satellites=12, epochs=30, spec_horizontal_m=0.2, recover=False)
    for policy, same_as in (({"unreachable": "use_all"}, KF), ({"unreachable": "td"}, TD)):
        result = solve(**policy)
        assert not result.spec_met.any()
        for method in (DIAG, FULL, ROBUST):
            assert result.summary["methods"]["diag_raps"]["out_of_reach_share"] == 1
            np.testing.assert_allclose(result.position_m[method], result.position_m[same_as])
    whole = solve(relax_share=1)
    np.testing.assert_allclose(whole.position_m[DIAG], whole.position_m[KF], atol=1e-6)
    assert not solve(relax_share=0).ranges_used[[DIAG, FULL]].any()


def test_relaxing_asks_for_the_share_between_the_prior_and_all_ranges():
    result = LAB.solve(satellites=8, epochs=12, spec_horizontal_m=0.2, relax_share=0.4)
    H, residuals, sigmas, covariance, spec = result.problem(FULL, 11)
    least, most = (
        1 / np.linalg.eigvalsh(np.linalg.inv(J) * np.sqrt(np.outer(spec, spec))).max()
        for J in (reference.information(H, sigmas, covariance, weight) for weight in (0.0, 1.0))
    )
    used = exact("full", (0.6 * least + 0.4 * most) * spec, H, residuals, sigmas, covariance)
    assert result.history.trace.weight[FULL, -8:].tolist() == used.tolist()


def test_the_trade_off_curve_is_the_least_risk_at_each_multiple():
    result = LAB.solve(**SMALL)
    H, residuals, sigmas, covariance, spec = result.problem(FULL, 10)
    curve = trade_off(result, FULL, 10)
    for multiple, risk in list(zip(curve.multiple, curve.risk, strict=True))[::3]:
        used = exact("full", multiple * spec, H, residuals, sigmas, covariance)
        assert risk == pytest.approx(reference.risk(H, residuals, sigmas, covariance, used))


def test_a_specification_on_velocity_takes_more_ranges():
    free, bound = (LAB.solve(epochs=40, satellites=30, spec_velocity_m_s=v) for v in (0, 2.5))
    assert bound.spec_met[FULL, 10:].all()
    assert bound.ranges_used[FULL, 10:].mean() > free.ranges_used[FULL, 10:].mean()


def test_a_lost_filter_restarts_and_marks_where():
    restarted, adrift = (LAB.solve(td_threshold=0.2, recover=on) for on in (True, False))
    epochs = np.flatnonzero(restarted.history.trace.event[DIAG] == LOST)
    error_m = np.linalg.norm(restarted.error_m[DIAG], axis=1)
    assert error_m[epochs - 1].min() > 15
    assert error_m[epochs].max() < 10
    assert (restarted.tables["track"]["event"] == "lost").sum() >= len(epochs)
    assert not (adrift.history.trace.event == LOST).any()


def test_the_lab_gives_the_same_track_with_either_solver():
    ours, convex = (LAB.solve(**SMALL | {"epochs": 4}, solver=s) for s in ("search", "scip"))
    # Under the wide priors of the first epochs, risks differ by less than SCIP resolves.
    np.testing.assert_allclose(ours.risk, convex.risk, atol=1e-3)
    assert convex.history.proven.all()


def test_partial_results_grow_into_the_same_answer(monkeypatch):
    whole = LAB.solve(**SMALL)
    monkeypatch.setitem(run.__globals__, "FIRST_RESULT_S", 0)
    monkeypatch.setitem(run.__globals__, "NEXT_RESULT_S", 0)
    results = list(run(RapsSettings(**SMALL)))
    assert [result.done for result in results[:20]] == list(range(1, 21))
    assert results[-2].summary["methods"]["kf"] == whole.summary["methods"]["kf"]
    assert results[-2].summary["methods"]["smoother"]["horizontal_rms_m"] is None
    assert results[-1].summary == whole.summary
    np.testing.assert_array_equal(results[4].position_m, whole.position_m[:, :5])


def test_an_estimator_setting_keeps_the_measurements():
    assert LAB.solve(**SMALL).scenario is LAB.solve(**SMALL, td_threshold=3).scenario


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"solver": "scip"}, r"would take about .* s.*Choose the search"),
        ({"satellites": 200, "epochs": 9000, "max_run_time_s": 20}, "Lower node_budget"),
        ({"min_elevation_deg": 50, "max_elevation_deg": 40}, "min_elevation_deg"),
        ({"navigation": "brdc.nav"}, "rover file is missing"),
    ],
)
def test_what_cannot_run_is_refused_with_its_cause(values, cause):
    with pytest.raises(SettingError, match=cause):
        LAB.solve(**values)


@pytest.mark.parametrize(
    ("values", "fixes"),
    [
        ({"satellites": 1}, False),
        ({"satellites": 3, "excluded_satellites": "S02"}, False),
        ({"min_elevation_deg": 0, "max_elevation_deg": 0}, False),
        ({"satellites": 3}, True),
    ],
)
def test_a_sky_that_cannot_fix_a_position_says_so(values, fixes):
    notes = LAB.solve(epochs=20, **values).notes
    assert any(note.warning and "cannot fix a position" in note.text for note in notes) != fixes

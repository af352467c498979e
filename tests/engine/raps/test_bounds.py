from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from gnss_workbench.engine.raps import LAB, bounds
from gnss_workbench.engine.raps.estimators.filters import ROBUST
from gnss_workbench.engine.raps.estimators.history import SMOOTHER
from gnss_workbench.engine.raps.estimators.model import Model
from support.raps_runs import recording, solve, street_sets


@pytest.mark.parametrize("ratio", [0.01, 0.3, 0.6, 1.0])
def test_the_radius_holds_95_percent(ratio):
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    radius = bounds.radius_m(turn @ np.diag([4, 4 * ratio**2]) @ turn.T) / 2
    inside, _ = integrate.quad(
        lambda x: stats.norm.pdf(x) * (2 * stats.norm.cdf((radius**2 - x * x) ** 0.5 / ratio) - 1),
        -radius,
        radius,
    )
    assert inside == pytest.approx(0.95, abs=1e-3)


def test_the_draws_are_a_constant_and_a_gauss_markov_error(monkeypatch):
    monkeypatch.setattr(bounds, "DRAWS", 8000)
    scenario = LAB.solve(satellites=2, epochs=121).scenario
    ones = np.ones(242)
    drawn = bounds.LastingErrors(scenario, 3 * ones, 0 * ones, ones, True).draw(slice(None))
    covariance = drawn @ drawn[0] / 8000
    np.testing.assert_allclose(covariance[::2], 1 + 9 * np.exp(-np.arange(121) / 60), atol=0.4)
    np.testing.assert_allclose(covariance[1::2], 0, atol=0.4)


def test_the_filters_gain_is_what_a_bias_does_to_its_track(data, monkeypatch):
    ranges, _ = recording("berlin", duration_s=20)
    # So wide a loss and σ make Robust RAPS linear in the pseudoranges.
    linear = {"robust_scale": 20, "range_sigma_m": 100, "spec_horizontal_m": 100}
    plain = solve(ranges, None, **linear)
    bias_m = 5.0 * (np.array(ranges.satellites) == "G12")
    biased = solve(replace(ranges, range_m=ranges.range_m + bias_m), None, **linear)
    scenario = plain.scenario
    on_rows_m = 5.0 * (scenario.satellite_of_row == scenario.satellites.index("G12"))

    def covariance_m2(errors_m):
        draws = np.tile(errors_m[:, None], bounds.DRAWS)
        monkeypatch.setattr(bounds.LastingErrors, "draw", lambda self, rows: draws[rows])
        monkeypatch.setattr(bounds, "BLOCK_EPOCHS", 30)
        model = Model(scenario.measurements.H.shape[1], plain.settings)
        blocks = bounds.robust_covariances_m2(scenario, model, plain.history)
        return np.concatenate([block for _, block in blocks])

    added_m2 = covariance_m2(on_rows_m) - covariance_m2(0 * on_rows_m)
    moved_m = (biased.position_m - plain.position_m)[ROBUST, :, :2]
    assert np.linalg.norm(moved_m[-1]) > 0.5
    np.testing.assert_allclose(added_m2, moved_m[..., None] * moved_m[:, None], atol=0.1)


def test_a_filters_bound_needs_no_future_and_the_smoothers_does(data):
    ranges, _ = recording("berlin", duration_s=40)
    later = ranges.range_m + 40 * (np.arange(len(ranges.time_s)) >= 150)[:, None] * (
        ranges.cn0_dbhz < 40
    )
    plain, changed = (solve(replace(ranges, range_m=m), None) for m in (ranges.range_m, later))
    change_m = abs(changed.horizontal_bound_m - plain.horizontal_bound_m)[:, :130]
    assert change_m[:SMOOTHER].max() < 1e-6 < change_m[SMOOTHER].max()


@pytest.mark.parametrize(
    ("name", "most_m"),
    [("berlin", 5), ("pixel5", 2.42), ("phone-static", 1.98), ("geonet", 1.4)],
)
def test_on_real_recordings_the_bounds_hold_and_are_not_merely_huge(data, name, most_m):
    result = LAB.solve(**street_sets(data)[name], node_budget=200)
    scores, track = result.summary["methods"], result.tables["track"]
    assert scores["smoother"]["horizontal_rms_m"] <= most_m
    for key in ("robust_raps", "smoother"):
        rows, rms_m = track[track["method"] == key].dropna(), scores[key]["horizontal_rms_m"]
        inside = np.mean(rows["horizontal_error_m"] <= rows["horizontal_bound_m"])
        assert scores[key]["inside_bound_share"] == pytest.approx(inside)
        assert inside >= 0.85
        assert rows["horizontal_bound_m"].median() <= max(4, 4 * rms_m)
        assert rms_m <= 1.1 * scores["kf"]["horizontal_rms_m"]
    if name == "pixel5":
        assert scores["td"]["restarts_when_lost"] == 0 < scores["td"]["clock_steps"]
        assert any(note.warning and "truth's height" in note.text for note in result.notes)
    if name == "berlin":
        assert scores["robust_raps"]["bound_meets_spec_share"] == 0
        assert any(note.warning and "not by the 95 % bound" in note.text for note in result.notes)


def test_each_method_whose_bound_fails_is_named():
    result = LAB.solve(outlier_scale=0)
    (text,) = (note.text for note in result.notes if note.warning and "too seldom" in note.text)
    named = {method.key for method in result.methods if f" {method.label} " in text}
    assert named == {"diag_raps", "full_raps"}

import json
from dataclasses import replace

import numpy as np
import pytest

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.numerics.accuracy import nees
from gnss_workbench.engine.projection import LAB, ProjectionSettings, run
from gnss_workbench.engine.projection.run import estimate
from gnss_workbench.engine.projection.simulation import simulate

BRIEF = ProjectionSettings(starts=1, compared_iterations=10)


@pytest.mark.parametrize("sky", ["octant", "gps"])
def test_both_filters_hold_the_true_integers_and_know_their_error(sky):
    results = [LAB.solve(BRIEF, seed=seed, sky=sky) for seed in range(8)]
    for method in ("immekf", "p_immekf"):
        assert np.mean([result.right_integers(method)[10:] for result in results]) >= 0.99
        assert not any(result.wrong_fix(method).any() for result in results)
        squares = [
            nees(
                result.position_m(method) - result.scenario.truth.position_m,
                result.tracks[method].covariance[:, :3, :3],
            )
            for result in results
        ]
        assert np.mean(squares) == pytest.approx(3, rel=0.1)
    for result in results:
        full, projected = result.summary["methods"].values()
        assert projected["position_rms_m"] == pytest.approx(full["position_rms_m"], rel=0.02)


def test_slips_of_one_cycle_are_found_when_and_where_they_happen():
    result = LAB.solve(BRIEF, ambiguity_range_cycles=1, slips_per_pair=3)
    integers = result.scenario.truth.integers
    assert np.array_equal(result.slipped, np.diff(integers, axis=0, prepend=integers[:1]) != 0)
    assert result.right_integers("p_immekf")[10:].all()


def test_as_printed_the_projected_filter_fails_and_says_so():
    result = LAB.solve(BRIEF, residual_term=False)
    assert result.right_integers("p_immekf").mean() < 0.1
    assert result.summary["methods"]["p_immekf"]["wrong_fix_share"] == 0
    assert result.summary["methods"]["immekf"]["correct_fix_share"] > 0.99
    assert any("as printed" in note.text and note.warning for note in result.notes)


@pytest.mark.parametrize("hard", [{"pairs": 4}, {"phase_sigma_m": 0.03}, {"hypotheses": 2}])
def test_weak_evidence_gives_float_epochs_and_no_wrong_fix(hard):
    for seed in range(3):
        result = LAB.solve(BRIEF, seed=seed, steps=200, **hard)
        assert not result.wrong_fix("immekf").any()
        assert np.isfinite(result.position_m("immekf")).all()


def test_a_slip_that_hides_in_the_noise_is_reported_as_a_wrong_fix():
    result = LAB.solve(BRIEF, seed=2, steps=200, phase_sigma_m=0.1)
    assert result.summary["methods"]["immekf"]["wrong_fix_share"] > 0
    assert any("fixed with wrong integers" in note.text for note in result.notes)


def test_the_filters_run_the_same_under_a_false_truth():
    settings = BRIEF.replace(steps=100)
    false = simulate(settings.replace(seed=9)).truth
    blind = list(estimate(replace(simulate(settings), truth=false), settings))[-1]
    assert np.array_equal(blind.position_m("p_immekf"), LAB.solve(settings).position_m("p_immekf"))


def test_an_estimators_setting_keeps_the_measurements():
    first = simulate(BRIEF).differences.phase_m
    assert np.array_equal(first, simulate(BRIEF.replace(estimator_seed=5)).differences.phase_m)
    assert not np.array_equal(first, simulate(BRIEF.replace(seed=5)).differences.phase_m)


def test_an_early_result_is_the_start_of_the_last():
    results = run(BRIEF)
    first = next(results)
    seen = first.position_m("immekf").copy()
    *_, last = results
    assert 0 < first.done < last.done == 1000
    assert np.array_equal(seen, last.position_m("immekf")[: first.done])
    assert json.dumps(last.summary, allow_nan=False) == json.dumps(LAB.solve(BRIEF).summary)


def test_too_large_a_run_is_refused_with_its_cost():
    with pytest.raises(SettingError, match=r"would take about [\d,]+ s"):
        LAB.solve(steps=20_000, pairs=30, particles=50_000, hypotheses=5000)

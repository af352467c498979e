"""Under trees, on one band and out to 50 km: real baselines, and made ones with a known track."""

import numpy as np
import pytest

from gnss_workbench.engine.projection import LAB
from support.hard_baselines import TARGETS, settings_of
from support.made_signals import HARD, solve_made


def notes_of(result):
    return " ".join(note.text for note in result.notes)


def inside_three_sigmas(result, method="p_immekf"):
    """For each float epoch, on all three axes."""
    sigma_m = np.sqrt(result.local_covariance_m2(method).diagonal(0, 1, 2))
    inside = np.all(abs(result.error_enu_m(method)) <= 3 * sigma_m, axis=1)
    return inside[~result.tracks[method].fixed]


@pytest.mark.parametrize("name", TARGETS)
def test_both_filters_reach_the_fix_rates_without_a_wrong_fix(data, name):
    for direction, target in zip(("forward", "combined"), TARGETS[name], strict=True):
        result = LAB.solve(**settings_of(name, data), direction=direction)
        for method, track in result.tracks.items():
            assert track.fixed.mean() >= target
            assert not result.wrong_fix(method).any()
        assert result.summary["worst_crb_ratio"] < 1.1


def test_trees_are_named_as_the_cause_and_the_float_sigma_holds_under_them(data):
    result = LAB.solve(sample="rosalia", systems="GE", frequencies=2)
    inside = inside_three_sigmas(result)
    assert len(inside) > 100 and inside.mean() >= 0.9
    assert "under trees" in notes_of(result) and "ionosphere" not in notes_of(result)


def test_under_trees_some_ambiguities_of_a_fix_stay_float_and_three_bands_are_used(data):
    result = LAB.solve(sample="rosalia")
    table = result.tables["ambiguities"]
    assert 0.3 < table.fixed.mean() < 0.9
    assert {"E L1", "E L7", "E L5", "R L1"} <= {name[0] + name[3:] for name in table.channel}
    assert table.query("fixed == 1").phase_residual_m.std() < 0.03


def test_glonass_alone_gives_a_solution_within_its_sigma(data):
    result = LAB.solve(**settings_of("DELF to ZEGV", data), systems="R", duration_s=7200)
    assert np.median(np.linalg.norm(result.error_enu_m("immekf"), axis=1)) < 0.3
    assert not result.wrong_fix("immekf").any() and inside_three_sigmas(result).mean() >= 0.9


def test_one_band_over_35_km_is_warned_of_and_stays_float(data):
    result = LAB.solve(**settings_of("DELF to ZEGV", data), frequencies=1, duration_s=7200)
    assert "35 km is too long for one band" in notes_of(result)
    assert not result.wrong_fix("immekf").any()


@pytest.mark.parametrize("direction", ["forward", "combined"])
def test_a_static_rover_gets_one_position_within_its_covariance(data, direction):
    result = LAB.solve(sample="rosalia", motion="static", direction=direction)
    one = result.summary["methods"]["p_immekf"]["static"]
    error_m = result.to_local @ (
        [one["x_m"], one["y_m"], one["z_m"]] - result.scenario.truth.position_m[0]
    )
    sigma_m = np.array([one[f"std_{side}_m"] for side in ("east", "north", "up")])
    assert one["fixed"] and np.all(abs(error_m) < 3 * sigma_m) and sigma_m.max() < 0.03
    assert result.tables["position"].x_m.iloc[1] == result.tables["track"].x_m.iloc[-1]


def test_a_moving_rover_taken_as_static_is_warned_of(data):
    result = LAB.solve(sample="kamakura-drive", motion="static", interval_s=10)
    assert "set motion=kinematic" in notes_of(result)


@pytest.mark.parametrize("name", HARD)
def test_made_trouble_gives_no_wrong_fix_and_a_float_sigma_that_holds(name):
    results = [solve_made(seed, HARD[name]) for seed in range(5)]
    assert not any(result.wrong_fix("p_immekf").any() for result in results)
    assert np.concatenate([inside_three_sigmas(result) for result in results]).mean() >= 0.9

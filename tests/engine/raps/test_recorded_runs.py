import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.gnss.frames import to_enu
from gnss_workbench.engine.gnss.pseudoranges.second_band import level_m
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.raps import LAB, cost
from gnss_workbench.engine.raps.estimators.filters import (
    CLOCK_STEP,
    FULL,
    GAP,
    KF,
    LOST,
    METHODS,
    ROBUST,
    TD,
)
from gnss_workbench.engine.raps.estimators.history import SMOOTHER
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.raps import LAYOUT
from support import raps_runs
from support.raps_runs import solve

MILLISECOND_M = 299_792.458
pytestmark = pytest.mark.usefixtures("data")


def recording(name, berlin_s=60):
    """On its first band alone, which is what these tests edit."""
    ranges, truth_m = raps_runs.recording(name, duration_s=berlin_s if name == "berlin" else 0)
    return replace(ranges, second=None), truth_m


def edited(ranges, edit):
    range_m = ranges.range_m.copy()
    edit(range_m)
    return replace(ranges, range_m=range_m)


def ecef_m(result, method):
    track = result.tables["track"]
    return track.loc[track["method"] == method, ["x_m", "y_m", "z_m"]].to_numpy()


def test_berlin_has_every_position_and_robust_raps_halves_the_error(data):
    result = LAB.solve(sample="berlin")
    truth_m = np.loadtxt(data / "berlin/Berlin_Potsdamer_Platz_RTK_GT.txt", usecols=(1, 2, 3, 4))
    expected_m = np.column_stack(
        [np.interp(result.time_s, truth_m[:, 0], x) for x in truth_m.T[1:]]
    )
    medians_m = {}
    for method in (*METHODS, "smoother"):
        error_m = to_enu(ecef_m(result, method), expected_m)
        assert error_m.shape == (1375, 3)
        assert np.isfinite(error_m).all()
        medians_m[method] = np.median(np.hypot(error_m[:, 0], error_m[:, 1]))
        reported_m = result.summary["methods"][method]["horizontal_median_m"]
        assert reported_m == pytest.approx(medians_m[method], abs=0.05)
    assert medians_m["kf"] <= 20
    assert medians_m["robust_raps"] <= min(10, 0.55 * medians_m["kf"])
    assert result.tables["track"]["time_gpst"][0].startswith("2016-06-06T11:10:41.7")


@pytest.mark.parametrize("name", ["kamakura-static", "geonet"])
def test_under_open_sky_robust_raps_loses_little_and_a_base_helps(name):
    scores = LAB.solve(sample=name).summary["methods"]
    for key in ("horizontal_rms_m", "horizontal_median_m"):
        assert scores["robust_raps"][key] <= 1.1 * scores["kf"][key] < 2
    corrected = LAB.solve(sample=name, use_sample_base=True).summary["methods"]
    assert corrected["kf"]["horizontal_rms_m"] < 0.5 * scores["kf"]["horizontal_rms_m"]


def test_a_moving_rover_follows_rtklibs_carrier_phase_track(rnx2rtkp, tmp_path):
    sample, truth = get_sample("kamakura-drive"), tmp_path / "rtk.pos"
    files = [sample.paths(role)[0] for role in ("rover", "base", "navigation")]
    options = ["-p", "2", "-m", "15", "-f", "2", "-sys", "G,E,J", "-e", "-o", truth]
    base = ["-r", *map(str, sample.base_position_m)]
    subprocess.run([rnx2rtkp, *options, *base, *files], check=True, capture_output=True)
    scores = LAB.solve(sample="kamakura-drive", truth=truth).summary["methods"]
    assert scores["kf"]["horizontal_median_m"] < 3
    assert scores["robust_raps"]["horizontal_rms_m"] <= 1.1 * scores["kf"]["horizontal_rms_m"]


def test_all_five_constellations_position_a_station(data):
    folder = data / "formats/rinex4"
    values = {
        "rover": folder / "KMS300DNK_R_20221591000_01H_30S_MO.crx",
        "navigation": folder / "KMS300DNK_R_20221591000_01H_MN.rnx.gz",
        "truth_position": (3516213.4380, 781859.8595, 5246037.9660),
        "elevation_mask_deg": 5,
    }
    switches = {"G": "use_gps", "R": "use_glonass", "E": "use_galileo", "C": "use_beidou"}
    for system, switch in switches.items():
        alone = dict.fromkeys([*switches.values(), "use_qzss"], False) | {switch: True}
        result = LAB.solve(**values, **alone)
        assert {name[0] for name in result.scenario.satellites} == {system}
        assert result.summary["methods"]["kf"]["horizontal_median_m"] < 6
        assert system != "C" or "C05" in result.scenario.satellites  # geostationary
    assert "J01" in LAB.solve(sample="kamakura-static").scenario.satellites


def test_a_phone_is_positioned_without_a_navigation_file(data):
    folder = data / "android/2023"
    result = LAB.solve(rover=folder / "device_gnss.csv", truth=folder / "ground_truth.csv")
    assert result.summary["methods"]["robust_raps"]["horizontal_rms_m"] < 5


def test_the_truth_changes_no_estimate():
    ranges, truth_m = recording("berlin")
    blind = solve(ranges, None)
    np.testing.assert_array_equal(blind.position_m, solve(ranges, truth_m).position_m)
    assert blind.summary["methods"]["kf"]["horizontal_rms_m"] is None
    assert blind.summary["methods"]["kf"]["mean_risk"] > 0


@pytest.mark.parametrize("name", ["berlin", "kamakura-static", "geonet"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_millisecond_clock_step_is_followed(name, sign):
    ranges, truth_m = recording(name)
    step = len(truth_m) // 2
    plain = solve(ranges, truth_m)
    stepped = solve(edited(ranges, lambda m: m[step:].__iadd__(sign * MILLISECOND_M)), truth_m)
    # Between geonet's 30 s epochs, Diag-RAPS starves and restarts with or without the step.
    events = stepped.history.trace.event[[KF, TD, FULL, ROBUST]]
    assert (events[:, step] == CLOCK_STEP).all()
    assert not (events[:, step : step + 20] == LOST).any()
    assert (
        abs(stepped.horizontal_error_m - plain.horizontal_error_m)[[KF, ROBUST, SMOOTHER]].max() < 3
    )


@pytest.mark.parametrize("satellites_after", [2, 99])
@pytest.mark.parametrize("doppler", [True, False])
def test_a_two_minute_gap_restarts_every_filter(satellites_after, doppler):
    ranges, truth_m = recording("berlin", berlin_s=0)
    elapsed_s = ranges.time_s - ranges.time_s[0]
    kept = (elapsed_s < 90) | (elapsed_s > 210)
    arrays = {k: v[kept] for k, v in vars(ranges).items() if isinstance(v, np.ndarray)}
    after = int(np.sum(elapsed_s < 90))
    gapped = replace(ranges, **arrays)
    gapped.range_m[after, np.flatnonzero(gapped.range_m[after] > 0)[satellites_after:]] = np.nan
    result = solve(gapped, truth_m[kept], use_doppler=doppler)
    assert (result.history.trace.event[:, after] == GAP).all()
    assert np.median(result.horizontal_error_m[:, after:], axis=1).max() < 35
    assert result.horizontal_error_m[[KF, ROBUST, SMOOTHER], after + 1 :].max() < 100


@pytest.mark.parametrize("left", [0, 1, 2])
@pytest.mark.parametrize("name", ["berlin", "kamakura-static"])
def test_an_epoch_with_too_few_satellites_is_bridged(name, left):
    ranges, truth_m = recording(name)

    def thin(range_m):
        range_m[40, np.flatnonzero(np.isfinite(range_m[40]))[left:]] = np.nan

    plain, thinned = solve(ranges, truth_m), solve(edited(ranges, thin), truth_m)
    assert not thinned.history.trace.event[:, 1:60].any()
    assert (
        abs(thinned.horizontal_error_m - plain.horizontal_error_m)[[KF, ROBUST, SMOOTHER]].max() < 2
    )
    assert any("fewer than four" in note.text for note in thinned.notes)


@pytest.mark.parametrize("fault_m", [300, -300, 30_000, -30_000])
@pytest.mark.parametrize("name", ["berlin", "kamakura-static"])
def test_our_methods_reject_a_faulty_satellite_on_either_side(name, fault_m):
    ranges, truth_m = recording(name, berlin_s=0)
    strongest = np.nan_to_num(ranges.cn0_dbhz * (ranges.range_m > 0)).sum(axis=0).argmax()
    result = solve(edited(ranges, lambda m: m[20:, strongest].__iadd__(fault_m)), truth_m)
    kf_m, *ours_m = np.median(result.horizontal_error_m[[KF, ROBUST, SMOOTHER], 20:], axis=1)
    assert max(ours_m) < min(kf_m / 3, 15 if name == "berlin" else 2)


def test_td_locked_out_by_tight_deviations_recovers():
    tight = {"sample": "berlin", "range_sigma_m": 0.3, "use_doppler": False}
    locked, freed = (LAB.solve(**tight, recover=on) for on in (False, True))
    assert locked.horizontal_error_m[TD].max() > 2 * freed.horizontal_error_m[TD].max()
    assert freed.summary["methods"]["td"]["restarts_when_lost"] > 0
    assert any(note.warning and "restarted" in note.text for note in freed.notes)


@pytest.mark.parametrize("drift_m_s", [3, 100])
def test_a_doppler_drift_that_the_ranges_do_not_share_is_harmless(drift_m_s):
    ranges, truth_m = recording("berlin", berlin_s=0)
    result = solve(replace(ranges, range_rate_m_s=ranges.range_rate_m_s + drift_m_s), truth_m)
    assert np.median(result.horizontal_error_m[ROBUST]) < 12
    assert np.median(abs(result.vertical_error_m[ROBUST])) < 25


def test_a_jump_of_the_clocks_drift_is_followed():
    ranges, truth_m = recording("berlin")
    since_s = np.maximum(ranges.time_s - ranges.time_s[0] - 30.1, 0)[:, None]
    jumped = replace(
        ranges,
        range_m=ranges.range_m + 50 * since_s,
        range_rate_m_s=ranges.range_rate_m_s + 50 * (since_s > 0),
    )
    change_m = solve(jumped, truth_m).horizontal_error_m - solve(ranges, truth_m).horizontal_error_m
    assert abs(change_m[[KF, ROBUST, SMOOTHER]]).max() < 3


def test_a_crystal_twenty_parts_in_a_million_off_needs_no_doppler():
    ranges, truth_m = recording("kamakura-static")
    fast = replace(ranges, range_m=ranges.range_m + 6000 * np.arange(60)[:, None])
    result = solve(fast, truth_m, use_doppler=False)
    assert not result.history.trace.event[:, 1:].any()
    assert result.horizontal_error_m[[KF, TD, ROBUST, SMOOTHER]].max() < 2


def test_td_that_keeps_few_ranges_where_a_fix_keeps_many_restarts():
    gps_off = {"sample": "berlin", "use_gps": False}
    locked, freed = (LAB.solve(**gps_off, recover=on).summary["methods"] for on in (False, True))
    assert locked["td"]["horizontal_rms_m"] > 2 * locked["kf"]["horizontal_rms_m"]
    assert freed["td"]["horizontal_rms_m"] < 1.3 * freed["kf"]["horizontal_rms_m"]


def test_a_filter_that_starves_itself_is_lost_and_no_gap_is_claimed():
    scores = LAB.solve(sample="geonet").summary["methods"]["diag_raps"]
    assert scores["restarts_when_lost"] > 0 == scores["restarts_after_gaps"]


def test_doubtful_bounds_and_a_foreign_truth_are_warned_of():
    def warns(result, words):
        return any(note.warning and words in note.text for note in result.notes)

    assert warns(solve(recording("berlin")[0], None), "Residuals scatter")
    ranges, truth_m = recording("kamakura-static")
    assert not warns(solve(ranges, None), "Residuals scatter")
    assert warns(solve(ranges, truth_m + 5000), "from the truth")
    assert not warns(solve(ranges, truth_m), "from the truth")


def test_a_doppler_of_the_wrong_sign_is_left_out():
    ranges, truth_m = recording("berlin")
    result = solve(replace(ranges, range_rate_m_s=-ranges.range_rate_m_s), truth_m)
    without = solve(ranges, truth_m, use_doppler=False)
    np.testing.assert_array_equal(result.position_m, without.position_m)
    assert any(note.warning and "Doppler" in note.text for note in result.notes)


def test_an_offset_between_constellations_is_estimated():
    ranges, truth_m = recording("kamakura-static")
    galileo = np.array([name[0] == "E" for name in ranges.satellites])
    shifted = solve(replace(ranges, range_m=ranges.range_m + 400 * galileo), truth_m)
    plain = solve(ranges, truth_m)
    for method in (KF, ROBUST):
        np.testing.assert_allclose(shifted.position_m[method], plain.position_m[method], atol=0.05)


def test_masks_weights_and_window():
    masks = {"elevation_mask_deg": 30, "cn0_mask_dbhz": 35}
    result = LAB.solve(sample="berlin", **masks, start_s=10, duration_s=50, interval_s=1)
    table = result.tables["ranges"]
    assert result.done in (50, 51)
    assert table["elevation_deg"].min() >= 29.99
    widest_m = table.groupby(table["satellite"].str[0])["sigma_m"].max()
    assert dict(widest_m) == pytest.approx({"G": 3 * 10**0.5, "R": 4.5 * 10**0.5}, abs=1e-3)
    table = LAB.solve(sample="berlin", duration_s=5, weighting="elevation").tables["ranges"]
    table = table[table["satellite"].str[0] == "G"]
    expected_m = 3 / np.sin(np.radians(table["elevation_deg"]))
    np.testing.assert_allclose(table["sigma_m"], expected_m, rtol=2e-3)


def test_unusable_input_is_refused_with_its_cause():
    berlin = get_sample("berlin")
    with pytest.raises(SettingError, match="keeps four satellites"):
        LAB.solve(sample="berlin", use_gps=False, use_glonass=False)
    with pytest.raises(SettingError, match="has no base"):
        LAB.solve(sample="berlin", use_sample_base=True)
    with pytest.raises(InputError, match="set base_position"):
        LAB.solve(sample="berlin", base=berlin.paths("rover"))
    with pytest.raises(InputError, match=r"brdc1580\.16n"):
        LAB.solve(rover=berlin.paths("navigation")[0], navigation=berlin.paths("rover"))


@pytest.mark.parametrize("walks", [False, True])
def test_jitter_that_all_pseudoranges_share_is_the_clocks_even_without_doppler(walks):
    ranges, truth_m = recording("kamakura-static")
    jitter_m = np.random.default_rng(1).normal(0, 30, (60, 1))
    jitter_m = np.cumsum(jitter_m, axis=0) if walks else jitter_m
    results = [solve(replace(ranges, range_m=ranges.range_m + m), truth_m) for m in (0, jitter_m)]
    for key in ("kf", "td", "robust_raps", "smoother"):
        steady_m, jittery_m = (result.scores[key]["horizontal_rms_m"] for result in results)
        assert jittery_m == pytest.approx(steady_m, abs=0.1)


def test_clock_steps_of_100_ns_are_followed_though_they_hide_in_the_noise():
    ranges, truth_m = recording("berlin")
    steps_m = 29.98 * (np.arange(len(truth_m))[:, None] // 25)
    plain, stepped = (
        solve(replace(ranges, range_m=ranges.range_m + m), truth_m, range_sigma_m=6)
        for m in (0, steps_m)
    )
    assert stepped.scores["kf"]["clock_steps"] == (len(truth_m) - 1) // 25
    for key in ("td", "robust_raps"):
        assert stepped.scores[key]["restarts_when_lost"] == 0
        assert stepped.scores[key]["horizontal_rms_m"] < 1.2 * plain.scores[key]["horizontal_rms_m"]


def test_the_second_band_has_its_own_clock_offset_and_can_be_switched_off():
    ranges, truth_m = raps_runs.recording("kamakura-static")
    delayed = replace(ranges, second=replace(ranges.second, range_m=ranges.second.range_m + 300))
    both, shifted = (solve(each, truth_m, node_budget=50) for each in (ranges, delayed))
    for method in (KF, ROBUST, SMOOTHER):
        np.testing.assert_allclose(shifted.position_m[method], both.position_m[method], atol=0.05)
    table, first = both.tables["ranges"], solve(ranges, truth_m, use_second_band=False)
    assert set(table.loc[table["band"] == 2, "satellite"].str[0]) == set("GEJ")
    assert len(first.tables["ranges"]) == (table["band"] == 1).sum()
    assert both.scores["kf"]["horizontal_rms_m"] < first.scores["kf"]["horizontal_rms_m"]


def test_a_satellites_own_delay_between_its_bands_is_levelled_unless_multipath_hides_it():
    noise = np.random.default_rng(0).normal(size=(60, 4))
    names, delays_m = ("C19", "C20", "C21", "C33"), 2000 + np.array([0, 0, 0, -20.0])
    assert level_m(names, delays_m + 0.3 * noise, 1.0) == pytest.approx(delays_m, abs=0.2)
    hidden_m = level_m(names, delays_m + noise * [0.3, 0.3, 0.3, 40], 1.0)
    assert hidden_m[3] == pytest.approx(2000, abs=2)


def test_a_decimeter_file_gives_both_bands(data):
    path = data / "android/2023/device_gnss.csv"
    given = pd.read_csv(path).dropna(subset=["RawPseudorangeMeters", "SvPositionXEcefMeters"])
    table = LAB.solve(rover=path, elevation_mask_deg=0).tables["ranges"]
    assert (table["band"] == 2).sum() == given["SignalType"].isin(["GPS_L5_Q", "GAL_E5A_Q"]).sum()


def test_a_run_too_long_for_the_smoother_or_the_search_goes_on_with_less(monkeypatch):
    few = LAB.solve(sample="kamakura-static", max_run_time_s=1)
    assert any("node budget is lowered" in note.text for note in few.notes)
    assert few.history.nodes.max() < 6000
    monkeypatch.setattr(cost, "SMOOTHER_ROW_BYTES", 1e9)
    result = LAB.solve(sample="geonet")
    assert "The smoother is left out" in result.summary["methods"]["smoother"]["error"]
    assert set(result.tables["track"]["method"]) == set(METHODS)
    assert result.summary["methods"]["kf"]["inside_bound_share"] > 0.95
    assert all(figure.draw(result, View()) for figure in LAYOUT.shown(result))

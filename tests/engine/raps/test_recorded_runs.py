import subprocess
from dataclasses import replace

import numpy as np
import pytest

from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.gnss.corrections import read_ranges
from gnss_workbench.engine.gnss.files import read_truth
from gnss_workbench.engine.gnss.frames import to_enu
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.raps import LAB, RapsSettings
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
from gnss_workbench.engine.raps.linearisation import Receiver, linearise
from gnss_workbench.engine.raps.run import estimate

MILLISECOND_M = 299_792.458
pytestmark = pytest.mark.usefixtures("data")


def recording(name):
    sample = get_sample(name)
    ranges = read_ranges(sample.paths("rover")[0], sample.paths("navigation"))
    if sample.paths("truth"):
        return ranges, read_truth(sample.paths("truth")[0]).at(ranges.time_s, ranges.start_s)
    return ranges, np.tile(sample.truth_position_m, (len(ranges.time_s), 1))


def solve(ranges, truth_m, **values):
    settings = RapsSettings(**values)
    steps = estimate(linearise(ranges, truth_m, Receiver.of(settings)), settings)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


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
    for method in METHODS:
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
    assert abs(stepped.horizontal_error_m - plain.horizontal_error_m)[[KF, ROBUST]].max() < 3


@pytest.mark.parametrize("satellites_after", [2, 99])
@pytest.mark.parametrize("doppler", [True, False])
def test_a_two_minute_gap_restarts_every_filter(satellites_after, doppler):
    ranges, truth_m = recording("berlin")
    elapsed_s = ranges.time_s - ranges.time_s[0]
    kept = (elapsed_s < 90) | (elapsed_s > 210)
    arrays = {k: v[kept] for k, v in vars(ranges).items() if isinstance(v, np.ndarray)}
    after = int(np.sum(elapsed_s < 90))
    gapped = replace(ranges, **arrays)
    gapped.range_m[after, np.flatnonzero(gapped.range_m[after] > 0)[satellites_after:]] = np.nan
    result = solve(gapped, truth_m[kept], use_doppler=doppler)
    assert (result.history.trace.event[:, after] == GAP).all()
    assert np.median(result.horizontal_error_m[:, after:], axis=1).max() < 35
    assert result.horizontal_error_m[[KF, ROBUST], after + 1 :].max() < 100


@pytest.mark.parametrize("left", [0, 1, 2])
@pytest.mark.parametrize("name", ["berlin", "kamakura-static"])
def test_an_epoch_with_too_few_satellites_is_bridged(name, left):
    ranges, truth_m = recording(name)

    def thin(range_m):
        range_m[40, np.flatnonzero(np.isfinite(range_m[40]))[left:]] = np.nan

    plain, thinned = solve(ranges, truth_m), solve(edited(ranges, thin), truth_m)
    assert not thinned.history.trace.event[:, 1:60].any()
    assert abs(thinned.horizontal_error_m - plain.horizontal_error_m)[[KF, ROBUST]].max() < 2
    assert any("fewer than four" in note.text for note in thinned.notes)


@pytest.mark.parametrize("fault_m", [300, -300, 30_000, -30_000])
@pytest.mark.parametrize("name", ["berlin", "kamakura-static"])
def test_robust_raps_rejects_a_faulty_satellite_on_either_side(name, fault_m):
    ranges, truth_m = recording(name)
    strongest = np.nan_to_num(ranges.cn0_dbhz * (ranges.range_m > 0)).sum(axis=0).argmax()
    result = solve(edited(ranges, lambda m: m[20:, strongest].__iadd__(fault_m)), truth_m)
    kf_m, robust_m = np.median(result.horizontal_error_m[[KF, ROBUST], 20:], axis=1)
    assert robust_m < min(kf_m / 3, 15 if name == "berlin" else 2)


def test_td_locked_out_by_tight_deviations_recovers():
    tight = {"sample": "berlin", "range_sigma_m": 0.3, "use_doppler": False}
    locked, freed = (LAB.solve(**tight, recover=on) for on in (False, True))
    assert locked.horizontal_error_m[TD].max() > 2 * freed.horizontal_error_m[TD].max()
    assert freed.summary["methods"]["td"]["restarts_when_lost"] > 0
    assert any(note.warning and "restarted" in note.text for note in freed.notes)


@pytest.mark.parametrize("drift_m_s", [3, 100])
def test_a_doppler_drift_that_the_ranges_do_not_share_is_harmless(drift_m_s):
    ranges, truth_m = recording("berlin")
    result = solve(replace(ranges, range_rate_m_s=ranges.range_rate_m_s + drift_m_s), truth_m)
    assert np.median(result.horizontal_error_m[ROBUST]) < 12
    assert np.median(abs(result.vertical_error_m[ROBUST])) < 25


def test_a_jump_of_the_clocks_drift_is_followed():
    ranges, truth_m = recording("berlin")
    since_s = np.maximum(ranges.time_s - ranges.time_s[0] - 100.1, 0)[:, None]
    jumped = replace(
        ranges,
        range_m=ranges.range_m + 50 * since_s,
        range_rate_m_s=ranges.range_rate_m_s + 50 * (since_s > 0),
    )
    change_m = solve(jumped, truth_m).horizontal_error_m - solve(ranges, truth_m).horizontal_error_m
    assert abs(change_m[[KF, ROBUST]]).max() < 3


def test_a_crystal_twenty_parts_in_a_million_off_needs_no_doppler():
    ranges, truth_m = recording("kamakura-static")
    fast = replace(ranges, range_m=ranges.range_m + 6000 * np.arange(60)[:, None])
    result = solve(fast, truth_m, use_doppler=False)
    assert not result.history.trace.event[:, 1:].any()
    assert result.horizontal_error_m[[KF, TD, ROBUST]].max() < 2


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

    assert warns(solve(recording("berlin")[0], None), "bounds are too tight")
    ranges, truth_m = recording("kamakura-static")
    assert not warns(solve(ranges, None), "bounds are too tight")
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

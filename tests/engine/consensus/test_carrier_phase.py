"""Levelling, code pairs, constellations and the TEC's order, on stations whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.engine.consensus import LAB
from gnss_workbench.engine.consensus.stations.levelling import level
from gnss_workbench.engine.consensus.tec_maps import tec_map_tecu
from gnss_workbench.engine.gnss.receivers.observations import Signal
from reference import consensus as textbook
from support.made_stations import CENTRE_DEG, dcb_ns, vertical_tecu, write_station

GPS = {"G": ("1W", "2W")}


@pytest.fixture(scope="module")
def sp3(data):
    return data / "orbits-2016" / "gbm19001.sp3"


def errors_ns(result, node="central"):
    """By constellation and code pair, less the mean."""
    rows = result.tables["biases"].query("node == @node")
    errors = rows.bias_ns - [dcb_ns(*each) for each in zip(rows.satellite, rows.codes, strict=True)]
    return {
        key: own - own.mean() for key, own in errors.groupby(rows.satellite.str[0] + rows.codes)
    }


def levelled(seed, step_s=30, slip=(0, 0), roughness_m=0.0):
    """Twenty passes of 240 epochs, with multipath; the first slips in its middle."""
    random, shape = np.random.default_rng(seed), (240, 20)
    time_s = step_s * np.arange(240.0)
    delay_m = 4 + np.sin(time_s[:, None] / 3000 + np.arange(20))
    delay_m += roughness_m * random.standard_normal(shape).cumsum(axis=0)
    signals = []
    for wavelength_m, gain, cycles in zip(
        (0.190294, 0.244210), (1.5457, 2.5457), slip, strict=True
    ):
        noise_m = 0.15 * random.standard_normal(shape)
        multipath_m = 0.2 * random.standard_normal((240 * step_s // 240 + 1, 20))
        code_m = 2e7 + gain * delay_m + noise_m + multipath_m[(time_s // 240).astype(int)]
        phase = (2e7 - gain * delay_m + 0.002 * random.standard_normal(shape)) / wavelength_m + 77
        phase[120:, 0] += cycles
        unflagged = np.zeros(shape, bool)
        blank = np.full(shape, np.nan)
        signals.append(Signal((), code_m, phase, blank, blank, unflagged, unflagged, wavelength_m))
    code_m = signals[1].code_m - signals[0].code_m
    return level(*signals, code_m, time_s, np.ones(shape)), delay_m


@settings(max_examples=40)
@given(st.integers(0, 999), st.sampled_from([1, 5, 30]), st.integers(-9, 9), st.integers(-9, 9))
def test_every_slip_ends_an_arc(seed, step_s, first, second):
    found, _ = levelled(seed, step_s, (first, second))
    # These few leave under 4 cm in the geometry-free carrier phase, and one wide-lane cycle or two.
    if abs(0.190294 * first - 0.244210 * second) > 0.06:
        assert found.arc[119, 0] != found.arc[120, 0]
    assert found.slips <= 3


def test_the_wide_lane_finds_a_slip_that_a_rough_ionosphere_hides():
    found, _ = levelled(0, slip=(18, 14), roughness_m=0.1)
    assert found.arc[117, 0] != found.arc[123, 0] and found.slips <= 4
    assert np.median(found.roughness_m) == pytest.approx(0.1 * 2**0.5, rel=0.15)


def test_an_arcs_stated_error_matches_its_scatter():
    runs = [levelled(seed) for seed in range(10)]
    errors_m = np.array([found.delay_m - delay_m for found, delay_m in runs])
    assert np.median(errors_m.std(axis=1)) < 0.005
    ratio = np.sqrt(np.mean((errors_m / [found.sigma_m for found, _ in runs]) ** 2))
    assert 0.6 < ratio < 1.1


def test_each_constellation_and_code_pair_gets_its_own_dcbs(tmp_path, sp3, monkeypatch):
    monkeypatch.setattr(
        "support.made_stations.vertical_tecu", lambda _, north, *__: 40 - 30 * north
    )
    other = {"G": ("1C", "2L"), "E": ("1C", "5Q")}
    stations = [
        write_station(tmp_path / "a.rnx", sp3, (20.0, 114.0), hours=4),
        write_station(tmp_path / "b.rnx", sp3, (20.0, 116.0), other, hours=4),
    ]
    result = LAB.solve(stations=stations, navigation=sp3, interval_s=120)
    assert result.summary["tec_order"] == 1
    for node in ("central", *result.network.names):
        found = errors_ns(result, node)
        assert set(found) == {"GC1W-C2W", "GC1C-C2L", "EC1C-C5Q", "CC2I-C7I"}
        assert max(own.abs().max() for own in found.values()) < 0.02
    swapped = LAB.solve(stations=stations[::-1], navigation=sp3, interval_s=120)
    assert swapped.summary == result.summary
    galileo = LAB.solve(stations=stations, navigation=sp3, interval_s=120, systems="E")
    assert set(errors_ns(galileo)) == {"EC1C-C5Q"}


def test_a_curved_ionosphere_gets_a_higher_order_and_the_right_map(tmp_path, sp3):
    path = write_station(tmp_path / "a.rnx", sp3, CENTRE_DEG, curvature=300)
    given = {"stations": path, "navigation": sp3, "interval_s": 120}
    result, plane = LAB.solve(**given), LAB.solve(**given, tec_model="plane")
    assert result.summary["tec_order"] == 2
    assert result.summary["bytes_per_epoch"] == 0 and result.message_bytes > plane.message_bytes
    assert errors_ns(result)["GC1W-C2W"].std() < errors_ns(plane)["GC1W-C2W"].std() / 4
    latitudes, longitudes = np.array([15.0, 20.0, 25.0, 60.0]), np.array([111.0, 119.0])
    found = tec_map_tecu(result, result.epochs - 1, None, latitudes, longitudes)
    north = np.radians(latitudes - 20)[:, None]
    east = np.cos(np.radians(latitudes))[:, None] * np.radians(longitudes - 115)
    errors = (found - vertical_tecu(6, north, east, 300))[:3]
    assert np.ptp(errors) < 0.6
    assert abs(errors.mean()) < 2 * result.central.true_std_m[-1, 0, 0] / 0.105
    assert np.isnan(found[3]).all()


def test_carrier_phase_beats_noisy_pseudoranges_and_slips_do_no_harm(tmp_path, sp3):
    clean = write_station(tmp_path / "a.rnx", sp3, CENTRE_DEG, GPS, noise_m=0.3)
    given = {"stations": clean, "navigation": sp3}
    result, bare = LAB.solve(**given), LAB.solve(**given, carrier_phase=False)
    truth = vertical_tecu(result.elapsed_h, 0, 0, 0)
    steps = [np.diff(r.central.estimate_m[:, 0, 0] / 0.105 - truth)[120:] for r in (result, bare)]
    assert steps[0].std() < steps[1].std() / 4

    seen = np.array(result.scenario.satellites)[result.scenario.in_view[150:210].all(axis=0)]
    slips = [(name, 170 + 5 * at, 5 * at + 1, 3 * at) for at, name in enumerate(seen)]
    slipping = write_station(tmp_path / "b.rnx", sp3, CENTRE_DEG, GPS, noise_m=0.3, slips=slips)
    again = LAB.solve(stations=slipping, navigation=sp3)
    assert again.stations[0].slips - result.stations[0].slips == len(slips) > 3
    assert errors_ns(again)["GC1W-C2W"].std() < 1.5 * again.summary["central_bias_std_ns"]


def test_a_further_station_never_raises_the_stated_sigma(tmp_path, sp3):
    first = write_station(tmp_path / "a.rnx", sp3, CENTRE_DEG, GPS, hours=4, noise_m=0.2)
    given = {"navigation": sp3, "interval_s": 300, "tec_model": "plane"}
    alone = LAB.solve(stations=first, **given).summary["code_pairs"]["G_C1W-C2W"]["bias_std_ns"]
    for seed, (pairs, noise_m) in enumerate([(GPS, 0.2), (GPS, 3.0), ({"G": ("1C", "2W")}, 0.2)]):
        path = tmp_path / f"{'bcd'[seed]}.rnx"
        write_station(path, sp3, (20.01, 115.0), pairs, hours=4, noise_m=noise_m, seed=seed + 1)
        pairs = LAB.solve(stations=[first, path], **given).summary["code_pairs"]
        # Neighbours share most of their errors, so the gain is far from √2.
        assert 0.8 * alone < pairs["G_C1W-C2W"]["bias_std_ns"] < 1.005 * alone


def test_the_filters_of_recordings_match_the_textbook(tmp_path, sp3):
    stations = [
        write_station(tmp_path / f"{name}.rnx", sp3, place_deg, GPS, hours=3, noise_m=0.5, seed=at)
        for at, (name, place_deg) in enumerate(
            {"a": (20, 111), "b": (20, 115), "c": (21, 119)}.items()
        )
    ]
    result = LAB.solve(
        stations=stations,
        navigation=sp3,
        interval_s=300,
        iterations=1,
        tec_model="plane",
        noise_model="paper",
    )
    weights = textbook.weight_matrix(textbook.adjacency(3, [(0, 1), (1, 2)]), "metropolis")
    variances = np.array([1e-3, 5e-3, 5e-3]) ** 2 * 300
    banks = (
        (result.central, np.ones((1, 3))),
        (result.lone, np.eye(3)),
        (result.consensus, 3 * weights),
    )
    for ours, added in banks:
        expected = textbook.filter_bank(result.scenario, 0.656, variances, added)
        tec = np.array([ours.estimate_m, ours.believed_std_m, ours.true_std_m])
        assert tec[:, 8:] == pytest.approx(expected[:, 8:, :, :3], rel=1e-4, abs=1e-4)
        seen = expected[1, -1, :, 3:] > 1e-5
        dcbs = np.array([ours.dcb_m[-1], ours.dcb_std_m[-1]])
        assert (np.isfinite(dcbs[0]) == seen).all()
        assert dcbs[:, seen] == pytest.approx(expected[::2, -1, :, 3:][:, seen], abs=1e-4)


def test_a_station_near_the_pole(tmp_path, sp3, monkeypatch):
    monkeypatch.setattr("support.made_stations.vertical_tecu", lambda *_: 12.0)
    path = write_station(tmp_path / "a.rnx", sp3, (-89.9, 179.0), GPS, hours=3)
    result = LAB.solve(stations=path, navigation=sp3, interval_s=300)
    assert errors_ns(result)["GC1W-C2W"].abs().max() < 0.05
    around = tec_map_tecu(result, 35, 0, np.array([-88.0]), np.arange(0.0, 360, 90))
    assert around == pytest.approx(12, abs=0.1)

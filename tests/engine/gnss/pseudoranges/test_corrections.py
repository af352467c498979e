"""Corrected ranges against Berlin's, against surveyed points, and against a simulated sky."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pymap3d
import pytest
import sidereon
from numpy.testing import assert_allclose, assert_array_equal

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss import frames
from gnss_workbench.engine.gnss.atmosphere import klobuchar_m, troposphere_m
from gnss_workbench.engine.gnss.files import read_navigation, read_observations, read_truth
from gnss_workbench.engine.gnss.gps_time import Window
from gnss_workbench.engine.gnss.pseudoranges.corrections import correct, differential, read_ranges
from gnss_workbench.engine.gnss.samples import get_sample
from support.rinex_text import (
    NOON,
    STATION_M,
    epoch,
    gps_seconds,
    navigation_header,
    observation_header,
    orbit,
)

C = 299_792_458.0


def sample_ranges(name, role="rover", **options):
    sample = get_sample(name)
    return read_ranges(sample.paths(role)[0], sample.paths("navigation"), **options)


@pytest.mark.parametrize(("precise", "orbit_m", "range_m"), [(True, 0.005, 1.5), (False, 6, 4)])
def test_berlin_agrees_with_the_ranges_that_rtklib_corrected(data, precise, orbit_m, range_m):
    orbits = get_sample("berlin").paths("navigation")
    orbits += (data / "orbits-2016/gbm19001.sp3",) * precise
    ours = read_ranges(data / "berlin/Berlin_Potsdamer_Platz.obs", orbits)
    rows = np.loadtxt(
        line[12:]
        for line in (data / "berlin/Berlin_Potsdamer_Platz_RTK_Input.txt").open()
        if line.startswith("pseudorange3")
    )
    rows = rows[rows[:, 8] > 10]
    names = [f"G{n:02.0f}" if kind == 1 else f"R{n - 32:02.0f}" for n, kind in rows[:, 6:8]]
    epochs = np.searchsorted(ours.time_s - ours.start_s, rows[:, 0] - 0.01)
    cells = epochs, [ours.satellites.index(name) for name in names]
    assert len(ours.time_s) == 1375
    assert len(rows) > 15_000
    assert np.abs(ours.range_m[cells] - rows[:, 1]).max() < range_m
    assert_allclose(ours.elevation_deg[cells], rows[:, 8], atol=0.01)
    assert_array_equal(ours.cn0_dbhz[cells], rows[:, 9])
    # Their positions lack Earth's rotation, which RTKLIB adds to the distance as this term.
    receiver_m, sent_m = ours.rough_position_m[epochs], rows[:, 3:6]
    rotation_m = 7.2921151467e-5 * np.cross(sent_m, receiver_m)[:, 2] / C
    distance_m = np.linalg.norm(sent_m - receiver_m, axis=1) + rotation_m
    assert_allclose(
        ours.distances_m(ours.rough_position_m)[cells], distance_m, atol=orbit_m, rtol=0
    )


def test_berlin_doppler_gives_the_true_velocity(data):
    ranges = sample_ranges("berlin")
    true_m = read_truth(get_sample("berlin").paths("truth")[0]).at(ranges.time_s)
    velocity = np.gradient(true_m, ranges.time_s, axis=0)
    toward = (ranges.satellite_m - true_m[:, None]) / ranges.distances_m(true_m)[..., None]
    rate = np.sum(toward * (ranges.satellite_velocity_m_s - velocity[:, None]), axis=2)
    residual = ranges.range_rate_m_s - rate
    residual -= np.nanmedian(residual, axis=1, keepdims=True)
    for system in "GR":
        strong = (ranges.cn0_dbhz > 42) & [name[0] == system for name in ranges.satellites]
        assert np.nanmedian(np.abs(residual[strong])) < 0.1


@pytest.mark.parametrize("name", ["kamakura-static", "geonet"])
def test_open_sky_positions_and_differential_corrections(data, name):
    sample, rover = get_sample(name), sample_ranges(name)
    error_m = frames.to_enu(np.median(rover.rough_position_m, axis=0), sample.truth_position_m)
    assert np.all(np.abs(error_m) < [1.5, 1.5, 3])

    def spread_m(ranges):
        """Of the GPS satellites' mean errors: a base takes out biases, and adds its noise."""
        error_m = ranges.range_m - ranges.distances_m(np.array(sample.truth_position_m))
        steady = ~np.isnan(error_m).any(axis=0) & [name[0] == "G" for name in ranges.satellites]
        return np.std(error_m[:, steady].mean(axis=0))

    base = sample_ranges(name, "base")
    assert spread_m(differential(rover, base, sample.base_position_m)) < 0.3 * spread_m(rover)
    assert (
        "from the base position given"
        in differential(rover, base, sample.truth_position_m).warnings[-1]
    )


def test_each_constellation_alone_finds_a_rinex_4_station(data):
    folder = data / "formats/rinex4"
    observations = read_observations(folder / "KMS300DNK_R_20221591000_01H_30S_MO.crx")
    navigation = read_navigation([folder / "KMS300DNK_R_20221591000_01H_MN.rnx.gz"])
    for system, limit_m in {"G": 5, "R": 15, "E": 5, "C": 5}.items():
        alone = replace(observations, tables={system: observations.tables[system]})
        position_m = np.median(correct(alone, navigation).rough_position_m, axis=0)
        assert np.linalg.norm(position_m - observations.header_position_m) < limit_m, system


def test_a_glonass_channel_in_place_of_a_slot(data, save):
    sample = get_sample("berlin")
    text = sample.paths("rover")[0].read_text()[:40_000]
    # Slots 10 and 14 share channel −7; slot 9 is alone on −6.
    renamed = text.replace("R10", "R93").replace("R09", "R94")
    wanted, found = (read_ranges(save(t), sample.paths("navigation")) for t in (text, renamed))
    assert found.satellites == wanted.satellites
    assert_array_equal(found.range_m, wanted.range_m)
    assert_array_equal(found.range_rate_m_s, wanted.range_rate_m_s)
    assert any("channel -7 is R10" in text for text in found.warnings)


def test_a_window_changes_no_range_and_reads_no_file_again(data, monkeypatch):
    whole = sample_ranges("geonet")
    monkeypatch.setattr("pathlib.Path.read_bytes", lambda path: pytest.fail("read again"))
    part = sample_ranges("geonet", window=Window(600, 1200, 60))
    assert_array_equal(part.time_s, whole.time_s[20:60:2])
    columns = [whole.satellites.index(name) for name in part.satellites]
    assert_allclose(part.range_m, whole.range_m[20:60:2, columns], atol=1e-3, rtol=0)


@pytest.fixture
def sky(save):
    """A recording made by iterating the light time, with a clock 1 ms off and drifting."""

    def record(start=NOON, edit=lambda k, records: None, health=0, sign=1, steered=False):
        names = [f"G{n:02d}" for n in range(1, 33)] + ["C47", "C58", "C59", "C60", "C61", "C62"]
        records = [orbit(name, start, health=health * (name[0] == "C")) for name in names]
        orbits = save(navigation_header() + "".join(records), "sky.nav")
        navigation, station_m = read_navigation([orbits]), np.array(STATION_M)

        def measure(tag_s, clock_m):
            now_s, travel_s = gps_seconds(start) + tag_s - clock_m / C, np.zeros(len(names))
            for _ in range(4):
                states = navigation.states(names, (now_s - travel_s)[None])
                x, y, z = states.position_m[0].T
                turned = (x + 1j * y) * np.exp(-1j * 7.2921151467e-5 * travel_s)
                seen_m = np.column_stack([turned.real, turned.imag, z])
                travel_s = np.linalg.norm(seen_m - station_m, axis=1) / C
            azimuth, elevation = frames.azimuth_elevation_deg(station_m, seen_m)
            scale = np.array([1 if name[0] == "G" else (1575.42 / 1561.098) ** 2 for name in names])
            delay_m = troposphere_m(station_m, elevation)
            delay_m += scale * klobuchar_m(None, now_s, station_m, azimuth, elevation)
            code_m = C * (travel_s - states.clock_s[0] + states.group_delay_s[0]) + delay_m
            return np.where(elevation > 5, code_m + clock_m, np.nan)

        text = observation_header(3.04, {"G": ["C1C", "D1C"], "C": ["C2I", "D2I"]}, position=None)
        for k in range(6):
            clock_m = 3e5 + 50 * (k - 3) * (not steered)
            code_m = measure(k - 3, clock_m)
            rate = measure(k - 2.5, clock_m + 25) - measure(k - 3.5, clock_m - 25)
            records = {
                name: [code, -sign * speed * (1575.42e6 if name[0] == "G" else 1561.098e6) / C]
                for name, code, speed in zip(names, code_m, rate, strict=True)
                if not np.isnan(code + speed)
            }
            edit(k, records)
            text += epoch(3.04, start + timedelta(seconds=k - 3), records)
        return read_ranges(save(text, "sky.obs"), [orbits])

    return record


def drift_m_s(ranges):
    toward = (ranges.satellite_m - STATION_M) / ranges.distances_m(np.array(STATION_M))[..., None]
    return ranges.range_rate_m_s - np.sum(toward * ranges.satellite_velocity_m_s, axis=2)


@pytest.mark.parametrize("start", [NOON, datetime(2021, 3, 21)])
def test_a_simulated_receiver_is_found_also_across_the_end_of_a_week(sky, start):
    ranges = sky(start)
    assert any(name > "C46" for name in ranges.satellites if name[0] == "C")
    assert np.abs(ranges.rough_position_m - STATION_M).max() < 0.05
    assert_allclose(ranges.rough_clock_m, 3e5 + 50 * np.arange(-3, 3), atol=0.05, rtol=0)
    assert_allclose(drift_m_s(ranges), 50, atol=0.05)


def test_doppler_is_brought_in_step_with_the_ranges(sky):
    turned = sky(sign=-1)
    assert "wrong sign" in turned.warnings[-1]
    assert_allclose(drift_m_s(turned), 50, atol=0.05)
    assert_allclose(drift_m_s(sky(steered=True)), 0, atol=0.05)


def test_unhealthy_satellites_are_left_out_and_named(sky):
    ranges = sky(health=1)
    assert {name[0] for name in ranges.satellites} == {"G"}
    assert "while flagged unhealthy" in ranges.warnings[0]


@pytest.mark.parametrize("error_m", [1e4, C / 1000, 2.6e7])
def test_a_gross_error_and_a_thin_epoch_leave_the_rough_track_whole(sky, error_m):
    def edit(k, records):
        records[next(iter(records))][0] += error_m * (k == 1)
        for name in list(records)[2:] * (k == 4):
            del records[name]

    ranges = sky(edit=edit)
    assert np.abs(ranges.rough_position_m - STATION_M).max() < 0.05
    assert np.isnan(ranges.range_m[1, 0])
    assert np.isfinite(ranges.range_m[4]).sum() == 2
    assert any("left out 1 pseudorange over 2 km" in text for text in ranges.warnings)


def test_an_epoch_that_fits_no_position_is_told(sky):
    def edit(k, records):
        for place, values in enumerate(records.values()):
            values[0] += 1e5 * (place * 7 % 11) * (k == 2)

    assert any("at 1 epoch the pseudoranges contradict" in text for text in sky(edit=edit).warnings)


def test_too_few_satellites_names_both_files(sky):
    def edit(k, records):
        for name in list(records)[3:]:
            del records[name]

    with pytest.raises(InputError, match=r"sky.obs .* at most 3 usable satellites .* sky.nav"):
        sky(edit=edit)


def test_atmosphere_and_frames_agree_with_other_libraries():
    random = np.random.default_rng(1)
    alpha, beta = [1.1e-8, 2.2e-8, -6e-8, -1.2e-7], [1e5, 1.3e5, -6.6e4, -5.2e5]
    for lat, lon, height, azimuth, elevation, time_s in random.uniform(
        [-85, -180, 0, 0, 10, 0], [85, 180, 3000, 360, 90, 86_400], (50, 6)
    ):
        place_m = frames.to_ecef(lat, lon, height)
        theirs = sidereon.klobuchar_native(
            alpha, beta, lat, lon, azimuth, elevation, time_s, 1575.42e6
        )
        assert klobuchar_m(alpha + beta, time_s, place_m, azimuth, elevation) == pytest.approx(
            theirs
        )

        kelvin = 288.15 - 6.5e-3 * height
        air = (1013.25 * (kelvin / 288.15) ** 5.2559, kelvin, 0.5)
        theirs = sidereon.tropo_slant_delay(
            *np.radians([elevation, lat, lon]), height, *air, 10**15
        )
        assert troposphere_m(place_m, elevation) == pytest.approx(theirs, rel=0.01)

        target_m = np.array(pymap3d.aer2ecef(azimuth, elevation, 2e7, lat, lon, height))
        assert_allclose(frames.azimuth_elevation_deg(place_m, target_m), [azimuth, elevation])
        ned_m = frames.ned_rotation(place_m) @ (target_m - place_m)
        assert_allclose(ned_m, pymap3d.ecef2ned(*target_m, lat, lon, height), atol=0.01)
        assert_allclose(frames.from_enu(frames.to_enu(target_m, place_m), place_m), target_m)

from datetime import datetime, timedelta

import numpy as np
import pymap3d
import pytest

from gnss_workbench.engine.consensus import LAB
from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.gnss.files import read_navigation
from reference import consensus as textbook

DAY = datetime(2016, 6, 6)
SATELLITES = [f"G{prn:02d}" for prn in range(1, 33)]
BIASES_NS = dict(zip(SATELLITES, np.random.default_rng(1).normal(0, 5, 32), strict=True))
TECU = 30.0


@pytest.fixture(scope="module")
def sp3(data):
    return next(path for path in (data / "orbits-2016").iterdir() if ".sp3" in path.name.lower())


@pytest.fixture
def write_station(tmp_path, sp3):
    """Writes noise-free RINEX 3 under a uniform ionosphere."""

    def write(
        name, place_deg, seconds, codes=("C1W", "C2W"), marker=None, blunder_m=0, placed=1, stuck=""
    ):
        time_s = (DAY - datetime(1980, 1, 6)).total_seconds() + np.asarray(seconds, float)
        states = read_navigation([sp3]).states(SATELLITES, time_s)
        position_m = np.array(pymap3d.geodetic2ecef(*place_deg, 0.0))
        terms, elevation = textbook.single_layer(place_deg, states.position_m, place_deg)
        ranges_m = np.linalg.norm(states.position_m - position_m, axis=-1)
        ranges_m -= 299792458 * states.clock_s
        header = {
            "RINEX VERSION / TYPE": f"{3.04:9.2f}{'':11}OBSERVATION DATA    G",
            "MARKER NAME": marker or name,
            "APPROX POSITION XYZ": "".join(f"{part * placed:14.4f}" for part in position_m),
            "SYS / # / OBS TYPES": f"G{len(codes):5d} {' '.join(codes)}",
            "END OF HEADER": "",
        }
        lines = [f"{text:60}{label}" for label, text in header.items()]
        for epoch, second in enumerate(seconds):
            seen = np.flatnonzero((elevation[epoch] > 0.1) & np.isfinite(ranges_m[epoch]))
            when = DAY + timedelta(seconds=float(second))
            lines.append(f"> {when:%Y %m %d %H %M}{second % 60:11.7f}  0{len(seen):3d}")
            for at in seen:
                delay_m = (
                    0.105 * TECU * terms[epoch, at, 0] - 0.299792458 * BIASES_NS[SATELLITES[at]]
                )
                delay_m += place_deg[1] + blunder_m * (epoch == 20 and at == seen[0])
                delay_m += 500 * (SATELLITES[at] == stuck)
                both_m = (ranges_m[epoch, at], ranges_m[epoch, at] + delay_m)[: len(codes)]
                lines.append(SATELLITES[at] + "".join(f"{value:14.3f}  " for value in both_m))
        path = tmp_path / f"{name}.rnx"
        path.write_text("\n".join(lines) + "\n")
        return path

    return write


def warnings_of(result):
    return [note.text for note in result.notes if note.warning]


def assert_recovers_the_truth(result):
    table, pivot = result.tables["biases"], result.summary["pivot"]
    expected_ns = table.satellite.map(BIASES_NS) - BIASES_NS[pivot]
    assert len(table) >= 20 and np.abs(table.bias_ns - expected_ns).max() < 0.05
    assert result.consensus.estimate_m[-1, :, 0] / 0.105 == pytest.approx(TECU, abs=0.05)


def test_stations_with_different_rates_starts_and_gaps(write_station, sp3):
    files = [
        write_station("A", (50, 10), np.arange(3600, 14400, 30)),
        write_station("B", (50.5, 10), np.r_[7200:9000:60, 12000:16200:60] + 0.004),
        write_station("C", (50, 12), np.arange(5400, 14400, 300)),
    ]
    result = LAB.solve(stations=files, navigation=sp3)
    assert_recovers_the_truth(result)
    assert [station.epochs for station in result.stations] == [181, 100, 30]
    assert result.network.graph.links == ((0, 1), (0, 2)) and result.epochs == 210
    assert result.summary["central_bias_rms_ns"] is None
    short = LAB.solve(stations=files, navigation=sp3, station_range_km=100)
    assert any("disconnected" in note.text for note in short.notes)


def test_window_and_thinning(write_station, sp3):
    given = {
        "stations": write_station("A", (50, 10), np.arange(3600, 14400, 120)),
        "navigation": sp3,
    }
    result = LAB.solve(**given, window_start_h=0.5, window_duration_h=2, interval_s=600)
    assert result.epochs == 12
    assert result.tables["tec"].time_gpst.iloc[-1].startswith("2016-06-06T03:20:00")
    assert LAB.solve(**given, interval_s=1).scenario.interval_s == 120
    with pytest.raises(SettingError, match="window_start_h"):
        LAB.solve(**given, window_start_h=4)


def test_one_station_with_a_blunder_and_no_position(write_station, sp3):
    path = write_station("A", (-35, 150), np.arange(3600, 14400, 60), blunder_m=900, placed=0)
    result = LAB.solve(stations=path, navigation=sp3)
    assert_recovers_the_truth(result)
    assert result.summary["worst_std_ratio"] == pytest.approx(1)
    assert any("left out: 1." in note.text for note in result.notes)


def test_a_misplaced_header_and_a_satellite_that_is_always_wrong(write_station, sp3):
    seconds = np.arange(3600, 14400, 60)
    stuck = LAB.solve(stations=write_station("A", (50, 10), seconds), navigation=sp3)
    stuck = stuck.scenario.satellites[1]
    path = write_station("B", (50, 10), seconds, placed=-1, stuck=stuck)
    result = LAB.solve(stations=path, navigation=sp3)
    assert_recovers_the_truth(result)
    assert stuck not in result.scenario.satellites
    assert any("placed by its pseudoranges" in text for text in warnings_of(result))


def test_a_pivot_that_sets_at_once_is_replaced():
    first = LAB.solve(duration_h=3).scenario
    epochs = np.where(first.in_view[0], first.in_view.sum(axis=0), 999)
    brief = first.satellites[epochs.argmin()]
    assert epochs.min() < 10
    result = LAB.solve(duration_h=3, pivot_prn=int(brief[1:]))
    assert result.scenario.in_view[:, 0].sum() > 45 and brief in result.notes[0].text


def test_too_little_data_is_named(write_station, sp3):
    short = write_station("short", (50, 10), np.arange(3600, 4200, 60))
    beyond = write_station("beyond", (50, 10), np.arange(72000, 85500, 120))
    beyond.write_text(beyond.read_text().replace("> 2016 06 06 23", "> 2016 06 07 03"))
    for path, words in ((short, "trust neither"), (beyond, "no healthy ephemeris")):
        result = LAB.solve(stations=path, navigation=sp3)
        assert any(words in text for text in warnings_of(result)), words


def test_a_few_epochs_before_a_long_gap_do_not_cost_the_other_biases(write_station, sp3):
    path = write_station("A", (50, 10), np.r_[3600:3900:60, 21600:28800:60])
    result = LAB.solve(stations=path, navigation=sp3, mask_deg=20)
    assert_recovers_the_truth(result)
    assert any("ties them to the pivot" in text for text in warnings_of(result))


def test_stations_of_other_hours_are_named_and_of_other_days_refused(write_station, sp3, data):
    early = write_station("early", (50, 10), np.arange(3600, 7200, 60))
    late = write_station("late", (50, 10), np.arange(9000, 14400, 60))
    result = LAB.solve(stations=[late, early], navigation=sp3)
    assert_recovers_the_truth(result)
    assert any("do not overlap" in text for text in warnings_of(result))
    other, orbits = (data / "geonet" / f"07590920.05{kind}" for kind in "on")
    with pytest.raises(InputError, match=r"07590920\.05o.*early\.rnx.*same day"):
        LAB.solve(stations=[early, other], navigation=[sp3, orbits])


def test_a_copy_under_another_marker_runs_with_a_warning(write_station, sp3):
    files = [write_station(name, (50, 10), np.arange(3600, 14400, 120)) for name in "AB"]
    assert "same measurements" in warnings_of(LAB.solve(stations=files, navigation=sp3))[0]


def test_stations_that_share_a_marker_or_an_antenna_stay_apart(write_station, sp3):
    files = [
        write_station("A", (50, 10), np.arange(3600, 7200, 60), marker="ROOF"),
        write_station("B", (50, 10.01), np.arange(3660, 7200, 60), marker="ROOF"),
        write_station("central", (50, 10), np.arange(3720, 7200, 60)),
    ]
    result = LAB.solve(stations=files, navigation=sp3)
    assert result.tables["biases"].node.nunique() == 4 and result.summary["connected"]


def test_unfit_files_are_named(write_station, sp3, data):
    good = write_station("good", (50, 10), np.arange(3600, 7200, 60))
    single = write_station("single", (50, 11), np.arange(3600, 7200, 60), codes=("C1C",))
    for stations, navigation, words in (
        ([single], sp3, "single.rnx lacks pseudoranges on two bands"),
        ([sp3], good, "Swap them"),
        ([good], [], "needs ephemerides"),
        ([good], data / "netherlands" / "cbw10010.21n.gz", "do not overlap"),
    ):
        with pytest.raises(InputError, match=words):
            LAB.solve(stations=stations, navigation=navigation)
    result = LAB.solve(stations=[good, single], navigation=sp3)
    assert result.network.names == ("good",) and "single.rnx" in result.notes[0].text


def test_netherlands_biases_match_the_broadcast_group_delays(data):
    folder = data / "netherlands"
    orbits = [*sorted(folder.glob("*.rnx")), folder / "cbw10010.21n.gz"]
    stations = [folder / f"{name}0010.21d" for name in ("delf", "eijs", "rovn", "zegv")]
    result = LAB.solve(stations=stations, navigation=orbits)
    assert not any(note.warning for note in result.notes)
    delays_s = read_navigation(orbits).group_delays_s()
    nodes = result.tables["biases"].groupby("node")
    assert len(nodes) == 5
    for _, rows in nodes:
        expected_ns = (1 - (77 / 60) ** 2) * 1e9 * rows.satellite.map(delays_s)
        assert len(rows) == 31 and np.std(rows.bias_ns - expected_ns) < 0.85 < np.std(expected_ns)


def test_a_station_with_other_codes_has_its_own_dcbs_and_does_no_harm(data):
    five = LAB.solve(sample="netherlands", interval_s=300)
    assert list(five.summary["code_pairs"]) == ["G_C1W-C2W", "G_C1C-C2W"]
    assert five.summary["worst_bias_rms_ns"] < 0.72
    assert any("G14 alone is 3.6 ns off" in note.text for note in five.notes)
    four = LAB.solve(sample="netherlands", interval_s=300, code_pair="p1_p2")
    assert "WSRA" not in four.network.names and "wsra0010.21d" in four.notes[0].text
    assert five.summary["central_bias_rms_ns"] <= four.summary["central_bias_rms_ns"]


def test_the_papers_method_stays_a_choice(data):
    paper = {"tec_model": "plane", "noise_model": "paper", "carrier_phase": False}
    summary = LAB.solve(sample="netherlands", code_pair="p1_p2", **paper).summary
    # As release 4759101 gives them.
    assert summary["central_bias_rms_ns"] == pytest.approx(0.7242015, abs=1e-5)
    assert summary["worst_bias_rms_ns"] == pytest.approx(0.7269824, abs=1e-5)

"""Known ways for a RINEX reader to fail, each in a small file."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.formats.rinex.fixed_width import Lines
from gnss_workbench.engine.gnss.files import read_observations
from gnss_workbench.engine.gnss.gps_time import GpsTime, Window
from gnss_workbench.engine.gnss.receivers.observations import choose_codes
from support.rinex_text import (
    NOON,
    STATION_M,
    epoch,
    event,
    gps_seconds,
    labelled,
    observation_header,
    small_observations,
    small_records,
    types_lines,
)

versions = pytest.mark.parametrize("version", [2.11, 3.04, 4.01])


def at(k):
    return NOON + timedelta(seconds=30 * k)


def assert_epochs(found, wanted, warning=None):
    wanted = np.array(wanted)
    assert_array_equal(found.time_s, gps_seconds(NOON) + 30 * wanted)
    assert found.satellites == ("G01", "G02", "G03")
    signal = found.signal({"G": "1C"})
    assert_array_equal(signal.code_m, 2e7 + np.add.outer(wanted, [1000, 2000, 3000]))
    assert_array_equal(signal.phase_cycles, 1e8 + np.add.outer(wanted, [1, 2, 3]))
    assert [warning in text for text in found.warnings] == ([True] if warning else [])


@versions
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.rstrip(),
        lambda text: text + "\n\n\x1a",
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: "".join(line.ljust(80) + "\n" for line in text.splitlines()),
        lambda text: text.replace("TEST", labelled("Mühle 5°", "COMMENT") + "TEST").encode(
            "latin-1"
        ),
        lambda text: text[:6].ljust(9) + text[9:],
    ],
)
def test_line_ends_encodings_and_a_bare_version_change_nothing(save, version, saved):
    header, epochs = small_observations(version)
    assert_epochs(read_observations(save(saved(header + "".join(epochs)))), range(4))


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8"])
def test_an_accented_station_name(save, encoding):
    header, epochs = small_observations()
    text = header.replace("TEST", "MÜHL") + epochs[0]
    assert read_observations(save(text.encode(encoding))).station == "MÜHL"


@versions
def test_a_file_cut_anywhere_gives_no_wrong_value(save, version):
    header, epochs = small_observations(version)
    for length in range(len(epochs[3])):
        found = read_observations(save(header + "".join(epochs[:3]) + epochs[3][:length]))
        code_m = found.signal({"G": "1C"}).code_m
        assert_array_equal(code_m[:, 2], 2e7 + 3000 + np.arange(len(code_m)))
        assert len(code_m) >= 3
        if 32 < length < len(epochs[3]) - 36:
            assert_epochs(found, range(3), "cut short")


@versions
@pytest.mark.parametrize("count", [0, 2, 4, 15])
def test_a_wrong_satellite_count_costs_that_epoch_only(save, version, count):
    header, epochs = small_observations(version)
    epochs[1] = epoch(version, at(1), small_records(1), count=count)
    found = read_observations(save(header + "".join(epochs)))
    assert_epochs(found, [0, 2, 3], "wrong satellite count (line 11)")


@versions
def test_event_records_are_passed_over(save, version):
    header, epochs = small_observations(version)
    epochs[1] += event(version, 4, labelled("  20000000.000 looks like data", "COMMENT") * 2)
    epochs[2] += event(version, 5, "") + epoch(version, at(2), small_records(77), flag=6)
    found = read_observations(save(header + "".join(epochs)))
    assert_epochs(found, range(4))
    assert found.skipped == ("3 event records: no measurements",)


@versions
def test_an_event_can_change_the_observation_types(save, version):
    header, epochs = small_observations(version, count=2)
    types = {"G": ["S1C", "L1C", "C1C", "D1C", "C2W", "L2W"]}
    types = types if version >= 3 else ["S1", "L1", "C1", "D1", "P2", "L2"]
    records = {name: [*values[::-1], 1.0, 2.0, 3.0] for name, values in small_records(2).items()}
    later = event(version, 4, types_lines(version, types)) + epoch(version, at(2), records)
    found = read_observations(save(header + "".join(epochs) + later))
    assert_epochs(found, range(3))
    assert_array_equal(found.signal({"G": "2W"}).phase_cycles[:, 0], [np.nan, np.nan, 3])


@versions
def test_files_joined_end_to_end_each_follow_their_own_header(save, version):
    header, epochs = small_observations(version, count=2)
    types = {"G": ["S1C", "L1C", "C1C"]} if version >= 3 else ["S1", "L1", "C1"]
    records = {name: values[::-1] for name, values in small_records(2).items()}
    text = header + "".join(epochs) + observation_header(version, types)
    found = read_observations(save(text + epoch(version, at(2), records)))
    assert_epochs(found, range(3), "2 files joined end to end")
    with pytest.raises(InputError, match="line 15: a file of another RINEX version"):
        other, later = small_observations(2.11 if version >= 3 else 3.04)
        read_observations(save(header + "".join(epochs) + other + later[3]))


@pytest.mark.parametrize(
    "form", ["> 2021 3 19 12 {} {}.000 0 3", "> 2021 03 19 12 {:02} {:2}.0  0  3"]
)
def test_epoch_lines_out_of_their_columns(save, form):
    header, epochs = small_observations()
    loose = [form.format(k // 2, k % 2 * 30) + text[35:] for k, text in enumerate(epochs)]
    assert_epochs(read_observations(save(header + "".join(loose))), range(4))


def test_a_satellite_with_a_line_for_each_signal(save):
    header = observation_header(3.03, {"G": ["C1C", "C5Q"]})
    first = epoch(3.03, NOON, {"G01": [2e7]}, count=2)
    second = epoch(3.03, NOON, {"G01": [None, 2.1e7]}).partition("\n")[2]
    found = read_observations(save(header + first + second))
    assert [found.signal({"G": code}).code_m[0, 0] for code in ("1C", "5Q")] == [2e7, 2.1e7]


@versions
def test_repeated_and_unordered_epochs(save, version):
    header, epochs = small_observations(version)
    again = epoch(version, at(1), small_records(50))
    assert_epochs(read_observations(save(header + "".join(epochs) + again)), range(4), "repeated")
    shuffled = "".join(epochs[k] for k in (2, 0, 1, 3))
    assert_epochs(read_observations(save(header + shuffled)), range(4), "out of order")


@pytest.mark.parametrize("position", [None, (0, 0, 0), STATION_M])
def test_header_position(save, position):
    text = observation_header(2.11, ["C1", "L1", "S1"], position) + small_observations(2.11)[1][0]
    found = read_observations(save(text)).header_position_m
    assert tuple(found) == STATION_M if position == STATION_M else found is None


@versions
def test_zero_blank_and_damaged_values_are_missing(save, version):
    header, _ = small_observations(version)
    records = {"G01": [0.0, 0.0, 40.0], "G02": [None, 5.0, None], "G03": [777.0, 6.0, 41.0]}
    found = read_observations(save(header + epoch(version, NOON, records).replace("777", "7*7")))
    signal = found.signal({"G": "1C"})
    assert np.isnan(signal.code_m).all()
    assert_array_equal(signal.phase_cycles, [[np.nan, 5, 6]])
    assert "1 value that cannot be read" in found.warnings[0]


@versions
@pytest.mark.parametrize("midnight", [datetime(2021, 3, 21), datetime(2020, 1, 1)])
def test_time_runs_on_across_midnight_and_the_end_of_a_week(save, version, midnight):
    header, epochs = small_observations(version, midnight - timedelta(seconds=60))
    time_s = read_observations(save(header + "".join(epochs))).time_s
    assert_array_equal(time_s - gps_seconds(midnight), [-60, -30, 0, 30])
    if midnight.year == 2021:
        assert [GpsTime(t).week for t in time_s] == [2149, 2149, 2150, 2150]


@pytest.mark.parametrize(("system", "ahead_s"), [("GLO", 18), ("BDT", 14), ("GAL", 0), ("", 0)])
def test_other_time_systems_become_gps_time(save, system, ahead_s):
    header = observation_header(3.04, {"G": ["C1C"]}, time_system=system)
    found = read_observations(save(header + epoch(3.04, NOON, {"G01": [2e7]})))
    assert found.time_s[0] == gps_seconds(NOON) + ahead_s


def receiver(save, types, records, version=3.04, extra=""):
    text = observation_header(version, types, extra=extra) + epoch(version, NOON, records)
    return read_observations(save(text))


def test_two_tracking_codes_on_one_band_stay_apart(save):
    types = {"G": ["C2L", "L2L", "C2W", "L2W"]}
    both = receiver(save, types, {"G01": [1.0, 2.0, 3.0, 4.0], "G02": [5.0, 6.0, 7.0, 8.0]})
    assert_array_equal(both.signal({"G": "2L"}).phase_cycles, [[2, 6]])
    assert_array_equal(both.signal({"G": "2W"}).phase_cycles, [[4, 8]])
    civil = receiver(save, types, {"G01": [1.0, 2.0], "G02": [5.0, 6.0]})
    other = receiver(save, {"G": ["C2X"]}, {"G01": [1.0]})
    assert choose_codes([both], 1) == [{"G": "2W"}]
    assert choose_codes([both, civil], 1) == [{"G": "2L"}, {"G": "2L"}]
    assert choose_codes([both, other], 1) == [{"G": "2W"}, {"G": "2X"}]
    assert choose_codes([both, other], 0) == [{}, {}]


@pytest.mark.parametrize(
    ("version", "kind", "code", "megahertz"),
    [(3.02, "C1I", "2I", 1561.098), (3.04, "C2I", "2I", 1561.098), (3.04, "C1X", "1X", 1575.42)],
)
def test_beidou_b1_and_high_numbers(save, version, kind, code, megahertz):
    found = receiver(save, {"C": [kind]}, {"C47": [2.1e7], "C63": [3.8e7]}, version)
    assert choose_codes([found]) == [{"C": code}]
    signal = found.signal({"C": code})
    assert signal.satellites == ("C47", "C63")
    assert_array_equal(signal.code_m, [[2.1e7, 3.8e7]])
    assert_allclose(signal.wavelength_m, 299.792458 / megahertz)


def test_glonass_wavelengths_follow_the_channel(save):
    extra = labelled("  1 R02 -4", "GLONASS SLOT / FRQ #")
    found = receiver(save, {"R": ["C1C"]}, {"R01": [1.0], "R02": [1.0], "R03": [1.0]}, extra=extra)
    wavelength_m = found.signal({"R": "1C"}, channels={"R01": 1}).wavelength_m
    assert_allclose(299.792458 / wavelength_m, [1602.5625, 1599.75, np.nan])


def test_scale_factors_are_undone(save):
    extra = labelled("G   10   1 L1C", "SYS / SCALE FACTOR")
    signal = receiver(save, {"G": ["C1C", "L1C"]}, {"G01": [8.0, 50.0]}, extra=extra).signal(
        {"G": "1C"}
    )
    assert (signal.code_m[0, 0], signal.phase_cycles[0, 0]) == (8, 5)


def test_rinex_2_with_continuation_lines_and_blank_system(save):
    types = ["L1", "L2", "S1", "S2", "D1", "D2", "C2", "C5", "L5", "P1", "C1"]
    records = {f" {n:2d}": [None] * 10 + [2e7 + n] for n in range(1, 27)}
    found = receiver(save, types, records, 2.11)
    assert_array_equal(found.signal({"G": "1C"}).code_m[0], 2e7 + np.arange(1, 27))
    assert found.codes("G") == {"1C": 26}


@versions
def test_flags_survive_thinning(save, version):
    header, epochs = small_observations(version, count=6)
    flagged = small_records(1) | {"G01": [1.0, (2.0, 1)], "G02": [1.0, (2.0, 4)]}
    epochs[1] = epoch(version, at(1), flagged)
    epochs[2] = epoch(version, at(2), small_records(2) | {"G03": [1.0, (2.0, 2)]})
    epochs[4] = epoch(version, at(4), small_records(4), flag=1)
    found = read_observations(save(header + "".join(epochs)))
    thinned = found.within(Window(interval_s=60)).signal({"G": "1C"})
    assert_array_equal(thinned.lost_lock, [[0, 0, 0], [1, 0, 0], [1, 1, 1]])
    assert_array_equal(thinned.half_cycle, [[0, 0, 0], [0, 0, 1], [0, 0, 0]])


def test_window_and_take(save):
    header, epochs = small_observations(count=8)
    found = read_observations(save(header + "".join(epochs)))
    assert_epochs(found.within(Window(start_s=60, duration_s=90)), [2, 3, 4])
    assert_epochs(found.within(Window(start_s=60)).take(np.array([3, 0, 0])), [5, 2, 2])
    assert found.within(Window(start_s=60)).start_s == gps_seconds(NOON)
    with pytest.raises(SettingError, match="lasts 210 s"):
        found.within(Window(start_s=500))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda text: text[:300], "no END OF HEADER"),
        (lambda text: text[: text.index(">")], "no usable observations"),
        (lambda text: text.replace("3.04", "5.00"), "version '5.00'"),
        (lambda text: text.replace("L1C S1C", "S1C    "), "cannot be told apart"),
        (lambda text: text.replace("OBSERVATION DATA", "METEOROLOGICAL  "), "meteorological"),
    ],
)
def test_refusals_name_the_cause(save, change, reason):
    header, epochs = small_observations()
    with pytest.raises(InputError, match=reason):
        read_observations(save(change(header + epochs[0])))


@given(st.floats(-1e9, 1e9), st.sampled_from(["19.3f", "19.12E", "<19.5e", "+19.0f"]))
def test_numbers_are_read_as_python_reads_them(value, form):
    text = format(value if abs(value) > 1e-30 else 0.0, form)
    found = Lines(text.replace("E", "D").encode()).numbers(np.array([0]), [(0, 19)])
    assert found[0, 0] == pytest.approx(float(text), rel=3e-16, abs=0)

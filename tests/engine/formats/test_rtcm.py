"""What RTCM leaves to its reader: the date, and which station stood where."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.formats.logs import parse_log
from gnss_workbench.engine.formats.remarks import Remarks
from gnss_workbench.engine.gnss.files import read_bytes, read_observations
from gnss_workbench.engine.gnss.frames import from_enu
from gnss_workbench.engine.gnss.gps_time import DAY_S, WEEK_S, DateClues
from gnss_workbench.engine.gnss.samples import get_sample
from support.altered_rinex import Recording
from support.archives import zipped
from support.receiver_logs import antenna_message, only, rtcm_epochs, station_message
from support.rinex_text import STATION_M

JAVAD = "logs/20221213-010900.rtcm"
STROMLO = "logs/week-rollover-STR17.rtcm3"


@pytest.fixture(scope="module")
def kamakura(data):
    """Its files, and the RTCM frames of each epoch of rover and base."""
    files = {role: get_sample("kamakura-static").paths(role)[0] for role in ("rover", "base")}
    frames = {role: list(rtcm_epochs(Recording.read(path))) for role, path in files.items()}
    return files | {"navigation": data / "kamakura-static/SEPT078M.21P"}, frames


def first_time(result):
    return result.tables["track"].time_gpst.iloc[0]


def texts(result):
    return " ".join(note.text for note in result.notes)


@pytest.mark.parametrize(
    ("name", "message", "day"),
    [(JAVAD, number, "2022-12-13") for number in (1019, 1042, 1044, 1045, 1046)]
    + [(STROMLO, number, "2018-07-14") for number in (1013, 1019, 1020, 1045)],
)
def test_any_one_kind_of_message_dates_a_log(data, save, name, message, day):
    log = only(read_bytes(data / name), lambda number: number in (message, 1077))
    report = inspect_file(save(log))
    assert (report.first_gpst[:10], report.warnings) == (day, ())


def test_a_log_with_no_date_is_refused_as_ambiguous(data, save):
    path = save(only(read_bytes(data / JAVAD), lambda number: number == 1077))
    report = inspect_file(path)
    assert (report.kind, report.first_gpst) == ("observation", None)
    assert "ambiguous" in report.warnings[0] and "Tuesday 01:09:23" in report.warnings[0]
    with pytest.raises(InputError, match=r"ambiguous.* Set date"):
        raps.LAB.solve(rover=path)


def test_the_other_files_date_a_log(kamakura, save):
    files, frames = kamakura
    rover, noon = b"".join(frames["rover"]), "2021-03-19T12:00:00.000"
    both = save(zipped(log=rover, ephemerides=files["navigation"].read_bytes()))
    assert first_time(raps.LAB.solve(rover=save(rover), navigation=files["navigation"])) == noon
    assert first_time(raps.LAB.solve(rover=both)) == noon
    assert first_time(projection.LAB.solve(**files | {"rover": save(rover)})) == noon


def test_a_part_with_ephemerides_dates_the_part_without(data, save):
    log = read_bytes(data / JAVAD)
    later = only(log[len(log) // 2 :], lambda number: number > 1070)
    result = raps.LAB.solve(rover=[save(later), save(log[: len(log) // 2 + 2000])])
    assert (result.summary["epochs"], first_time(result)) == (60, "2022-12-13T01:09:22.000")


def test_date_settles_which_of_two_weeks_is_meant(kamakura, save, data):
    files, frames = kamakura
    text = files["navigation"].read_text()
    later = save(text.replace(" 2021 03 19 ", " 2021 03 26 "))
    given = {"rover": save(b"".join(frames["rover"])), "navigation": [files["navigation"], later]}
    with pytest.raises(InputError, match=r"ambiguous.* fit 2021-03-19, 2021-03-26"):
        raps.LAB.solve(**given)
    assert first_time(raps.LAB.solve(**given, date="2021-03-19")).startswith("2021-03-19")
    near = raps.LAB.solve(**given, date="2021-03-17")
    assert first_time(near).startswith("2021-03-19") and "not recorded on 2021-03-17" in texts(near)
    with pytest.raises(SettingError, match="2021-03-19"):
        raps.LAB.solve(**given, date="19/03/2021")


def test_a_date_that_the_ephemerides_contradict_is_reported(data):
    other_week = raps.LAB.solve(rover=data / JAVAD, date="2022-12-20", duration_s=3)
    assert "date is followed, but its own messages say 2022-12-13" in texts(other_week)
    other_day = raps.LAB.solve(rover=data / JAVAD, date="2022-12-16", duration_s=3)
    assert first_time(other_day).startswith("2022-12-13") and "date is ignored" in texts(other_day)


@given(
    st.integers(1931, 2400),
    st.sampled_from([0, DAY_S, 6 * DAY_S]),
    st.integers(-11_000, 20) | st.sampled_from([-10_785, -16, -3, 11]),
    st.sampled_from(["G", "R", "C", "GR", "RC", "GRC"]),
    st.sampled_from([4, 7, 1004]),
)
def test_tags_run_on_across_the_ends_of_days_and_weeks(week, day_s, start_s, systems, kind):
    time_s = [float(week * WEEK_S + day_s + start_s + 2 * step) for step in range(5)]
    if kind == 1004:
        systems = systems.replace("C", "") or "G"
    sky = {f"{system}05": {"C2I" if system == "C" else "C1C": 2.2e7} for system in systems}
    log = b"".join(rtcm_epochs(Recording(time_s, [sky] * 5, None), kind))
    clues = DateClues(spans_s=((time_s[0] - 600, time_s[0] + 600),))
    ((_, found),) = parse_log(log, clues, Remarks("log"), lambda share: None)
    assert found.time_s.tolist() == time_s


def test_a_base_brings_its_position_and_antenna(kamakura, save):
    files, frames = kamakura
    antenna_m = np.array(STATION_M)
    head = station_message(antenna_m, 1.5) + antenna_message("TRM59800.80     SCIS")
    base = save(b"".join([frames["base"][0], head, *frames["base"][1:]]))
    found = read_observations(base, clues=DateClues(spans_s=((1_300_190_400.0,) * 2,)))
    assert (found.antenna_type, found.station) == ("TRM59800.80     SCIS", "0007")
    assert found.header_position_m == pytest.approx(from_enu((0, 0, -1.5), antenna_m), abs=1e-3)
    truth_m = get_sample("kamakura-static").truth_position_m
    result = projection.LAB.solve(**files | {"base": base}, truth_position=truth_m)
    assert all(each["fixed_rms_m"] < 0.03 for each in result.summary["methods"].values())


def test_a_new_station_in_mid_log_brings_its_own_position(kamakura, save):
    files, frames = kamakura
    recording, far_m = Recording.read(files["base"]), np.add(STATION_M, 500.0)
    later = replace(recording, time_s=recording.time_s[30:], epochs=recording.epochs[30:])
    log = [station_message(STATION_M), *frames["base"][:30], *rtcm_epochs(later, station=8)]
    log.append(station_message(far_m, station=8))
    found = read_observations(
        save(b"".join(log)), clues=DateClues(spans_s=(tuple(later.time_s[:2]),))
    )
    expected_m = np.repeat([STATION_M, far_m], 30, axis=0)
    np.testing.assert_allclose(found.marker_positions_m(), expected_m, atol=1e-3)
    assert np.flatnonzero(found.signal({"G": "1C"}).lost_lock.any(axis=1)).tolist() == [30]

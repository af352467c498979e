"""One receiver in many files gives what it gives in one, in whatever order."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from gnss_workbench.engine import consensus, projection, raps
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.files import read_bytes, read_observations, read_truth
from gnss_workbench.engine.gnss.receivers.joining import group_stations
from support.archives import tarred, zipped
from support.receiver_logs import frames_of
from support.recordings import ranges_csv, rinex_parts
from support.rinex_text import NOON, STATION_M, epoch, observation_header, small_observations

LABS = pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)


def assert_same_tables(first, second):
    assert first.tables.keys() == second.tables.keys()
    for name, table in first.tables.items():
        untimed = [column for column in table if not column.endswith("solve_s")]
        pd.testing.assert_frame_equal(table[untimed], second.tables[name][untimed])


def small(save, name="a.obs", marker="TEST", position=STATION_M, start_s=0, **options):
    _, epochs = small_observations(start=NOON + timedelta(seconds=start_s), **options)
    header = observation_header(3.04, {"G": ["C1C", "L1C", "S1C"]}, position)
    return save(header.replace("TEST", f"{marker:4}", 1) + "".join(epochs), name)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.lists(
        st.tuples(st.sampled_from([2.11, 3.04]), st.integers(0, 19), st.integers(1, 9)),
        min_size=1,
        max_size=5,
    )
)
def test_any_parts_give_each_of_their_epochs_once(save, parts):
    paths, wanted = [], set()
    for version, first, count in parts:
        header, epochs = small_observations(version, count=30)
        paths.append(save(header + "".join(epochs[first : first + count])))
        wanted |= set(range(first, first + count))
    found = read_observations(paths).signal({"G": "1C"})
    assert_array_equal(found.code_m, 2e7 + np.add.outer(sorted(wanted), [1000, 2000, 3000]))


@LABS
def test_parts_in_any_order_or_archive_equal_the_whole(lab, kamakura, save):
    whole = lab.solve(**kamakura.settings())
    rovers = rinex_parts(kamakura.rover, [(40, 60), (0, 25), (20, 40)])
    bases = rinex_parts(kamakura.base, [(30, 60), (0, 30)])
    listed = {"rover": [save(part) for part in rovers], "base": [save(part) for part in bases]}
    packed = {
        "rover": save(zipped(**dict(zip("abc", rovers, strict=True)))),
        "base": save(tarred(a=bases[0].encode(), b=bases[1].encode())),
    }
    for files in (listed, packed):
        assert_same_tables(lab.solve(**kamakura.settings(**files)), whole)
    report = inspect_file(packed["rover"])
    assert report.epochs == 60 and "Joined from 3 files" in report.lines()


def test_files_group_into_stations_in_any_order(data, save):
    folder = data / "netherlands"
    stations = [folder / f"{name}0010.21d" for name in ("delf", "eijs", "zegv")]
    given = {"navigation": folder / "cbw10010.21n.gz", "window_duration_h": 2}
    parts = [save(part) for path in stations for part in rinex_parts(path, [(0, 99), (90, 300)])]
    whole = [save(rinex_parts(path, [(0, 300)])[0]) for path in stations]
    expected = consensus.LAB.solve(stations=whole, **given)
    archive = save(zipped(**{str(at): path.read_bytes() for at, path in enumerate(parts)}))
    for files in (parts[::-1], [archive], [*whole[::-1], *parts[::2]]):
        assert_same_tables(consensus.LAB.solve(stations=files, **given), expected)


def test_which_files_are_one_station(save):
    elsewhere = tuple(np.add(STATION_M, 1000))
    files = [
        small(save, "1", "DELF"),
        small(save, "2", "DELF00NLD", start_s=600),
        small(save, "3", "DELF", elsewhere, start_s=1200),
        small(save, "4", "ZEGV", start_s=1800),
        small(save, "north_10.obs", "", None, start_s=2400),
        small(save, "north_11.obs", "", None, start_s=3000),
        small(save, "south_12.obs", "", None, start_s=3600),
    ]
    groups = group_stations([read_observations(path) for path in files[::-1]])
    names = sorted([file.name for file in group] for group in groups)
    assert names == [["1", "2"], ["3"], ["4"], ["north_10.obs", "north_11.obs"], ["south_12.obs"]]


@pytest.mark.parametrize(
    "name", ["galway/rover-20181004-1237.ubx.gz", "logs/20221213-010900.rtcm", "logs/log_0000.sbf"]
)
def test_a_log_split_between_any_frames_equals_the_whole(data, save, name):
    frames = [frame for _, frame in frames_of(read_bytes(data / name))][:3000]
    cut = len(frames) // 2 + 1
    whole = read_observations(save(b"".join(frames)))
    joined = read_observations([save(b"".join(frames[cut:])), save(b"".join(frames[:cut]))])
    assert_array_equal(joined.time_s, whole.time_s)
    found, expected = (each.signal({"G": "1C", "R": "1C", "E": "1C"}) for each in (joined, whole))
    for field in ("code_m", "phase_cycles", "lost_lock"):
        assert_array_equal(getattr(found, field), getattr(expected, field))


def test_phone_logs_join(data, save):
    path = data / "android/pixel6/pixel6.txt"
    text = path.read_text()
    head, lines = re.search(r"# Raw,.*\n", text)[0], re.findall(r"(?m)^Raw,.*\n", text)
    parts = [save(head + "".join(lines[rows])) for rows in (slice(505, None), slice(505))]
    assert len(read_observations(parts).time_s) == len(read_observations(path).time_s)


def test_tables_of_pseudoranges_and_truths_join(save):
    head, *rows = ranges_csv(6).splitlines(keepends=True)
    parts = [save(head + "".join(part)) for part in (rows[len(rows) // 2 :], rows[:-20])]
    assert_same_tables(raps.LAB.solve(rover=parts), raps.LAB.solve(rover=save(ranges_csv(6))))
    lines = [f"2021-03-19T12:00:0{k},35.3,139.4,{k}\n" for k in range(6)]
    truths = [save("time_gpst,lat,lon,h\n" + "".join(part)) for part in (lines[2:], lines[:4])]
    assert_array_equal(np.diff(read_truth(truths).time_s), np.ones(5))


def test_the_files_may_list_different_signals(save):
    later = observation_header(3.04, {"G": ["C2W", "C1C"]})
    later += epoch(3.04, NOON + timedelta(seconds=120), {"G01": [2.1e7, 2.2e7]})
    found = read_observations([save(later), small(save)])
    assert found.codes("G") == {"1C": 13, "2W": 1}
    assert found.signal({"G": "1C"}).code_m[-1, 0] == 2.2e7


def test_a_missing_hour_is_named(save):
    found = read_observations([small(save), small(save, "c.obs", start_s=7200)])
    assert "1 gap, the first of 7,110 s before 2021-03-19 14:00:00" in found.warnings[0]


def test_an_unfit_part_in_an_archive_is_named(save):
    text = small(save).read_text()
    found = read_observations(save(zipped(a=text, b=text[:200], readme="Hello"), "day.zip"))
    (warning,) = found.warnings
    assert warning.startswith("Left out: b in day.zip") and "cut short" in warning


def test_two_receivers_are_not_joined(kamakura, save):
    with pytest.raises(InputError, match="are of different receivers"):
        read_observations([kamakura.rover, kamakura.base])
    with pytest.raises(InputError, match="cannot be joined as rover"):
        raps.LAB.solve(rover=[kamakura.rover, save(ranges_csv())], navigation=kamakura.navigation)

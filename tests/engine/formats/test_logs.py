"""Receiver logs as they arrive: packed, mixed with NMEA, damaged, and too large."""

import bz2
import gzip
import importlib.util
import lzma
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats import limits
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.formats.logs import measurements, parse_log, rtklib
from gnss_workbench.engine.formats.remarks import Remarks
from gnss_workbench.engine.gnss.files import read_bytes, read_observations
from gnss_workbench.engine.gnss.gps_time import NO_CLUES
from support.receiver_logs import NMEA, frames_of, only, rtcm_frame, sbf_frame, ubx_frame

UBX, RTCM, SBF = "logs/F9T-L2-5min.ubx.gz", "logs/20221213-010900.rtcm", "logs/log_0000.sbf"
ROVER, BASE = "galway/rover-20181004-1237.ubx.gz", "galway/base-20181004-1236.ubx.gz"
PROTOCOLS = pytest.mark.parametrize("name", [UBX, RTCM, SBF])
RAWX = 0x0215


def pseudoranges_m(path):
    return read_observations(path).signal({"G": "1C", "E": "1C"}).code_m


@PROTOCOLS
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_log_is_told_by_its_content_however_it_is_packed(data, save, name, pack):
    log = read_bytes(data / name)[:100_000]
    report = inspect_file(path := save(pack(log), "notes.txt"))
    assert report.as_dict()["kind"] == "observation" and "receiver log" in report.lines()[0]
    np.testing.assert_array_equal(pseudoranges_m(path), pseudoranges_m(save(log)))


@PROTOCOLS
def test_nmea_and_damaged_frames_in_between_cost_nothing(data, save, name):
    chance, frames = random.Random(1), [frame for _, frame in frames_of(read_bytes(data / name))]
    broken = [frame[: len(frame) // 2] for frame in frames]
    mixed = [frame + chance.choice([b"", NMEA, chance.choice(broken)]) for frame in frames]
    path = save(b"ICY 200 OK\r\n" + b"".join(mixed))
    np.testing.assert_array_equal(pseudoranges_m(path), pseudoranges_m(data / name))
    assert any("damaged frames" in text for text in inspect_file(path).warnings)


def test_a_flipped_bit_costs_its_frame_alone(data, save):
    frames = [frame for message, frame in frames_of(read_bytes(data / UBX)) if message == RAWX]
    frames[5] = frames[5][:50] + bytes([frames[5][50] ^ 4]) + frames[5][51:]
    found = read_observations(save(b"".join(frames)))
    assert found.time_s.tolist() == np.delete(read_observations(data / UBX).time_s, 5).tolist()
    assert "1 damaged frame" in found.warnings[0]


@given(
    st.lists(
        st.tuples(st.integers(0, 2), st.binary(min_size=4, max_size=60), st.binary(max_size=9)),
        min_size=1,
    )
)
def test_every_frame_is_found_whatever_lies_between(parts):
    seals = (lambda payload: ubx_frame(1, payload), rtcm_frame, lambda p: sbf_frame(4000, p))
    frames = [seals[protocol](payload) for protocol, payload, _ in parts]
    log = b"".join(
        b"\xb5b\xd3\x01$@" + junk + f for (_, _, junk), f in zip(parts, frames, strict=True)
    )
    assert [frame for _, frame in frames_of(log)] == frames


@pytest.mark.parametrize(
    ("name", "place_deg"),
    [(ROVER, (53.28045, -9.05783)), (RTCM, (34.44012, 132.41479)), (SBF, (50.84864, 4.73213))],
)
def test_one_log_is_enough_for_a_track(data, name, place_deg):
    track = raps.LAB.solve(rover=data / name, duration_s=40).tables["track"]
    found_deg = track[["latitude_deg", "longitude_deg"]].median()
    assert found_deg.tolist() == pytest.approx(place_deg, abs=1e-4)


def test_a_log_without_ephemerides_asks_for_them(data):
    with pytest.raises(InputError, match=r"2025-08-11 .* needs ephemerides"):
        raps.LAB.solve(rover=data / UBX)


def test_two_logs_are_enough_for_rtk(data, save):
    def baseline_m(base):
        result = projection.LAB.solve(rover=data / ROVER, base=base, duration_s=600)
        fixes = result.tables["track"].query("fixed == 1")
        return fixes[["x_m", "y_m", "z_m"]].median().to_numpy(), [n.text for n in result.notes]

    stated_m = read_observations(data / BASE).header_position_m
    rover_m, notes = baseline_m(data / BASE)
    assert any("broadcasts" in text for text in notes)
    assert rover_m - stated_m == pytest.approx([-0.217, -0.206, 0.140], abs=0.03)
    unplaced = save(only(read_bytes(data / BASE), lambda message: message != 1005))
    rough_m, notes = baseline_m(unplaced)
    assert any("placed by its own pseudoranges" in text for text in notes)
    assert np.linalg.norm(rough_m - rover_m) < 20


def test_a_log_without_raw_measurements_names_the_messages_to_turn_on(data, save):
    positions = only(read_bytes(data / BASE), lambda message: message >> 8 == 1)
    with pytest.raises(InputError, match="must log RXM-RAWX"):
        inspect_file(save(positions))
    with pytest.raises(InputError, match=r"is a log of ephemerides alone \(SBF\), but rover"):
        read_observations(data / "logs/all_blocks_0000.sbf")


@PROTOCOLS
def test_progress_rises_while_a_log_is_read(data, name):
    shares = []
    parse_log(read_bytes(data / name), NO_CLUES, Remarks(name), shares.append)
    assert len(shares) >= 2 and shares == sorted(shares) and 0 < shares[-1] <= 1


@pytest.mark.parametrize(
    ("program", "words"),
    [("import os; os.abort()", "failed"), ("while True: pass", "ran out of time")],
)
def test_a_crash_or_hang_of_rtklib_costs_the_ephemerides_alone(
    data, save, monkeypatch, program, words
):
    monkeypatch.setattr(rtklib, "_PROGRAM", save(program, "broken.py"))
    if words != "failed":
        monkeypatch.setattr(rtklib, "_START_S", 0)
    report = inspect_file(save(read_bytes(data / SBF)))
    assert report.epochs == 12 and f"RTKLIB {words}" in report.warnings[0]


def test_measurements_are_read_where_rtklib_is_not_installed(data, save, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    report = inspect_file(save(read_bytes(data / SBF)))
    assert report.epochs == 12 and "pyrtklib5" in report.warnings[0]


@PROTOCOLS
@pytest.mark.parametrize(
    ("module", "limit", "words"),
    [
        (limits, "MAX_EPOCHS", "epochs; the limit"),
        (measurements, "MAX_LOGGED_SIGNALS", "measurements; the limit"),
        (limits, "MAX_UNPACKED_BYTES", "unpacks to more"),
    ],
)
def test_the_limits_hold_for_logs(data, save, monkeypatch, name, module, limit, words):
    path = save(gzip.compress(read_bytes(data / name), 1))
    monkeypatch.setattr(module, limit, 5)
    with pytest.raises(InputError, match=words):
        inspect_file(path)


def test_a_file_of_false_starts_is_refused_at_once(save):
    with pytest.raises(InputError, match="too damaged"):
        inspect_file(save(b"\0" + b"\xb5b\x02\x15\xf0\x1f" * 400_000))

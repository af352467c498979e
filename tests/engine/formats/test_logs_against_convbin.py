import struct

import numpy as np
import pytest

from gnss_workbench.engine.formats.contents import read_contents
from gnss_workbench.engine.gnss.files import read_bytes, read_observations
from gnss_workbench.engine.gnss.gps_time import DAY_S, WEEK_S, DateClues
from support.altered_rinex import Recording
from support.convbin import FIELDS, compare_ephemerides, compare_observations, convert
from support.receiver_logs import MSM_TENS, frames_of, only, resealed, rtcm_epochs, ubx_frame

JAVAD, GMSD = "logs/20221213-010900.rtcm", "logs/GMSD7_20121014.rtcm3"
STROMLO = "logs/week-rollover-STR17.rtcm3"


def ephemerides(path):
    return np.concatenate([each.records for each in read_contents(path).of_kind(("navigation",))])


def ending_its_epoch(payload):
    return payload[:6] + bytes([payload[6] & ~2]) + payload[7:]


@pytest.mark.parametrize(
    ("name", "kind", "epochs", "only_ours"),
    [
        ("galway/base-20181004-1236.ubx.gz", "ubx", 321, 5),
        ("galway/rover-20181004-1237.ubx.gz", "ubx", 1205, 3),
        ("logs/16dBatt_no_interference_coldstart.ubx.gz", "ubx", 562, 0),
        ("logs/F9T-L2-5min.ubx.gz", "ubx", 299, 1),
        (JAVAD, "rtcm3", 60, 0),
        ("logs/log_0000.sbf", "sbf", 12, 0),
    ],
)
def test_a_log_agrees_with_convbin(data, save, convbin, name, kind, epochs, only_ours):
    ours = read_observations(data / name)
    rinex, navigation = convert(convbin, save(read_bytes(data / name)), kind, ours.start_s)
    assert len(ours.time_s) == epochs
    # For SBF, convbin writes the C/N₀ of GPS's P(Y) code 250 times too small.
    fields = FIELDS[:3] if kind == "sbf" else FIELDS
    counts = compare_observations(ours, read_observations(rinex), fields=fields)
    assert counts["values"] > 2000
    assert (counts["ours"], counts["theirs"]) == (only_ours, 0)
    if "F9T" not in name:
        compare_ephemerides(ephemerides(data / name), ephemerides(navigation), kind)


def test_decoded_sbf_ephemerides_agree_with_convbin(data, save, convbin):
    ours = ephemerides(log := save(read_bytes(data / "logs/all_blocks_0000.sbf")))
    compare_ephemerides(ours, ephemerides(convert(convbin, log, "sbf", ours["toe_s"][0])[1]), "sbf")


@pytest.mark.parametrize(("name", "epochs", "late_s"), [(GMSD, 257, 14), (STROMLO, 1126, 0)])
def test_a_log_across_the_end_of_a_week_agrees(data, save, convbin, name, epochs, late_s):
    """The BeiDou tags of both logs derail convbin, so it gets one constellation at a time."""
    log, ours = read_bytes(data / name), read_observations(data / name)
    assert len(ours.time_s) == epochs and np.all(np.diff(ours.time_s) == 1)
    for system in ours.tables:
        frames = [frame for message, frame in frames_of(log) if message // 10 == MSM_TENS[system]]
        # convbin misdates BeiDou's last 14 s of the week.
        frames = frames[:200] if system == "C" else frames[-epochs // 2 - 100 :][:200]
        part = save(b"".join(resealed(frame, ending_its_epoch) for frame in frames))
        theirs = read_observations(convert(convbin, part, "rtcm3", ours.start_s)[0])
        counts = compare_observations(ours, theirs, late_s * (system == "C"))
        assert counts["values"] > 1000 and counts["ours"] == counts["theirs"] == 0
    _, navigation = convert(convbin, save(only(log, lambda n: n < 1070)), "rtcm3", ours.start_s)
    compare_ephemerides(ephemerides(data / name), ephemerides(navigation), "rtcm3")


@pytest.mark.parametrize("kind", [4, 5, 6, 7, 1002, 1004])
def test_every_rtcm_observation_message_is_read(data, save, convbin, kind):
    source = read_observations(data / JAVAD)
    frames = rtcm_epochs(Recording.read(data / JAVAD), kind, source.glonass_channels)
    # MSM 4 and 6 name no GLONASS channel; the ephemerides do.
    log = save(only(read_bytes(data / JAVAD), lambda message: message == 1020) + b"".join(frames))
    ours = read_observations(log, clues=DateClues(source.start_s // DAY_S * DAY_S))
    theirs = read_observations(convert(convbin, log, "rtcm3", source.start_s)[0])
    assert len(theirs.time_s) == 60 and compare_observations(ours, theirs)["values"] > 2500
    for codes in ({"G": "1C", "R": "1C"}, {"G": "2W", "R": "2P"})[: 1 + (kind != 1002)]:
        found, sent = (each.signal(codes, ours.satellites) for each in (ours, source))
        assert np.nanmax(np.abs(found.code_m - sent.code_m)) < 0.02
        turned = found.phase_cycles - sent.phase_cycles
        assert np.nanmax(np.abs(turned - np.round(turned))) < 0.01


def test_a_log_agrees_with_the_rinex_published_beside_it(data):
    stem = "logs/16dBatt_no_interference_coldstart"
    ours, theirs = (read_observations(data / f"{stem}.{kind}.gz") for kind in ("ubx", "obs"))
    own, other = (
        each.take(np.arange(562)).signal({"G": "1C"}, ours.satellites) for each in (ours, theirs)
    )
    assert np.isfinite(own.code_m).sum() > 3000
    np.testing.assert_allclose(own.code_m, other.code_m, 0, 1e-3)


def test_the_raw_message_of_older_ublox_receivers_is_read(data, save, convbin):
    recording, log = Recording.read(data / JAVAD), b""
    for time_s, satellites in zip(recording.time_s, recording.epochs, strict=True):
        blocks = [
            struct.pack(
                "<2df2b2B", *map(values.get, ("L1C", "C1C", "D1C")), int(name[1:]), 7, 45, 0
            )
            for name, values in satellites.items()
            if name[0] == "G" and "L1C" in values
        ]
        week, second = divmod(int(time_s), WEEK_S)
        head = struct.pack("<ihBx", 1000 * second, week, len(blocks))
        log += ubx_frame(0x0210, head + b"".join(blocks))
    ours = read_observations(path := save(log))
    theirs = read_observations(convert(convbin, path, "ubx", ours.start_s)[0])
    assert len(ours.time_s) == 59 and compare_observations(ours, theirs)["values"] > 1000

"""Truth as receivers, phones and survey programs write it: NMEA, GPX, KML and .pos."""

import io
import shutil
import subprocess
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import sidereon
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats import limits
from gnss_workbench.engine.gnss.files import read_truth
from gnss_workbench.engine.gnss.frames import to_geodetic
from gnss_workbench.engine.gnss.samples import get_sample
from support.rinex_text import NOON, gps_seconds
from support.track_text import PLACE, gga, gpx, kml_points, kml_track, rmc, sentence


def places(truth):
    return np.column_stack(to_geodetic(truth.position_m))


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("doc.kml", text)
        archive.writestr("files/icon.png", b"\x89PNG\0\0\1")
    return stream.getvalue()


SECONDS = [NOON + timedelta(seconds=k) for k in range(3)]
NMEA = "".join(gga(at) + rmc(at) for at in SECONDS)


@pytest.mark.parametrize(
    "content",
    [
        NMEA,
        NMEA.encode("utf-16"),
        "".join(rmc(at) + gga(at) for at in SECONDS),
        "".join(line.partition("*")[0] + "\n" for line in NMEA.splitlines()),
        "".join(f"NMEA,{line},1616155200000\n" for line in NMEA.splitlines()),
        b"\0\xb5\xfe" + NMEA.encode().replace(b"\r\n", b"\r\n\xd0\0\x11"),
        sentence("GPZDA,115959.00,19,03,2021,,") + "".join(map(gga, SECONDS)),
        "".join(
            sentence(f"GNGNS,{at:%H%M%S},3330.0,S,07015.0,W,NRN,9,1.0,40.5,25.0,,") + rmc(at)
            for at in SECONDS
        ),
        gpx(SECONDS),
        gpx(SECONDS).replace("UTF-8", "UTF-16").encode("utf-16"),
        gpx(SECONDS).replace("Z<", "<"),
        gpx(SECONDS).replace("T12", "T21").replace("Z<", "+09:00<"),
        gpx(SECONDS).replace("65.5</ele>", "40.5</ele><geoidheight>25</geoidheight>"),
        gpx(SECONDS).replace("trkpt", "wpt"),
        kml_track(SECONDS),
        kml_points(SECONDS),
        zipped(kml_track(SECONDS)),
    ],
    ids=len,
)
def test_every_form_gives_the_same_track(save, content):
    truth = read_truth(save(content))
    assert_allclose(truth.time_s - gps_seconds(NOON), [18, 19, 20], atol=1e-6)
    assert_allclose(places(truth), [PLACE] * 3, atol=1e-7, rtol=0)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=15)
@given(st.floats(1, 89), st.floats(-179, 179), st.sampled_from([1, -1]), st.floats(-90, 9000))
def test_what_sidereon_writes_as_gga_comes_back(save, latitude, longitude, sign, height_m):
    text = sidereon.write_gga(sign * latitude, longitude, height_m, 3600.0)
    (parsed,) = sidereon.parse_nmea(text.encode()).group_epochs()
    assert_allclose(places(read_truth(save(text)))[0], parsed.position_geodetic, atol=1e-5)


def test_nmea_crosses_midnight_and_the_leap_second(save):
    before = datetime(2016, 12, 31, 23, 59, 59)
    leap = sentence(gga(before)[1:-5].replace("235959", "235960"))
    truth = read_truth(save(gga(before) + rmc(before) + leap + gga(datetime(2017, 1, 1))))
    assert_allclose(truth.time_s - gps_seconds(before), [17, 18, 19])


def test_nmea_without_a_date_takes_the_rovers_day(save):
    start = datetime(2021, 3, 19, 23, 59, 50)
    moments = [start + timedelta(seconds=k) for k in range(20)]
    truth = read_truth(save("".join(gga(at, 40.5 + k) for k, at in enumerate(moments))))
    # In GPS time the rover starts on the day after the log does.
    found_m = truth.at(gps_seconds(start) + 18 + np.array([2.0, 15.5]))
    assert to_geodetic(found_m)[2] == pytest.approx([67.5, 81], abs=1e-4)


def test_damaged_sentences_and_those_without_a_fix_are_left_out(save):
    wrong = gga(NOON + timedelta(seconds=3)).replace("3330", "3430")
    no_fix = sentence("GPGGA,120004.00,3000.0,N,00100.0,E,0,00,,1.0,M,1.0,M,,")
    truth = read_truth(save(NMEA + wrong + no_fix + gga(NOON + timedelta(seconds=5))[:-9]))
    assert len(truth.time_s) == 3
    assert (
        "2 sentences with a wrong checksum or a damaged field (first at line 7)"
        in truth.warnings[0]
    )
    assert truth.skipped == ("1 sentence: no fix",)


def test_a_gpx_file_that_is_cut_short_is_read_up_to_the_cut(save):
    text = gpx(SECONDS)
    truth = read_truth(save(text[: text.rindex("<time>")]))
    assert len(truth.time_s) == 2
    assert "cut short" in truth.warnings[0]


ENTITIES = '<?xml version="1.0"?><!DOCTYPE gpx [<!ENTITY e {}>]>' + gpx(SECONDS).partition("?>")[2]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("".join(map(rmc, SECONDS)), "no GGA or GNS"),
        (sentence("GPGLL,3330.0,S,07015.0,W,120000,A") * 3, "no GGA or GNS"),
        ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
        ("<kml><Placemark><LineString><coordinates>1,2,3 4,5,6</coordinates></LineString>"
         "</Placemark></kml>", "no times"),
        (gpx(SECONDS).replace("time>", "name>"), "no times"),
        (gpx(SECONDS).replace("ele>", "sat>"), "no heights"),
        (gpx(SECONDS).replace('"-33.5"', '"-133.5"'), "line 4: lat is '-133.5'"),
        (kml_track(SECONDS).replace("<when>", "<when/><when>", 1), "4 times but 3 positions"),
        (ENTITIES.format('"65.5"').replace(">65.5<", ">&e;<"), "entities"),
        (ENTITIES.format('SYSTEM "file.txt"').replace(">65.5<", ">&e;<"), "entities"),
        ("<gpx>" + "<a>" * 200, "100 deep"),
    ],
    ids=lambda value: value[-16:],
)  # fmt: skip
def test_what_is_no_truth_is_refused_with_its_cause(save, content, reason):
    with pytest.raises(InputError, match=reason):
        read_truth(save(content))


@pytest.mark.parametrize("content", [NMEA, gpx(SECONDS), kml_track(SECONDS)], ids=len)
def test_the_limit_on_epochs_holds(save, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_EPOCHS", 2)
    with pytest.raises(InputError, match="the limit is 2"):
        read_truth(save(content))


def test_rtklibs_rarer_forms_give_the_same_track(data, rnx2rtkp, tmp_path):
    sample = get_sample("geonet")
    files = [*sample.paths("rover"), *sample.paths("base"), sample.paths("navigation")[0]]
    forms = [
        ([], ""),
        (["-n"], ""),
        (["-a", "-g"], ""),
        (["-g", "-t", "-s", ";"], "out-timesys=jst"),
        (["-g"], "out-outhead=off"),
        (["-s", "\t"], "out-outvel=on"),
        ([], "out-height=geodetic"),
    ]
    tracks = []
    for number, (options, line) in enumerate(forms):
        output, options_file = tmp_path / f"{number}.pos", tmp_path / f"{number}.conf"
        options_file.write_text(f"pos1-posmode=kinematic\nout-timeform=tow\n{line}\n")
        base = ["-r", *map(str, sample.base_position_m), "-te", "2005/04/02", "00:03:00"]
        command = [rnx2rtkp, "-k", options_file, *options, *base, "-o", output, *files]
        subprocess.run(command, check=True, capture_output=True)
        tracks.append(read_truth(output))
    for track in tracks:
        assert_allclose(track.time_s, tracks[0].time_s, atol=0.006, rtol=0)
        # RTKLIB has a geoid of its own.
        tolerance_m = 0.5 if track is tracks[-1] else 0.003
        assert_allclose(track.position_m, tracks[0].position_m, atol=tolerance_m, rtol=0)
    assert "above sea level" in tracks[-1].warnings[0]

    # RTKLIB's own converter makes GPX and KML of the first.
    for options in (["-gpx", "-a", "-tu"], ["-a", "-tu"]):
        output = tmp_path / "track.xml"
        converter = Path(shutil.which(rnx2rtkp)).with_name("pos2kml")
        subprocess.run([converter, *options, "-o", output, tmp_path / "0.pos"], check=True)
        assert_allclose(read_truth(output).time_s, tracks[0].time_s, atol=0.011, rtol=0)
        assert_allclose(read_truth(output).position_m, tracks[0].position_m, atol=0.003, rtol=0)
        assert "RTKLIB writes GPS time" in read_truth(output).warnings[-1]


def test_dates_that_repeat_are_trusted_in_spite_of_their_checksums(save):
    """As in Google's reference tracks."""
    truth = read_truth(save("".join(gga(at) + rmc(at)[:-4] + "00\r\n" for at in SECONDS)))
    assert_allclose(truth.time_s - gps_seconds(NOON), [18, 19, 20], atol=1e-6)

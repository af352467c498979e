"""Truth files in every form, and interpolation."""

import subprocess
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.gnss.files import read_truth
from gnss_workbench.engine.gnss.frames import position_from
from gnss_workbench.engine.gnss.gps_time import from_utc, leap_seconds
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.gnss.truth import Truth
from support.rinex_text import NOON, gps_seconds

ECEF = "-3959400.631,3385704.533,3667523.111"
GEODETIC = "35.326681912,139.466071726,46.5007"
POINT_M = np.array(ECEF.split(","), float)


def table(header, row):
    """Two rows, 20 and 21 s after noon in GPS time; UTC is 18 s behind."""
    rows = (row.format(gps=20 + k, utc=2 + k, xyz=ECEF, llh=GEODETIC) for k in range(2))
    return "\n".join([header, *rows]) + "\n"


@pytest.mark.parametrize(
    ("header", "row", "warning"),
    [
        ("time_gpst,x_m,y_m,z_m", "2021-03-19T12:00:{gps}.000,{xyz}", ""),
        ("Time (UTC),X,Y,Z", "2021-03-19 12:00:0{utc},{xyz}", ""),
        ("time,lat,lon,height", "2021-03-19T12:00:0{utc}Z,{llh}", ""),
        ("time,lat,lon,height", "2021-03-19T21:00:0{utc}+09:00,{llh}", ""),
        ("time,lat,lon,height", "2021-03-19T12:00:{gps},{llh}", "taken as GPS time"),
        ("date,utc,lat,lon,h", "19.03.2021,12:00:0{utc},{llh}", ""),
        ("gpst,lat,lon,h", "3/19/2021 12:00:{gps} PM,{llh}", ""),
        ("gpst,lat,lon,h", "19-Mar-2021 12:00:{gps},{llh}", ""),
        ("gpst,lat,lon,h", "March 19 2021 12:00:{gps},{llh}", ""),
        ("", "2149.0,4752{gps},{xyz}", ""),
        ("gpst,lat,lon,h", "20210319T1200{gps},{llh}", ""),
        ("GPS week,TOW,ECEF X,ECEF Y,ECEF Z", "2149,4752{gps},{xyz}", ""),
        ("time_gpst,x,y,z", "13001904{gps},{xyz}", ""),
        ("UnixTimeMillis,LatitudeDegrees,LongitudeDegrees,AltitudeMeters",
         "161615520{utc}000,{llh}", ""),
        ("millisSinceGpsEpoch,latDeg,lngDeg,heightAboveWgs84EllipsoidM",
         "13001904{gps}000,{llh}", "too high"),
        ("", "2149,4752{gps}.0,{xyz}", ""),
        ("", "2149,4752{gps},{llh}", ""),
        ("", "2021-03-19T12:00:0{utc}Z,{xyz}", ""),
        ("", "2021/03/19,12:00:{gps},{llh},1,9", "taken as GPS time"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("european", [False, True])
def test_every_form_gives_the_same_track(save, header, row, warning, european):
    text = table(header, row)
    if european:
        text = text.replace(",", ";").replace(".", ",").replace("19,03,", "19.03.").encode("utf-16")
    truth = read_truth(save(text))
    assert_allclose(truth.time_s - gps_seconds(NOON), [20, 21], atol=1e-6)
    assert_allclose(truth.position_m, [POINT_M, POINT_M], atol=1e-3, rtol=0)
    assert [warning in text for text in truth.warnings] == [True] * bool(warning)


@pytest.mark.parametrize("text", [ECEF, GEODETIC.replace(",", " "), f"x,y,z\n{ECEF}\n"])
def test_one_fixed_point(save, text):
    assert_allclose(read_truth(save(text)).at([0.0, 1e9]), [POINT_M] * 2, atol=1e-3, rtol=0)


def test_a_typed_point():
    assert_allclose(position_from((35.326681912, 139.466071726, 46.5007), "p"), POINT_M, rtol=1e-9)
    with pytest.raises(SettingError, match="base_position is not near"):
        position_from((-3959.4, 3385.7, 3667.5), "base_position")


@pytest.mark.parametrize(
    ("header", "row", "reason"),
    [
        ("gpst,x,y,z", "03/04/2021 12:00:{gps},{xyz}", "line 2.*day or the month"),
        ("gpst,x,y,z", "2021-03-19T12:00:{gps}Z,{xyz}", "line 2.*time scale"),
        ("gpst,x,y,z", "2021-02-30T12:00:{gps},{xyz}", "line 2.*no possible time"),
        ("time,x,y,z", "13001904{gps},{xyz}", "line 2.*GPS or Unix"),
        ("x,y,z", "{xyz}", "no time column"),
        ("week,tow,lat,lon", "2149,{gps},35.1,139.2", "no column height_m"),
        ("week,tow,lon,lat,h", "2149,{gps},{llh}", "line 2.*no latitude"),
        ("week,tow,x,y,z", "2149,{gps},1,2,3", "line 2.*not near the Earth"),
        ("gpst,lat,lon,h", "2021-03-19 12:00,35.{gps},139.1,4", "line 3: the same time as line 2"),
        ("UnixTimeMillis,lat,lon,h", "1.61616E+12,{llh}", "line 2.*rounded"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_line(save, header, row, reason):
    with pytest.raises(InputError, match=reason):
        read_truth(save(table(header, row)))


def test_rtklib_solutions_in_all_their_forms(data, rnx2rtkp, tmp_path):
    sample = get_sample("geonet")
    files = [*sample.paths("rover"), *sample.paths("base"), sample.paths("navigation")[0]]
    forms = [["-e"], [], ["-t"], ["-u"], ["-t", "-u", "-g"], ["-a"], ["-t", "-s", ","]]
    tracks = []
    for number, options in enumerate(forms):
        output = tmp_path / f"{number}.pos"
        base = ["-r", *map(str, sample.base_position_m)]
        command = [rnx2rtkp, *options, *base, "-te", "2005/04/02", "00:05:00", "-o", output, *files]
        subprocess.run(command, check=True, capture_output=True)
        tracks.append(read_truth(output))
    assert tracks[0].time_s[0] == pytest.approx(gps_seconds(datetime(2005, 4, 2)), abs=0.01, rel=0)
    assert np.linalg.norm(tracks[0].position_m[-1] - sample.truth_position_m) < 1
    for track in tracks:
        assert_allclose(track.time_s, tracks[0].time_s, atol=2e-3, rtol=0)
        assert_allclose(track.position_m, tracks[0].position_m, atol=2e-3, rtol=0)
        assert track.warnings == ()


def test_a_solution_cut_in_its_last_line_or_in_another_datum(save):
    header = "%  GPST  latitude(deg) longitude(deg)  height(m)   Q  ns"
    text = table(header, "2149 4752{gps}.000 {llh} 1 9").replace(",", " ")
    cut = read_truth(save(text + "2149 475222.000 35.32 139.46 4"))
    assert len(cut.time_s) == 2
    assert "cut short" in cut.warnings[0]
    with pytest.raises(InputError, match="Tokyo datum"):
        read_truth(save("% (lat/lon/height=Tokyo/geodetic,Q=1:fix)\n" + text))


def test_rows_without_a_position_are_a_gap(save):
    rows = [f"2149,{k},{',NaN,' if 3 <= k <= 6 else ECEF}" for k in range(10)]
    truth = read_truth(save("\n".join(["week,tow,x,y,z", *rows])))
    assert np.isnan(truth.at(2149 * 604_800 + np.array([1.5, 4, 8.5]))[:, 0]).tolist() == [0, 1, 0]
    assert "4 rows with no position (first at line 5)" in truth.warnings[0]


def test_interpolation_does_not_cross_gaps_or_ends():
    time_s = np.array([0.0, 1, 2, 3, 10, 11])
    truth = Truth("t", time_s, np.outer(time_s, [1, 2, 3]), relative=True)
    found = truth.at(500 + np.array([-1, -0.005, 0.25, 3, 3.5, 9.9, 10, 10.5, 12]), start_s=500)
    assert_allclose(found[:, 1] / 2, [np.nan, 0, 0.25, 3, np.nan, np.nan, 10, 10.5, np.nan])


@pytest.mark.parametrize(
    ("utc", "leap_s"),
    [
        (datetime(1980, 2, 1), 0),
        (datetime(2005, 4, 2), 13),
        (datetime(2016, 12, 31, 23, 59, 59), 17),
        (datetime(2017, 1, 1), 18),
    ],
)
def test_leap_seconds(utc, leap_s):
    assert from_utc(gps_seconds(utc)) == gps_seconds(utc) + leap_s
    assert leap_seconds(gps_seconds(utc) + leap_s) == leap_s

"""Observations against RTKLIB's reading and sidereon's; every test recording read or refused."""

import re
import subprocess
from datetime import datetime

import numpy as np
import pytest
import sidereon
from numpy.testing import assert_allclose

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.files import read_bytes, read_observations
from gnss_workbench.engine.gnss.samples import get_sample
from support.rinex_text import gps_seconds


@pytest.mark.parametrize("name", ["geonet", "kamakura-static", "berlin"])
def test_observations_equal_those_in_rtklibs_trace(data, rnx2rtkp, tmp_path, name):
    sample = get_sample(name)
    rover = tmp_path / "rover.obs"
    rover.write_bytes(sample.paths("rover")[0].read_bytes()[:120_000])
    output = tmp_path / "out.pos"
    command = [rnx2rtkp, "-p", "0", "-x", "4", "-o", output, rover, *sample.paths("navigation")]
    subprocess.run(command, check=True, capture_output=True)
    trace = (tmp_path / "out.pos.trace").read_text()
    # Time, satellite, receiver, two phases, two ranges, two lock flags.
    rows = re.findall(r"\) (\d{4}/\S+ \S+) ([GRE]\d\d) rcv1 +(\S+) +\S+ +(\S+) +\S+ (\d) ", trace)

    ours = read_observations(rover)
    signal = ours.signal({"G": "1C", "R": "1C", "E": "1C"})
    compared = 0
    for stamp, satellite, phase, code, flags in rows:
        time_s = gps_seconds(datetime.strptime(stamp, "%Y/%m/%d %H:%M:%S.%f"))
        if time_s > ours.time_s[-1] + 0.01 or satellite not in ours.satellites:
            continue
        cell = np.searchsorted(ours.time_s, time_s - 1e-3), ours.satellites.index(satellite)
        assert ours.time_s[cell[0]] == pytest.approx(time_s, abs=1e-3, rel=0)
        assert np.nan_to_num(signal.code_m[cell]) == float(code)
        assert np.nan_to_num(signal.phase_cycles[cell]) == float(phase)
        assert signal.lost_lock[cell] == bool(int(flags) & 1)
        compared += 1
    assert compared > 200


@pytest.mark.parametrize(
    "name",
    [
        "rinex4/KMS300DNK_R_20221591000_01H_30S_MO.crx",
        "georinex/P43300USA_R_20190012056_17M_15S_MO.crx.bz2",
        "gnss_lib_py/z_tracking.rnx",
    ],
)
def test_every_value_equals_sidereons(data, name):
    ours = read_observations(data / "formats" / name)
    theirs = sidereon.parse_rinex_obs(read_bytes(data / "formats" / name).decode())
    assert len(ours.time_s) == theirs.epoch_count
    last = theirs.observation_values(theirs.epoch_count - 1)
    fields = {"C": "code_m", "L": "phase_cycles", "D": "doppler_hz", "S": "cn0_dbhz"}
    pairs = [
        (getattr(ours.signal({name[0]: kind[1:]}, [name]), fields[kind[0]])[-1, 0], value or np.nan)
        for name, kind, value in zip(last.satellites, last.codes, last.values, strict=True)
        if name[0] in "GRECJ" and kind[0] in fields
    ]
    assert len(pairs) > 100
    assert_allclose(*np.transpose(pairs), rtol=0, atol=0)


def test_every_format_and_android_file_is_read(data):
    paths = [p for folder in ("formats", "android") for p in (data / folder).rglob("*.*")]
    assert len(paths) > 40
    warned = {}
    for path in paths:
        if path.name.startswith("LICENSE"):
            with pytest.raises(InputError, match="no known kind"):
                inspect_file(path)
            continue
        report = inspect_file(path)
        assert report.epochs
        assert report.satellites or report.kind == "truth"
        if report.kind == "observation":
            marks = rb"(?m)^(> \d{4}( [ \d]\d){4}|( [ \d]\d){5}) [ \d]\d\.\d{7}  [01]"
            assert report.epochs == len(re.findall(marks, read_bytes(path))), path.name
        if report.warnings:
            warned[path.name] = report.warnings
    assert set(warned) == {
        "14601736.18o",  # A new site occupation begins.
        "ELKO00USA_R_20182100000_01D_MN.rnx.gz",  # C16 has an orbit inside the Earth.
        "galileo3.15n",  # A number has a blank after its point.
        "Pixel4_ground_truth.csv",  # Its heights are too high.
    }

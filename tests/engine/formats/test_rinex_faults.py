"""Files that break the format a little, and are read all the same."""

import gzip
import re

import hatanaka
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss.files import read_navigation, read_observations
from support.rinex_text import NOON, gps_seconds, navigation_header, orbit, small_observations

versions = pytest.mark.parametrize("version", [2.11, 3.04, 4.01])


def assert_as_written(found, count=4):
    expected_m = 2e7 + np.add.outer(range(count), [1000, 2000, 3000])
    assert_array_equal(found.signal({"G": "1C"}).code_m, expected_m)


@versions
@pytest.mark.parametrize("announced", [2, 4, 9])
def test_a_wrong_count_of_types_is_overruled_by_their_list(save, version, announced):
    header, epochs = small_observations(version)
    header = re.sub(r"(?m)^(.    )3(?=.*TYPES)", rf"\g<1>{announced}", header)
    assert_as_written(found := read_observations(save(header + "".join(epochs))))
    assert "not the number it announces" in found.warnings[0]


def test_a_list_of_types_that_misses_a_column_is_refused(save):
    header, epochs = small_observations()
    with pytest.raises(InputError, match="columns cannot be told apart"):
        read_observations(save(header.replace(" C1C L1C S1C", " L1C S1C    ") + "".join(epochs)))


@versions
@pytest.mark.parametrize("in_header", [False, True])
def test_decimal_commas(save, version, in_header):
    header, epochs = small_observations(version)
    text = (header.replace(".", ",") if in_header else header) + "".join(epochs).replace(".", ",")
    assert_as_written(found := read_observations(save(text)))
    assert "decimal commas" in found.warnings[0] and found.header_position_m is not None


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_decimal_commas_in_a_navigation_file(save, version):
    header, record = navigation_header(str(version)), orbit("G01", NOON, version)
    found, expected = (read_navigation(save(header + record.replace(".", mark))) for mark in ",.")
    assert_array_equal(found.records, expected.records)
    assert "decimal commas" in found.warnings[0]


def test_decimal_commas_in_an_sp3_file(data, save):
    path = data / "orbits-2016/gbm19001.sp3"
    found, expected = map(read_navigation, (save(path.read_text().replace(".", ",")), path))
    assert_array_equal(found.tracks["G05"].position_m, expected.tracks["G05"].position_m)


@versions
@pytest.mark.parametrize("wide", ["-1000000003.000", "123456789012.000", "*" * 14])
def test_values_too_wide_for_their_columns_cost_no_epoch(save, version, wide):
    header, epochs = small_observations(version)
    epochs[2:] = [re.sub(r" 10000000\d\.000", wide, each) for each in epochs[2:]]
    assert_as_written(found := read_observations(save(header + "".join(epochs))))
    signal = found.signal({"G": "1C"})
    assert np.isnan(signal.phase_cycles[2:]).all() and np.nanmin(signal.cn0_dbhz) == 45
    assert len(found.warnings) == 1 and "too wide for their 14 columns in 6" in found.warnings[0]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_crinex_3_1(save, pack):
    header, epochs = small_observations(4.02)
    packed = hatanaka.rnx2crx((header + "".join(epochs)).encode())
    assert_as_written(found := read_observations(save(pack(b"3.1" + packed[3:]))))
    assert found.start_s == gps_seconds(NOON) and not found.warnings

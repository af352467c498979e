"""A truth beside a recording: its week or day, and whether its heights are to blame."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss.files import read_truth, require_overlap
from gnss_workbench.engine.gnss.frames import from_enu, to_ecef
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.gnss.truth import Truth, height_offset_warning

WEEK_S = 604_800
# The geoid is 33 m below the ellipsoid here.
TRUTH_M = np.tile(to_ecef(37.3958, -122.103, 0.0), (200, 1))


@given(st.sampled_from([WEEK_S, 86_400]), st.integers(0, WEEK_S), st.integers(-99, 20_000))
def test_a_track_without_its_week_or_day_is_found_where_it_was_cut(period_s, start_s, delay_s):
    rover_s = 2149.0 * WEEK_S + start_s + np.arange(20_001)
    track_s = rover_s[0] + delay_s + np.arange(100)
    position_m = np.outer(np.arange(100), [1, 2, 3])
    whole = Truth("t", track_s, position_m)
    cut = Truth("t", track_s - track_s[0] // period_s * period_s, position_m, period_s=period_s)
    np.testing.assert_array_equal(cut.at(rover_s), whole.at(rover_s))


def test_seconds_count_on_across_the_end_of_the_week(save):
    rows = [f"{tow},35.1,139.2,{k}" for k, tow in enumerate([604_798, 604_799, 0, 1])]
    truth = read_truth(save("\n".join(["tow,lat,lon,h", *rows])))
    found_m = truth.at([2150.0 * WEEK_S + 1])
    assert found_m[0] == pytest.approx(to_ecef(35.1, 139.2, 3), abs=1e-4, rel=0)


def test_a_week_of_ten_bits_is_named(save):
    truth = read_truth(save("week,tow,lat,lon,h\n101,1,35.1,139.2,5\n101,2,35.1,139.2,5\n"))
    with pytest.raises(InputError, match="rolled over"):
        require_overlap(SimpleNamespace(name="rover", time_s=truth.time_s + 2048 * WEEK_S), truth)


def estimate(up_m, sigma_m=(2, 2, 4), seed=0):
    errors_m = np.random.default_rng(seed).normal([0, 0, up_m], sigma_m, TRUTH_M.shape)
    errors_m[::7] = np.nan
    return from_enu(errors_m, TRUTH_M)


@pytest.mark.parametrize(
    ("up_m", "words"),
    [(-33, "above sea level"), (-65, "wrong sign"), (40, "above the WGS 84 ellipsoid")],
)
def test_a_steady_offset_in_height_is_blamed_on_the_truth(up_m, words):
    text = height_offset_warning([estimate(up_m), estimate(up_m + 3, (9, 9, 20), 1)], TRUTH_M)
    assert "truth's height" in text and words in text
    assert float(text.split("off by ")[1].split()[0]) == pytest.approx(abs(up_m), abs=1)


@pytest.mark.parametrize(
    "estimates_m",
    [
        [estimate(6)],
        [estimate(60, (20, 20, 30))],  # An urban canyon.
        [estimate(30), estimate(0, (3, 3, 5))],
        [np.full_like(TRUTH_M, np.nan)],
        [TRUTH_M],
    ],
)
def test_the_methods_own_errors_are_not(estimates_m):
    assert height_offset_warning(estimates_m, TRUTH_M) == ""


@pytest.mark.parametrize(
    ("lab", "up_m", "blamed"),
    [(raps, 0, False), (raps, -37, True), (projection, -37, True), (projection, 2, True)],
)
def test_the_labs_name_the_truth_and_not_their_filters(data, lab, up_m, blamed):
    point_m = from_enu([0, 0, up_m], get_sample("kamakura-static").truth_position_m)
    result = lab.LAB.solve(sample="kamakura-static", truth_position=tuple(point_m), duration_s=20)
    warnings = " ".join(note.text for note in result.notes if note.warning)
    assert ("truth's height" in warnings) == blamed
    assert ("above sea level" in warnings) == (up_m == -37)
    assert "overconfident" not in warnings and "epochs fixed over" not in warnings

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.layouts.charts import Axis, Band, Chart, Grid, Line, Points, Rule, Table
from gnss_workbench.layouts.charts.frames import MOST_POINTS_A_LINE, frame
from gnss_workbench.layouts.charts.layers import layers, legend
from gnss_workbench.layouts.charts.markup import sheet_html
from gnss_workbench.layouts.charts.thinning import kept_indices, pooled
from gnss_workbench.layouts.wording import format_number


@given(st.integers(0, 1000), st.integers(1201, 50_000))
def test_thinning_keeps_peaks_ends_and_gaps(seed, count):
    rng = np.random.default_rng(seed)
    x, y = np.arange(count, dtype=float), rng.normal(size=count)
    spikes = np.linspace(5, count - 5, 20).astype(int)
    y[spikes] = rng.choice([-50, 50], 20)
    y[spikes[3] + 2] = np.nan
    kept = kept_indices(x, y, 1200)
    assert {0, count - 1, spikes[3] + 2, *spikes} <= set(kept)
    assert len(kept) <= 1.5 * 1200 + 2


def test_a_thinned_track_keeps_its_extent_on_both_axes():
    x, y = np.random.default_rng(1).normal(size=(2, 30_000)).cumsum(axis=1)
    kept = kept_indices(x, y, 500)
    assert (np.ptp(x[kept]), np.ptp(y[kept])) == (np.ptp(x), np.ptp(y))


def test_pooling_keeps_a_lone_cell():
    values = np.full((3, 5000), np.nan)
    values[1, 4321] = 2
    assert np.nansum(pooled(values, 100)) == 2


def test_a_long_line_reaches_the_screen_thinned_with_its_peak():
    y = np.zeros(100_000)
    y[54_321] = 9
    (sent,) = frame(Chart([Line(np.arange(len(y)), y)])).columns["lines"]["ys"]
    assert len(sent) <= MOST_POINTS_A_LINE + 2
    assert sent.max() == 9


@given(st.integers(0, 85_000), st.integers(2, 1000))
def test_a_zoom_brings_back_every_point_in_view(start, count):
    x = np.arange(86_400.0)
    marks = [Line(x, np.sin(x)), Points(x, np.cos(x)), Grid(x, [0], [x % 7])]
    columns = frame(Chart(marks, Axis(limits=(start, start + count)))).columns
    wanted = set(range(start, start + count + 1))
    assert wanted <= set(columns["lines"]["xs"][0].tolist())
    assert wanted <= set(columns["points"]["x"])
    if count < 990:
        first = round(columns["grid"]["x"][0] + 0.5)
        cells = columns["grid"]["image"][0][0]
        assert first <= start
        assert cells.tolist() == [(first + cell) % 7 for cell in range(len(cells))]


@given(st.lists(st.floats(width=32), max_size=6), st.booleans(), st.sampled_from([None, 0.0, 2.0]))
def test_any_values_give_a_range_that_can_be_drawn(values, log, start):
    x = np.arange(len(values))
    marks = [Line(x, values), Points(x, values, size=np.ones(len(x))), Band(x, values, values)]
    axis = Axis(log=log, limits=(start, None))
    low, high = frame(Chart(marks, y=axis)).y_span
    assert low < high
    assert low > 0 or not log


def test_a_rule_spans_the_data_and_a_band_breaks_at_a_gap():
    low = [0, 0, np.nan, 0, 0]
    found = layers(Chart([Band(range(5), low, [1] * 5), Rule(y=3)], Axis(limits=(0, 4))))
    assert [list(area.x) for area in found.areas] == [[0, 1, 1, 0], [3, 4, 4, 3]]
    assert (list(found.lines[0].x), list(found.lines[0].y)) == ([0, 4], [3, 3])
    assert found.y_span[1] > 3


def test_the_legend_has_one_entry_a_label():
    grid = Grid([0], [0], [[0]], classes=[("used", "#000000")])
    marks = [grid, Band([0], [0], [1], "KF"), Line([0], [0], "KF"), Line([0], [0])]
    assert [(e.label, e.shape) for e in legend(Chart(marks))] == [("used", "area"), ("KF", "line")]


def test_a_table_shows_no_nan():
    sheet = sheet_html(Table(["a"], [[np.nan], [None], [1.23456]]))
    assert re.findall("<td>(.*?)</td>", sheet) == ["–", "–", "1.23"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(3, "3"), (0.5, "0.500"), (1.0042, "1.004"), (1375.2, "1,375"), (-0.0, "0"), (99.99, "100")],
)
def test_numbers_are_written_for_people(value, text):
    assert format_number(value) == text

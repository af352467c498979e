import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.lab.ensemble import Ensemble, Statistics, Sweep, sweep_points
from gnss_workbench.layouts.charts import Chart, Points
from gnss_workbench.layouts.export.csv_text import chart_csv
from gnss_workbench.layouts.studies.figures import StudyView, study_figures
from gnss_workbench.layouts.studies.merits import merits
from gnss_workbench.layouts.studies.tables import describe_mean
from support.plots import words_on_screen
from support.toy_lab import METHODS, ToySettings

NOISE = Sweep("noise_m", ToySettings.field("noise_m"), (0.1, 1.0, 10.0))
OFFSET = Sweep("offset_m", ToySettings.field("offset_m"), (-1, 0, 1, 2))
SHAPE = Sweep("shape", ToySettings.field("shape"), ("flat", "round"))
SINGLE = Sweep("pause_s", ToySettings.field("pause_s"), (0.0,))
SWEEPS = [(), (NOISE,), (SHAPE,), (SINGLE,), (NOISE, OFFSET), (SHAPE, NOISE), (OFFSET, SINGLE)]
COLUMNS = ["methods.plain.error_m", "methods.better.error_m", "lone_share"]


def view_of(sweeps, runs, merit="error_m", finished=1.0, spread=1.0, log=False):
    rng = np.random.default_rng(runs)
    shape = len(sweep_points(sweeps)), runs
    missing = np.where(rng.random(shape) < finished, 0, np.nan)
    columns = {name: 1 + spread * rng.normal(size=shape) + missing for name in COLUMNS}
    ensemble = Ensemble(sweeps, tuple(range(runs)), columns)
    return StudyView.of(ensemble, merits(COLUMNS, METHODS)[merit], log=log)


def figure_of(view, name):
    return next(figure for figure in study_figures(view) if figure.name == name)


def handles(chart):
    return [y for mark in chart.marks if isinstance(mark, Points) and mark.handles for y in mark.y]


def test_columns_that_differ_by_a_method_alone_are_compared():
    methods = {name: (name.title(), "#000000") for name in ("search", "random", "one_cluster")}
    columns = ["random_share", "cost", "cost_random", "cost_one_cluster", "cost_gap", "speed_m_s"]
    found = merits(columns, methods)
    assert list(found) == ["cost", "random_share", "cost_gap", "speed_m_s"]
    assert [(series.label, series.column) for series in found["cost"].series] == [
        *(("Search", "cost"), ("Random", "cost_random"), ("One_Cluster", "cost_one_cluster"))
    ]
    assert found["speed_m_s"].axis.title == "Speed (m/s)"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sweeps", SWEEPS)
@given(
    runs=st.sampled_from([1, 2, 12]),
    merit=st.sampled_from(["error_m", "lone_share"]),
    finished=st.sampled_from([0.0, 0.4, 1.0]),
    spread=st.sampled_from([0.0, 1.0]),
    log=st.booleans(),
)
def test_every_state_of_a_study_draws_and_opens_only_planned_runs(
    sweeps, runs, merit, finished, spread, log
):
    for figure in study_figures(view_of(sweeps, runs, merit, finished, spread, log)):
        content = figure.draw()
        assert "nan" not in chart_csv(content).lower()
        assert "nan" not in words_on_screen(content).lower()
        count = len(handles(content)) if isinstance(content, Chart) else 0
        for index in (None, max(count - 1, 0), 10**6) if figure.pick else ():
            point, run = figure.pick(index, 0.2, 0.2) or (0, 0)
            assert 0 <= point < len(sweep_points(sweeps))
            assert 0 <= run < runs


@pytest.mark.parametrize(("sweeps", "runs"), [((), 5), ((NOISE,), 5), ((NOISE,), 900)])
def test_each_marker_opens_the_run_that_it_shows(sweeps, runs):
    view = view_of(sweeps, runs)
    figure = figure_of(view, "each_run")
    drawn = np.reshape(handles(figure.draw()), (2, -1))
    for index in range(drawn.size):
        method = index // drawn.shape[1]
        assert view.ensemble.columns[COLUMNS[method]][figure.pick(index, 0, 0)] == drawn.flat[index]


def test_heat_map_cells_and_curves_show_and_open_their_own_point():
    view = view_of((NOISE, OFFSET), 5)
    plain, better = (view.ensemble.columns[name] for name in COLUMNS[:2])
    point = sweep_points((NOISE, OFFSET)).index({"noise_m": 10.0, "offset_m": 0})
    means = figure_of(view, "mean")
    chart = means.draw()
    assert (chart.x.ticks[2], chart.y.ticks[1]) == ("10", "0")
    assert chart.marks[0].values[1, 2] == pytest.approx(better[point].mean())
    assert better[means.pick(None, 2.3, 0.8)] == np.median(better[point])
    paired = figure_of(view, "paired").draw().marks[0].values
    assert paired[1, 2] == pytest.approx((better - plain)[point].mean())
    curves = figure_of(view, "mean_curves")
    for index, mean in enumerate(handles(curves.draw())):
        assert better[curves.pick(index, 0, 0)[0]].mean() == pytest.approx(mean)


@pytest.mark.parametrize(
    ("mean", "low", "high", "text"),
    [
        (1.0454, 0.8954, 1.1954, "1.05 ± 0.15"),
        (-0.000364, -0.009164, 0.008436, "−0.0004 ± 0.0088"),
        (12345.6, 12000.0, 12691.2, "12,346 ± 346"),
        (3e-9, 2e-9, 4e-9, "3.00e−09 ± 1e-09"),
        (0.25, 0.25, 0.25 + 1e-16, "0.250 ± 0"),
        (1.0, 0.722, 1.0, "1 (0.722 to 1)"),
        (2.0, np.nan, np.nan, "2"),
    ],
)
def test_a_mean_is_written_as_precisely_as_it_is_known(mean, low, high, text):
    assert describe_mean(Statistics(9, mean, low, high)) == text


def test_a_heat_maps_csv_has_the_swept_values_under_their_headers():
    view = view_of((NOISE, OFFSET), runs=2)
    chart = next(figure for figure in study_figures(view) if figure.name == "mean").draw()
    table = pd.read_csv(io.StringIO(chart_csv(chart))).query("mark == 'grid'")
    cells = zip(table[chart.x.title], table[chart.y.title], strict=True)
    assert sorted(cells) == list(itertools.product(NOISE.values, OFFSET.values))

import io

import numpy as np
import pandas as pd
import pytest

from gnss_workbench.engine.clusters import LAB, ClustersSettings, run
from gnss_workbench.layouts.charts import Chart, Grid, Line, Points, Rule
from gnss_workbench.layouts.charts.palette import series_color
from gnss_workbench.layouts.clusters import LAYOUT
from gnss_workbench.layouts.lab_layout import View

FIGURES = {figure.name: figure for figure in LAYOUT.figures}
DOWNLOADS = {download.filename: download for download in LAYOUT.downloads}


@pytest.fixture(scope="module")
def zoned():
    return LAB.solve(zones=3, steps=201)


def marks(result, name, kind, view=View()):  # noqa: B008
    return [mark for mark in FIGURES[name].draw(result, view).marks if isinstance(mark, kind)]


@pytest.mark.parametrize(
    "values",
    [
        {"agents": 12, "certificate": True},
        {"agents": 150, "steps": 120, "search": "guided", "zones": 2, "certificate": True},
        {"agents": 2, "max_states": 6, "steps": 10, "max_diameter_m": 50},
    ],
)
def test_every_partial_result_can_be_drawn(values):
    for result in run(ClustersSettings(**values)):
        assert all(np.isfinite(headline.value) for headline in LAYOUT.headlines(result))
        for figure in LAYOUT.shown(result):
            chart = figure.draw(result, View(0.4))
            if not isinstance(chart, Chart):
                assert all(len(row) == len(chart.headers) for row in chart.rows), figure.name
                continue
            for mark in chart.marks:
                if isinstance(mark, Line | Points):
                    assert np.shape(mark.x) == np.shape(mark.y), figure.name


def test_the_map_shows_the_chosen_step(zoned):
    (dots,) = marks(zoned, "map", Points, View(0.5))
    labels, sigma_m = zoned.trace.cluster[100], zoned.scenario.signals.sigma_m[100]
    np.testing.assert_array_equal(np.column_stack([dots.x, dots.y]), zoned.scenario.place_m[100])
    assert dots.color == [series_color(label) for label in labels]
    assert np.all(np.diff(dots.size[np.argsort(zoned.trace.variance_m2[100])]) >= 0)
    assert np.ptp(dots.size) > 5
    assert dots.names[4].startswith(
        f"Agent 5 in cluster {labels[4] + 1}: noise {sigma_m[4, 0]:.3g}"
    )


def test_each_outline_joins_the_members_of_one_cluster(zoned):
    outlines = {line.name: line for line in marks(zoned, "map", Line) if line.name}
    assert len(outlines) == 10
    for label in np.unique(zoned.trace.cluster[-1]):
        line = outlines[f"Cluster {label + 1}"]
        places_m = zoned.scenario.place_m[-1, zoned.trace.cluster[-1] == label]
        assert set(zip(line.x, line.y, strict=True)) == set(map(tuple, places_m))


def test_the_assignment_map_has_the_colours_of_the_map(zoned):
    (grid,), (dots,) = marks(zoned, "assignment_map", Grid), marks(zoned, "map", Points)
    assert [grid.classes[value][1] for value in grid.values[:, -1]] == dots.color


@pytest.mark.parametrize("name", ["cost", "assignment_map", "cost_global", "cluster_count"])
def test_the_chosen_time_is_marked_on_the_curves(zoned, name):
    times_s = [rule.x for rule in marks(zoned, name, Rule, View(0.5)) if rule.x is not None]
    assert times_s == pytest.approx([10.1])


def test_searches_are_compared_by_evaluations_unless_the_best_grouping_moves(zoned):
    still = LAB.solve(steps=60)
    assert marks(still, "searches", Line)[0].x.tolist() == list(range(19, 19 * 12, 19))
    genetic, guided = marks(zoned, "searches", Line)
    assert genetic.x[-1] == guided.x[-1] == pytest.approx(20.1)
    assert "not the paper's" in guided.label


def test_a_grouping_far_from_the_proven_best_is_marked_as_bad():
    gap = LAYOUT.headlines(LAB.solve(agents=9, steps=10, certificate=True))[-1]
    assert (gap.label, gap.bad) == ("Above the proven best", True)
    gap = LAYOUT.headlines(LAB.solve(agents=9, certificate=True, search="guided"))[-1]
    assert (gap.value, gap.bad) == (0, False)


def test_the_template_and_the_exported_grouping_open_as_fleets(zoned, tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text(DOWNLOADS["fleet-template.csv"].make(zoned))
    first = LAB.solve(fleet=[path])
    again = tmp_path / "grouping.csv"
    again.write_text(DOWNLOADS["grouping.csv"].make(first))
    assert pd.read_csv(again)["cluster"].tolist() == first.summary["assignment"]
    assert LAB.solve(fleet=[again]).summary == first.summary


def test_an_exported_id_is_no_formula(tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("id,east_m,north_m,sigma1_m,sigma2_m\n=1+1,0,0,1,1\nb,5,5,1,1\n")
    text = DOWNLOADS["grouping.csv"].make(LAB.solve(fleet=[path], steps=10))
    assert pd.read_csv(io.StringIO(text))["id"].tolist() == ["'=1+1", "b"]

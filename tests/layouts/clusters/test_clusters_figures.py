import io
from dataclasses import astuple

import numpy as np
import pandas as pd
import pymap3d
import pytest
from matplotlib.path import Path as Polygon

from gnss_workbench.engine.clusters import LAB, ClustersSettings, run
from gnss_workbench.layouts.charts import Area, Chart, Grid, Line, Points, Texts
from gnss_workbench.layouts.charts.palette import series_color
from gnss_workbench.layouts.charts.viewing import picked_out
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
    _, dots = marks(zoned, "map", Points, View(0.5))
    labels, sigma_m = zoned.trace.cluster[100], zoned.scenario.signals.sigma_m[100]
    np.testing.assert_array_equal(np.column_stack([dots.x, dots.y]), zoned.scenario.place_m[100])
    assert dots.color == [series_color(label) for label in labels]
    assert np.all(np.diff(dots.size[np.argsort(zoned.trace.variance_m2[100])]) >= 0)
    assert np.ptp(dots.size) > 5
    assert dots.names[4].startswith(f"Agent 5 in cluster {labels[4] + 1}: σ₁ {sigma_m[4, 0]:.3g}")


@pytest.mark.parametrize("name", ["map", "noise_map"])
def test_spokes_join_the_members_of_one_cluster(zoned, name):
    spokes = {line.name: line for line in marks(zoned, name, Line)}
    places = zoned.scenario.place_m[-1] if name == "map" else zoned.scenario.sigma_m(200)
    assert len(spokes) == 10
    for label in np.unique(zoned.trace.cluster[-1]):
        line = spokes[f"Cluster {label + 1}"]
        ends = np.column_stack([line.x, line.y])[1::3]
        np.testing.assert_array_equal(ends, places[zoned.trace.cluster[-1] == label])


@pytest.mark.parametrize(
    "values", [{}, {"max_states": 42, "initial_clusters": 15}, {"max_states": 6}, {"agents": 150}]
)
def test_without_places_each_agent_lies_in_its_own_clusters_disc_alone(values):
    result = LAB.solve(steps=80, compare_searches=False, **values)
    assert LAYOUT.figures[0].name == "map" and LAYOUT.figures[0].lead
    dots, labels = marks(result, "map", Points)[-1], result.trace.cluster[-1]
    discs = {
        disc.name: Polygon(np.column_stack([disc.x, disc.y])) for disc in marks(result, "map", Area)
    }
    assert len(discs) == len(set(labels))
    for name, disc in discs.items():
        inside = disc.contains_points(np.column_stack([dots.x, dots.y]))
        np.testing.assert_array_equal(inside, labels + 1 == int(name.split()[1]))


@pytest.mark.parametrize("name", ["map", "noise_map", "gathered", "agent_gains"])
def test_a_cluster_or_an_agent_is_picked_out(zoned, name):
    chart, labels = FIGURES[name].draw(zoned, View()), zoned.trace.cluster[-1]
    for subject, wanted in (("Cluster 4", labels == 3), ("Agent 7", np.arange(30) == 6)):
        dots = [mark for mark in picked_out(chart, subject).marks if isinstance(mark, Points)][-1]
        np.testing.assert_array_equal(dots.alpha == 1, wanted)


def test_the_time_plots_pick_out_a_clusters_members(zoned):
    members = {f"Agent {n + 1}" for n in np.flatnonzero(zoned.trace.cluster[-1] == 3)}
    lines = picked_out(FIGURES["agent_errors"].draw(zoned, View()), "Cluster 4").marks
    assert {line.name for line in lines if line.alpha == 1} == members
    (grid,) = marks(zoned, "assignment_map", Grid)
    assert {agent for agent, cluster in grid.subjects if cluster == "Cluster 4"} == members
    assert [grid.classes[v][1] for v in grid.values[:, -1]] == marks(zoned, "map", Points)[-1].color


def test_the_map_marks_what_just_changed():
    result = LAB.solve(steps=101, generation_steps=10, use_mix=False, compare_searches=False)
    row = result.regrouped_rows[1]
    before, after = result.trace.cluster[row - 1 : row + 1]
    moved = np.flatnonzero(before != after)
    halos, dots = marks(result, "map", Points, View(row / 100))
    assert halos.x.tolist() == dots.x[moved].tolist()
    news = marks(result, "map", Texts, View(row / 100))[-1].texts[0]
    assert all(f"{agent + 1} to cluster {after[agent] + 1}" in news for agent in moved)
    later = View((row + 6) / 100)
    assert not len(marks(result, "map", Points, later)[0].x)
    assert marks(result, "map", Texts, later)[-1].texts == [f"Unchanged since {(row + 1) / 10:g} s"]


def test_a_span_has_its_own_headlines(zoned):
    timeline, table = LAYOUT.timeline(zoned), zoned.tables["costs"]
    cost, _, error, changes = LAYOUT.span_headlines(zoned, timeline.between(9.95, 15.05))
    inside = table[table["step"].between(100, 150)]
    assert cost.value == pytest.approx(inside["cost"].mean())
    assert error.value == pytest.approx(np.sqrt((inside["position_rms_m"] ** 2).mean()))
    steps = zoned.tables["regroupings"]["step"]
    assert changes.value == steps[steps.between(100, 150)].nunique() > 0


def test_only_a_fleet_with_real_coordinates_can_lie_on_a_map(zoned, tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("id,lat,lon,sigma1_m,sigma2_m\na,-16.8,179.99,1,1\nb,-16.81,-179.98,1,1\n")
    chart = FIGURES["map"].draw(LAB.solve(fleet=[path], steps=10), View())
    dots = [mark for mark in chart.marks if isinstance(mark, Points)][-1]
    place_deg = pymap3d.enu2geodetic(dots.x, dots.y, 0, *astuple(chart.origin), 0)[:2]
    np.testing.assert_allclose(place_deg, [[-16.8, -16.81], [179.99, -179.98]], atol=1e-7)
    assert FIGURES["map"].draw(zoned, View()).origin is None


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

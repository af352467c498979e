import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.engine.consensus import LAB, ConsensusSettings, run
from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.lab.fields import Choice, Number
from gnss_workbench.layouts.charts import Chart, Line, Points
from gnss_workbench.layouts.charts.palette import INK
from gnss_workbench.layouts.consensus import LAYOUT
from gnss_workbench.layouts.consensus.paper import PAPER
from gnss_workbench.layouts.lab_layout import Edit, View
from reference import consensus as textbook

FIGURES = {figure.name: figure for figure in LAYOUT.figures}


def assert_presentable(result, view):
    json.dumps(result.summary, allow_nan=False)
    assert all(line.value is None or np.isfinite(line.value) for line in LAYOUT.headlines(result))
    for figure in LAYOUT.shown(result):
        chart = figure.draw(result, view)
        if not isinstance(chart, Chart):
            assert all(cell == cell for row in chart.rows for cell in row), figure.name
            continue
        assert len({getattr(mark, "label", "") for mark in chart.marks} - {""}) <= 8, figure.name
        for axis in (chart.x, chart.y):
            ends = [end for end in axis.limits if end is not None]
            assert np.isfinite(ends).all() and (np.diff(ends) > 0).all(), figure.name
            assert not axis.log or min(ends, default=1) > 0, figure.name
        for mark in chart.marks:
            if isinstance(mark, Line | Points):
                assert np.shape(mark.x) == np.shape(mark.y), figure.name
                assert not np.isinf(mark.y).any(), figure.name


def corners():
    """Each setting at its default or an end; the sizes stay small to keep the test quick."""
    choices = {}
    for name, field in ConsensusSettings.fields().items():
        if isinstance(field, Number):
            choices[name] = st.sampled_from([field.default, *field.bounds])
        elif isinstance(field, Choice) and name != "sample":
            choices[name] = st.sampled_from(list(field.options))
    return st.fixed_dictionaries(
        choices
        | {
            "node_count": st.sampled_from([1, 2, 3, 12]),
            "failed_node": st.sampled_from([0, 1]),
            "receivers_km": st.sampled_from([(0, 0), (1, 1, 1, 1), (-2000, 2000, 2000, -2000)]),
            "probability_samples": st.just(1000),
            "epochs": st.sampled_from([1, 3, 40]),
        }
    )


@settings(max_examples=120)
@given(corners(), st.sampled_from([View(), View(0.0, 0), View(0.5, 300)]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_corner_is_drawn_or_refused(values, view):
    values["duration_h"] = max(0.05, values.pop("epochs") * values["interval_s"] / 3600)
    try:
        results = list(run(ConsensusSettings(**values)))
    except SettingError as error:
        assert "mask" in str(error)
        return
    assert_presentable(results[0], view)
    assert_presentable(results[-1], view)
    assert set(results[-1].tables) >= {"biases", "tec"}
    # No node can beat the filter that has all the data.
    assert not (results[-1].std_ratios(results[-1].consensus) < 0.999).any()


def test_stations_are_drawn(data):
    result = LAB.solve(sample="netherlands", interval_s=600)
    assert_presentable(result, View(picked=3))
    assert FIGURES["station_codes"].draw(result, View()).rows[3][:2] == ["WSRA", "GPS C1C-C2W"]


def test_the_map_follows_the_time_and_the_picked_node(data):
    result = LAB.solve(sample="herstmonceux", interval_s=600, station_range_km=0.01)
    assert_presentable(result, View(0.0))
    for view, solutions, node in (
        (View(0.5), result.central, 0),
        (View(0.8), result.central, 0),
        (View(0.8, subject="HERT"), result.consensus, 1),
    ):
        epoch = view.epoch(result.epochs)
        expected = solutions.estimate_m[epoch, node, 0] / 0.105, result.reference.tec_tecu[epoch]
        for name, tec_tecu in zip(("tec_map", "reference_tec_map"), expected, strict=True):
            grid, pierced, _ = FIGURES[name].draw(result, view).marks
            assert grid.values[27:29, 27:29].mean() == pytest.approx(tec_tecu, abs=0.03)
            assert len(pierced.x) == np.count_nonzero(result.scenario.precision[epoch])


def test_a_picked_node_stands_out_in_every_figure_of_nodes():
    result = LAB.solve(duration_h=3)
    for figure in LAYOUT.shown(result):
        if figure.follows_view and figure.name not in ("visibility", "pierce_tracks"):
            chart = figure.draw(result, View(picked=8))
            names = [
                getattr(mark, key, "") for mark in chart.marks for key in ("label", "name", "title")
            ]
            assert "node 9" in " ".join([*names, chart.x.label]).lower() or figure.on_pick, (
                figure.name
            )
    top = FIGURES["consensus_ratio_east"].draw(result, View(picked=8)).marks[-2]
    assert top.color == INK
    np.testing.assert_array_equal(top.y, result.std_ratios(result.consensus, 2)[:, 8])


def edited(result, origin, extra=()):
    figure = FIGURES["network"]
    handles = next(m for m in figure.draw(result, View()).marks if getattr(m, "handles", False))
    places = np.vstack([np.column_stack([handles.x, handles.y])[origin], *extra])
    edit = Edit(*places.T, np.array([*origin, *[-1] * len(extra)]))
    return LAB.solve(result.settings, **figure.on_edit(result, edit))


@pytest.mark.parametrize("network", ["perth", "star", "twenty_switching", "ring"])
def test_an_edit_that_moves_nothing_keeps_the_links(network):
    result = LAB.solve(network=network, duration_h=0.1)
    again = edited(result, list(range(result.network.graph.size)))
    assert again.settings.network == "custom"
    assert again.network.graph.links == result.network.graph.links


def test_adding_and_removing_receivers():
    result = LAB.solve(duration_h=0.1, failed_node=7)
    smaller = edited(result, list(range(1, 13)))
    assert (smaller.summary["link_count"], smaller.settings.failed_node) == (24, 6)
    assert edited(result, [0, 1]).settings.failed_node == 0
    assert not edited(result, list(range(13)), [(30.0, 0.0)]).summary["connected"]


def test_the_paper_is_reproduced_in_quick_mode():
    samples = {each.name: [each.run(0)] for each in PAPER.experiments}
    numbers = {figure.name.split("_")[0] for figure in PAPER.figures(samples)}
    assert numbers == {f"fig{number}" for number in (3, 4, 8, 10, 11, 12, 13)}
    rows = {row.quantity: row for row in PAPER.comparisons(samples)}
    assert rows["Worst nodes at 4 rounds"].verdict == "agrees"
    assert all(row.cause for row in rows.values() if row.verdict != "agrees")


def test_the_network_leads_and_shows_each_nodes_error_round_by_round():
    for rounds in (4, 40):
        result = LAB.solve(duration_h=0.1, iterations=rounds, precision=1e-9)
        figure = LAYOUT.shown(result)[0]
        assert figure.lead and LAYOUT.rounds(result).count == rounds + 1
        links = textbook.adjacency(13, result.network.graph.links)
        weights, first = textbook.weight_matrix(links, "metropolis"), result.averaging.values[0]
        for share in (0.0, 0.25, 1.0):
            marks = figure.draw(result, View(round=share)).marks
            nodes = next(mark for mark in marks if getattr(mark, "handles", False))
            values = np.linalg.matrix_power(weights, round(share * rounds)) @ first
            assert nodes.values == pytest.approx(np.abs(values - first.mean()))


def test_a_span_has_its_own_headlines_and_becomes_the_window():
    result, span = LAB.solve(duration_h=4, start_h=1), slice(60, 150)
    ratios = result.lone.true_std_m[span, :, 0] / result.central.true_std_m[span, :, 0]
    lone = LAYOUT.span_headlines(result, span)[1].value
    assert lone == pytest.approx(np.median(np.median(ratios, axis=0)))
    again = LAB.solve(result.settings, **LAYOUT.window(result, span))
    assert again.scenario.time_s == pytest.approx(result.scenario.time_s[span], abs=0.1)


def test_a_clicked_satellite_can_be_left_out():
    result = LAB.solve(duration_h=1)
    name = result.scenario.satellites[2]
    assert LAYOUT.without(result, "Node 3") is None
    again = LAB.solve(result.settings, **LAYOUT.without(result, name))
    assert set(result.scenario.satellites) - set(again.scenario.satellites) == {name}

import json
from dataclasses import replace

import numpy as np
import pytest

from gnss_workbench.engine.projection import LAB, ProjectionSettings, run
from gnss_workbench.engine.projection.notes import warnings_of
from gnss_workbench.layouts.charts import Chart, Line, Points
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.projection import LAYOUT
from gnss_workbench.layouts.projection.paper import PAPER

FIGURES = {figure.name: figure for figure in LAYOUT.figures}
BRIEF = ProjectionSettings(steps=200, starts=2, compared_iterations=50)


def assert_drawable(chart):
    if not isinstance(chart, Chart):
        assert all(cell == cell for row in chart.rows for cell in row)
        return
    for axis in (chart.x, chart.y):
        ends = [end for end in axis.limits if end is not None]
        assert np.isfinite(ends).all() and (np.diff(ends) > 0).all()
        assert list(axis.ticks or ()) == sorted(axis.ticks or ())
    for mark in chart.marks:
        if isinstance(mark, Line | Points):
            assert np.shape(mark.x) == np.shape(mark.y)
            assert not np.isinf(mark.y).any()


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"steps": 2, "pairs": 4},
        {"residual_term": False, "sky": "gps"},
        {"descent": "fixed_step", "step_size": 1000, "initial_iterations": 100},
        {"sample": "geonet", "frequencies": 1},
        {"sample": "kamakura-drive", "duration_s": 0.5},
    ],
    ids=str,
)
def test_every_figure_draws_the_first_and_the_last_result(values, request):
    if "sample" in values:
        request.getfixturevalue("data")
    results = [result for result in run(BRIEF.replace(**values)) if result.summary]
    for result in (results[0], results[-1]):
        json.dumps(result.summary, allow_nan=False)
        assert all(h.value is None or np.isfinite(h.value) for h in LAYOUT.headlines(result))
        for figure in LAYOUT.shown(result):
            assert_drawable(figure.draw(result, View()))


def test_a_loss_of_rank_is_told_in_words():
    result = replace(LAB.solve(BRIEF), cost_m2=np.full(BRIEF.steps, np.inf))
    assert result.summary["crb_ratio"] is None
    assert "lost rank" in warnings_of(result, BRIEF)[0].text
    assert "lost rank" in FIGURES["ratio_over_time"].draw(result, View()).message
    for figure in LAYOUT.shown(result):
        assert_drawable(figure.draw(result, View()))


def test_all_four_descents_share_one_plot():
    chart = FIGURES["descents"].draw(LAB.solve(BRIEF), View())
    ends = {mark.label: mark.y[-1] for mark in chart.marks}
    assert ends["Fixed step"] > ends["Line search"] > 1.01 > ends["Whitened"]
    assert ends["Closed form"] == pytest.approx(1)


def test_slips_are_marked_where_the_true_integers_jump():
    result = LAB.solve(BRIEF)
    marks = FIGURES["integers"].draw(result, View()).marks
    (slips,) = (mark for mark in marks if mark.label == "Slip found")
    epochs, channels = np.nonzero(np.diff(result.scenario.truth.integers, axis=0))
    assert slips.x == pytest.approx(0.1 * (epochs + 1))
    assert np.array_equal(slips.y, result.scenario.truth.integers[epochs + 1, channels])


def test_headlines_mark_the_printed_filter_as_bad():
    def bad(**values):
        return [h.label for h in LAYOUT.headlines(LAB.solve(BRIEF, **values)) if h.bad]

    assert bad() == []
    assert bad(residual_term=False) == ["P-IMMEKF error", "P-IMMEKF fix rate"]


def test_the_papers_five_figures_and_verdicts_come_from_the_samples():
    samples = {
        one.name: json.loads(json.dumps([one.run(i) for i in range(2)], allow_nan=False))
        for one in PAPER.experiments
    }
    figures = PAPER.figures(samples)
    assert {figure.name[:4] for figure in figures} == {f"fig{n}" for n in range(1, 6)}
    for figure in figures:
        assert_drawable(figure.content)
    for row in PAPER.comparisons(samples):
        assert bool(row.cause) == (row.verdict != "agrees")
        if "whitened" in row.quantity or "as printed" in row.quantity:
            assert row.verdict == ("agrees" if "whitened" in row.quantity else "differs")

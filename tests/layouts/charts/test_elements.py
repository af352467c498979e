import holoviews as hv
import numpy as np
import pytest
from bokeh import models

from gnss_workbench.app import plot, solve
from gnss_workbench.app.registry import LAB_NAMES
from gnss_workbench.layouts.charts import Axis, Chart, Line, Points, Table
from gnss_workbench.layouts.charts.elements import to_holoviews
from gnss_workbench.layouts.charts.palette import BLUE


def legend_of(figure):
    return [item.label.value for legend in figure.legend for item in legend.items]


def test_series_axes_and_look_survive_composing():
    marks = [
        Line([1, 2], [3, 30], "KF", BLUE, name="north"),
        Line([1, 2], [5, 50], "KF", BLUE, name="east"),
        Points([1], [7], "Restart"),
    ]
    made = to_holoviews(Chart(marks, Axis("Time", "s"), Axis("Error", "m", log=True)), "A {title}")
    north = made.values()[0]
    assert (north.label, north.group, list(north["Error"])) == ("KF", "north", [3, 30])
    assert [(side.label, side.unit) for side in north.dimensions()] == [
        ("Time", "s"),
        ("Error", "m"),
    ]

    figure = hv.render(made * hv.HLine(9), backend="bokeh")
    assert legend_of(figure) == ["KF", "Restart"]
    assert (figure.xaxis.axis_label, figure.yaxis.axis_label) == ("Time (s)", "Error (m)")
    assert isinstance(figure.y_scale, models.LogScale)
    assert figure.title.text == "A {title}"
    assert figure.renderers[0].glyph.line_color == BLUE
    assert figure.select_one(models.Span).location == 9


@pytest.mark.parametrize("name", ["_a$\\frac$", "<script>&{x}%s", "1", "Ψ"])
def test_any_name_makes_a_series(name):
    lines = [Line([0, 1], [0, 1], name, name=name), Line([0, 1], [1, 0], "KF")]
    made = to_holoviews(Chart(lines, Axis(name), Axis(name)))
    assert legend_of(hv.render(made * hv.HLine(0.5), backend="bokeh")) == [name, "KF"]


def test_a_table_keeps_its_cells():
    table = to_holoviews(Table(["", "RMS", "RMS"], [["KF", 1.5, None]]))
    assert table.dframe().iloc[0].tolist()[:2] == ["KF", 1.5]


@pytest.mark.parametrize("lab", LAB_NAMES)
def test_every_figure_composes_and_holds_its_series(lab):
    run = solve(lab)
    for name in run.figures:
        chart, made = run.chart(name), plot(run, name)
        if isinstance(chart, Table):
            assert len(made) == max(len(chart.rows), 1)
            continue
        lines = [m for m in chart.marks if isinstance(m, Line) and np.isfinite(m.y).any()]
        assert {m.label for m in lines if m.label} <= {element.label for element in made}, name
        # Rendering takes HoloViews 30 ms an element, so one of each kind stands for all.
        kinds = hv.Overlay(list({type(element): element for element in made}.values()))
        figure = hv.render(kinds * hv.HLine(9), backend="bokeh")
        if not chart.y.hidden:
            assert figure.yaxis.axis_label == chart.y.title, name

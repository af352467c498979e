"""Every lab gives the figure area what its gestures need."""

import numpy as np
import pytest

from gnss_workbench.app import registry, solve
from gnss_workbench.layouts.charts import Chart, Line, Points
from gnss_workbench.layouts.charts.maps import can_be_mapped
from gnss_workbench.layouts.charts.viewing import has_subjects, picked_out
from gnss_workbench.layouts.wording import SYMBOLS
from support.plots import words_on_screen

RECORDINGS = {"projection": "geonet", "consensus": "netherlands", "raps": "berlin"}


def charts_of(run):
    return {name: c for name in run.figures if isinstance(c := run.chart(name), Chart)}


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_a_lab_can_be_explored(lab):
    run = solve(lab)
    layout, charts = run.layout, charts_of(run)
    first, *others = run.figures.values()
    assert first.lead
    assert sum(figure.section == first.section for figure in others) >= 5
    timeline = layout.timeline(run.result)
    timed = [chart for chart in charts.values() if chart.x.label == "Time"]
    assert {(chart.x.runs_over, chart.x.title) for chart in timed} == {("time", timed[0].x.title)}
    assert all(chart.x.limits[1] >= timeline.place(timeline.count - 1) for chart in timed)
    assert any(map(has_subjects, charts.values()))

    halves = [slice(0, timeline.count // 2), slice(timeline.count // 2, timeline.count)]
    early, late = ([h.value for h in layout.span_headlines(run.result, s)] for s in halves)
    assert early != late
    for name, chart in charts.items():
        words = f"{run.figures[name].title} {words_on_screen(chart)}"
        assert "_" not in SYMBOLS.sub("", words), name


@pytest.mark.parametrize(("lab", "sample"), RECORDINGS.items())
def test_a_recording_has_clock_time_a_map_a_window_and_satellites_to_leave_out(lab, sample, data):
    run = solve(lab, sample=sample)
    layout, charts = run.layout, charts_of(run).values()
    assert all(chart.x.start_gps_s for chart in charts if chart.x.runs_over == "time")
    assert any(map(can_be_mapped, charts))
    marks = [mark for chart in charts for mark in chart.marks if isinstance(mark, Line | Points)]
    assert lab == "consensus" or any(mark.times is not None for mark in marks)

    timeline = layout.timeline(run.result)
    span = slice(timeline.count // 3, timeline.count // 2)
    names = [
        s for m in marks if isinstance(m, Points) and m.subjects is not None for s in m.subjects
    ]
    satellite = next(name for name in map(np.ravel, names) if name[0][0] == "G")[0].item()
    changes = layout.window(run.result, span) | layout.without(run.result, satellite)
    rerun = solve(lab, sample=sample, **changes)
    shorter = layout.timeline(rerun.result)
    assert shorter.count == pytest.approx(span.stop - span.start, abs=1)
    assert shorter.describe(0).split("·")[1] == timeline.describe(span.start).split("·")[1]
    assert all(picked_out(chart, satellite) is chart for chart in charts_of(rerun).values())

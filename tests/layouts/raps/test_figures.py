import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.app.presets import presets
from gnss_workbench.engine.errors import WorkbenchError
from gnss_workbench.engine.lab.fields import Choice, Number, Request, Switch
from gnss_workbench.engine.raps import LAB, RapsSettings, run
from gnss_workbench.engine.raps.estimators.filters import DIAG
from gnss_workbench.engine.raps.estimators.history import SMOOTHER
from gnss_workbench.layouts.charts import Chart, Line, Points
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.raps import LAYOUT
from gnss_workbench.layouts.raps.paper import PAPER


def drawn(result, time=1.0):
    return {figure.name: figure.draw(result, View(time)) for figure in LAYOUT.shown(result)}


def check_finite(result):
    json.dumps(result.summary, allow_nan=False)
    ended = slice(None if result.learned else SMOOTHER)
    assert np.isfinite(result.position_m[ended]).all()
    sizes = np.array([result.risk, result.spec_multiple, result.horizontal_bound_m])
    assert np.isfinite(np.sqrt(sizes[:, ended])).all()
    assert len(LAYOUT.headlines(result)) == len(result.summary["methods"])
    for chart in drawn(result, 0.5).values():
        for mark in chart.marks if isinstance(chart, Chart) else ():
            if isinstance(mark, Line | Points):
                assert np.shape(mark.x) == np.shape(mark.y)
                assert not np.isinf(np.asarray(mark.y, float)).any()


def corners(*fixed):
    choices = {}
    for name, field in RapsSettings.fields().items():
        if name in ("sample", "solver", "node_budget", "max_run_time_s", *fixed):
            continue
        if isinstance(field, Number):
            choices[name] = st.sampled_from([field.default, *field.bounds])
        elif isinstance(field, Choice):
            choices[name] = st.sampled_from(list(field.options))
        elif isinstance(field, Switch) and not isinstance(field, Request):
            choices[name] = st.sampled_from([field.default, not field.default])
    return st.fixed_dictionaries(choices)


def check_corner(values):
    try:
        result = LAB.solve(**values, node_budget=100)
    except WorkbenchError as error:
        assert any(name in str(error) for name in values)
    else:
        check_finite(result)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(corners("epochs"), st.sampled_from([40, 2]))
@settings(max_examples=60)
def test_simulated_corners_are_finite_or_refused(values, epochs):
    check_corner(values | {"epochs": epochs})


MASKS = ("start_s", "duration_s", "elevation_mask_deg", "cn0_mask_dbhz", "use_sample_base")


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(values=corners(*MASKS), sample=st.sampled_from(["berlin", "geonet", "kamakura-static"]))
def test_recorded_corners_are_finite_or_refused(data, values, sample):
    check_corner(values | {"sample": sample, "duration_s": 20 if sample == "berlin" else 0})


def test_the_first_partial_result_draws(monkeypatch):
    monkeypatch.setitem(run.__globals__, "FIRST_RESULT_S", 0)
    (first,) = islice(run(RapsSettings()), 1)
    assert first.done == 1
    check_finite(first)


def test_the_sky_plot_and_the_map_show_what_was_kept():
    result = LAB.solve(epochs=21)
    table, charts = result.tables["ranges"], drawn(result, 0.5)
    rows = table[(table["time_s"] == 10) & (table["diag_raps_weight"] == 1)]
    (kept,) = (m for m in charts["sky_diag_raps"].marks if getattr(m, "label", "") == "Kept")
    assert [name[:3] for name in kept.names] == list(rows["satellite"])
    np.testing.assert_allclose(90 - np.hypot(kept.x, kept.y), rows["elevation_deg"], atol=0.01)
    bearing_deg = np.degrees(np.arctan2(kept.x, kept.y)) % 360
    np.testing.assert_allclose(bearing_deg, rows["azimuth_deg"], atol=0.01)
    dropped = charts["used_diag_raps"].marks[0].values
    np.testing.assert_array_equal(1 - dropped.T.ravel(), result.history.trace.weight[DIAG])


def test_the_nlos_figures_show_what_the_table_holds(data):
    result = LAB.solve(sample="berlin", duration_s=60)
    table, charts = result.tables["ranges"], drawn(result)
    last = table[table["time_s"] == table["time_s"].max()]
    dots, grid = charts["nlos_sky"].marks[-1], charts["nlos_by_time"].marks[0]
    assert list(dots.subjects) == list(last["satellite"])
    np.testing.assert_allclose(dots.values, 100 * last["nlos_probability"], atol=0.01)
    by_name = dict(zip(grid.subjects, grid.values[:, -1], strict=True))
    np.testing.assert_allclose([by_name[name] for name in dots.subjects], dots.values)
    curve = charts["nlos_chance"].marks[0]
    assert charts["nlos_chance"].x.label == "C/N₀"
    assert curve.y[0] > 80 > 20 > curve.y[-1]


def test_unproven_epochs_are_marked():
    result = LAB.solve(epochs=20, node_budget=50)
    (marked,) = (mark for mark in drawn(result)["risk"].marks if mark.label == "Unproven")
    assert len(marked.x) == np.sum(~result.history.proven) > 0


def test_without_truth_the_error_views_say_so(data):
    result = LAB.solve(sample="kamakura-drive", duration_s=30)
    check_finite(result)
    charts = drawn(result)
    for name in ("horizontal_error", "vertical_error", "error_cdf", "error_table"):
        assert "No truth" in charts[name].message
    assert not charts["ground_track"].message


def test_solve_time_against_size_comes_on_request():
    assert drawn(LAB.solve(epochs=5))["solve_time_by_size"].message
    result = LAB.solve(epochs=5, node_budget=300, time_solvers=True)
    assert list(drawn(result)["solve_time_by_size"].marks[0].x) == [15, 20, 25, 30, 50, 100, 200]
    assert len(result.tables["solve_times_by_size"]) == 14


NOTICES = [
    lambda m: m["kf"]["horizontal_rms_m"] < m["full_raps"]["horizontal_rms_m"]
    and m["diag_raps"]["mean_risk"] < m["td"]["mean_risk"],
    lambda m: m["robust_raps"]["horizontal_rms_m"] < 0.7 * m["kf"]["horizontal_rms_m"],
    lambda m: m["full_raps"]["horizontal_rms_m"] > 2 * m["kf"]["horizontal_rms_m"],
    lambda m: m["full_raps"]["out_of_reach_share"] == 1 and m["full_raps"]["spec_met_share"] == 0,
    lambda m: m["robust_raps"]["horizontal_median_m"] < 0.55 * m["kf"]["horizontal_median_m"],
    lambda m: m["smoother"]["horizontal_rms_m"] < m["kf"]["horizontal_rms_m"] / 3.7
    and m["smoother"]["inside_bound_share"] > 0.95,
    lambda m: m["td"]["restarts_when_lost"] > 0,
    lambda m: m["kf"]["horizontal_rms_m"] < 0.3 and m["robust_raps"]["horizontal_rms_m"] < 0.3,
]  # fmt: skip


def test_each_preset_shows_what_its_notice_says(data):
    for preset, holds in zip(presets("raps"), NOTICES, strict=True):
        assert holds(LAB.solve(preset.settings).summary["methods"]), preset.name


def test_the_papers_verdicts_follow_the_samples():
    quick = [e for e in PAPER.experiments if not e.name.startswith("convex")]
    samples = {experiment.name: [experiment.run(0), experiment.run(1)] for experiment in quick}
    assert [figure.name[:4] for figure in PAPER.figures(samples)] == ["fig1", *["fig2"] * 4, "fig3"]

    def verdict(**more):
        rows = PAPER.comparisons(samples | more)
        return next(row.verdict for row in rows if row.source == "Fig. 3")

    assert verdict() == "not comparable"
    assert verdict(convex_epochs=[{"diag_s": 3.0}, {"diag_s": 3.1}]) == "agrees"
    assert verdict(convex_epochs=[{"diag_s": 30.0}, {"diag_s": 31.0}]) == "differs"


def test_no_line_bridges_a_gap():
    result = LAB.solve(epochs=20)
    given = result.scenario.measurements
    late = given._replace(time_s=given.time_s + 100 * (given.time_s >= 10))
    charts = drawn(replace(result, scenario=replace(result.scenario, measurements=late)))
    for name in ("risk", "ground_track", "error_bound_kf"):
        assert np.flatnonzero(np.isnan(charts[name].marks[0].y)).tolist() == [10]


@pytest.mark.parametrize("window", [{}, {"start_s": 30.5}, {"start_s": 7, "interval_s": 2}])
def test_a_span_becomes_the_window_and_has_its_own_headlines(data, window):
    whole, span = LAB.solve(sample="berlin", duration_s=60, **window), slice(11, 24)
    part = LAB.solve(whole.settings, **LAYOUT.window(whole, span))
    np.testing.assert_array_equal(part.scenario.gps_time_s, whole.scenario.gps_time_s[span])
    errors_m = whole.tables["track"].query("method == 'td'")["horizontal_error_m"][span]
    td = next(h for h in LAYOUT.span_headlines(whole, span) if h.label == "TD error")
    assert td.value == pytest.approx(np.sqrt(np.mean(errors_m**2)))


@pytest.mark.parametrize("values", [{"epochs": 9}, {"sample": "berlin", "duration_s": 3}])
def test_a_picked_satellite_can_be_left_out(data, values):
    result = LAB.solve(**values)
    first, second = drawn(result)["sky_kf"].marks[-2].subjects[:2]
    fewer = LAB.solve(result.settings, **LAYOUT.without(result, first))
    fewer = LAB.solve(fewer.settings, **LAYOUT.without(fewer, second))
    assert set(result.scenario.satellites) - set(fewer.scenario.satellites) == {first, second}
    assert LAYOUT.without(fewer, first) is None
    assert any("E31" in n.text for n in LAB.solve(**values, excluded_satellites="e31").notes)

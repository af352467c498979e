import json
import runpy
from importlib.resources import files

import numpy as np
import pytest

from gnss_workbench.engine import projection
from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.layouts.charts import Chart
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.projection import LAYOUT
from gnss_workbench.layouts.studies.merits import merits

pytestmark = pytest.mark.usefixtures("own_methods")
BRIEF = ProjectionSettings(steps=120, starts=1, compared_iterations=10)


def closed_form(epoch):
    return np.linalg.solve(epoch.R, epoch.H).T


def define(answer):
    class Mine(projection.Method):
        def projection(self, epoch):
            return answer(epoch)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"sky": "gps", "residual_term": False},
        {"sample": "geonet", "motion": "static"},
        {"sample": "kamakura-drive", "direction": "combined", "frequencies": 1, "systems": "GE"},
        {"sample": "kamakura-drive"},
    ],
    ids=str,
)
def test_the_closed_form_as_a_plugin_gives_the_built_in_numbers(values, request):
    if "sample" in values:
        request.getfixturevalue("data")
    define(closed_form)
    result = LAB.solve(BRIEF, descent="closed_form", **values)
    figures = result.summary["methods"]
    for name, value in figures["p_immekf"].items():
        assert figures["mine"][name] == (value and pytest.approx(value, rel=1e-6))
    assert figures["mine"]["crb_ratio"] == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(result.position_m("mine"), result.position_m("p_immekf"), 0, 1e-6)
    np.testing.assert_array_equal(
        result.tracks["mine"].integers, result.tracks["p_immekf"].integers
    )


@pytest.mark.parametrize(("rows", "scale"), [(3, 1.0), (7, 1e200), (50, 1e-200)])
def test_its_ratio_is_the_textbook_one_whatever_the_scale_and_rows(rows, scale):
    psi, ratios = np.random.default_rng(rows).normal(size=(rows, 20)), []

    def fixed(epoch):
        assert epoch.is_phase.tolist() == [False] * 10 + [True] * 10
        assert not epoch.H.flags.writeable
        np.testing.assert_allclose(np.diag(epoch.R), np.repeat([0.5**2, 0.01**2], 10))
        bounds = [
            np.trace(
                np.linalg.inv((P @ epoch.H).T @ np.linalg.solve(P @ epoch.R @ P.T, P @ epoch.H))
            )
            for P in (psi[:20], np.eye(20))
        ]
        ratios.append(bounds[0] / bounds[1])
        return scale * psi

    define(fixed)
    np.testing.assert_allclose(LAB.solve(BRIEF).ratio_of("mine"), ratios, rtol=1e-6)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda epoch: 1 / 0, "ZeroDivisionError"),
        (lambda epoch: epoch.H, "the shape (20, 3), not (any, 20)"),
        (lambda epoch: closed_form(epoch) * np.nan, "returned NaN"),
        (lambda epoch: np.zeros((0, 20)), "without rows"),
    ],
)
def test_a_bad_answer_is_named_with_its_line_and_the_others_still_show(answer, cause):
    alone, calls = LAB.solve(BRIEF).summary["methods"], iter(range(1000))
    define(lambda epoch: closed_form(epoch) if next(calls) < 70 else answer(epoch))
    result = LAB.solve(BRIEF)
    problem = result.summary["methods"]["mine"]["error"]
    assert "at epoch 70 (test_own_projections.py, line" in problem and cause in problem
    assert problem in [note.text for note in result.notes]
    assert all(alone[key].items() <= result.summary["methods"][key].items() for key in alone)
    assert problem in [headline.help for headline in LAYOUT.headlines(result)]
    for figure in LAYOUT.shown(result):
        figure.draw(result, View())


@pytest.mark.parametrize("values", [{"direction": "combined"}, {"motion": "static"}], ids=str)
def test_on_a_recording_a_poor_projection_shows_and_a_failure_spares_the_others(values, data):
    class Pseudoranges(projection.Method):
        def projection(self, epoch):
            return np.eye(len(epoch.R))[~epoch.is_phase]

    calls = iter(range(100))
    define(lambda epoch: next(calls) * closed_form(epoch))
    result = LAB.solve(sample="geonet", **values)
    figures = result.summary["methods"]
    assert "at epoch 100" in figures["mine"]["error"]
    assert figures["pseudoranges"]["crb_ratio"] > 100
    assert figures["pseudoranges"]["position_rms_m"] > 2 * figures["p_immekf"]["position_rms_m"]
    assert set(result.tables["track"]["method"]) == {"immekf", "p_immekf", "pseudoranges"}
    for figure in LAYOUT.shown(result):
        figure.draw(result, View())


def test_too_few_rows_get_a_warning_and_no_ratio():
    define(lambda epoch: closed_form(epoch)[:2])
    result = LAB.solve(BRIEF)
    assert (
        json.loads(json.dumps(result.summary, allow_nan=False))["methods"]["mine"]["crb_ratio"]
        is None
    )
    assert any("'mine' is blind along an axis at 120" in note.text for note in result.notes)


def test_the_starter_has_its_place_in_plots_headlines_tables_and_studies():
    runpy.run_path(str(files("gnss_workbench.assets") / "methods/projection.py"))
    result = LAB.solve(BRIEF, shrunk_share=0.5)
    assert result.summary["methods"]["shrunk"]["crb_ratio"] > 10
    charts = {figure.name: figure.draw(result, View()) for figure in LAYOUT.shown(result)}
    showing = {
        name
        for name, chart in charts.items()
        if isinstance(chart, Chart) and "Shrunk" in [getattr(m, "label", "") for m in chart.marks]
    }
    assert showing >= {"ratio_by_rows", "ratio_over_time", "position_error", "integers"}
    assert "Shrunk error" in [headline.label for headline in LAYOUT.headlines(result)]
    assert "shrunk" in set(result.tables["track"]["method"])
    assert "shrunk_crb_ratio" in result.tables["bounds"]
    columns = ["crb_ratio", *(f"methods.{key}.crb_ratio" for key in result.tracks)]
    compared = merits(columns, LAYOUT.methods)["crb_ratio"].series
    assert [series.method for series in compared] == ["immekf", "p_immekf", "shrunk"]

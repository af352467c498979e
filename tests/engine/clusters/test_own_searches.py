import itertools
import runpy
from importlib.resources import files

import numpy as np
import pytest

from gnss_workbench.app.studies.outcome import flattened
from gnss_workbench.engine import clusters
from gnss_workbench.engine.clusters import LAB, ClustersSettings
from gnss_workbench.layouts.clusters import LAYOUT
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.studies.merits import merits
from reference import clusters as textbook

pytestmark = pytest.mark.usefixtures("own_methods")
BRIEF = ClustersSettings(agents=9, steps=30, start_step=3, window_steps=5, population=8)


def define(answer):
    class Mine(clusters.Method):
        def candidates(self, generation):
            return answer(generation)


def load_starter():
    runpy.run_path(str(files("gnss_workbench.assets") / "methods/clusters.py"))


def test_it_is_shown_the_textbook_costs_and_its_best_candidate_is_adopted():
    shown, answers = [], []

    def deal(generation):
        shown.append(generation)
        answers.append([100 - 7 * generation.rng.permutation(np.arange(9) % 3) for _ in range(4)])
        return iter(answers[-1])

    define(deal)
    result = LAB.solve(BRIEF, zones=2)
    trace = result.own["mine"]
    full = textbook.Filters(trace.cluster[0], result.scenario.signals, 5)
    for row in range(30):
        full.step()
        if 3 <= row < 29:
            tried = [trace.cluster[row - 1], *answers[row - 3]]
            costs = sorted(full.terms(labels).sum() for labels in tried)
            np.testing.assert_allclose(shown[row - 2].costs, costs, rtol=1e-9)
            assert trace.terms[row].sum() == pytest.approx(costs[0], rel=1e-9)
        full.adopt(trace.cluster[row])
    assert not shown[0].groupings.flags.writeable and shown[0].groupings.shape == (8, 9)
    np.testing.assert_array_equal(shown[0].sigma_m, result.scenario.sigma_m(3))
    assert result.summary["methods"]["mine"]["evaluations"] == 7 + 27 * 4


def test_what_it_is_shown_stays_feasible_while_the_agents_drive():
    define(lambda generation: generation.groupings[: generation.wanted])
    result = LAB.solve(BRIEF, max_diameter_m=400, speed_m_s=100, step_s=0.5, generation_steps=3)
    assert not result.failures and len(result.own["mine"].terms) == 30


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda generation: generation.cost, "AttributeError"),
        (lambda generation: generation.groupings[0], "the shape (9,), not (any, 9)"),
        (lambda generation: generation.groupings[:1] * np.nan, "returned NaN"),
        (lambda generation: [np.arange(9) / 2], "the label 0.5, which is no whole number"),
        (lambda generation: itertools.repeat(np.arange(9)), "more than the 7 groupings"),
        (
            lambda generation: [np.arange(9), np.arange(9) // 4],
            "infeasible grouping: row 1 has a cluster of 4 agents, and max_states allows 3",
        ),
        (lambda generation: [np.arange(9) // 3], "is over 100 m (max_diameter_m)"),
    ],
)
def test_a_bad_answer_is_named_with_its_line_and_the_others_still_show(answer, cause):
    alone, calls = LAB.solve(BRIEF, max_diameter_m=100).summary, itertools.count()
    define(lambda generation: [] if next(calls) < 5 else answer(generation))
    result = LAB.solve(BRIEF, max_diameter_m=100)
    problem = result.summary["methods"]["mine"]["error"]
    assert "at step 9 (test_own_searches.py, line" in problem and cause in problem
    assert problem in [note.text for note in result.notes]
    assert result.summary == alone | {"methods": alone["methods"] | {"mine": {"error": problem}}}
    assert LAYOUT.headlines(result)[-1].help == problem


def test_the_starter_nears_the_proven_best_and_has_its_place_everywhere():
    load_starter()
    result = LAB.solve(agents=9, certificate=True)
    cost = result.summary["methods"]["shuffle"]["final_cost"]
    assert 1 - 1e-9 < cost / result.certificate.best_cost < 1.01
    assert LAYOUT.headlines(result)[-1].value == cost == result.tables["costs"]["shuffle_cost"][499]
    assert result.assignments["shuffle_cluster"].nunique() == 3
    first, *_ = merits(flattened(result.summary), LAYOUT.methods).values()
    assert first.of("shuffle") and first.of("search").column == "cost"
    for figure in LAYOUT.figures:
        if figure.name in ("cost", "cost_worst_agent", "cluster_count", "searches"):
            assert "Shuffle" in [mark.label for mark in figure.draw(result, View()).marks]


def test_a_method_that_is_under_way_can_be_drawn(monkeypatch):
    monkeypatch.setitem(clusters.run.__globals__, "PIECE_SECONDS", -1)
    load_starter()
    results = list(clusters.run(BRIEF.replace(max_diameter_m=500)))
    assert [r.progress for r in results] == sorted(r.progress for r in results)
    early = next(result for result in results if result.own)
    assert early.tables["costs"]["shuffle_cost"].isna().sum() == 27
    assert LAYOUT.span_headlines(early, slice(10, 20))[-1].value is None
    for figure in LAYOUT.shown(early):
        figure.draw(early, View())

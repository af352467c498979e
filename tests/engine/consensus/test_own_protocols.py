import runpy

import numpy as np
import pytest

from gnss_workbench.app.studies.outcome import flattened
from gnss_workbench.engine import consensus
from gnss_workbench.engine.assets import ASSETS
from gnss_workbench.engine.consensus import LAB
from gnss_workbench.layouts.consensus import LAYOUT
from gnss_workbench.layouts.lab_layout import View
from gnss_workbench.layouts.studies.merits import merits

pytestmark = pytest.mark.usefixtures("own_methods")
SHORT = {"duration_h": 2, "interval_s": 300}


def metropolis(self, graph):
    links = graph.adjacency / (1 + np.maximum.outer(graph.degrees, graph.degrees))
    return links + np.diag(1 - links.sum(axis=1))


def define(name, weights):
    return type(consensus.Method)(name, (consensus.Method,), {"weights": weights})


@pytest.mark.parametrize(
    "values", [{}, {"network": "twenty_switching"}, {"loss_probability": 0.3, "failed_node": 2}]
)
def test_metropolis_as_a_plugin_gives_the_built_in_numbers(values):
    plain = LAB.solve(**SHORT, **values, failure_start_h=0.5).summary
    define("Mine", metropolis)
    summary = LAB.solve(**SHORT, **values, failure_start_h=0.5).summary
    own = summary.pop("methods")["mine"]
    assert summary == plain and own == {name: plain[name] for name in own} and len(own) == 7


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_weights_that_are_not_symmetric_are_applied_as_given_and_keep_the_mean(loss):
    matrix = 0.4 * np.eye(5) + 0.5 * np.roll(np.eye(5), 1, 1) + 0.1 * np.roll(np.eye(5), -1, 1)
    define("Circling", lambda self, graph: matrix)
    result = LAB.solve(**SHORT, network="ring", node_count=5, loss_probability=loss)
    found = result.averagings["circling"]
    assert found.protocol.mixing(3) == pytest.approx(np.linalg.matrix_power(matrix, 3))
    assert found.protocol.second_eigenvalue == pytest.approx(
        np.sort(abs(np.linalg.eigvals(matrix)))[-2]
    )
    assert found.values.mean(axis=1) == pytest.approx(5.0)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (lambda self, g: g.adjacency / g.degrees[:, None], "do not keep the mean: the column of"),
        (lambda self, g: g.adjacency / g.degrees, "do not keep equal values"),
        (lambda self, g: np.full((g.size, g.size), 1 / g.size), "1 and 3, which have no link"),
        (lambda self, g: g.degrees, "the shape (13,), not (13, 13)"),
        (lambda self, g: g.degrees.fill(0), "read-only"),
    ],
)
def test_bad_weights_are_refused_with_their_line_and_the_others_still_run(weights, words):
    define("Bad", weights)
    define("Good", metropolis)
    result = LAB.solve(**SHORT)
    text, methods = result.notes[0].text, result.summary["methods"]
    assert f"test_own_protocols.py, line {weights.__code__.co_firstlineno}" in text
    assert words in text and methods["bad"] == {"error": text}
    assert methods["good"]["worst_std_ratio"] == result.summary["worst_std_ratio"]


def test_weights_that_diverge_are_named():
    define(
        "Wild", lambda self, graph: np.eye(graph.size) + graph.adjacency - np.diag(graph.degrees)
    )
    assert "“Wild” cannot converge" in LAB.solve(**SHORT).notes[0].text


def test_the_starter_has_its_place_everywhere():
    runpy.run_path(str(ASSETS / "methods" / "consensus.py"))
    result = LAB.solve(**SHORT)
    slow = LAB.solve(**SHORT, mean_degree_gain=0.3).summary["methods"]["mean_degree"]
    assert slow["rounds_needed"] > 2 * result.summary["methods"]["mean_degree"]["rounds_needed"]
    assert any("Mean degree" in line.label for line in LAYOUT.headlines(result))
    showing = {
        figure.name
        for figure in LAYOUT.shown(result)
        for mark in getattr(figure.draw(result, View()), "marks", ())
        if getattr(mark, "label", "") == "Mean degree"
    }
    assert showing >= {"error_by_round", "probability_10", "consensus_ratio_vertical"}
    assert "mean_degree" in {*result.tables["tec"].method} & {*result.tables["protocols"].protocol}
    found = merits(flattened(result.summary), LAYOUT.methods)
    for name in ("worst_std_ratio", "rounds_needed"):
        assert {series.method for series in found[name].series} == {"consensus", "mean_degree"}

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_chebyt
from scipy.stats import norm

from gnss_workbench.engine.consensus import LAB, ConsensusSettings
from gnss_workbench.engine.consensus.estimators.averaging import (
    TOLERANCES,
    average,
    probability_within,
)
from gnss_workbench.engine.consensus.estimators.protocols import make_protocol
from gnss_workbench.engine.consensus.graph import Graph
from gnss_workbench.engine.consensus.networks import simulated_network
from gnss_workbench.engine.consensus.settings import PROTOCOLS
from reference import consensus as textbook


def graph_of(network, **values):
    return simulated_network(ConsensusSettings(network=network, **values)).graph


@st.composite
def graphs(draw):
    size = draw(st.integers(1, 9))
    pairs = [(i, j) for i in range(size) for j in range(i + 1, size)]
    links = tuple(pair for pair in pairs if draw(st.booleans()))
    return Graph(size, links).in_sets(draw(st.integers(1, 3)))


@given(graphs(), st.sampled_from(["max_degree", "uniform", "metropolis", "pairwise"]))
def test_rounds_multiply_the_textbook_weights(graph, name):
    protocol = make_protocol(graph, name)
    cycle = [textbook.adjacency(graph.size, graph.ends[up]) for up in protocol.graph.up]
    expected = np.eye(graph.size)
    for turn in range(2, 9):
        expected = textbook.weight_matrix(cycle[turn % len(cycle)], name) @ expected
    assert protocol.mixing(7, first_round=2) == pytest.approx(expected, abs=1e-12)
    if name == "pairwise":
        assert max(links.sum(axis=1).max() for links in cycle) <= 1
        assert (sum(cycle) == textbook.adjacency(graph.size, graph.links)).all()


@given(graphs(), st.sampled_from(list(PROTOCOLS)), st.integers(0, 99))
def test_lost_messages_keep_the_mixing_doubly_stochastic(graph, name, seed):
    works = np.random.default_rng(seed).random((6, len(graph.links))) > 0.4
    mixing = make_protocol(graph, name).mixing(6, works)
    assert mixing.sum(axis=0) == pytest.approx(1) and mixing.sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize(
    ("network", "count", "name", "eigenvalue"),
    [
        ("ring", 9, "metropolis", (1 + 2 * np.cos(2 * np.pi / 9)) / 3),
        ("ring", 9, "max_degree", np.cos(np.pi / 9)),
        ("line", 7, "uniform", 1 - (2 - 2 * np.cos(np.pi / 7)) / 7),
        ("line", 2, "pairwise", 0),
        # Where all links are alike, one weight is best: 2 / (least + most Laplacian eigenvalue).
        ("star", 10, "optimal", 9 / 11),
        ("ring", 12, "optimal", (1 + np.cos(np.pi / 6)) / (3 - np.cos(np.pi / 6))),
        ("line", 8, "optimal", np.cos(np.pi / 8)),
    ],
)
def test_second_eigenvalues_with_a_closed_form(network, count, name, eigenvalue):
    ours = make_protocol(graph_of(network, node_count=count), name).second_eigenvalue
    assert 1 - ours == pytest.approx(1 - eigenvalue, rel=0.01 if name == "optimal" else 1e-9)


def test_chebyshev_rounds_are_the_chebyshev_polynomial_of_the_weights():
    graph = graph_of("twenty")
    weights = textbook.weight_matrix(textbook.adjacency(20, graph.links), "metropolis")
    values, vectors = np.linalg.eigh(weights)
    scaled = (2 * values - values[0] - values[-2]) / (values[-2] - values[0])
    for rounds in (1, 2, 9):
        gains = eval_chebyt(rounds, scaled) / eval_chebyt(rounds, scaled[-1])
        ours = make_protocol(graph, "chebyshev").mixing(rounds)
        assert ours == pytest.approx((vectors * gains) @ vectors.T, abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_acceleration_needs_a_third_of_the_rounds(seed):
    plain, optimal, fast = (
        average(make_protocol(graph_of("twenty"), name), 0.0, seed, 1e-3, 30).rounds_needed
        for name in ("metropolis", "optimal", "chebyshev")
    )
    assert 3 * fast <= plain and optimal < plain


def test_rounds_needed_is_the_first_round_within_the_precision():
    found = average(make_protocol(graph_of("line", node_count=12), "metropolis"), 0.0, 0, 1e-3, 500)
    errors = np.abs(found.values - 5).max(axis=1)
    assert found.rounds_needed > 100
    assert errors[found.rounds_needed] <= 1e-3 * errors[0] < errors[found.rounds_needed - 1]


def test_probability_of_two_unlinked_nodes_is_that_of_half_a_difference():
    ours = probability_within(make_protocol(Graph(2, ()), "metropolis"), 10, 0.0, 0, 100_000)
    assert ours == pytest.approx(2 * norm.cdf(TOLERANCES * np.sqrt(2)) - 1, abs=0.006)


@pytest.mark.parametrize(
    ("network", "links"), [("ring", 12), ("line", 11), ("grid", 17), ("star", 11), ("twenty", 49)]
)
def test_shapes_have_their_links(network, links):
    graph = graph_of(network, node_count=12)
    assert (len(graph.links), graph.parts) == (links, 1)


def test_stand_ins_are_as_the_paper_describes():
    switching = make_protocol(graph_of("twenty_switching"), "pairwise").graph
    assert switching.up.sum(axis=1).tolist() == [7, 6, 8, 7] and switching.parts == 1
    perth = graph_of("perth")
    assert [j + 1 for i, j in perth.links if i == 0] == [2, 6]
    assert sorted(np.argsort(perth.degrees)[-4:] + 1) == [4, 7, 8, 9]


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"network": "ring", "protocol": "max_degree"}, "bipartite"),
        ({"network": "twenty_switching", "protocol": "max_degree"}, "cannot converge"),
        ({"network": "twenty_switching", "protocol": "chebyshev"}, "Chebyshev"),
        ({"link_range_km": 2}, "disconnected"),
        ({"loss_probability": 1}, "does not reach"),
    ],
)
def test_what_cannot_converge_is_named_and_still_computed(values, words):
    result = LAB.solve(duration_h=0.5, **values)
    assert any(note.warning and words in note.text for note in result.notes)
    assert result.summary["rounds_needed"] is None and result.summary["worst_std_ratio"] > 1
    assert np.isfinite(result.averaging.values).all()

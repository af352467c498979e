import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.raps import LAB, select
from gnss_workbench.engine.raps.estimators.filters import FULL
from reference import raps as reference

KINDS = ["plain", "duplicates", "parallel", "ties", "zero residuals", "clock", "velocity"]
CONSTRAINTS = ["diag", "full"]


def problem(seed, count, kind, share, constraint):
    """A floor `share` of the way from what the prior gives to what all rows give."""
    random = np.random.default_rng(seed)
    size = 7 if kind in ("clock", "velocity") else int(random.integers(1, 6))
    root = random.normal(size=(size, size))
    covariance = root @ root.T + 0.2 * np.eye(size)
    H, residuals = random.normal(size=(count, size)), 3 * random.normal(size=count)
    sigmas, spec = random.uniform(0.5, 2, count), random.uniform(0.5, 2, size)
    twins = random.integers(0, max(count // 2, 1), count)
    if kind == "duplicates":
        H, residuals, sigmas = H[twins], residuals[twins], sigmas[twins]
    elif kind == "parallel":
        H = H[twins] * random.choice([-1, 1, 2], (count, 1))
    elif kind == "ties":
        H, residuals, sigmas = np.sign(H), np.sign(residuals), np.ones(count)
        covariance = np.eye(size)
    elif kind == "zero residuals":
        residuals *= random.integers(0, 2, count)
    elif kind == "clock":
        H[:, 3], H[:, 4:], spec[3:] = 1, 0, 0
        covariance[3, 3] += 1e5
    elif kind == "velocity":
        H[:, 3:], spec[6] = 0, 0
        spec[3:6] *= 0.02

    def multiple(weight):
        J, asked = reference.information(H, sigmas, covariance, weight), spec > 0
        if constraint == "diag":
            return (np.diag(J)[asked] / spec[asked]).min()
        return 1 / np.linalg.eigvalsh(np.linalg.inv(J) * np.sqrt(np.outer(spec, spec))).max()

    least, most = multiple(0.0), multiple(1.0)
    wanted = least + share * (most - least) if 0 <= share <= 1 else (most, least)[share < 0]
    return H, residuals, sigmas, covariance, spec * wanted * (1 + 0.1 * (share // 1))


def check(arguments, constraint, solver):
    H, residuals, sigmas, covariance, spec = arguments
    choice = select(*arguments, constraint=constraint, solver=solver)
    best = reference.brute_force(*arguments, constraint)
    assert choice.optimal
    assert choice.feasible == (best is not None)
    if best is None:
        best = np.ones(len(H), bool)
        assert choice.used.all()
    else:
        assert reference.meets(H, sigmas, covariance, spec, constraint, choice.used)
    # SCIP holds each square of the risk to within 1e-6 only.
    slack = 1e-6 * (len(H) + len(covariance) if solver == "scip" else 1)
    for used in (best, choice.used):
        expected = reference.risk(H, residuals, sigmas, covariance, used)
        assert choice.risk == pytest.approx(expected, rel=1e-5, abs=slack)


# Below 0 the prior meets the floor already; above 1 it is out of reach.
shares = st.sampled_from([0.5, 0.2, 0.8, 0.97, -1, 2])


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 10**6), count=st.integers(0, 9), share=shares)
@settings(max_examples=30)
def test_search_agrees_with_brute_force(constraint, kind, seed, count, share):
    check(problem(seed, count, kind, share, constraint), constraint, "search")


@pytest.mark.parametrize("constraint", CONSTRAINTS)
@pytest.mark.parametrize("kind", KINDS)
@given(seed=st.integers(0, 10**6), count=st.sampled_from([5, 6, 3, 0]), share=shares)
@settings(max_examples=5)
def test_convex_form_agrees_with_brute_force(constraint, kind, seed, count, share):
    check(problem(seed, count, kind, share, constraint), constraint, "scip")


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_both_solvers_agree_beyond_brute_force(constraint):
    arguments = LAB.solve(satellites=18, epochs=12).problem(FULL, 11)
    ours, convex = (select(*arguments, constraint, solver=name) for name in ("search", "scip"))
    assert ours.feasible
    assert ours.risk == pytest.approx(convex.risk, rel=1e-5)


@pytest.mark.parametrize("variance_m2", [1e8, 1e12, 1e14])
def test_a_nearly_flat_clock_prior_keeps_its_digits(variance_m2):
    H, residuals, sigmas, covariance, spec = problem(4, 9, "clock", 0.5, "full")
    covariance[3, 3] = 1e7
    expected = reference.brute_force(H, residuals, sigmas, covariance, spec, "full")
    risk = reference.risk(H, residuals, sigmas, covariance, expected)
    covariance[3, 3] = variance_m2
    choice = select(H, residuals, sigmas, covariance, spec, "full")
    assert choice.used.tolist() == expected.tolist()
    assert choice.risk == pytest.approx(risk, rel=1e-4)


def test_identical_rows_that_just_meet_the_floor_take_no_search():
    choice = select(np.ones((60, 1)), np.ones(60), np.ones(60), [[1.0]], [31.0], node_budget=100)
    assert (choice.used.sum(), choice.optimal) == (30, True)
    assert choice.risk == pytest.approx(30 / 31)


def test_past_its_budget_the_choice_is_feasible_and_unproven():
    arguments = problem(1, 30, "clock", 0.5, "full")
    H, _, sigmas, covariance, spec = arguments
    hurried, proven = select(*arguments, "full", node_budget=3), select(*arguments, "full")
    assert (hurried.optimal, hurried.feasible, hurried.nodes) == (False, True, 3)
    assert reference.meets(H, sigmas, covariance, spec, "full", hurried.used)
    assert proven.optimal
    assert proven.risk <= hurried.risk


def test_no_measurements_and_no_specification():
    assert not select([], [], [], np.eye(2), [2, 0]).feasible
    choice = select(np.zeros((2, 2)), [1, 2], 1.0, np.eye(2), [0, 0], "full")
    assert (choice.used.tolist(), choice.risk, choice.feasible) == ([False, False], 0, True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"H": np.ones((2, 3))}, "H has shape"),
        ({"residuals": [1, np.nan]}, "residuals must be finite"),
        ({"sigmas": [1, 0]}, "sigmas must be positive"),
        ({"spec": [1, -1]}, "spec must not be negative"),
        ({"spec": "tight"}, "spec must be an array"),
        ({"prior_covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"prior_covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"constraint": "trace"}, "constraint must be"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    good = {"H": np.eye(2), "residuals": [1, 1], "sigmas": [1, 1], "spec": [1, 1]}
    with pytest.raises(SettingError, match=cause):
        select(**{**good, "prior_covariance": np.eye(2), **change})


def test_without_scip_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(SettingError, match="pip install pyscipopt"):
        LAB.solve(solver="scip")

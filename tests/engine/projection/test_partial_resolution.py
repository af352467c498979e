"""A recording's filters against plain linear algebra."""

import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_workbench.engine.lab.cache import forget, read_only
from gnss_workbench.engine.projection import LAB
from gnss_workbench.engine.projection.baseline import differencing
from gnss_workbench.engine.projection.rtk.combining import merge
from gnss_workbench.engine.projection.rtk.conditioning import Ambiguities, sweep
from gnss_workbench.engine.projection.rtk.hypotheses import CONTRADICTED, FIXED, UNDECIDED
from gnss_workbench.engine.projection.rtk.model import PHASE_BIAS_SHARE, Model
from gnss_workbench.engine.projection.rtk.passes import Pass
from gnss_workbench.engine.projection.rtk.resolution import HELD
from gnss_workbench.engine.projection.rtk.rows import AMBIGUITIES
from support.made_signals import Conditions, made_differences, solve_made

CALM = Conditions(length_km=3, constellations=2, epochs=6)


def passed(seed):
    signals = read_only(made_differences(seed, CALM)[0].signals)
    one = Pass(signals, Model(60.0), 5.0)
    one.advance(np.arange(CALM.epochs))
    return signals, one.solutions


@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_sweeping_in_and_out_is_gaussian_conditioning(seed):
    random, count = np.random.default_rng(seed), 5
    root = random.normal(size=(AMBIGUITIES + count, 30))
    mean, covariance = random.normal(size=len(root)), root @ root.T
    now = Ambiguities(
        covariance.copy(), mean.copy(), np.full(count, np.nan), *[None] * 5, np.zeros(1), 1.0
    )
    for cell, integer in ((0, 2.0), (3, 1.0), (1, -1.0), (3, np.nan)):
        sweep(now, cell, integer)
    given = AMBIGUITIES + np.arange(2)
    rest = np.delete(np.arange(len(mean)), given)
    apart, inverse = [2, -1] - mean[given], np.linalg.inv(covariance[np.ix_(given, given)])
    gain = covariance[:, given] @ inverse
    assert now.vector[rest] == pytest.approx((mean + gain @ apart)[rest])
    left = covariance - gain @ covariance[given]
    assert now.matrix[np.ix_(rest, rest)] == pytest.approx(left[np.ix_(rest, rest)])
    assert now.distance[0] == pytest.approx(apart @ inverse @ apart)


@pytest.mark.parametrize("seed", range(3))
def test_the_first_fix_is_generalised_least_squares_on_its_integers(seed):
    signals, found = passed(seed)
    cells = np.arange(signals.first[1])
    assert found.status[0] == FIXED and np.all(found.resolved[cells] == HELD)
    channel, sine = np.tile(signals.channel[cells], 2), np.tile(signals.sine[cells], 2)
    is_phase, wavelength_m = np.repeat([0, 1], len(cells)), signals.wavelength_m[channel]
    measured = np.append(signals.code_m[cells], signals.phase_m[cells])
    measured -= is_phase * wavelength_m * np.tile(found.ambiguity_cycles[cells], 2)
    slant = (1 - 2 * is_phase) * (wavelength_m / 0.190293673) ** 2 / np.sqrt(0.1 + 0.9 * sine**2)
    satellite, clock = signals.satellite[channel], 2 * signals.group[channel] + is_phase
    R = np.outer(slant, slant) * (satellite[:, None] == satellite) * signals.ionosphere_m[0] ** 2
    R += np.outer(1 / sine, 1 / sine) * signals.troposphere_m[0] ** 2
    R += np.diag(np.append(signals.code_sigma_m[cells], signals.phase_sigma_m[cells]) ** 2)
    R[np.diag_indices_from(R)] += (
        is_phase * PHASE_BIAS_SHARE * np.tile(signals.phase_sigma_m[cells], 2) ** 2
    )
    H = np.column_stack(
        [np.tile(signals.direction[cells], (2, 1)), clock[:, None] == np.unique(clock)]
    )
    covariance = np.linalg.inv(H.T @ np.linalg.solve(R, H))
    assert found.state[0, :3] == pytest.approx(
        (covariance @ H.T @ np.linalg.solve(R, measured))[:3], abs=1e-4
    )
    assert found.covariance[0, :3, :3] == pytest.approx(covariance[:3, :3], rel=0.01, abs=1e-8)


def test_passes_that_disagree_give_float_and_one_fix_alone_is_taken():
    signals, forward = passed(0)
    backward, fixed_m = copy.deepcopy(forward), forward.state.copy()
    backward.state[1, 0] += 0.2
    forward.status[2], forward.state[2] = UNDECIDED, forward.float_state[2]
    forward.covariance[2] = forward.float_covariance[2]
    merge(signals, np.arange(CALM.epochs), forward, backward)
    assert forward.status.tolist() == [FIXED, CONTRADICTED, *[FIXED] * 4]
    assert forward.state[1] == pytest.approx(backward.float_state[1])
    assert np.delete(forward.state, 1, 0) == pytest.approx(np.delete(fixed_m, 1, 0))
    assert HELD not in forward.resolved[signals.first[1] : signals.first[2]]


def test_a_poor_projection_costs_the_fixed_position_what_its_bound_says():
    result = solve_made(0, CALM, descent="whitened", initial_iterations=1, iterations_per_epoch=0)
    full, projected = (result.tracks[m].covariance[:, :3, :3] for m in ("immekf", "p_immekf"))
    fixed = result.tracks["p_immekf"].fixed
    added_m2 = np.trace(projected - full, axis1=1, axis2=2)[fixed]
    assert fixed.any() and added_m2.min() > 1e-8
    assert added_m2 == pytest.approx((result.cost_m2 - result.full_cost_m2)[fixed], rel=1e-3)


def test_without_the_residual_term_only_the_immekf_fixes():
    result = solve_made(0, CALM, residual_term=False)
    assert result.tracks["immekf"].fixed.all() and not result.tracks["p_immekf"].fixed.any()


def test_differencing_in_blocks_changes_nothing(data, monkeypatch):
    whole = LAB.solve(sample="kamakura-drive", duration_s=130)
    forget()
    monkeypatch.setattr(differencing, "BLOCK_EPOCHS", 17)
    pieces = LAB.solve(sample="kamakura-drive", duration_s=130)
    forget()
    assert np.array_equal(pieces.slipped, whole.slipped) and whole.slipped.any()
    assert pieces.position_m("immekf") == pytest.approx(whole.position_m("immekf"), abs=1e-3)

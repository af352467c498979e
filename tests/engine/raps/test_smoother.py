from types import SimpleNamespace

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.linalg import block_diag
from scipy.optimize import minimize
from scipy.special import expit

from gnss_workbench.engine.raps import LAB, RapsSettings
from gnss_workbench.engine.raps.estimators.history import SMOOTHER
from gnss_workbench.engine.raps.estimators.model import Model
from gnss_workbench.engine.raps.estimators.rows import Rows
from gnss_workbench.engine.raps.simulation import simulate
from gnss_workbench.engine.raps.smoother import normal_equations, smoothing
from gnss_workbench.engine.raps.smoother.error_model import ErrorModel, Verdict
from gnss_workbench.engine.raps.smoother.normal_equations import NormalEquations, Weighted

F = np.kron([[1, 1, 0.5], [0, 1, 1], [0, 0, 1]], np.eye(3))
Q = np.kron(Q_continuous_white_noise(3, dt=1.0, spectral_density=1.0), np.eye(3))


@given(seed=st.integers(0, 10**6), epochs=st.integers(1, 8), size=st.integers(2, 5))
@settings(max_examples=25)
def test_the_banded_solution_is_the_dense_one(seed, epochs, size):
    rng = np.random.default_rng(seed)
    counts = rng.integers(0, 4, epochs)
    H, (weights, measured) = rng.normal(size=(counts.sum(), size - 1)), rng.random((2, sum(counts)))
    transitions, roots = rng.normal(size=(2, epochs - 1, size, size))
    noises, misfit = roots @ roots.mT + np.eye(size), rng.normal(size=(epochs - 1, size))
    rows = Rows(H, np.r_[0, np.cumsum(counts)], first_state=1)
    equations = NormalEquations(epochs, size)
    equations.add_priors(np.array([0]), np.full(size, 4.0))
    equations.add_motion(np.arange(1, epochs), transitions, noises, misfit)
    solution = equations.solve(Weighted(rows, weights, weights * measured))

    motion, design = np.eye(epochs * size), np.zeros((len(H), epochs, size))
    for k, transition in enumerate(transitions):
        motion[(k + 1) * size : (k + 2) * size, k * size : (k + 1) * size] = -transition
    design[np.arange(len(H)), np.repeat(np.arange(epochs), counts), 1:] = H
    design = np.vstack([motion, design.reshape(len(H), epochs * size)])
    weighted = design.T @ np.linalg.inv(block_diag(4 * np.eye(size), *noises, *(1 / weights)))
    covariance = np.linalg.inv(weighted @ design)
    gain = covariance @ weighted
    close = {"rtol": 1e-4, "atol": 1e-5 * np.sqrt(covariance.max())}
    wanted = gain @ np.r_[np.zeros(size), -misfit.ravel(), measured]
    np.testing.assert_allclose(solution.ravel(), wanted, **close)
    errors = rng.normal(size=(len(H), 3))
    moved = equations.response(rows, weights, errors).reshape(-1, 3)
    np.testing.assert_allclose(moved, gain[:, epochs * size :] @ errors, **close)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(normal_equations, "BLOCK_EPOCHS", 3)
        marginals = np.concatenate([block for _, block in equations.covariances()][::-1])
    blocks = np.einsum("kakb->kab", covariance.reshape(epochs, size, epochs, size))
    np.testing.assert_allclose(marginals, blocks, **close)


def test_under_gaussian_errors_it_is_the_rts_smoother():
    chosen = RapsSettings(satellites=6, epochs=40)
    measured, model = simulate(chosen).measurements, Model(3, chosen)
    ones = np.ones(len(measured.H))
    gaussian = SimpleNamespace(
        sigma_m=1.5 * ones,
        judge=lambda r: Verdict(ones, 0 * ones, r / 1.5**2, ones / 1.5**2, 0 * ones),
        learn=lambda *_: None,
    )
    ours = smoothing.Smoothing(measured, model, gaussian, np.zeros((40, 9)), np.arange(40) == 0)
    list(ours.passes())

    kalman = KalmanFilter(dim_x=9, dim_z=6)
    kalman.x, kalman.P, kalman.F, kalman.Q = np.zeros(9), np.diag(model.start_variances()), F, Q
    kalman.H, kalman.R = np.pad(measured.H[:6], ((0, 0), (0, 6))), 1.5**2 * np.eye(6)
    forward = kalman.batch_filter(measured.range_m.reshape(-1, 6), update_first=True)
    means, covariances, *_ = kalman.rts_smoother(*forward[:2])
    np.testing.assert_allclose(ours.track, means, atol=1e-4)
    np.testing.assert_allclose(next(ours.equations.covariances())[1], covariances, atol=1e-4)


def log_density(residual_m, sigma_m, chance, delay_m, signs):
    shape = np.maximum(delay_m, sigma_m) / sigma_m
    nlos = np.mean([stats.exponnorm.pdf(s * residual_m, shape, scale=sigma_m) for s in signs], 0)
    tame = (1 - chance) * stats.norm.pdf(residual_m, scale=sigma_m) + chance * nlos
    return np.log(0.99 * tame + 0.01 * stats.cauchy.pdf(residual_m, scale=10 * sigma_m))


def test_its_track_is_the_dense_optimum_under_the_model_that_it_learned(monkeypatch):
    monkeypatch.setattr(smoothing, "SETTLED_M", 1e-5)
    monkeypatch.setattr(smoothing, "MOST_PASSES", 300)
    result = LAB.solve(satellites=12, epochs=8, outlier_scale=6)
    measured, learned = result.scenario.measurements, result.learned
    model = learned.sigma_m, learned.prior_nlos, learned.mean_delay_m, (1, -1)
    # A dense prior on the positions alone, about the first track's start.
    lift = np.block(
        [
            [np.linalg.matrix_power(F, max(i - j, 0))[:3] * (i >= j) for j in range(8)]
            for i in range(8)
        ]
    )
    spread = block_diag(np.diag(Model(3, result.settings).start_variances()), *[Q] * 7)
    information = np.linalg.inv(lift @ spread @ lift.T)
    mean_m = lift[:, :9] @ result.history.robust_mean[0]

    def loss(track_m):
        predicted_m = (track_m.reshape(8, 3) @ measured.H[:12].T).ravel()
        prior = (track_m - mean_m) @ information @ (track_m - mean_m) / 2
        return prior - log_density(measured.range_m - predicted_m, *model).sum()

    best_m = minimize(loss, result.position_m[SMOOTHER].ravel() + 0.2, jac="3-point").x
    np.testing.assert_allclose(result.position_m[SMOOTHER].ravel(), best_m, atol=5e-3)


def test_the_error_model_recovers_the_mixture_that_it_is_shown():
    rng = np.random.default_rng(0)
    quality, group = rng.uniform(-1.5, 1.5, 20_000), rng.integers(0, 2, 20_000)
    stated_m = 3 * 2**-quality
    sigma_m, nlos = (
        np.array([0.5, 1.2])[group] * stated_m,
        rng.random(20_000) < expit(-1 - 2 * quality),
    )
    residual_m = rng.normal(0, sigma_m) + nlos * rng.exponential(35, 20_000)
    errors = ErrorModel(stated_m, group, quality, repeats=1, one_sided=True)
    for _ in range(40):
        errors.learn(residual_m, np.ones(20_000), errors.judge(residual_m))
    assert errors.logit == pytest.approx([-1, -2], abs=0.15)
    assert errors.delay_m == pytest.approx(35, rel=0.05)
    np.testing.assert_allclose(errors.sigma_m, sigma_m, rtol=0.03)

    model = errors.sigma_m, errors.nlos_chance(quality), errors.delay_m, (1,)
    slope = (log_density(residual_m - 1e-4, *model) - log_density(residual_m + 1e-4, *model)) / 2e-4
    np.testing.assert_allclose(errors.judge(residual_m).slope, slope, atol=1e-6)


def test_on_simulations_it_beats_every_filter_and_is_honest():
    runs = [LAB.solve(seed=s, epochs=120, outlier_scale=2, node_budget=1).scores for s in range(5)]
    for scores in runs:
        assert min(scores, key=lambda key: scores[key]["horizontal_rms_m"]) == "smoother"
    assert 2 < np.mean([scores["smoother"]["mean_nees"] for scores in runs]) < 4.5

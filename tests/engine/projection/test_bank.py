"""The shared-gain bank and particles against one textbook filter for each."""

import numpy as np
import pytest

from gnss_workbench.engine.projection import LAB, ProjectionSettings
from gnss_workbench.engine.projection.estimators.bank import Bank, Mode, advance
from gnss_workbench.engine.projection.estimators.epochs import prepare, whiten
from gnss_workbench.engine.projection.estimators.float_filter import FloatFilter
from gnss_workbench.engine.projection.estimators.mixture import MixtureFilter
from gnss_workbench.engine.projection.estimators.particles import (
    from_bank,
    optimal_proposal,
    particle_moments,
)
from gnss_workbench.engine.projection.estimators.tuning import tuning_of
from gnss_workbench.engine.projection.simulation import simulate
from reference import projection as textbook

EPOCHS, PRIOR = 8, np.diag([4.0, 4, 4, 1, 1, 1])


class World:
    """So noisy a phase that several hypotheses keep some weight."""

    def __init__(self, sky):
        settings = ProjectionSettings(
            sky=sky, pairs=6, steps=EPOCHS, slips_per_pair=0, phase_sigma_m=0.1, wavelength_m=0.1
        )
        scenario = simulate(settings)
        self.data, self.tuning = (
            scenario.differences,
            tuning_of(settings)._replace(prune_weight=0.0),
        )
        self.epochs = prepare(self.data, self.tuning, 0, EPOCHS)
        offsets = np.random.default_rng(0).integers(-1, 2, (12, 7)) * (np.arange(7) > 0)
        self.integers = scenario.truth.integers[0] + offsets

    def bank(self):
        return Bank(self.integers.copy(), np.zeros((12, 6)), PRIOR.copy(), np.zeros(12))

    def assert_bank_is(self, expected, project=None, residual_term=True):
        rows, bank, bases = self.epochs.rows, self.bank(), np.zeros((0, 0, 0))
        if project:
            bases = np.zeros((EPOCHS, 3, rows.measured.shape[1]))
            for t, count in enumerate(rows.size):
                psi = project(textbook.double_differences(self.data, t))
                bases[t, :, :count] = np.linalg.qr((psi @ rows.root[t, :count, :count]).T)[0].T
        track = MixtureFilter(EPOCHS, 7, self.tuning, None).track
        mode = Mode(project is not None, residual_term, True, True, EPOCHS + 1)
        advance(bank, *self.epochs[1:], bases, self.tuning, mode, 0, EPOCHS, track)
        for t, (weights, mean, covariance) in enumerate(expected):
            assert track.top_weight[t] == pytest.approx(weights.max(), rel=1e-6)
            assert np.array_equal(track.integers[t], self.integers[weights.argmax()])
            assert track.state[t] == pytest.approx(mean, abs=1e-6)
            assert track.covariance[t] == pytest.approx(covariance, abs=1e-6)
        assert track.top_weight[0] < 0.99
        assert bank.log_weights == pytest.approx(np.log(weights / weights.max()), abs=1e-5)

    def filterpy(self, project=None):
        return textbook.filter_bank(self.data, self.integers, PRIOR, 0.1, EPOCHS, project)


@pytest.fixture(params=["octant", "gps"])
def world(request):
    return World(request.param)


def optimal(measurement):
    return np.linalg.solve(measurement.R, measurement.H).T


def arbitrary(measurement):
    return np.random.default_rng(1).uniform(-1, 1, (3, len(measurement.y)))


def test_the_bank_is_one_filterpy_filter_a_hypothesis(world):
    world.assert_bank_is(world.filterpy())


def test_the_printed_bank_is_filterpy_on_projected_measurements(world):
    world.assert_bank_is(world.filterpy(arbitrary), arbitrary, residual_term=False)


def test_the_residual_term_makes_the_optimal_projection_lose_nothing(world):
    world.assert_bank_is(world.filterpy(), optimal)


def test_particles_come_from_each_parents_optimal_proposal(world):
    floats = FloatFilter(7, world.tuning).advance(world.epochs)
    bank = world.bank()
    bank.means[:] = np.random.default_rng(2).normal(0, 0.1, (12, 6))
    parents = from_bank(bank, world.epochs, floats, 1, world.tuning)
    found = optimal_proposal(parents, world.epochs, 1)

    F, Q = textbook.constant_velocity(0.1, 0.1)
    shift = np.pad(world.data.rough_m[0] - world.data.rough_m[1], (0, 3))
    measurement = textbook.double_differences(world.data, 1)
    each = [
        textbook.proposal(n[1:], 10 * np.eye(6), F @ x + shift, F @ PRIOR @ F.T + Q, measurement)
        for n, x in zip(bank.integers, bank.means, strict=True)
    ]
    means, covariances, log_weights = map(np.array, zip(*each, strict=True))
    assert found.means == pytest.approx(means, abs=1e-6)
    assert found.covariance == pytest.approx(covariances[0], abs=1e-6)
    assert np.diff(found.log_likelihoods) == pytest.approx(np.diff(log_weights), abs=1e-6)

    mean, covariance = particle_moments(parents, found, 50_000, np.random.default_rng(3))
    weights = np.exp(log_weights - log_weights.max())
    exact = covariances[0] + np.cov(means.T, aweights=weights, ddof=0)
    assert mean == pytest.approx(np.average(means, 0, weights), abs=0.06)
    # The kernel widens the cloud by a tenth.
    assert np.all(abs(np.diag(covariance) / np.diag(exact) - 1.1) < 0.05)


def test_whitening_gives_the_information_of_correlated_double_differences(data):
    """Whichever channel is the pivot, over several constellations and both bands."""
    differences = LAB.solve(sample="kamakura-drive", duration_s=110).scenario.at(np.arange(110))
    rows, carriers = whiten(differences, 100, 103)
    for t, count in enumerate(rows.size):
        y, H, G, R = textbook.double_differences(differences, 100 + t)
        plain = np.column_stack([y, H, G[:, carriers.channel[t, : carriers.size[t]]]])
        white = np.column_stack([rows.measured[t], rows.geometry[t], rows.ambiguity[t]])
        white = white[:count, : plain.shape[1]]
        assert white.T @ white == pytest.approx(plain.T @ np.linalg.solve(R, plain), abs=1e-3)

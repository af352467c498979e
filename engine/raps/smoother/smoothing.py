"""Iteratively reweighted least squares over the whole track, from pseudoranges and Doppler."""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..estimators.model import Model
from ..estimators.rows import BLOCK_EPOCHS, Rows
from ..scenario import Measurements
from .error_model import ErrorModel
from .normal_equations import NormalEquations, Weighted

MOST_PASSES = 30
SETTLED_M = 0.02
# The passes after which the track's covariance is worked out anew, which costs as much as two.
COVARIANCE_PASSES = (0, 3)
# A random walk of 0.1 mm/√s on every state keeps the normal matrix within double precision.
LEAST_DENSITY = 1e-8
# The first track's clock has jumped where it moves by this many σ of its noise.
JUMP_SIGMAS = 4.0
# Doppler errors last too, so its σ is taken as no less than this share of the stated one.
LEAST_RATE_FACTOR = 0.2
SIGMA_PER_MEDIAN = 1.4826


class Smoothing:
    """`passes()` does the work. The attributes then hold the track and what was learned."""

    def __init__(
        self, given: Measurements, model: Model, errors: ErrorModel, first_track: Floats,
        starts: Bools,
    ) -> None:  # fmt: skip
        """`first_track` (epochs, n) is a forward filter's, and `starts` marks its gaps."""
        self._given, self._model, self._first_track = given, model, first_track
        self.errors, self.track = errors, first_track
        self.ranges = Rows(given.H, given.first_row)
        self._has_rate = np.isfinite(given.rate_m_s)
        self._rates = Rows(given.H[:, :4], given.first_row, model.width)
        self.equations = _motion_equations(given, model, first_track, starts)
        self._share = (given.sigma_m / given.counted_sigma_m) ** 2
        self._judge()
        self.information = self._share * self.verdict.curvature

    def passes(self) -> Iterator[None]:
        """Yields after each pass."""
        redundancy = np.ones(len(self._share))
        for count in range(MOST_PASSES):
            before, correction = self.track, self.track - self._first_track
            measured = [self._weighted_ranges(correction)]
            if self._has_rate.any():
                measured.append(self._weighted_rates(correction))
            self.track = self._first_track + self.equations.solve(*measured)
            self.information = measured[0].information
            if count in COVARIANCE_PASSES:
                redundancy = self._redundancy()
            sigma_m = self.errors.sigma_m
            self.errors.learn(self.residual_m, redundancy, self.verdict)
            self._judge()
            moved_m = np.sqrt(np.mean((self.track - before)[:, :3] ** 2))
            if moved_m < SETTLED_M and np.mean(abs(self.errors.sigma_m / sigma_m - 1)) < 0.01:
                return
            yield

    def _judge(self) -> None:
        self.residual_m = self._given.range_m - self.ranges.predict(self.track)
        self.verdict = self.errors.judge(self.residual_m)

    def _weighted_ranges(self, correction: Floats) -> Weighted:
        information = self._share * self.verdict.curvature
        pull = self._share * self.verdict.slope + information * self.ranges.predict(correction)
        return Weighted(self.ranges, information, pull)

    def _weighted_rates(self, correction: Floats) -> Weighted:
        """Under the Cauchy loss, with a σ from the residuals' median."""
        given, known = self._given, self._has_rate
        residual_m_s = np.where(known, given.rate_m_s - self._rates.predict(self.track), 0.0)
        sizes = residual_m_s / given.rate_sigma_m_s
        factor = SIGMA_PER_MEDIAN * np.median(np.abs(sizes[known]))
        factor = max(float(factor), LEAST_RATE_FACTOR)
        scale = self._model.settings.doppler_scale
        information = known / (given.rate_sigma_m_s**2 * (factor**2 + (sizes / scale) ** 2))
        pull = information * (residual_m_s + self._rates.predict(correction))
        return Weighted(self._rates, information, pull)

    def _redundancy(self) -> Floats:
        """`1 − w·hΣhᵀ` of each row: the share of its noise that the track has not taken up."""
        H, first_row, states = self._given.H, self._given.first_row, self.ranges.states
        variance_m2 = np.zeros(len(H))
        for epochs, covariance in self.equations.covariances():
            rows = slice(first_row[epochs.start], first_row[epochs.stop])
            own = covariance[:, states, states][self.ranges.epoch[rows] - epochs.start]
            variance_m2[rows] = np.einsum(
                "ij,ij->i", np.einsum("ijk,ik->ij", own, H[rows]), H[rows]
            )
        return np.clip(1 - self.information * variance_m2, 0, 1)


def _motion_equations(
    given: Measurements, model: Model, track: Floats, starts: Bools
) -> NormalEquations:
    equations = NormalEquations(*track.shape)
    equations.add_priors(np.flatnonzero(starts), model.start_variances())
    tied, every_state = np.flatnonzero(~starts), np.arange(model.size)
    for first in range(0, len(tied), BLOCK_EPOCHS):
        epochs = tied[first : first + BLOCK_EPOCHS]
        steps_s = given.time_s[epochs] - given.time_s[epochs - 1]
        F, Q = model.motion(steps_s)
        Q[:, every_state, every_state] += LEAST_DENSITY * steps_s[:, None]
        misfit = track[epochs] - np.einsum("kij,kj->ki", F, track[epochs - 1])
        if model.has_clock:
            Q[:, 3, 3] += given.clock_jitter_m2[epochs]
            for state in (3, model.width + 3):
                squares = misfit[:, state] ** 2
                jumped = squares > JUMP_SIGMAS**2 * Q[:, state, state]
                Q[jumped, state, state] += 100 * squares[jumped]
        equations.add_motion(epochs, F, Q, misfit)
    return equations

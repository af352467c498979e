"""A 95 % bound on a recording's horizontal error that allows for errors that last.

Every estimator takes errors as independent, and so averages away what in truth stays. The bound
adds what its own gain makes of lasting errors, which it does not model: a consider covariance.
"""

from collections.abc import Iterator

import numpy as np

from ..lab.streams import stream
from ..numerics.arrays import Floats, Ints
from .estimators.filters import CLOCK_STEP, GAP, GAP_VARIANCE_M2, LOST, ROBUST, START
from .estimators.history import SMOOTHER, History
from .estimators.model import Model
from .estimators.rows import BLOCK_EPOCHS, Rows
from .scenario import Scenario

# The 95 % radius of a round normal distribution, in its σ on one axis.
RADIUS_SIGMAS = 2.4477
# What orbits, clocks and the atmosphere leave on each satellite, alone and with a base.
CONSTANT_M, CONSTANT_WITH_BASE_M = 1.0, 0.3
CORRELATION_TIME_S = 60.0
# A residual's mean over this time is its lasting part. No blunder counts as more than so many σ.
AVERAGING_S, LARGEST_SIGMAS = 20.0, 6.0
# The track takes up some lasting errors and leaves no residual of them. So each signal also gets
# this share of what the epoch's signals show on average.
POOLED_SHARE = 0.7
# The covariance is that of this many fixed draws, which leaves the bound about 6 % uncertain.
DRAWS = 64
# A filter's σ is rescaled by its residuals over this many epochs, but not below this factor.
SCALING_EPOCHS = 30
LEAST_FACTOR = 0.25


class LastingErrors:
    """For each satellite a constant, and a Gauss-Markov error as large as its residuals say."""

    def __init__(
        self, scenario: Scenario, residual_m: Floats, weight: Floats, sigma_m: Floats, causal: bool
    ) -> None:
        given, epoch = scenario.measurements, scenario.epoch_of_row
        self._satellite, self._time_s = scenario.satellite_of_row, given.time_s[epoch]
        signal = 2 * self._satellite + scenario.on_second_band
        residual_m = np.clip(residual_m, -LARGEST_SIGMAS * sigma_m, LARGEST_SIGMAS * sigma_m)
        own_m2 = _lasting_m2(residual_m, signal, self._time_s, 0 if causal else AVERAGING_S / 2)
        squares = np.maximum(np.bincount(epoch, weight * own_m2 / sigma_m**2), 0)
        pooled = squares / np.maximum(np.bincount(epoch, weight) - given.H.shape[1], 1)
        size_m2 = np.maximum(own_m2, 0) + POOLED_SHARE**2 * pooled[epoch] * sigma_m**2
        self._amplitude_m = np.sqrt(2 * size_m2)
        # Drawn by name, so that a satellite keeps its draws whichever others there are.
        uniform = np.array([stream(0, name).random((3, DRAWS)) for name in scenario.satellites])
        constant_m = CONSTANT_WITH_BASE_M if scenario.differential else CONSTANT_M
        self._constant_m = constant_m * np.sign(uniform[:, 0] - 0.5)
        # Cosines of Cauchy-distributed frequencies have the correlation exp(−t/τ).
        self._rad_s = np.tan(np.pi * (uniform[:, 1] - 0.5)) / CORRELATION_TIME_S
        self._phase_rad = 2 * np.pi * uniform[:, 2]

    def draw(self, rows: slice, draws: slice = slice(None)) -> Floats:
        """Errors in metres, as (rows, draws)."""
        # Single precision makes the cosines several times as fast.
        rad_s, phase_rad, constant_m = (
            each[:, draws].astype(np.float32).take(self._satellite[rows], axis=0)
            for each in (self._rad_s, self._phase_rad, self._constant_m)
        )
        waves = np.cos(rad_s * self._time_s[rows, None].astype(np.float32) + phase_rad)
        return (constant_m + self._amplitude_m[rows, None].astype(np.float32) * waves).astype(float)


def _lasting_m2(residual_m: Floats, signal: Ints, time_s: Floats, ahead_s: float) -> Floats:
    """The square of each signal's mean over `AVERAGING_S` that end `ahead_s` later.

    What white noise adds to that square is taken off, so it can be below 0.
    """
    place_s = signal * (time_s.max() + 2 * AVERAGING_S) + time_s
    order = np.argsort(place_s, kind="stable")
    # A hair's breadth keeps rounding from deciding on the epochs at the ends.
    ends_s = place_s[order] + ahead_s + 1e-4
    first, end = np.searchsorted(place_s[order], [ends_s - AVERAGING_S, ends_s])
    counts, sorted_m = end - first, residual_m[order]
    sums_m = np.concatenate([[0], np.cumsum(sorted_m)])
    steps_m2 = np.concatenate([[0], np.cumsum(np.diff(sorted_m) ** 2)])
    white_m2 = (steps_m2[end - 1] - steps_m2[first]) / np.maximum(2 * (counts - 1), 1)
    lasting_m2 = np.empty(len(order))
    lasting_m2[order] = ((sums_m[end] - sums_m[first]) / counts) ** 2 - white_m2 / counts
    return lasting_m2


def radius_m(covariance_m2: Floats) -> Floats:
    """Of the circle that holds 95 % of a normal distribution (…, 2, 2), by a fitted cubic."""
    minor_m, major_m = np.moveaxis(np.sqrt(np.linalg.eigvalsh(covariance_m2).clip(1e-12)), -1, 0)
    return major_m * np.polyval([0.371625, 0.114276, 0.004071, 1.960790], minor_m / major_m)


def bound_filters(scenario: Scenario, model: Model, history: History) -> Iterator[None]:
    """Fill in the filters' bounds, each epoch's from the past alone. Yields now and then.

    Robust RAPS's comes from its gain. A filter that chooses by its own prediction has errors that
    no gain shows, so each of the others has that bound plus its distance from Robust RAPS.
    """
    own_m = np.empty(scenario.epochs)
    for epochs, covariance_m2 in robust_covariances_m2(scenario, model, history):
        own_m[epochs] = radius_m(covariance_m2)
        yield
    level_m = history.trace.position_m[:SMOOTHER, :, :2]
    apart_m = np.linalg.norm(level_m - level_m[ROBUST], axis=-1)
    history.bound_m[:SMOOTHER] = own_m + apart_m


def robust_covariances_m2(
    scenario: Scenario, model: Model, history: History
) -> Iterator[tuple[slice, Floats]]:
    """Blocks of epochs, and Robust RAPS's horizontal covariance with lasting errors (…, 2, 2).

    Its error moves as `eₖ = Aₖeₖ₋₁ + P⁺HᵀW vₖ` under pseudorange errors v, with `A = P⁺(P⁻)⁻¹F`.
    """
    given, trace, width = scenario.measurements, history.trace, model.width
    weight, residual_m = trace.weight[ROBUST], trace.residual_m[ROBUST]
    lasting = LastingErrors(scenario, residual_m, weight, given.sigma_m, causal=True)
    information = weight / given.counted_sigma_m**2
    excess = _variance_factors(scenario, residual_m, weight) - 1
    errors_before, noise_before = np.zeros((model.size, DRAWS)), np.zeros((model.size, model.size))
    for first in range(0, scenario.epochs, BLOCK_EPOCHS):
        epochs = slice(first, min(first + BLOCK_EPOCHS, scenario.epochs))
        first_row = given.first_row[first : epochs.stop + 1]
        some = slice(first_row[0], first_row[-1])
        rows, P = Rows(given.H[some], first_row - first_row[0]), history.robust_covariance[epochs]
        errors = P[..., :width] @ rows.projected(information[some], lasting.draw(some))
        # The part of P that is due to the pseudoranges' noise, and so scales with their variance.
        noise = P[..., :width] @ rows.projected(information[some], rows.H) @ P[:, :width]
        carried = _carried(scenario, model, history, epochs)
        for A, own_errors, own_noise in zip(carried, errors, noise, strict=True):
            own_errors += A.dot(errors_before)
            own_noise += A.dot(noise_before).dot(A.T)
            errors_before, noise_before = own_errors, own_noise
        rescaled = P[:, :2, :2] + excess[epochs, None, None] * noise[:, :2, :2]
        yield epochs, rescaled + errors[:, :2] @ errors[:, :2].mT / DRAWS


def _carried(scenario: Scenario, model: Model, history: History, epochs: slice) -> Floats:
    """A for each of these epochs: what is left of the error before, which after a start is none."""
    given, P = scenario.measurements, history.robust_covariance
    event = history.trace.event[ROBUST, epochs]
    before = np.maximum(np.arange(epochs.start, epochs.stop) - 1, 0)
    started = np.isin(event, (START, LOST, GAP))
    F, Q = model.motion(np.where(started, 0, given.time_s[epochs] - given.time_s[before]))
    Q[:, 3, 3] += given.clock_jitter_m2[epochs] + GAP_VARIANCE_M2 * (event == CLOCK_STEP)
    return P[epochs] @ np.linalg.solve(F @ P[before] @ F.mT + Q, F) * ~started[:, None, None]


def _variance_factors(scenario: Scenario, residual_m: Floats, weight: Floats) -> Floats:
    """The a posteriori variance factor over the last epochs, drawn toward 1 while they are few."""
    given, epoch, count = scenario.measurements, scenario.epoch_of_row, scenario.epochs
    squares = np.bincount(epoch, weight * (residual_m / given.sigma_m) ** 2, count)
    redundancy = np.maximum(np.bincount(epoch, weight, count) - given.H.shape[1], 0)
    sums = [
        2 + np.convolve(each, np.ones(SCALING_EPOCHS))[:count] for each in (squares, redundancy)
    ]
    return np.maximum(sums[0] / sums[1], LEAST_FACTOR**2)

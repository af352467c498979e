"""The smoother as the last stage of a run: it starts from Robust RAPS, and fills in its own row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...gnss.gps_time import usual_interval_s
from ...numerics.arrays import Floats
from .. import bounds
from ..estimators.filters import GAP, LOST, NO_EVENT, ROBUST, START
from ..estimators.history import SMOOTHER, History
from ..estimators.model import Model
from ..scenario import Scenario
from .error_model import ErrorModel
from .smoothing import Smoothing

# A large difference of C/N₀ in dB, and of elevation in degrees.
CN0_STEP_DB, ELEVATION_STEP_DEG = 10.0, 30.0
# Few, since each takes as much memory as the track and its pseudoranges.
DRAWS_AT_ONCE = 4


class Learned(NamedTuple):
    """The error model that the smoother ended with. Arrays have a value for each pseudorange."""

    by_cn0: bool  # whether `quality` is C/N₀ in dB-Hz, and not elevation in degrees
    quality: Floats
    prior_nlos: Floats  # the chance of NLOS at that quality
    nlos: Floats  # the same given the residual too
    sigma_m: Floats  # of a direct signal
    mean_delay_m: float


def smooth(scenario: Scenario, model: Model, history: History) -> Iterator[Learned | None]:
    """Yields None between passes, and at last what it learned. The filters must have ended."""
    given, trace = scenario.measurements, history.trace
    by_cn0 = bool(np.isfinite(scenario.cn0_dbhz).mean() > 0.5)
    quality = scenario.cn0_dbhz if by_cn0 else scenario.elevation_deg
    quality = np.where(np.isnan(quality), np.nanmean(quality), quality)
    centred = (quality - quality.mean()) / (CN0_STEP_DB if by_cn0 else ELEVATION_STEP_DEG)
    errors = _first_model(scenario, centred, model.settings.one_sided)
    event = trace.event[ROBUST]
    smoothing = Smoothing(given, model, errors, history.robust_mean, np.isin(event, (START, GAP)))
    yield from smoothing.passes()

    for epochs, covariance in smoothing.equations.covariances():
        history.judge(SMOOTHER, epochs, covariance, model.spec())
        yield None
    weight = np.minimum(smoothing.verdict.curvature * errors.sigma_m**2, 1.0)
    if scenario.is_recording:
        yield from _bound(scenario, smoothing, weight, history)
    squares = weight * (smoothing.residual_m / given.counted_sigma_m) ** 2
    trace.weight[SMOOTHER], trace.residual_m[SMOOTHER] = weight, smoothing.residual_m
    trace.risk[SMOOTHER] = np.bincount(scenario.epoch_of_row, squares, scenario.epochs)
    trace.event[SMOOTHER] = np.where(event == LOST, NO_EVENT, event)
    trace.position_m[SMOOTHER] = smoothing.track[:, :3]
    chances = errors.nlos_chance(centred), smoothing.verdict.nlos
    yield Learned(by_cn0, quality, *chances, errors.sigma_m, errors.delay_m)


def _first_model(scenario: Scenario, quality: Floats, one_sided: bool) -> ErrorModel:
    given, recorded = scenario.measurements, scenario.is_recording
    system = np.array([ord(name[0]) for name in scenario.satellites])[scenario.satellite_of_row]
    lasting_epochs = bounds.CORRELATION_TIME_S / (usual_interval_s(given.time_s) or 1.0)
    repeats = max(lasting_epochs, 1.0) if recorded else 1.0
    group = 2 * system + scenario.on_second_band
    return ErrorModel(given.sigma_m, group, quality, repeats, one_sided and recorded)


def _bound(
    scenario: Scenario, smoothing: Smoothing, weight: Floats, history: History
) -> Iterator[None]:
    sigma_m = smoothing.errors.sigma_m
    lasting = bounds.LastingErrors(scenario, smoothing.residual_m, weight, sigma_m, causal=False)
    covariance_m2 = history.position_covariance_m2[SMOOTHER, :, :2, :2].copy()
    for first in range(0, bounds.DRAWS, DRAWS_AT_ONCE):
        errors_m = lasting.draw(slice(None), slice(first, first + DRAWS_AT_ONCE))
        moved_m = smoothing.equations.response(smoothing.ranges, smoothing.information, errors_m)
        covariance_m2 += moved_m[:, :2] @ moved_m[:, :2].mT / bounds.DRAWS
        yield
    history.bound_m[SMOOTHER] = bounds.radius_m(covariance_m2)

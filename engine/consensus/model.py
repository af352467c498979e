"""What the filters assume: the TEC's order and drift, and the noise of the delays."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..numerics.arrays import Floats
from .ionosphere import degrees_of_terms, term_count
from .scenario import Scenario
from .settings import ConsensusSettings

# Twice the correlation time of what the polynomial misses along a ray.
ERROR_TIME_S = 2400.0
# Even a quiet ionosphere departs from the model by this, whatever a short fit leaves.
LEAST_RESIDUAL_M = 0.025
# The vertical TEC drifts so fast that the filters remember one ray for about this long.
MEMORY_S = 300.0
# A gradient drifts by this share of the vertical TEC's drift for each radian.
GRADIENT_DRIFT_PER_RAD = 1.7
# Each further degree of the polynomial drifts this much less, and returns to zero in this time.
DEGREE_DRIFT, RETURN_TIME_S = 0.5, 5 * 3600.0
# Neighbours see the same ionosphere, and so share this much of their errors' variance.
SHARED_VARIANCE, SHARED_RANGE_M = 0.8, 2e6
# A recording's DCBs are solved for this often; its TEC is at every epoch.
DCB_STEP_S, LEAST_DCB_SOLUTIONS = 1200.0, 24


@dataclass(frozen=True, eq=False)
class Model:
    """`sigma_m` is the σ of a delay whose `precision` is 1; `densities` are in m²/s for each term.

    A recording has a `dcb_stride` in epochs. With fitted noise, it also has the `correlation`
    (n, n) between the stations' errors, and the `residual_m` of its calibration.
    """

    sigma_m: float
    densities: Floats
    order: int = 1
    dcb_stride: int | None = None
    correlation: Floats | None = None
    residual_m: float | None = None

    @property
    def terms(self) -> int:
        return term_count(self.order)

    def size(self, scenario: Scenario) -> int:
        """The number of states."""
        return self.terms + scenario.dcb_count


class _Calibration(Protocol):
    @property
    def order(self) -> int: ...
    @property
    def residual_m(self) -> float: ...


def paper_model(settings: ConsensusSettings, order: int = 1, stride: int | None = None) -> Model:
    """White noise and random walks as the settings state them."""
    drifts_mm = settings.tec_noise_mm_sqrt_s, settings.gradient_noise_mm_rad_sqrt_s
    densities = _densities(order, drifts_mm[0] / 1e3, drifts_mm[1] / 1e3)
    return Model(settings.code_sigma_m, densities, order, stride)


def recorded_model(settings: ConsensusSettings, scenario: Scenario, found: _Calibration) -> Model:
    """With fitted noise, each noise setting scales its fitted value by its ratio to its default."""
    most = len(scenario.time_s) // LEAST_DCB_SOLUTIONS
    stride = max(1, min(round(DCB_STEP_S / scenario.interval_s), most))
    if settings.noise_model == "paper":
        return paper_model(settings, found.order, stride)
    given, usual = paper_model(settings, found.order), paper_model(ConsensusSettings(), found.order)
    error_time_s = max(ERROR_TIME_S, scenario.interval_s)
    densities = found.residual_m**2 * fitted_densities(found.order, error_time_s)
    apart_m = np.linalg.norm(scenario.receivers_m[:, None] - scenario.receivers_m, axis=-1)
    return Model(
        found.residual_m * given.sigma_m / usual.sigma_m,
        densities * given.densities / usual.densities,
        found.order,
        stride,
        SHARED_VARIANCE * np.exp(-apart_m / SHARED_RANGE_M),
        found.residual_m,
    )


def fitted_densities(order: int, error_time_s: float) -> Floats:
    """The terms' drifts, if a ray at the zenith has errors of unit variance that last this long."""
    vertical = error_time_s**0.5 / MEMORY_S
    return _densities(order, vertical, GRADIENT_DRIFT_PER_RAD * vertical)


def pulls(order: int, densities: Floats, interval_s: float) -> tuple[Floats, Floats]:
    """The information that holds curvature and higher terms near zero: at first, and an epoch.

    Left free, they would pass for the receivers' biases, and shift the whole TEC.
    """
    first = (degrees_of_terms(order) > 1) / (np.maximum(densities, 1e-12) * RETURN_TIME_S)
    return first, first * interval_s / RETURN_TIME_S


def _densities(order: int, vertical: float, gradient: float) -> Floats:
    degrees = degrees_of_terms(order)
    return np.where(degrees == 0, vertical, gradient * DEGREE_DRIFT ** (degrees - 1.0)) ** 2

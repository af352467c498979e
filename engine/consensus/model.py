"""What the filters assume: the TEC's order and drift, and the noise of the delays."""

from dataclasses import dataclass
from typing import NamedTuple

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
MEMORY_S = 600.0
# A gradient drifts by this share of the vertical TEC's drift for each radian.
GRADIENT_DRIFT_PER_RAD = 3.4
# Each further degree of the polynomial drifts this much less.
DEGREE_DRIFT = 0.5
# Neighbours see the same ionosphere, and so share this much of their errors' variance.
SHARED_VARIANCE, SHARED_RANGE_M = 0.8, 2e6
# A recording's DCBs are solved for this often; its TEC is at every epoch.
DCB_STEP_S, LEAST_DCB_SOLUTIONS = 1200.0, 24


class Shape(NamedTuple):
    """The order of the TEC's polynomial, and how soon its terms above the plane return to zero.

    Left free, those terms would pass for the receivers' DCBs, and shift the whole TEC.
    """

    order: int = 1
    return_time_s: float = 5 * 3600.0

    def pulls(self, densities: Floats, interval_s: float) -> tuple[Floats, Floats]:
        """The information that holds each term near zero: at first, and at each epoch."""
        variances_m2 = np.maximum(densities, 1e-12) * self.return_time_s
        first = (degrees_of_terms(self.order) > 1) / variances_m2
        return first, first * interval_s / self.return_time_s


PLANE = Shape()


@dataclass(frozen=True, eq=False)
class Model:
    """`sigma_m` is the σ of a delay whose `precision` is 1; `densities` are in m²/s for each term.

    A recording has a `dcb_stride` in epochs. With fitted noise, it also has the `correlation`
    (n, n) between the stations' errors, and the `residual_m` of its calibration.
    """

    sigma_m: float
    densities: Floats
    shape: Shape = PLANE
    dcb_stride: int | None = None
    correlation: Floats | None = None
    residual_m: float | None = None

    @property
    def order(self) -> int:
        return self.shape.order

    @property
    def terms(self) -> int:
        return term_count(self.order)

    def size(self, scenario: Scenario) -> int:
        """The number of states."""
        return self.terms + scenario.dcb_count


def paper_model(
    settings: ConsensusSettings, shape: Shape = PLANE, stride: int | None = None
) -> Model:
    """White noise and random walks as the settings state them."""
    drifts_mm = settings.tec_noise_mm_sqrt_s, settings.gradient_noise_mm_rad_sqrt_s
    densities = _densities(shape.order, drifts_mm[0] / 1e3, drifts_mm[1] / 1e3)
    return Model(settings.code_sigma_m, densities, shape, stride)


def recorded_model(
    settings: ConsensusSettings, scenario: Scenario, shape: Shape, residual_m: float
) -> Model:
    """With fitted noise, each noise setting scales its fitted value by its ratio to its default."""
    most = len(scenario.time_s) // LEAST_DCB_SOLUTIONS
    stride = max(1, min(round(DCB_STEP_S / scenario.interval_s), most))
    if settings.noise_model == "paper":
        return paper_model(settings, shape, stride)
    given, usual = paper_model(settings, shape), paper_model(ConsensusSettings(), shape)
    error_time_s = max(ERROR_TIME_S, scenario.interval_s)
    densities = residual_m**2 * fitted_densities(shape.order, error_time_s)
    apart_m = np.linalg.norm(scenario.receivers_m[:, None] - scenario.receivers_m, axis=-1)
    return Model(
        residual_m * given.sigma_m / usual.sigma_m,
        densities * given.densities / usual.densities,
        shape,
        stride,
        SHARED_VARIANCE * np.exp(-apart_m / SHARED_RANGE_M),
        residual_m,
    )


def fitted_densities(order: int, error_time_s: float) -> Floats:
    """The terms' drifts, if a ray at the zenith has errors of unit variance that last this long."""
    vertical = error_time_s**0.5 / MEMORY_S
    return _densities(order, vertical, GRADIENT_DRIFT_PER_RAD * vertical)


def _densities(order: int, vertical: float, gradient: float) -> Floats:
    degrees = degrees_of_terms(order)
    return np.where(degrees == 0, vertical, gradient * DEGREE_DRIFT ** (degrees - 1.0)) ** 2

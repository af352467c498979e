"""The error model of a recording, and what counts as a fix there, in a form that kernels take."""

from typing import NamedTuple

from ..settings import ProjectionSettings


class Model(NamedTuple):
    """Lasting errors are first-order Gauss-Markov processes, each with its correlation time."""

    phase_time_s: float
    slip_sigmas: float = 5.0
    fix_risk: float = 0.001
    support_sigmas: float = 10.0
    hypotheses: int = 200
    code_times: float = 2.0
    ionosphere_time_s: float = 1200.0
    troposphere_time_s: float = 7200.0
    bias_time_s: float = 3600.0
    delay: float = 1.0
    code_bias: float = 0.5
    hold: float = 1.0
    creep: float = 0.02
    lenience: float = 2.0
    least_witnesses: int = 8
    white_share: float = 0.2  # of a signal's variance; the rest is multipath
    outlier_sigmas: float = 3.5
    drift: float = 0.2
    bias_share: float = 0.25
    weakest_cycles: float = 0.15
    horizontal_m: float = 0.04
    vertical_m: float = 0.05
    least_success: float = 0.5
    prior_count: float = 2.0
    prior_scale: float = 0.5
    glonass: int = 2
    least_fixed: int = 5
    chance: float = 1.0


def model_of(settings: ProjectionSettings) -> Model:
    return Model(
        phase_time_s=settings.correlation_time_s,
        slip_sigmas=settings.slip_sigmas,
        fix_risk=settings.fix_risk,
        support_sigmas=settings.support_sigmas,
        hypotheses=settings.hypotheses,
    )

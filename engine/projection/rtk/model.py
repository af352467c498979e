"""A recording's error model. Every lasting error is a first-order Gauss-Markov process."""

from typing import NamedTuple

from ..settings import ProjectionSettings

# Correlation times. A pseudorange's multipath has a multiple of the carrier phase's.
IONOSPHERE_TIME_S, TROPOSPHERE_TIME_S, BIAS_TIME_S = 1200.0, 7200.0, 3600.0
CODE_TIMES = 2.0
# Of a signal's variance; the rest is multipath.
WHITE_SHARE = 0.2
# A phase also has a lasting bias of this share of its variance, which hides in its ambiguity.
PHASE_BIAS_SHARE = 0.15


class Model(NamedTuple):
    """The settings that the kernels need; the defaults serve the noise's calibration."""

    correlation_time_s: float
    slip_sigmas: float = 5.0
    fix_risk: float = 0.001
    support_sigmas: float = 10.0
    hypotheses: int = 200


def model_of(settings: ProjectionSettings) -> Model:
    """The model's part of the settings."""
    return Model(*(getattr(settings, name) for name in Model._fields))

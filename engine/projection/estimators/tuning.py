"""The numbers that steer the filters, in a form that kernels take."""

import math
from typing import NamedTuple

from ..settings import ProjectionSettings, recorded

# A held integer may still give way, but only to strong evidence: one cycle is ten deviations.
HELD_VARIANCE_CYCLES2 = 0.01
# Hypotheses that differ in one weak satellite give the same position, and so the same fix.
SAME_PLACE_M = 0.02
# Right integers under a poor sky, or over a long baseline, are still no centimetre position.
MAX_FIXED_STD_M = 0.075


class Tuning(NamedTuple):
    acceleration_variance_m2_s4: float
    ambiguity_variance_cycles2: float
    correlation_time_s: float
    slip_sigmas: float
    support_sigmas: float
    prune_weight: float
    fix_risk: float
    same_place_m: float
    max_fixed_std_m: float
    particles: int
    hypotheses: int
    noise_known: bool


def tuning_of(settings: ProjectionSettings) -> Tuning:
    simulated = Tuning(
        acceleration_variance_m2_s4=settings.acceleration_variance_m2_s4,
        ambiguity_variance_cycles2=settings.ambiguity_variance_cycles2,
        correlation_time_s=0.0,
        slip_sigmas=settings.slip_sigmas,
        support_sigmas=settings.support_sigmas,
        prune_weight=settings.prune_weight,
        fix_risk=settings.fix_risk,
        same_place_m=0.0,
        max_fixed_std_m=math.inf,
        particles=settings.particles,
        hypotheses=settings.hypotheses,
        noise_known=True,
    )
    if not recorded(settings):
        return simulated
    return simulated._replace(
        acceleration_variance_m2_s4=settings.rover_acceleration_m_s2**2,
        ambiguity_variance_cycles2=HELD_VARIANCE_CYCLES2,
        correlation_time_s=settings.correlation_time_s,
        same_place_m=SAME_PLACE_M,
        max_fixed_std_m=MAX_FIXED_STD_M,
        noise_known=False,
    )

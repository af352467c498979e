"""The numbers that steer the filters of a simulation, in a form that kernels take."""

from typing import NamedTuple

from ..settings import ProjectionSettings


class Tuning(NamedTuple):
    """Each is the setting of its name."""

    acceleration_variance_m2_s4: float
    ambiguity_variance_cycles2: float
    slip_sigmas: float
    support_sigmas: float
    prune_weight: float
    fix_risk: float
    particles: int
    hypotheses: int


def tuning_of(settings: ProjectionSettings) -> Tuning:
    """The filters' part of the settings."""
    return Tuning(*(getattr(settings, name) for name in Tuning._fields))

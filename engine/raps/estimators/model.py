"""The filters' states and how they move.

The order is position, clock and constellation offsets (the `width` states that ranges measure),
then velocity, clock drift, acceleration. A simulation has no clock states.
"""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.motion import integrator_noise, integrator_transition
from ..settings import RapsSettings

# Offsets between constellations are hardware delays, which follow the temperature slowly.
OFFSET_DENSITY_M2_S = 1e-3


@dataclass(frozen=True)
class Model:
    """The states of a scenario whose rows of H are `width` long."""

    width: int
    settings: RapsSettings

    @property
    def has_clock(self) -> bool:
        return self.width > 3

    @property
    def size(self) -> int:
        return self.width + 6 + self.has_clock

    @property
    def velocity(self) -> slice:
        return slice(self.width, self.width + 3)

    def spec(self) -> Floats:
        spec = np.zeros(self.size)
        spec[:3] = self.settings.position_spec()
        if self.settings.spec_velocity_m_s:
            spec[self.velocity] = self.settings.information(self.settings.spec_velocity_m_s)
        return spec

    def start_variances(self) -> Floats:
        """Wide enough for any vehicle, and for a crystal tens of parts in a million off."""
        sigmas = np.full(self.size, 1000.0)
        sigmas[self.velocity], sigmas[-3:] = 100.0, 3.0
        if self.has_clock:
            sigmas[self.width + 3] = 1e4
        return sigmas**2

    def motion(self, steps_s: Floats) -> tuple[Floats, Floats]:
        """F and Q, each (steps, size, size)."""
        steps_s, each = np.unique(steps_s, return_inverse=True)
        transition = np.tile(np.eye(self.size), (len(steps_s), 1, 1))
        noise = np.zeros_like(transition)
        moving = np.r_[:3, self.velocity, self.size - 3 : self.size]
        transition[:, moving[:, None], moving] = integrator_transition(3, steps_s, axes=3)
        noise[:, moving[:, None], moving] = integrator_noise(
            3, steps_s, self.settings.jerk_density_m2_s5, axes=3
        )
        if self.has_clock:
            clock, offsets = np.array([3, self.width + 3]), np.arange(4, self.width)
            transition[:, clock[:, None], clock] = integrator_transition(2, steps_s)
            noise[:, clock[:, None], clock] = integrator_noise(
                2, steps_s, self.settings.drift_density_m2_s3
            )
            noise[:, 3, 3] += self.settings.clock_density_m2_s * steps_s
            noise[:, offsets, offsets] = OFFSET_DENSITY_M2_S * steps_s[:, None]
        return transition[each], noise[each]

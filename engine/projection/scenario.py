"""The arrays that a simulation and a recording both become.

A *channel* is one satellite on one band, differenced between the receivers. Channels of a *group*
share a receiver clock, and so a pivot. Shapes use E epochs and C channels; NaN is missing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lab import Note
from ..numerics.arrays import Bools, Floats, Ints


class Differences(NamedTuple):
    """Single differences, linearised at a position that the code alone gives.

    `code_m = direction·(p − rough_m) + clock`, and `phase_m` adds `wavelength_m·n`. Beside
    its own noise, a phase has one deviation of `ionosphere_m` in common with its satellite's other
    band, and one of `troposphere_m` with every other phase.
    """

    time_s: Floats  # (E,)
    rough_m: Floats  # (E, 3) ECEF
    direction: Floats  # (E, C, 3) ∂range/∂p
    code_m: Floats  # (E, C)
    phase_m: Floats
    code_variance_m2: Floats
    phase_variance_m2: Floats
    ionosphere_m: Floats
    troposphere_m: Floats
    lost_lock: Bools
    wavelength_m: Floats  # (C,)
    group: Ints  # (C,) ascending
    satellite: Ints  # (C,)


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened; only results are compared with it."""

    position_m: Floats  # (E, 3)
    velocity_m_s: Floats | None = None
    integers: Floats | None = None  # (E, C), relative to channel 0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Measurements, and what is needed to show them. Estimators get `differences` alone."""

    differences: Differences
    channels: tuple[str, ...]
    base_m: Floats
    truth: Truth | None
    recorded: bool = False
    base_age_s: Floats | None = None  # (E,) time to the nearest epoch of the base
    notes: tuple[Note, ...] = ()


def linearise(satellite_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
    """Ranges (E, S) from positions (E, 3) to satellites (E, S, 3), and their gradients."""
    offset = position_m[:, None] - satellite_m
    range_m = np.sqrt(np.einsum("esi,esi->es", offset, offset))
    return range_m, offset / range_m[..., None]

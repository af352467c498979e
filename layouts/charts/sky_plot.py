"""The sky as a map: the zenith in the middle, north up and east to the right."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...engine.numerics.arrays import Floats
from . import Axis, Chart, Line, Mark, Texts
from .palette import GREY

_LIMITS_DEG = (-108.0, 108.0)


def on_sky(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Floats, Floats]:
    """Degrees east and north of the zenith."""
    azimuth, from_zenith_deg = np.radians(azimuth_deg), 90 - np.asarray(elevation_deg, float)
    return from_zenith_deg * np.sin(azimuth), from_zenith_deg * np.cos(azimuth)


def sky_chart(marks: Sequence[Mark]) -> Chart:
    """`marks`, placed by `on_sky`, over rings of elevation and the points of the compass."""
    turn_deg = np.linspace(0, 360, 73)
    rings = [
        Line(*on_sky(turn_deg, ring_deg), color=GREY, width=0.7, name=f"{ring_deg}° elevation")
        for ring_deg in (60, 30, 0)
    ]
    compass = Texts([0, 99, 0, -99], [99, 0, -99, 0], ["N", "E", "S", "W"], GREY)
    return Chart(
        [*rings, compass, *marks],
        Axis("East of the zenith", "°", limits=_LIMITS_DEG, hidden=True),
        Axis("North of the zenith", "°", limits=_LIMITS_DEG, hidden=True),
        equal_scales=True,
    )

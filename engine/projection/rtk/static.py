"""A static rover's one position, as the mean of its fixed solutions so far.

The float filter forgets a satellite's integer when it sets, and the mean does not.
"""

import numpy as np

from ...gnss.gps_time import usual_interval_s
from ...numerics.arrays import Bools, Floats, Ints
from ..signals import Signals

# Fixed solutions this far apart have errors of their own: another sky, and other weather.
INDEPENDENT_S = 3600.0


class StaticMean:
    """Keeps the sums between the pieces of a run."""

    def __init__(self, signals: Signals) -> None:
        self._rough_m = signals.rough_m - signals.rough_m[0]
        self._interval_s = usual_interval_s(signals.time_s)
        self._count, self._sums = 0, np.zeros((3, 4))

    def replace(self, epochs: Ints, resolved: Bools, state: Floats, covariance: Floats) -> None:
        """Take in the next epochs, and from the first fix on write the mean in their place."""
        weight = np.linalg.inv(covariance[:, :3, :3]) * resolved[:, None, None]
        position_m = self._rough_m[epochs] + state[:, :3]
        sums = self._sums + np.cumsum(np.dstack([weight, weight @ position_m[..., None]]), axis=0)
        count = self._count + np.cumsum(resolved)
        self._count, self._sums, known = count[-1], sums[-1], count > 0
        inverse, count = np.linalg.inv(sums[known, :, :3]), count[known, None, None]
        state[known, :3] = (inverse @ sums[known, :, 3:])[..., 0] - self._rough_m[epochs[known]]
        covariance[known, :3, :3] = inverse * count / (1 + count * self._interval_s / INDEPENDENT_S)

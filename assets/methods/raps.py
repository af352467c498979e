"""A method of one's own for the RAPS lab. Try it: gnss-workbench serve --plugin THIS_FILE"""

import numpy as np
import param
from numpy.typing import ArrayLike

from gnss_workbench.engine import raps


class Huber(raps.Method):
    """Its key is "huber", and its parameter is the setting "huber_scale"."""

    scale = param.Number(1.5, bounds=(0.1, 10), doc="Where the loss turns linear, in σ.")

    def weights(self, epoch: raps.Epoch) -> ArrayLike:
        """A weight for each pseudorange: 1 takes it in fully, and 0 leaves it out.

        `epoch` also has spec, cn0_dbhz, elevation_deg, satellites and time_s.
        """
        predicted_m2 = np.sum(epoch.H @ epoch.prior_covariance * epoch.H, axis=1)
        sizes = np.abs(epoch.residuals) / np.sqrt(predicted_m2 + epoch.sigmas**2)
        return self.scale / np.maximum(sizes, self.scale)

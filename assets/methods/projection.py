"""A projection of your own. Try it with: gnss-workbench serve --plugin THIS_FILE"""

import numpy as np
import param

from gnss_workbench.engine import projection


class Shrunk(projection.Method):  # its key is "shrunk"; its parameter is "shrunk_share"
    """Ψ = HᵀR⁻¹ with R moved towards equal weights, for when R is not well known."""

    share = param.Number(0.01, bounds=(0, 1), step=0.005, doc="0 trusts R, and 1 ignores it.")

    def projection(self, epoch: projection.Epoch) -> np.ndarray:
        # epoch.H is (n, 3), .R is (n, n), .is_phase is (n,); .rows_kept is the slider "Rows of Ψ".
        equal = np.diag(epoch.R).mean() * np.eye(len(epoch.R))
        return np.linalg.solve((1 - self.share) * epoch.R + self.share * equal, epoch.H).T

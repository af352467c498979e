"""A consensus protocol of one's own: a link weighs the more, the fewer links its ends have."""

import numpy as np
import param

from gnss_workbench.engine import consensus


class MeanDegree(consensus.Method):
    """Its key is "mean_degree", and its parameter is the setting "mean_degree_gain"."""

    label = "Mean degree"
    gain = param.Number(1.0, bounds=(0.1, 2.0), doc="Scales the weight of every link.")

    def weights(self, graph: consensus.Round) -> np.ndarray:
        """The weight matrix W of a round: zero off the links, each row and column summing to 1."""
        mean_degrees = (graph.degrees[:, None] + graph.degrees) / 2
        links = self.gain * graph.adjacency / (1 + mean_degrees)
        return links + np.diag(1 - links.sum(axis=1))

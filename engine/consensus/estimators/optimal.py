"""Link weights that minimise the second eigenvalue.

The problem is convex but not smooth. A soft maximum of the eigenvalues' magnitudes is minimised
instead, and sharpened in stages, each starting from the last one's answer.
"""

import numpy as np
from scipy.optimize import minimize

from ...lab.cache import remember
from ...numerics.arrays import Floats
from ..graph import Graph

# In units of the spectral gap, so that slow and fast graphs are solved equally well.
SHARPNESS = (10.0, 40.0, 200.0, 1000.0)
STEPS_A_STAGE = 30


@remember(8 * len(SHARPNESS))
def optimal_weights(graph: Graph, stages: int = len(SHARPNESS)) -> Floats:
    """One weight a link, after this many stages. A disconnected graph's parts each get faster."""
    if not graph.links:
        return np.zeros(0)
    if not stages:
        return 1 / (1 + graph.degrees[graph.ends].max(axis=1))
    start = optimal_weights(graph, stages - 1)
    first, second = graph.ends.T
    # The columns span what averaging must remove: all but a constant on each part.
    basis = np.linalg.eigh(graph.laplacian(np.ones(len(start))))[1][:, graph.parts :]

    def modes(weights: Floats) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(basis.T @ graph.laplacian(weights) @ basis)
        return 1 - values, basis @ vectors

    slowest = np.abs(modes(start)[0]).max()
    gap = 1 - slowest
    sharpness = SHARPNESS[stages - 1] / gap

    def soft_maximum(weights: Floats) -> tuple[float, Floats]:
        values, vectors = modes(weights)
        largest = np.abs(values).max()
        above, below = (np.exp(sharpness * (side - largest)) for side in (values, -values))
        total = above.sum() + below.sum()
        slope = (vectors * ((below - above) / total)) @ vectors.T
        gradient = slope[first, first] + slope[second, second] - 2 * slope[first, second]
        return (largest + np.log(total) / sharpness - 1) / gap, gradient / gap

    options = {"maxiter": STEPS_A_STAGE, "maxfun": 2 * STEPS_A_STAGE}
    found = minimize(soft_maximum, start, jac=True, method="L-BFGS-B", options=options).x
    return found if np.abs(modes(found)[0]).max() < slowest else start

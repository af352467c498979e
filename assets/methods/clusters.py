"""A search of your own. Try it with: gnss-workbench serve --plugin THIS_FILE"""

import numpy as np
import param

from gnss_workbench.engine import clusters


class Shuffle(clusters.Method):  # its key is "shuffle"; its parameter is "shuffle_ring"
    """Hill climbing: a few agents of the best grouping pass their places on in a ring."""

    ring = param.Integer(2, bounds=(2, 10), doc="How many agents change places at once.")

    def candidates(self, generation: clusters.Generation) -> list[np.ndarray]:
        # .groupings is (rows, agents), the best first, and .costs is (rows,). An agent has a row
        # in .sigma_m and .place_m. The limits are .capacity and .max_diameter_m.
        children = np.tile(generation.groupings[0], (generation.wanted, 1))
        for child in children:
            chosen = generation.rng.permutation(len(child))[: self.ring]
            child[chosen] = child[np.roll(chosen, 1)]
        return [child for child in children if generation.feasible(child)]

"""The least risk at one epoch as the specification is swept."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from . import search
from .estimation import SEARCHED
from .filters import FULL
from .model import Model
from .result import RapsResult

POINTS = 16
# The curve is redrawn while the epoch slider moves.
NODE_BUDGET = 1000


class TradeOff(NamedTuple):
    """Multiples of the specification, from the prior's to that of all ranges, and their risks."""

    multiple: Floats
    risk: Floats
    proven: Floats


def trade_off(result: RapsResult, method: int, epoch: int) -> TradeOff:
    """The curve from the prior that Diag- or Full-RAPS had at this epoch."""
    given, rows = result.scenario.measurements, result.scenario.rows(epoch)
    H, sigmas, full = given.H[rows], given.counted_sigma_m[rows], method == FULL
    prior = SEARCHED.index(method), epoch
    covariance = result.history.prior_covariance[prior]
    innovations = given.range_m[rows] - H @ result.history.prior_mean[prior][: H.shape[1]]
    spec = Model(H.shape[1], result.settings).spec()
    # Relaxing a floor far out of reach finds the two ends of the sweep.
    far = 1e12
    least, most = (
        far * search.demand(covariance, H, sigmas, far * spec, full, share)[1]
        for share in (0.0, 1.0)
    )
    multiples = np.linspace(np.sqrt(least), np.sqrt(most), POINTS) ** 2
    used = np.ones(len(H))
    outcomes = np.array(
        [
            search.choose(
                covariance, H, innovations, sigmas, m * spec, full, 1.0, NODE_BUDGET, used
            )
            for m in multiples
        ]
    )
    return TradeOff(multiples, outcomes[:, 0], outcomes[:, 2])

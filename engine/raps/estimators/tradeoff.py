"""The least risk at one epoch as the specification is swept."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ..result import RapsResult
from . import search
from .filters import FULL
from .floor import pose

POINTS = 16
FAR = 1e12
# The curve is redrawn while the epoch slider moves.
NODE_BUDGET = 1000


class TradeOff(NamedTuple):
    """Multiples of the specification, from the prior's to that of all rows, and their risks."""

    multiple: Floats
    risk: Floats
    proven: Floats


def trade_off(result: RapsResult, method: int, epoch: int) -> TradeOff:
    """The curve from the prior that Diag- or Full-RAPS had at this epoch."""
    H, innovations, sigmas, covariance, spec = result.problem(method, epoch)
    full = method == FULL
    errors, used, points = innovations / sigmas, np.ones(len(H)), []
    # Relaxing a floor that is far out of reach spans all that this epoch can give.
    for share in np.linspace(0, 1, POINTS) ** 1.5:
        root, scaled, known, floor, _, multiple = pose(
            covariance, H, sigmas, FAR * spec, full, share
        )
        _, proven = search.least_risk(root, scaled, known, floor, errors, full, NODE_BUDGET, used)
        points.append((FAR * multiple, search.risk_of(root, scaled, errors, used), proven))
    return TradeOff(*np.array(points).T)

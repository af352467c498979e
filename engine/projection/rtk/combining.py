"""A forward and a backward pass, merged epoch by epoch."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ..signals import Signals
from .hypotheses import CONTRADICTED, FIXED
from .resolution import FLOAT, HELD, Solutions

# Two fixes disagree beyond either limit. A float solution is less sure of its covariance.
APART_CHI2, APART_M, FLOAT_APART_CHI2 = 11.3, 0.15, 50.0
_BY_EPOCH = ("state", "covariance", "status", "alive", "top_weight", "misfit")
_BY_CELL = ("ambiguity_cycles", "resolved", "phase_residual_m", "code_residual_m")


def merge(signals: Signals, epochs: Ints, forward: Solutions, backward: Solutions) -> None:
    """Overwrite these epochs of `forward` with what both passes say."""
    ahead, behind = (each.status[epochs] == FIXED for each in (forward, backward))
    apart_m = forward.state[epochs, :3] - backward.state[epochs, :3]
    spread = (forward.covariance[epochs] + backward.covariance[epochs])[:, :3, :3]
    chi2 = np.sum(apart_m * np.linalg.solve(spread, apart_m[..., None])[..., 0], axis=1)
    far = (chi2 > APART_CHI2) | (np.linalg.norm(apart_m, axis=1) > APART_M)
    contradicted = np.where(ahead & behind, far, (ahead | behind) & (chi2 > FLOAT_APART_CHI2))

    _take(signals, epochs[behind & ~ahead], forward, backward)
    at = epochs[ahead & behind]
    forward.state[at], forward.covariance[at] = _intersection(
        forward.state[at], forward.covariance[at], backward.state[at], backward.covariance[at]
    )
    at = epochs
    forward.float_state[at], forward.float_covariance[at] = _intersection(
        forward.float_state[at], forward.float_covariance[at],
        backward.float_state[at], backward.float_covariance[at],
    )  # fmt: skip
    forward.status[epochs[contradicted]] = CONTRADICTED
    at = epochs[forward.status[epochs] != FIXED]
    forward.state[at], forward.covariance[at] = (
        forward.float_state[at],
        forward.float_covariance[at],
    )
    cells = signals.cells(at)[0]
    released: Bools = forward.resolved[cells] == HELD
    forward.resolved[cells[released]] = FLOAT


def _take(signals: Signals, epochs: Ints, into: Solutions, source: Solutions) -> None:
    for names, at in ((_BY_EPOCH, epochs), (_BY_CELL, signals.cells(epochs)[0])):
        for name in names:
            getattr(into, name)[at] = getattr(source, name)[at]


def _intersection(
    first: Floats, first_covariance: Floats, second: Floats, second_covariance: Floats
) -> tuple[Floats, Floats]:
    """Covariance intersection at equal weights, since both passes share the lasting errors."""
    # A rover at rest has no variance of velocity.
    total = first_covariance + second_covariance + 1e-12 * np.eye(6)
    gain = np.linalg.solve(total, first_covariance).swapaxes(1, 2)
    covariance = gain @ second_covariance
    mean = first + (gain @ (second - first)[..., None])[..., 0]
    return mean, covariance + covariance.swapaxes(1, 2)

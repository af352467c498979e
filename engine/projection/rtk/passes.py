"""One pass of the filters over a recording, forward or backward."""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ..estimators.epochs import motion_between
from ..signals import Signals
from .float_filter import FloatFilter
from .hypotheses import FIXED
from .model import Model
from .resolution import Held, Solutions, resolve

# A third of the errors at which a fix counts as wrong; the horizontal one spans two axes.
MOST_HORIZONTAL_STD_M, MOST_VERTICAL_STD_M = 0.04, 0.05


class Pass:
    """Fills `solutions`. Without an acceleration the rover is static."""

    def __init__(self, signals: Signals, model: Model, acceleration_m_s2: float | None) -> None:
        self._signals, self._model, self._acceleration_m_s2 = signals, model, acceleration_m_s2
        self._floats = FloatFilter(signals, model)
        self._held = Held(np.full(len(signals.group), np.nan), np.zeros(1, np.int64))
        self._last: int | None = None
        epochs, cells = len(signals.time_s), len(signals.channel)
        self.solutions = Solutions(
            state=np.zeros((epochs, 6)),
            covariance=np.zeros((epochs, 6, 6)),
            float_state=np.zeros((epochs, 6)),
            float_covariance=np.zeros((epochs, 6, 6)),
            status=np.zeros(epochs, np.int64),
            alive=np.zeros(epochs, np.int64),
            top_weight=np.zeros(epochs),
            misfit=np.zeros(epochs),
            restarted=np.zeros(epochs, bool),
            ambiguity_cycles=np.zeros(cells),
            resolved=np.zeros(cells, np.int8),
            slipped=np.zeros(cells, bool),
            phase_residual_m=np.zeros(cells, np.float32),
            code_residual_m=np.zeros(cells, np.float32),
        )

    def advance(self, epochs: Ints) -> None:
        """Filter and resolve the next epochs, in the order given."""
        signals, out, acceleration = self._signals, self.solutions, self._acceleration_m_s2
        before = np.append(epochs[0] if self._last is None else self._last, epochs[:-1])
        variance = None if acceleration is None else acceleration**2
        motion = motion_between(signals.time_s, signals.rough_m, before, epochs, variance)
        floats = self._floats.advance(epochs, motion)
        resolve(signals, epochs, floats, self._model, self._held, out)
        out.float_covariance[epochs] *= signals.float_scale**2
        out.covariance[epochs[out.status[epochs] != FIXED]] *= signals.float_scale**2
        self._last = int(epochs[-1])


def precise(covariance: Floats, position_m: Floats) -> Bools:
    """Right integers under a poor sky, or over a long baseline, are no centimetre position."""
    up = position_m / np.linalg.norm(position_m, axis=1, keepdims=True)
    vertical_m2 = np.einsum("ei,eij,ej->e", up, covariance[:, :3, :3], up)
    horizontal_m2 = np.einsum("eii->e", covariance[:, :3, :3]) - vertical_m2
    return (horizontal_m2 <= MOST_HORIZONTAL_STD_M**2) & (vertical_m2 <= MOST_VERTICAL_STD_M**2)

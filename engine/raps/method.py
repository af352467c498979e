"""A method of one's own: it weighs each epoch's pseudoranges, and the lab does the rest."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ..errors import MethodError
from ..lab import methods
from ..lab.plugin import numbers
from ..numerics.arrays import Floats
from .estimators.filters import METHODS
from .settings import RapsSettings

# Student's t and the like weigh a little above 1. Far more would wreck the covariance.
MAX_WEIGHT = 1000.0


class Epoch(NamedTuple):
    """One epoch's m pseudoranges and the prior of n states, as read-only arrays.

    The states are north, east and down; on a recording the clock and its offsets; then velocity,
    on a recording the clock's drift, and acceleration. The prior has taken in the Doppler.
    """

    H: Floats  # (m, n)
    residuals: Floats  # (m,), measured minus predicted, in metres
    sigmas: Floats  # (m,), the standard deviation of each pseudorange, in metres
    prior_covariance: Floats  # (n, n)
    spec: Floats  # (n,), the information J_d asked of each state; 0 leaves it free
    cn0_dbhz: Floats  # (m,), NaN where unknown, as in a simulation
    elevation_deg: Floats  # (m,)
    counted_sigmas: Floats  # (m,), as the update takes them: wider at high rates
    satellites: tuple[str, ...]  # (m,)
    time_s: float  # since the first epoch


class Method(methods.Method):
    """Subclass it and define `weights` to run a filter of your own beside the lab's."""

    hook, lab_settings, built_in = "weights", RapsSettings, (*METHODS, "smoother")

    def weights(self, epoch: Epoch) -> ArrayLike:
        """(m,) weights wᵢ ≥ 0. The update takes pseudorange i with the variance σᵢ²/wᵢ."""
        raise NotImplementedError


def checked_weights(count: int, answer: Any) -> Floats:
    """What `weights` returned, if an update can use it."""
    weights = numbers(answer, count)
    if weights.min() < 0:
        raise MethodError(f"the negative weight {weights.min():.3g}")
    if weights.max() > MAX_WEIGHT:
        raise MethodError(f"the weight {weights.max():.3g}; the most is {MAX_WEIGHT:g}")
    return weights

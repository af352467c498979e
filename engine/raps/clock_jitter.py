"""How far the clock of the pseudoranges strays between epochs, beyond what its drift explains.

Phones and steered receivers move that clock without a trace in the Doppler. What all pseudoranges
change by in common measures it. Arrays are (epochs, signals), NaN where nothing was measured.
"""

import numpy as np

from ..numerics.arrays import Floats
from ..numerics.medians import running_median

EPOCHS = 15
MEDIAN_OF_A_SQUARED_NORMAL = 0.455
MOST_M2 = 1e8
# Without Doppler, common changes count once they are this many times what noise gives, squared.
ABOVE_NOISE = 4.0
# Phones that round their clock to 100 ns step it by 30 m, which the noise of one signal can hide.
STEP_SIGMAS = 6.0
LEAST_STEP_M = 5.0


def unexplained_m(range_m: Floats, rate_m_s: Floats, time_s: Floats) -> Floats:
    """What each pseudorange has changed by since the last epoch, beyond its Doppler."""
    change_m = np.diff(range_m, axis=0, prepend=np.nan)
    change_m[1:] -= np.diff(time_s)[:, None] * (rate_m_s[1:] + rate_m_s[:-1]) / 2
    return change_m


def strays(beyond_doppler_m: Floats, reduced_m: Floats, time_s: Floats) -> tuple[Floats, Floats]:
    """The clock's step since the last epoch, mostly 0, and the variance about it; both (epochs,).

    `reduced_m` are the pseudoranges less the distances from one fixed point. Where there is no
    Doppler, their rate over the step before stands in for it.
    """
    step_m, variance_m2 = np.zeros((2, len(time_s)))
    steps_s = np.diff(time_s, prepend=np.nan)[:, None]
    with_doppler = np.isfinite(beyond_doppler_m).any(axis=1)
    if with_doppler.any():
        common_m = np.nanmedian(beyond_doppler_m[with_doppler], axis=1)
        variance_m2[with_doppler] = _typical_m2(common_m**2, EPOCHS)
        step_m[with_doppler] = common_m
        least_m = np.maximum(STEP_SIGMAS * np.sqrt(variance_m2), LEAST_STEP_M)
        step_m *= (np.abs(step_m) > least_m) & (np.isfinite(beyond_doppler_m).sum(axis=1) >= 3)
    rate_m_s = np.diff(reduced_m, axis=0, prepend=np.nan) / steps_s
    bend_m = np.diff(rate_m_s, axis=0, prepend=np.nan) * steps_s
    counts = np.isfinite(bend_m).sum(axis=1)
    if len(epochs := np.flatnonzero(~with_doppler & (counts >= 4))):
        common_m = np.nanmedian(bend_m[epochs], axis=1)
        own_m2 = np.nanmedian((bend_m[epochs] - common_m[:, None]) ** 2, axis=1)
        # The variance of a median of n values is π/2n times theirs.
        noise_m2 = _typical_m2(own_m2 * np.pi / 2 / counts[epochs], 2 * EPOCHS + 1)
        excess_m2 = _typical_m2(common_m**2, 2 * EPOCHS + 1) - ABOVE_NOISE * noise_m2
        # A bend holds the strays of two steps. The first steps have none, and take the nearest.
        nearest_m2 = np.interp(time_s, time_s[epochs], np.maximum(excess_m2, 0) / 2)
        variance_m2 = np.where(with_doppler, variance_m2, nearest_m2)
    return step_m, np.minimum(variance_m2 + step_m**2, MOST_M2)


def _typical_m2(squares_m2: Floats, epochs: int) -> Floats:
    return running_median(squares_m2, epochs) / MEDIAN_OF_A_SQUARED_NORMAL

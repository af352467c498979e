"""How strong a lasting ionosphere the integers call for.

A steady gradient leaves no trace in the phases' changes, and can pass for other integers. So a few
short stretches are filtered, and the gradient is judged by how well any integers then fit.
"""

import numpy as np

from ...lab.cache import read_only
from ...numerics.arrays import Bools, Floats, Ints
from ..estimators.epochs import motion_between
from ..estimators.integers import best_integers
from ..rtk.float_filter import FloatFilter
from ..rtk.model import (
    PHASE_BIAS_SHARE,
    Model,
)
from ..rtk.rows import AMBIGUITIES
from ..signals import Signals, ionosphere_factor

# In millimetres a kilometre, at the zenith.
GRADIENTS = np.array([0.0, 1.5, 3.0, 6.0, 12.0])
# Each is so much less likely than the last, and is ruled out at these log odds against the best.
RARER, RULED_OUT = 1.5, 2.5
NEGLIGIBLE_M = 0.01
MOST_STRETCHES, STRETCH_EPOCHS, STRETCH_STEP_S = 4, 8, 30.0
STEP_S_PER_KM = 4.0
LEAST_PAIRS, MOST_JUDGED, SUMMED_VECTORS = 5, 30, 4
CLEAN_CYCLES = 0.1
# With so many pairs, a χ² this many times their number may be one satellite's fault.
ENOUGH_FOR_OUTLIER, POOR_FIT = 18, 3.0


def lasting_gradient(signals: Signals, usual_m: Floats, model: Model) -> float:
    """The largest of `GRADIENTS` that is not ruled out; `usual_m` (E,) is that of 1 mm a km."""
    length_km = 1e3 * float(np.median(usual_m))
    if GRADIENTS[-1] * usual_m.max() < NEGLIGIBLE_M:
        return 0.0
    signals, time_s = read_only(signals), signals.time_s
    offsets_s = max(STRETCH_STEP_S, STEP_S_PER_KM * length_km) * np.arange(STRETCH_EPOCHS)
    room_s = max(time_s[-1] - time_s[0] - offsets_s[-1], 0)
    count = min(MOST_STRETCHES, 1 + int(room_s / offsets_s[-1] / 4))
    log_odds = -RARER * np.arange(len(GRADIENTS))
    for start_s in time_s[0] + room_s * (np.arange(count) + 0.5) / count:
        epochs = np.unique(
            np.minimum(np.searchsorted(time_s, start_s + offsets_s), len(time_s) - 1)
        )
        log_odds += _log_likelihoods(signals, epochs, usual_m[epochs[-1]], model)
    return float(GRADIENTS[log_odds > log_odds.max() - RULED_OUT][-1])


def _log_likelihoods(signals: Signals, epochs: Ints, usual_m: float, model: Model) -> Floats:
    """Of the float ambiguities after these epochs, summed over the nearest integer vectors."""
    before = np.append(epochs[0], epochs[:-1])
    motion = motion_between(signals.time_s, signals.rough_m, before, epochs, 100.0)
    floats = FloatFilter(signals, model).advance(epochs, motion)
    cells = signals.cells(epochs[-1:])[0]
    channel = signals.channel[cells]
    noise_cycles = signals.phase_sigma_m[cells] / signals.wavelength_m[channel]
    clean = np.isfinite(signals.phase_m[cells]) & (noise_cycles < CLEAN_CYCLES)
    judged = np.flatnonzero(clean & ~signals.glonass[channel])
    judged = judged[np.argsort(-signals.sine[cells[judged]], kind="stable")[:MOST_JUDGED]]
    channel, states = channel[judged], AMBIGUITIES + judged
    mean, covariance = floats.mean[-1, states], floats.covariance[-1][np.ix_(states, states)]
    covariance += np.diag(PHASE_BIAS_SHARE * noise_cycles[judged] ** 2)
    wavelength_m, satellite = signals.wavelength_m[channel], signals.satellite[channel]
    cycles = usual_m * ionosphere_factor(signals.sine[cells[judged]], wavelength_m) / wavelength_m
    lasting = np.outer(cycles, cycles) * (satellite[:, None] == satellite)
    if len(channel) - len(set(signals.group[channel])) < LEAST_PAIRS:
        return np.zeros(len(GRADIENTS))
    pairs = _sound_pairs(
        signals.group[channel], satellite, mean, covariance + GRADIENTS[1] ** 2 * lasting
    )
    return np.array([
        _log_likelihood(pairs @ mean, pairs @ (covariance + gradient**2 * lasting) @ pairs.T)
        for gradient in GRADIENTS
    ])  # fmt: skip


def _pairs(group: Ints, used: Bools) -> Floats:
    """Rows that take each used ambiguity less the first of its group."""
    pivot, identity = np.argmax((group[:, None] == group) & used, axis=1), np.eye(len(group))
    return (identity - identity[pivot])[used & (pivot != np.arange(len(group)))]


def _sound_pairs(group: Ints, satellite: Ints, mean: Floats, covariance: Floats) -> Floats:
    """All pairs, but for one satellite of many if it causes most of the nearest integers' misfit.

    A biased phase is the bank's to leave out, and no sign of an ionosphere.
    """

    def misfit(pairs: Floats) -> float:
        return float(best_integers(pairs @ mean, pairs @ covariance @ pairs.T, 1).distances[0])

    pairs = _pairs(group, np.ones(len(group), bool))
    if len(pairs) < ENOUGH_FOR_OUTLIER or (whole := misfit(pairs)) < POOR_FIT * len(pairs):
        return pairs
    fewer = min((_pairs(group, satellite != each) for each in np.unique(satellite)), key=misfit)
    return fewer if POOR_FIT * misfit(fewer) < whole else pairs


def _log_likelihood(mean: Floats, covariance: Floats) -> float:
    distances = best_integers(mean, covariance, SUMMED_VECTORS).distances
    log_volume = np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    likelihood = float(np.logaddexp.reduce(-distances / 2) - log_volume)
    # Where many vectors fit well, the sum over all of them is 1.
    crowded = distances[-1] < min(distances[0] + 6, 1.5 * len(mean))
    return max(likelihood, 0.0) if crowded else likelihood

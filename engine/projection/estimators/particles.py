"""A restart: particles bound the ambiguities, and the integers in their support become a bank."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ...numerics.arrays import Floats, Ints
from .bank import Bank
from .epochs import Epochs
from .float_filter import UNKNOWN_VARIANCE_CYCLES2, FloatEpochs
from .integers import best_integers
from .tuning import Tuning

# Keeps a covariance factorable where rounding has made it singular.
JITTER = 1e-10


class Parents(NamedTuple):
    """What particles descend from: Gaussians over (M ambiguities, motion) with one covariance.

    The ambiguities are those of the epoch's carriers `paired`, each less its group's datum.
    """

    means: Floats  # (I, M + 6)
    root: Floats  # Cholesky factor of the covariance
    log_weights: Floats  # (I,)
    paired: Ints  # (M,)


class Proposal(NamedTuple):
    """p(n | parent, y) for each parent, and the log of p(y | parent) up to a constant."""

    means: Floats  # (I, M)
    covariance: Floats
    log_likelihoods: Floats


def from_bank(bank: Bank, epochs: Epochs, floats: FloatEpochs, t: int, tuning: Tuning) -> Parents:
    """The bank's hypotheses, predicted to epoch t, their integers on a random walk (eq. 8)."""
    paired, datum = _pairs(epochs, floats, t)
    size, channel, motion = len(paired), epochs.carriers.channel[t], epochs.motion
    fresh, phase_cycles = floats.fresh[t, paired], epochs.carriers.phase_cycles[t]
    # A slip may be hundreds of cycles, far beyond the random walk, so that ambiguity starts anew.
    integers = np.where(
        fresh,
        phase_cycles[paired] - phase_cycles[datum],
        bank.integers[:, channel[paired]] - bank.integers[:, channel[datum]],
    )
    transition = motion.transition[t]
    walk = np.where(fresh, UNKNOWN_VARIANCE_CYCLES2, tuning.ambiguity_variance_cycles2)
    covariance = np.diag(np.concatenate([walk, np.zeros(6)]))
    covariance[size:, size:] = transition @ bank.covariance @ transition.T + motion.noise[t]
    means = np.hstack([integers, bank.means @ transition.T + motion.shift[t]])
    return Parents(means, _factor(covariance), bank.log_weights, paired)


def from_float(epochs: Epochs, floats: FloatEpochs, t: int) -> Parents:
    """The float filter's prediction, as a single parent."""
    paired, datum = _pairs(epochs, floats, t)
    size = len(paired)
    difference = np.zeros((size + 6, floats.prior_mean.shape[1]))
    difference[np.arange(size), 6 + paired] = 1
    difference[np.arange(size), 6 + datum] = -1
    difference[size:, :6] = np.eye(6)
    covariance = difference @ floats.prior_covariance[t] @ difference.T
    means = (difference @ floats.prior_mean[t])[None]
    return Parents(means, _factor(covariance), np.zeros(1), paired)


def optimal_proposal(parents: Parents, epochs: Epochs, t: int) -> Proposal:
    """Eq. 25 with the motion marginalised, in square-root form since the prior may be very wide."""
    size, count = len(parents.paired), epochs.rows.size[t]
    design = np.zeros((count, size + 6))
    design[:, :size] = epochs.rows.ambiguity[t, :count][:, parents.paired]
    design[:, size : size + 3] = epochs.rows.geometry[t, :count]
    innovations = epochs.rows.measured[t, :count] - parents.means @ design.T
    seen = design @ parents.root
    shrink = _inverse(_factor(seen.T @ seen + np.eye(size + 6)))
    moves = innovations @ seen @ shrink.T @ shrink
    misfit = np.sum((innovations - moves @ seen.T) ** 2, axis=1) + np.sum(moves**2, axis=1)
    spread = parents.root[:size] @ shrink.T
    means = parents.means[:, :size] + moves @ parents.root[:size].T
    return Proposal(means, spread @ spread.T, -misfit / 2)


def particle_moments(
    parents: Parents, proposal: Proposal, count: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Mean and covariance of the weighted particles under a Gaussian kernel (eqs. 16 to 20)."""
    size = len(proposal.covariance)
    children = random.multinomial(count, _normalised(parents.log_weights))
    parent = np.repeat(np.arange(len(children)), children)
    weights = _normalised(proposal.log_likelihoods[parent])
    origin = proposal.means[parent[0]]
    particles = random.standard_normal((count, size)) @ _factor(proposal.covariance).T
    particles += (proposal.means - origin)[parent]
    mean = weights @ particles
    particles -= mean
    particles *= np.sqrt(weights)[:, None]
    bandwidth = (4 / ((size + 2) * count)) ** (1 / (size + 4))  # Silverman's rule
    return origin + mean, particles.T @ particles + bandwidth**2 * proposal.covariance


def restart(
    parents: Parents, epochs: Epochs, t: int, channels: int, tuning: Tuning,
    random: np.random.Generator,
) -> tuple[Bank, bool]:  # fmt: skip
    """A bank predicted to epoch t, and whether its weights can be trusted.

    That takes vectors left out to carry no weight.

    The particles only choose the hypotheses. Each gets its state and prior weight from its most
    likely parent, so the epoch's measurements count once, in the bank's own update.
    """
    size = len(parents.paired)
    if size:
        proposal = optimal_proposal(parents, epochs, t)
        mean, covariance = particle_moments(parents, proposal, tuning.particles, random)
        covariance += JITTER * np.diag(np.diag(covariance))
        found = best_integers(mean, covariance, tuning.hypotheses, tuning.support_sigmas**2)
        chosen = found.integers
        left_out = len(chosen) * np.exp(min(found.distances[0] - found.reach, 0) / 2)
        trusted = bool(left_out < tuning.fix_risk)
        whiten = _inverse(parents.root[:size, :size]).T
    else:
        chosen, trusted, whiten = np.zeros((1, 0)), True, np.zeros((0, 0))

    children = (chosen - chosen[0]) @ whiten
    elders = (parents.means[:, :size] - chosen[0]) @ whiten
    affinity = children @ elders.T + (parents.log_weights - np.sum(elders**2, axis=1) / 2)
    parent = np.argmax(affinity, axis=1)
    apart = children - elders[parent]
    integers = np.zeros((len(chosen), channels))
    integers[:, epochs.carriers.channel[t, parents.paired]] = chosen
    own_root = parents.root[size:, size:]
    bank = Bank(
        integers=integers,
        means=np.ascontiguousarray(
            parents.means[parent, size:] + apart @ parents.root[size:, :size].T
        ),
        covariance=own_root @ own_root.T,
        log_weights=parents.log_weights[parent] - np.sum(apart**2, axis=1) / 2,
    )
    return bank, trusted


def _pairs(epochs: Epochs, floats: FloatEpochs, t: int) -> tuple[Ints, Ints]:
    """Carriers and their datums. A datum is a group's first carrier that has kept its lock."""
    count = epochs.carriers.size[t]
    pivots, fresh = epochs.carriers.pivot[t, :count].tolist(), floats.fresh[t].tolist()
    datum_of: dict[int, int] = {}
    for carrier, pivot in enumerate(pivots):
        if not fresh[carrier]:
            datum_of.setdefault(pivot, carrier)
    datum = np.array([datum_of.get(pivot, pivot) for pivot in pivots], np.int64)
    paired = np.flatnonzero(datum != np.arange(count))
    return paired, datum[paired]


def _factor(covariance: Floats) -> Floats:
    """The Cholesky factor, of the nearest positive definite matrix if rounding spoilt this one."""
    try:
        return np.asarray(np.linalg.cholesky(covariance), np.float64)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(covariance)
        floor = max(JITTER, 1e-14 * values[-1])
        return np.linalg.cholesky(vectors * np.maximum(values, floor) @ vectors.T)


def _inverse(lower: Floats) -> Floats:
    return lapack.dtrtri(lower, lower=1)[0]


def _normalised(log_weights: Floats) -> Floats:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()

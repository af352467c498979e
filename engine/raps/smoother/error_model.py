"""The pseudoranges' errors as a mixture, fitted to the residuals by expectation maximisation.

A signal is direct, with Gaussian noise; or NLOS, with that noise and an exponential delay; or wild.
The chance of NLOS is logistic in the signal's quality: its C/N₀, or failing that its elevation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr

from ...numerics.arrays import Floats, Ints

WILD_SHARE = 0.01
WILD_SIGMAS = 10.0
# Under open sky the residuals hide most errors of orbit and atmosphere, which the track takes up.
LEAST_FACTOR = 0.25
# A shorter delay cannot be told from noise, and a longer one falls outside the correlator.
DELAY_SPAN_M = (5.0, 100.0)
FIRST_DELAY_M = 20.0
FIRST_NLOS_LOGIT = -2.0
# The first guesses weigh as much as this many independent samples, which steadies a short run.
PRIOR_SAMPLES = 10.0
_LOG_ROOT_2PI = math.log(2 * math.pi) / 2


class Verdict(NamedTuple):
    """What the model makes of each residual r, whose loss is −log p(r)."""

    direct: Floats  # the chance that it is direct
    nlos: Floats
    slope: Floats  # of the loss, in 1/m
    curvature: Floats  # of the loss with the chances held, in 1/m²
    delay_m: Floats  # its expected delay


class ErrorModel:
    """σ is the stated one times a factor for each `group`, a constellation's band.

    `quality` is centred, and scaled so that 1 is a large difference. `repeats` rows share one
    error. Unless `one_sided`, a delay may have either sign.
    """

    def __init__(
        self, stated_sigma_m: Floats, group: Ints, quality: Floats, repeats: float, one_sided: bool
    ) -> None:
        self._stated_m, self._group, self._quality = stated_sigma_m, group, quality
        self._prior_rows, self._signs = PRIOR_SAMPLES * repeats, (1,) if one_sided else (1, -1)
        self.sigma_m, self.delay_m = stated_sigma_m, FIRST_DELAY_M
        self.logit = np.array([FIRST_NLOS_LOGIT, 0.0])

    def nlos_chance(self, quality: Floats) -> Floats:
        """Before the residual is seen."""
        return expit(self.logit[0] + self.logit[1] * quality)

    def judge(self, residual_m: Floats) -> Verdict:
        """The expectation step."""
        sigma_m, chance = self.sigma_m, self.nlos_chance(self._quality)
        size = residual_m / sigma_m
        rate = sigma_m / np.maximum(self.delay_m, sigma_m)
        # Densities, slopes and curvatures are of `size`; each kind's are weighted by its density.
        direct = (1 - chance) * np.exp(-size * size / 2 - _LOG_ROOT_2PI)
        wild_information = 2 / (WILD_SIGMAS**2 + size * size)
        wild = WILD_SHARE / (1 - WILD_SHARE) * WILD_SIGMAS / (2 * np.pi) * wild_information
        curvature = direct + wild * wild_information
        slope, nlos, delay = curvature * size, np.zeros(len(size)), np.zeros(len(size))
        for sign in self._signs:
            z = np.maximum(sign * size - rate, -30.0)
            tail = ndtr(z)
            hazard = np.exp(-z * z / 2 - _LOG_ROOT_2PI) / tail
            density = chance / len(self._signs) * rate * tail * np.exp(-rate * (z + rate / 2))
            nlos += density
            delay += density * (z + hazard)
            slope += density * sign * (rate - hazard)
            curvature += density * hazard * (z + hazard)
        total = direct + nlos + wild
        return Verdict(
            direct=direct / total,
            nlos=nlos / total,
            slope=slope / (total * sigma_m),
            curvature=curvature / (total * sigma_m**2),
            delay_m=delay / total * sigma_m,
        )

    def learn(self, residual_m: Floats, redundancy: Floats, verdict: Verdict) -> None:
        """The maximisation step. `redundancy` is the share of a row's noise in its residual."""
        nlos, prior = verdict.nlos, self._prior_rows
        delay_m = (verdict.delay_m.sum() + prior * FIRST_DELAY_M) / (nlos.sum() + prior)
        self.delay_m = float(np.clip(delay_m, *DELAY_SPAN_M))
        self._learn_chance(nlos)
        counts = np.bincount(self._group, verdict.direct * redundancy)
        sums = np.bincount(self._group, verdict.direct * (residual_m / self._stated_m) ** 2)
        # A group with few signals keeps its stated ratio to the others.
        common = (sums.sum() + PRIOR_SAMPLES) / (counts.sum() + PRIOR_SAMPLES)
        factors = np.sqrt((sums + prior * common) / (counts + prior))
        self.sigma_m = np.maximum(factors, LEAST_FACTOR)[self._group] * self._stated_m

    def _learn_chance(self, nlos: Floats) -> None:
        """A Newton step of logistic regression, drawn toward the first guess."""
        quality, chance = self._quality, self.nlos_chance(self._quality)
        misfit, spread, prior = nlos - chance, chance * (1 - chance), PRIOR_SAMPLES / 5
        gradient = np.array([misfit.sum(), np.sum(misfit * quality)])
        gradient -= prior * (self.logit - [FIRST_NLOS_LOGIT, 0])
        cross = np.sum(spread * quality)
        hessian = [[spread.sum() + prior, cross], [cross, np.sum(spread * quality**2) + prior]]
        self.logit = self.logit + np.linalg.solve(hessian, gradient).clip(-1, 1)

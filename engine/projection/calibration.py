"""How noisy a recording's phase is, and how strong its ionosphere, judged by a few epochs.

Both start at their assumed size and grow while that makes the measurements likelier, whichever
the integers are. Too small a noise would fail the right integers and could pass wrong ones.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Floats, Ints
from .estimators.epochs import whiten
from .estimators.integers import best_integers
from .estimators.validation import MAX_LEFT_OUT, MIN_JUDGED, without_worst
from .scenario import Differences

JUDGED_EPOCHS = 7
GROWTH, MAX_STEPS = 1.6, 5
# A step must raise the median epoch's log likelihood by this much.
LEAST_GAIN = 0.5
SUMMED_VECTORS = 4
MIN_PHASES = 7
# Below this χ² an ambiguity, more noise cannot be likelier.
WELL_FITTING = 0.5


class Scales(NamedTuple):
    """Factors on the assumed standard deviations."""

    phase: float = 1.0
    ionosphere: float = 1.0


class _Problem(NamedTuple):
    mean: Floats
    covariance: Floats
    datum: Ints


def scaled(differences: Differences, scales: Scales) -> Differences:
    return differences._replace(
        phase_variance_m2=scales.phase**2 * differences.phase_variance_m2,
        ionosphere_m=scales.ionosphere * differences.ionosphere_m,
    )


def likeliest_scales(differences: Differences) -> Scales:
    scales = Scales()
    rich = np.flatnonzero(np.isfinite(differences.phase_m).sum(axis=1) >= MIN_PHASES)
    if not len(rich):
        return scales
    chosen = rich[np.unique(np.linspace(0, len(rich) - 1, JUDGED_EPOCHS).astype(np.int64))]
    by_epoch = [name for name, values in differences._asdict().items() if values.ndim > 1]
    few = differences._replace(**{name: getattr(differences, name)[chosen] for name in by_epoch})
    problems = _problems(few)
    first = [best_integers(mean, covariance, 1) for mean, covariance, _ in problems]
    misfits = [found.distances[0] / found.integers.size for found in first]
    if not problems or np.median(misfits) < WELL_FITTING:
        return scales
    # One biased phase is the bank's to leave out, and no reason to distrust them all.
    keeps = [_without_outliers(*problem) for problem in problems]
    best = _log_likelihoods(problems, keeps)
    for _ in range(MAX_STEPS):
        # Wrong integers can make an ionosphere look like noise, so the phase never grows alone.
        trials = [
            Scales(GROWTH * scales.phase, GROWTH * scales.ionosphere),
            scales._replace(ionosphere=GROWTH * scales.ionosphere),
        ]
        likelihoods = np.array(
            [_log_likelihoods(_problems(scaled(few, trial)), keeps) for trial in trials]
        )
        gains = np.median(likelihoods - best, axis=1)
        if not gains.max() > LEAST_GAIN:
            break
        scales, best = trials[gains.argmax()], likelihoods[gains.argmax()]
    return scales


def _problems(differences: Differences) -> list[_Problem]:
    """The float ambiguities of each epoch alone."""
    rows, carriers = whiten(differences, 0, len(differences.code_m))
    problems = []
    for t, count in enumerate(rows.size):
        pivots = carriers.pivot[t, : carriers.size[t]]
        paired = np.flatnonzero(pivots != np.arange(len(pivots)))
        if not len(paired):
            continue
        columns = rows.geometry[t], rows.ambiguity[t][:, paired], rows.measured[t]
        # Past the position's corner, the triangle is the root of the ambiguities' information.
        whole = np.asarray(np.linalg.qr(np.column_stack(columns)[:count], mode="r"))
        triangle = whole[3 : 3 + len(paired), 3:]
        root = np.linalg.inv(triangle[:, :-1])
        problems.append(_Problem(root @ triangle[:, -1], root @ root.T, pivots[paired]))
    return problems


def _without_outliers(mean: Floats, covariance: Floats, datum: Ints) -> Floats:
    """Integer rows that leave out the worst channels, as long as that halves the misfit."""
    keep = rows = np.eye(len(mean))
    misfit = np.inf
    for dropped in range(MAX_LEFT_OUT + 1):
        centre, spread = rows @ mean, rows @ covariance @ rows.T
        found = best_integers(centre, spread, 1)
        if found.distances[0] <= misfit / 2:
            keep, misfit = rows, found.distances[0]
        if dropped == MAX_LEFT_OUT or len(rows) <= MIN_JUDGED:
            break
        fewer = without_worst(centre - found.integers[0], spread, datum)
        if fewer is None:
            break
        rows, datum = fewer @ rows, datum[np.argmax(fewer, axis=1)]
    return keep


def _log_likelihoods(problems: list[_Problem], keeps: list[Floats]) -> Floats:
    """Each up to a constant, summed over the nearest integer vectors."""
    likelihoods = []
    for problem, keep in zip(problems, keeps, strict=True):
        covariance = keep @ problem.covariance @ keep.T
        distances = best_integers(keep @ problem.mean, covariance, SUMMED_VECTORS).distances
        spread = np.linalg.slogdet(covariance)[1]
        likelihoods.append(np.logaddexp.reduce(-distances / 2) - spread / 2)
    return np.array(likelihoods)

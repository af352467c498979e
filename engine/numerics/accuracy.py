"""Accuracy figures. Each skips values that are not finite, and is None where none is left."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from .arrays import Floats


class Estimate(NamedTuple):
    """A value and the ends of its confidence interval."""

    value: float
    low: float
    high: float


def finite(values: ArrayLike) -> Floats:
    """The finite values, flattened; None counts as missing."""
    array = np.asarray(values, float)
    return array[np.isfinite(array)]


def mean(values: ArrayLike) -> float | None:
    """Of the finite values; None if there is none."""
    kept = finite(values)
    return float(kept.mean()) if kept.size else None


def rms(values: ArrayLike) -> float | None:
    """The root mean square of the finite values; None if there is none."""
    kept = finite(values)
    return float(np.sqrt(np.mean(kept**2))) if kept.size else None


def percentile(values: ArrayLike, percent: float) -> float | None:
    """Of the finite values; None if there is none."""
    kept = finite(values)
    return float(np.percentile(kept, percent)) if kept.size else None


def share_within(values: ArrayLike, limit: float) -> float | None:
    """The share of values that are at most `limit`."""
    return mean(finite(values) <= limit)


def nees(errors: Floats, covariances: Floats) -> Floats:
    """`eᵀP⁻¹e` for errors (…, n) and covariances (…, n, n); an honest filter averages n.

    NaN where an error or its covariance is missing.
    """
    known = np.isfinite(errors).all(axis=-1) & np.isfinite(covariances).all(axis=(-2, -1))
    squares = np.full(known.shape, np.nan)
    whitened = np.linalg.solve(covariances[known], errors[known][..., None])[..., 0]
    squares[known] = np.sum(errors[known] * whitened, axis=-1)
    return squares


def mean_interval(values: ArrayLike, confidence: float = 0.95) -> Estimate | None:
    """The mean of independent values with Student's interval; its ends are NaN for one value."""
    kept = finite(values)
    if not kept.size:
        return None
    centre = float(kept.mean())
    if kept.size == 1:
        return Estimate(centre, np.nan, np.nan)
    quantile = stdtrit(kept.size - 1, (1 + confidence) / 2)
    half = float(quantile * kept.std(ddof=1) / np.sqrt(kept.size))
    return Estimate(centre, centre - half, centre + half)


def share_interval(successes: float, trials: int, confidence: float = 0.95) -> Estimate | None:
    """The share of independent trials that succeeded, with Wilson's interval."""
    if not trials:
        return None
    share = successes / trials
    spread = float(ndtri((1 + confidence) / 2)) ** 2 / trials
    centre = (share + spread / 2) / (1 + spread)
    half = (spread * share * (1 - share) + spread**2 / 4) ** 0.5 / (1 + spread)
    return Estimate(share, max(centre - half, 0.0), min(centre + half, 1.0))

"""Running medians, and medians that pass over NaN."""

import numpy as np
from scipy.ndimage import median_filter

from .arrays import Floats


def running_median(series: Floats, window: int) -> Floats:
    """The median of the `window` values around each one; the series is mirrored at its ends."""
    # SciPy's own mirroring errs on a series of half the window's length.
    half = window // 2
    return median_filter(np.pad(series, half, "reflect"), window)[half : half + len(series)]


def column_medians(values: Floats) -> Floats:
    """Each column's median without its NaNs; `nanmedian` is slower, and warns of an empty one."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = np.sort(values, axis=0)
    counts = np.isfinite(ordered).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2

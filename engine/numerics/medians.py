"""Running medians."""

import numpy as np
from scipy.ndimage import median_filter

from .arrays import Floats


def running_median(series: Floats, window: int) -> Floats:
    """The median of the `window` values around each one; the series is mirrored at its ends."""
    # SciPy's own mirroring errs on a series of half the window's length.
    half = window // 2
    return median_filter(np.pad(series, half, "reflect"), window)[half : half + len(series)]

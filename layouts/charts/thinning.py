"""Fewer points for the screen, with every peak kept. Exports use the whole series."""

import numpy as np

from ...engine.numerics.arrays import Floats, Ints


def kept_indices(x: Floats, y: Floats, most: int) -> Ints:
    """About `most` points at most: both ends, and each stretch's extremes and first gap."""
    count = len(x)
    if count <= most:
        return np.arange(count)
    # Along a rising x the extremes of y are enough; a track needs those of x too.
    columns = [y] if np.all(x[1:] >= x[:-1]) else [x, y]
    stride = -(-count * 2 * len(columns) // most)
    index = np.minimum(np.arange(-(-count // stride) * stride), count - 1).reshape(-1, stride)
    gaps = np.isnan(x + y)[index]
    picks = [gaps.argmax(axis=1)] if gaps.any() else []
    for column in columns:
        picks.append(np.where(gaps, np.inf, column[index]).argmin(axis=1))
        picks.append(np.where(gaps, -np.inf, column[index]).argmax(axis=1))
    chosen = np.take_along_axis(index, np.column_stack(picks), axis=1)
    return np.union1d(chosen, [0, count - 1])


def pooled(values: Floats, most: int) -> Floats:
    """A heat map of at most `most` rows and columns; a cell takes the largest value it covers."""
    for axis, count in enumerate(values.shape):
        if count > most:
            values = np.fmax.reduceat(values, np.arange(most) * count // most, axis=axis)
    return values

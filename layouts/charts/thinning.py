"""Fewer points for the screen, with every peak kept. Exports use the whole series."""

import numpy as np

from ...engine.numerics.arrays import Bools, Floats, Ints
from ..lab_layout import Span


def kept_indices(x: Floats, y: Floats, most: int) -> Ints:
    """About `most` points at most: both ends, and each stretch's extremes and first gap."""
    count = len(x)
    if count <= most:
        return np.arange(count)
    # Along a rising x the extremes of y are enough; a track needs those of x too.
    columns = [y] if _rises(x) else [x, y]
    stride = -(-count * 2 * len(columns) // most)

    def stretches(values: np.ndarray) -> np.ndarray:
        return np.append(values, values[-1:].repeat(-count % stride)).reshape(-1, stride)

    gaps = stretches(np.isnan(x) | np.isnan(y))
    broken = gaps.any()
    picks = [gaps.argmax(axis=1)] if broken else []
    for column in map(stretches, columns):
        picks.append((np.where(gaps, np.inf, column) if broken else column).argmin(axis=1))
        picks.append((np.where(gaps, -np.inf, column) if broken else column).argmax(axis=1))
    kept = np.zeros(count, bool)
    kept[[0, -1]] = kept[np.array(picks) + np.arange(0, count, stride)] = True
    return np.flatnonzero(kept)


def kept_in_view(x: Floats, y: Floats, most: int, x_span: Span, y_span: Span) -> Ints:
    """As `kept_indices`, with the points spent on what is in view. -1 stands for a gap."""
    if len(x) <= most:
        return np.arange(len(x))
    rises = _rises(x)
    outside = _beyond(x, x_span, 0.0) if rises else _beyond(x, x_span) | _beyond(y, y_span)
    if not outside.any():
        return kept_indices(x, y, most)
    # A line runs on to its first point out of view.
    near = ~outside | np.append(~outside[1:], False) | np.append(False, ~outside[:-1])
    rows, edges = np.flatnonzero(near), np.flatnonzero(near & outside)
    kept = rows[kept_indices(x[rows], y[rows], most)]
    kept = np.union1d(kept, edges) if len(edges) <= most else kept
    if rises:
        # The rest of a series stays in outline, for the next pan or zoom.
        return np.union1d(kept, kept_indices(x, y, most // 4))
    stretch = np.cumsum(~near)[kept]
    return np.insert(kept, 1 + np.flatnonzero(np.diff(stretch)), -1)


def pooled(values: Floats, most: int) -> Floats:
    """A heat map of at most `most` rows and columns; a cell takes the largest value it covers."""
    for axis, count in enumerate(values.shape):
        if count > most:
            values = np.fmax.reduceat(values, np.arange(most) * count // most, axis=axis)
    return values


def _rises(x: Floats) -> bool:
    return not (x[1:] < x[:-1]).any()


def _beyond(values: Floats, span: Span, margin_share: float = 0.25) -> Bools:
    margin = margin_share * abs(span[1] - span[0])
    return (values < min(span) - margin) | (values > max(span) + margin)

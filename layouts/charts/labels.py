"""Where words stand in a plot of a known size, so that none is clipped or covers another."""

from typing import NamedTuple

import numpy as np

from . import Chart
from .layers import Layers, in_pixels

FONT_PX = 10.0
# A generous mean width of a letter, in units of the font size.
LETTER_WIDTH = 0.66
# The least room that a word leaves round each place.
CLEARANCE_PX = 7.0
# Above, to the right, to the left, below, and then the corners.
SIDES = np.array([(0, 1), (1, 0), (-1, 0), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)], float)


class Label(NamedTuple):
    """A word centred `right_px` and `up_px` from its place; a `spread` one gets a backing."""

    x: float
    y: float
    text: str
    color: str
    right_px: float
    up_px: float
    spread: bool


def labels(chart: Chart, found: Layers, size_px: tuple[float, float]) -> list[Label]:
    """All the words of a chart, in a plot area of `size_px` that shows the spans of `found`."""
    placed = []
    # Rows of centre and half size, both as (x, y).
    taken = np.empty((0, 4))
    for mark in found.texts:
        x, y = np.asarray(mark.x), np.asarray(mark.y)
        places_px = np.column_stack(
            [
                in_pixels(x, chart.x, found.x_span, size_px[0]),
                in_pixels(y, chart.y, found.y_span, size_px[1]),
            ]
        )
        if mark.spread:
            clear_px = _clearances_px(x, y, found)
            taken = np.vstack([taken, np.column_stack([places_px, *[clear_px - 0.5] * 2])])
        for row in np.flatnonzero(np.isfinite(x + y)).tolist():
            text, place_px = str(mark.texts[row]), places_px[row]
            half_px = np.array([LETTER_WIDTH * len(text), 1.1]) * FONT_PX / 2
            offset_px: np.ndarray | None = np.array(mark.offset_px)
            if mark.spread:
                sides_px = SIDES * (half_px + clear_px[row])
                offset_px = _free_side(place_px, sides_px, half_px, taken, size_px)
            if offset_px is None:
                continue
            right_px, up_px = map(float, offset_px)
            taken = np.vstack([taken, [*(place_px + offset_px), *half_px]])
            placed.append(Label(x[row], y[row], text, mark.color, right_px, up_px, mark.spread))
    return placed


def _clearances_px(x: np.ndarray, y: np.ndarray, found: Layers) -> np.ndarray:
    """More room is left round a place that has a large marker."""
    clear_px = np.full(len(x), CLEARANCE_PX)
    for mark in found.points:
        radii_px = np.broadcast_to(np.divide(mark.size, 2) + 1, np.shape(mark.x))
        large = radii_px > CLEARANCE_PX
        there = (x[:, None] == np.asarray(mark.x)[large]) & (
            y[:, None] == np.asarray(mark.y)[large]
        )
        clear_px = np.maximum(clear_px, (there * radii_px[large]).max(axis=1, initial=0))
    return clear_px


def _free_side(
    place_px: np.ndarray,
    offsets_px: np.ndarray,
    half_px: np.ndarray,
    taken: np.ndarray,
    size_px: tuple[float, float],
) -> np.ndarray | None:
    centres_px = place_px + offsets_px
    inside = ((centres_px >= half_px) & (centres_px <= size_px - half_px)).all(axis=1)
    touching = abs(centres_px[:, None] - taken[:, :2]) < half_px + taken[:, 2:]
    free = np.flatnonzero(inside & ~touching.all(axis=2).any(axis=1))
    return offsets_px[free[0]] if free.size else None

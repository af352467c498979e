"""The rover's position from each epoch's code alone: the point to linearise at."""

from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Bools, Floats, Ints
from ..numerics.compiled import kernel, subroutine
from ..numerics.factorisations import invert_3x3

# Beyond this the sky is degenerate: the linearisation and the filters' first prior would not hold.
MAX_ROUGH_STD_M = 100.0
OUTLIER_SIGMAS = 4.5
STANDS_OUT_SIGMAS = 3.0


class Rough(NamedTuple):
    """One solution an epoch; the position is NaN where the sky gives none."""

    position_m: Floats  # (E, 3)
    used: Bools  # (E, C) codes that are present and no outliers
    misfit: Floats  # (E,) χ² of the residuals
    redundancy: Ints  # (E,) its degrees of freedom


def locate(
    satellite_m: Floats, satellite: Ints, range_m: Floats, variance_m2: Floats, group: Ints,
    start_m: Floats,
) -> Rough:  # fmt: skip
    """Least squares with a clock a group. `satellite` (C,) indexes `satellite_m` (E, S, 3)."""
    epochs = len(range_m)
    rough = Rough(
        np.full((epochs, 3), np.nan),
        np.ascontiguousarray(np.isfinite(range_m) & np.isfinite(variance_m2)),
        np.zeros(epochs),
        np.zeros(epochs, np.int64),
    )
    # The paper's pivot is free of noise, which a weight cannot express exactly.
    weight = np.ascontiguousarray(1 / np.maximum(variance_m2, 1e-9))
    satellites, ranges = np.array(satellite_m, order="C"), np.array(range_m, order="C")
    _locate(satellites, satellite, ranges, weight, group, np.array(start_m, float), rough)
    return rough


@kernel
def _locate(
    satellite_m: Floats, satellite: Ints, range_m: Floats, weight: Floats, group: Ints,
    start_m: Floats, rough: Rough,
) -> None:  # fmt: skip
    epochs, channels = range_m.shape
    rows = np.zeros((channels, 4))  # direction and residual, less their group's means
    sums = np.zeros((group[-1] + 1, 5))
    suspect, left_out = np.zeros(channels, np.bool_), np.zeros(channels, np.int64)
    normal, inverse, position = np.zeros((3, 4)), np.zeros((3, 3)), np.zeros(3)
    for epoch in range(epochs):
        used = rough.used[epoch]
        for i in range(3):
            position[i] = start_m[i]
        tried, proven, settled = 0, 0, False
        for _ in range(3 * channels + 20):
            sums.fill(0.0)
            normal.fill(0.0)
            redundancy = -3
            for c in range(channels):
                if used[c]:
                    place = satellite_m[epoch, satellite[c]]
                    squared = 0.0
                    for i in range(3):
                        squared += (position[i] - place[i]) ** 2
                    for i in range(3):
                        rows[c, i] = (position[i] - place[i]) / np.sqrt(squared)
                    rows[c, 3] = range_m[epoch, c] - np.sqrt(squared)
                    redundancy += 1 if sums[group[c], 4] > 0 else 0
                    sums[group[c], 4] += weight[epoch, c]
                    for i in range(4):
                        sums[group[c], i] += weight[epoch, c] * rows[c, i]
            for c in range(channels):
                if used[c]:
                    for i in range(4):
                        rows[c, i] -= sums[group[c], i] / sums[group[c], 4]
                    for i in range(3):
                        for j in range(4):
                            normal[i, j] += weight[epoch, c] * rows[c, i] * rows[c, j]
            for i in range(3):
                for j in range(3):
                    inverse[i, j] = normal[i, j]
            if redundancy < 0 or not invert_3x3(inverse) < MAX_ROUGH_STD_M**2:
                break
            moved = 0.0
            for i in range(3):
                change = 0.0
                for j in range(3):
                    change += inverse[i, j] * normal[j, 3]
                position[i] += change
                moved += abs(change)
            if moved > 1e-3:
                continue

            misfit = 0.0
            for c in range(channels):
                if used[c]:
                    misfit += weight[epoch, c] * rows[c, 3] ** 2
            score = _worst(rows, weight[epoch], sums, inverse, used, satellite, group, suspect)
            # Outliers hide each other, so suspects go one by one, as in Rosner's test. Those after
            # the last that stood out from the rest come back: if all are large, the noise is.
            if not settled and score > OUTLIER_SIGMAS**2 and redundancy >= max(2, tried + 1):
                for c in range(channels):
                    if suspect[c]:
                        used[c], left_out[tried] = False, c
                        tried += 1
                if score > STANDS_OUT_SIGMAS**2 * (misfit - score) / (redundancy - 1):
                    proven = tried
                continue
            if tried > proven:
                for i in range(proven, tried):
                    used[left_out[i]] = True
                tried, settled = proven, True
                continue
            for i in range(3):
                rough.position_m[epoch, i] = start_m[i] = position[i]
            rough.misfit[epoch], rough.redundancy[epoch] = misfit, redundancy
            break


@subroutine
def _worst(
    rows: Floats, weight: Floats, sums: Floats, inverse: Floats, used: Bools, satellite: Ints,
    group: Ints, suspect: Bools,
) -> float:  # fmt: skip
    """The largest w² of a bias in one channel, or in both of a satellite's; marks those."""
    worst, pull = 0.0, np.zeros(3)
    for c in range(len(used)):
        for d in range(c + 1):
            if not (used[c] and used[d] and satellite[c] == satellite[d]):
                continue
            bias = variance = 0.0
            pull.fill(0.0)
            for k in range(1 if c == d else 2):
                e = d if k else c
                bias += weight[e] * rows[e, 3]
                variance += weight[e] - weight[e] ** 2 / sums[group[e], 4]
                for i in range(3):
                    pull[i] += weight[e] * rows[e, i]
            for i in range(3):
                for j in range(3):
                    variance -= pull[i] * inverse[i, j] * pull[j]
            if variance > 0.01 * weight[c] and bias**2 > worst * variance:
                worst = bias**2 / variance
                suspect.fill(False)
                suspect[c] = suspect[d] = True
    return worst

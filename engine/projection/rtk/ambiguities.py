"""Each signal's ambiguity and residuals, as one would show them."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ..signals import Signals, Singles
from .resolution import HELD, Solutions


class BySignal(NamedTuple):
    """One entry for each cell of some epochs; NaN where a measurement is missing."""

    cell: Ints
    epoch: Ints
    cycles: Floats  # less those of its group's pivot, which is its best signal
    phase_residual_m: Floats  # less their group's clock
    code_residual_m: Floats


def by_signal(signals: Signals, solutions: Solutions, epochs: Ints) -> BySignal:
    """The cells of these epochs."""
    cell, place = signals.cells(epochs)
    group = signals.group[signals.channel[cell]]
    opens = np.diff(place * (signals.group[-1] + 1) + group, prepend=-1) != 0
    starts, member = np.flatnonzero(opens), np.cumsum(opens) - 1

    def centred(residual_m: Singles, sigma_m: Singles) -> Floats:
        weight = np.isfinite(residual_m) / sigma_m.astype(float) ** 2
        total_m = np.add.reduceat(weight * np.nan_to_num(residual_m), starts)
        return residual_m - (total_m / np.maximum(np.add.reduceat(weight, starts), 1e-30))[member]

    cycles, sigma_m = solutions.ambiguity_cycles[cell], signals.phase_sigma_m[cell]
    badness = sigma_m + (solutions.resolved[cell] != HELD) + 2 * np.isnan(cycles)
    is_best = badness == np.minimum.reduceat(badness, starts)[member]
    pivot = np.maximum.reduceat(is_best * np.arange(len(cell)), starts)
    return BySignal(
        cell,
        epochs[place],
        cycles - cycles[pivot][member],
        centred(solutions.phase_residual_m[cell], sigma_m),
        centred(solutions.code_residual_m[cell], signals.code_sigma_m[cell]),
    )

"""Single differences: a simulation's as a full table, and a recording's only where received.

A *channel* is one satellite on one band, differenced between the receivers. Channels of a *group*
share a receiver clock, and so a pivot. Shapes use E epochs and C channels; NaN is missing.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..gnss.constants import L1_HZ, LIGHT_SPEED_M_S
from ..lab.cache import read_only
from ..numerics.arrays import Bools, Floats, Ints

Singles = NDArray[np.float32]


class Differences(NamedTuple):
    """Single differences, linearised at a position that the code alone gives.

    `code_m = direction·(p − rough_m) + clock`, and `phase_m` adds `wavelength_m·n`. Beside
    its own noise, a phase has one deviation of `ionosphere_m` in common with its satellite's other
    band, and one of `troposphere_m` with every other phase.
    """

    time_s: Floats  # (E,)
    rough_m: Floats  # (E, 3) ECEF
    direction: Floats  # (E, C, 3) ∂range/∂p
    code_m: Floats  # (E, C)
    phase_m: Floats
    code_variance_m2: Floats
    phase_variance_m2: Floats
    ionosphere_m: Floats
    troposphere_m: Floats
    lost_lock: Bools
    wavelength_m: Floats  # (C,)
    group: Ints  # (C,) ascending
    satellite: Ints  # (C,)


class Signals(NamedTuple):
    """E epochs, C channels, and N cells: a cell is one channel at one epoch.

    A day has several times as many channels as any one epoch, so a table would be mostly empty.
    The model is that of `Differences`. Cells are in the order of epochs, and then of channels.
    """

    time_s: Floats  # (E,)
    rough_m: Floats  # (E, 3)
    first: Ints  # (E + 1,) each epoch's first cell
    ionosphere_m: Floats  # (E,) σ of what differencing leaves of it, at the zenith on L1
    troposphere_m: Floats  # (E,) the same of the troposphere
    channel: NDArray[np.int32]  # (N,)
    arc: NDArray[np.int32]  # changes wherever a receiver reports a loss of lock
    direction: Singles  # (N, 3)
    sine: Singles  # of the elevation
    code_m: Floats
    phase_m: Floats
    code_sigma_m: Singles  # of multipath and tracking noise
    phase_sigma_m: Singles
    delay_m: Singles  # σ of the delay that a pseudorange has for being weaker at the rover
    wavelength_m: Floats  # (C,)
    group: Ints
    satellite: Ints
    glonass: Bools
    code_bias_share: float = 0.0  # of a pseudorange's σ: a lasting bias, the same on all bands
    float_scale: float = 1.0  # widens a float σ, where errors are more than the model knows

    def cells(self, epochs: Ints) -> tuple[Ints, Ints]:
        """The cells of these epochs, and for each its place among `epochs`."""
        counts = self.first[epochs + 1] - self.first[epochs]
        place = np.repeat(np.arange(len(epochs)), counts)
        skipped = self.first[epochs] - (np.cumsum(counts) - counts)
        return np.arange(len(place)) + skipped[place], place

    def table(self, values: np.ndarray, epochs: Ints, missing: float = np.nan) -> Floats:
        """`values` (N, …) at these epochs, as (epochs, C, …)."""
        cells, place = self.cells(epochs)
        table = np.full((len(epochs), len(self.group), *values.shape[1:]), missing)
        table[place, self.channel[cells]] = values[cells]
        return table

    def differences(self, epochs: Ints, ambiguity_cycles: Floats | None = None) -> Differences:
        """These epochs as the paper's model has them; less the ambiguities (N,), if given."""
        sine, phase_m = self.table(self.sine, epochs, 1.0), self.table(self.phase_m, epochs)
        if ambiguity_cycles is not None:
            phase_m -= self.wavelength_m * self.table(ambiguity_cycles, epochs)
        arc = self.table(self.arc, epochs)
        ionosphere_m = self.ionosphere_m[epochs, None] * ionosphere_factor(sine, self.wavelength_m)
        found = Differences(
            time_s=self.time_s[epochs],
            rough_m=self.rough_m[epochs],
            direction=self.table(self.direction, epochs),
            code_m=self.table(self.code_m, epochs),
            phase_m=phase_m,
            code_variance_m2=self.table(self.code_sigma_m, epochs) ** 2 + ionosphere_m**2,
            phase_variance_m2=self.table(self.phase_sigma_m, epochs) ** 2,
            ionosphere_m=ionosphere_m,
            troposphere_m=self.troposphere_m[epochs, None] / sine,
            lost_lock=np.diff(arc, axis=0, prepend=arc[:1]) > 0,
            wavelength_m=self.wavelength_m,
            group=self.group,
            satellite=self.satellite,
        )
        return read_only(found)  # as a simulation's is, so that both share their kernels


def ionosphere_factor(sine: Floats | Singles, wavelength_m: Floats) -> Floats:
    """From a delay at the zenith on L1 to this signal's, through a shell 350 km up."""
    return (wavelength_m * L1_HZ / LIGHT_SPEED_M_S) ** 2 / np.sqrt(0.1 + 0.9 * sine**2)

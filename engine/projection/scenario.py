"""What a simulation and a recording both become."""

from dataclasses import dataclass

import numpy as np

from ..lab import Note
from ..lab.cache import read_only
from ..numerics.arrays import Floats, Ints
from .signals import Differences, Signals


@dataclass(frozen=True, eq=False)
class Truth:
    """What really happened; only results are compared with it."""

    position_m: Floats  # (E, 3)
    velocity_m_s: Floats | None = None
    integers: Floats | None = None  # (E, C), relative to channel 0


@dataclass(frozen=True, eq=False)
class Scenario:
    """Measurements, and what is needed to show them. Estimators get `differences` alone."""

    differences: Differences | Signals
    channels: tuple[str, ...]
    base_m: Floats
    truth: Truth | None
    base_age_s: Floats | None = None  # (E,) time to the nearest epoch of the base
    file_start_s: float = 0.0  # the rover's first epoch, whatever the window
    notes: tuple[Note, ...] = ()

    @property
    def recorded(self) -> bool:
        return isinstance(self.differences, Signals)

    @property
    def most_channels(self) -> int:
        """At any one epoch."""
        if isinstance(self.differences, Signals):
            return int(np.diff(self.differences.first).max())
        return len(self.channels)

    def at(self, epochs: Ints) -> Differences:
        """The full table of these epochs."""
        whole = self.differences
        if isinstance(whole, Signals):
            return whole.differences(epochs)
        by_epoch = [name for name, column in whole._asdict().items() if column.ndim > 1]
        return read_only(
            whole._replace(**{n: getattr(whole, n)[epochs] for n in ("time_s", *by_epoch)})
        )


def linearise(satellite_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
    """Ranges (E, S) from positions (E, 3) to satellites (E, S, 3), and their gradients."""
    offset = position_m[:, None] - satellite_m
    range_m = np.sqrt(np.einsum("esi,esi->es", offset, offset))
    return range_m, offset / range_m[..., None]

"""How phases change with time, free of the slips that no flag shows."""

import numpy as np

from ...gnss.gps_time import nearest_epochs
from ...numerics.arrays import Bools, Floats, Ints
from ..signals import Signals, Singles

# Far more than noise moves a phase from one epoch to the next, at a weakness of 0 and of 1.
JUMP_M, WEAK_JUMP_M = 0.045, 0.025
BLOCK_EPOCHS = 1000


class PhaseChanges:
    """A step in which some phase jumps counts for none, since the culprit may not stand out."""

    def __init__(self, signals: Signals, weakness: Singles) -> None:
        self._signals = signals
        epochs, jumps_m = [np.zeros(1, np.int64)], [np.zeros((1, len(signals.group)))]
        for first in range(1, len(signals.time_s), BLOCK_EPOCHS):
            late = np.arange(first, min(first + BLOCK_EPOCHS, len(signals.time_s)))
            change_m = self._plain(late - 1, late)
            jumped = _jumped(signals, late, change_m, weakness)
            epochs.append(late[jumped])
            jumps_m.append(np.nan_to_num(change_m[jumped]))
        self._jumped_at = np.concatenate(epochs)
        self._jumped_m = np.cumsum(np.concatenate(jumps_m), axis=0)

    def after(self, early: Ints, lag_s: float) -> tuple[Ints, Floats, Floats]:
        """The epochs about so much later, and (epochs, C) how each unbroken phase has changed.

        The change comes as it is, and without the steps that jump. Either may be the truer one:
        a slip stays, but multipath that has jumped creeps back.
        """
        time_s = self._signals.time_s
        late = np.maximum(nearest_epochs(time_s[early] + lag_s, time_s), early + 1)
        late = np.minimum(late, len(time_s) - 1)
        last_jumps = np.searchsorted(self._jumped_at, [early, late], "right") - 1
        before_m, by_m = self._jumped_m[last_jumps]
        change_m = np.where((late > early)[:, None], self._plain(early, late), np.nan)
        return late, change_m, change_m - (by_m - before_m)

    def _plain(self, early: Ints, late: Ints) -> Floats:
        signals = self._signals
        unbroken = signals.table(signals.arc, late) == signals.table(signals.arc, early)
        change_m = signals.table(signals.phase_m, late) - signals.table(signals.phase_m, early)
        return np.where(unbroken, change_m, np.nan)


def _jumped(signals: Signals, epochs: Ints, change_m: Floats, weakness: Singles) -> Bools:
    """Whether the rover's motion and a clock for each group leave a jump in these changes."""
    cells, place = signals.cells(epochs)
    channel = signals.channel[cells]
    change_m = change_m[place, channel]
    weight = np.isfinite(change_m) / (JUMP_M**2 + WEAK_JUMP_M**2 * weakness[cells].sum(axis=1))
    columns = np.vstack([signals.direction[cells].T, np.nan_to_num(change_m)])
    clock = place * (signals.group[-1] + 1) + signals.group[channel]
    total = np.bincount(clock, weight) + 1e-30
    for column in columns:
        column -= (np.bincount(clock, weight * column) / total)[clock]
    starts = signals.first[epochs] - cells[0]
    normal = np.add.reduceat(weight * columns[:3, None] * columns, starts, axis=2).T
    moved_m = np.linalg.solve(normal[:, :3] + 1e-6 * np.eye(3), normal[:, 3, :, None])[..., 0]
    residual_m = columns[3] - np.einsum("in,ni->n", columns[:3], moved_m[place])
    return np.maximum.reduceat(weight * residual_m**2, starts) > 1

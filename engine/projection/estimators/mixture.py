"""The IMMEKF and the P-IMMEKF: when to run the bank, and when to start it anew."""

from collections.abc import Iterator

import numpy as np

from ...numerics.arrays import Floats
from .bank import MIN_SPARE_PHASES, Bank, Mode, Track, advance
from .epochs import Epochs
from .float_filter import FloatEpochs
from .particles import from_bank, from_float, from_scratch, restart
from .tuning import Tuning

# While restarts keep failing they are spaced out, but by no more epochs than this.
MAX_RETRY_WAIT = 10
# On a recording, every so many failed restarts try one epoch's measurements alone.
SCRATCH_EVERY = 4
_NO_BASES = np.zeros((0, 0, 0))


class MixtureFilter:
    """Fills `track`. As printed, it has no residual term and no help from the float solution."""

    def __init__(
        self, epochs: int, channels: int, tuning: Tuning, random: np.random.Generator,
        as_printed: bool = False,
    ) -> None:  # fmt: skip
        self.track = Track(
            state=np.zeros((epochs, 6)),
            covariance=np.zeros((epochs, 6, 6)),
            integers=np.full((epochs, channels), np.nan),
            alive=np.zeros(epochs, np.int64),
            top_weight=np.zeros(epochs),
            misfit=np.zeros(epochs),
            fixed=np.zeros(epochs, bool),
            restarted=np.zeros(epochs, bool),
        )
        self._channels, self._tuning, self._random = channels, tuning, random
        self._as_printed = as_printed
        self._bank: Bank | None = None
        self._trusted = False
        self._failures = 0
        self._restarted_at = self._retry_from = 0

    def advancing(
        self, epochs: Epochs, floats: FloatEpochs, bases: Floats | None
    ) -> Iterator[None]:
        """Filter these epochs, on their projections if given; yields after each restart."""
        size = len(epochs.rows.size)
        span = slice(epochs.first, epochs.first + size)
        out = self.track.during(span)
        slips = np.append(np.flatnonzero(floats.fresh.any(axis=1)), size)
        t = 0
        while t < size:
            epoch = epochs.first + t
            sound = self._trusted and self.track.misfit[epoch - 1] <= 1
            retry = not sound and not self._as_printed and epoch >= self._retry_from
            bank = self._bank
            if bank is None or retry or floats.fresh[t].any():
                bank, out.restarted[t] = self._restart(epochs, floats, t), True
            mode = Mode(
                projected=bases is not None,
                residual_term=not self._as_printed,
                restarted=bool(out.restarted[t]),
                trusted=self._trusted,
                retry_from=size if self._as_printed else self._retry_from - epochs.first,
            )
            t, alive = advance(
                bank, epochs.rows, epochs.carriers, epochs.motion,
                _NO_BASES if bases is None else bases, self._tuning, mode,
                t, int(slips[np.searchsorted(slips, t, "right")]), out,
            )  # fmt: skip
            self._bank = Bank(
                bank.integers[:alive], bank.means[:alive], bank.covariance, bank.log_weights[:alive]
            )
            if mode.restarted:
                yield
        if not self._as_printed:
            out.state[~out.fixed] = floats.state[~out.fixed]
            out.covariance[~out.fixed] = floats.covariance[~out.fixed]

    def _holds(self, epochs: Epochs, floats: FloatEpochs, t: int) -> bool:
        """Whether the last epoch's fix can vouch for the ambiguities that are new in this one."""
        if not self.track.fixed[epochs.first + t - 1]:
            return False
        if self._tuning.noise_known:
            return True
        carriers = epochs.carriers
        # Where one slip came without its flag, another may have passed unseen.
        if np.any(floats.slipped[t] & ~carriers.lost_lock[t]):
            return False
        pivots = carriers.pivot[t, : carriers.size[t]][~floats.fresh[t, : carriers.size[t]]]
        return len(pivots) - len(set(pivots.tolist())) >= 3 + MIN_SPARE_PHASES

    def _restart(self, epochs: Epochs, floats: FloatEpochs, t: int) -> Bank:
        epoch = epochs.first + t
        if self.track.fixed[self._restarted_at : epoch].any():
            self._failures = 0
        if self._bank is not None and (self._as_printed or self._holds(epochs, floats, t)):
            parents = from_bank(self._bank, epochs, floats, t, self._tuning)
        elif not self._tuning.noise_known and self._failures % SCRATCH_EVERY == SCRATCH_EVERY - 1:
            parents = from_scratch(epochs, floats, t)
        else:
            parents = from_float(epochs, floats, t)
        bank, self._trusted = restart(
            parents, epochs, t, self._channels, self._tuning, self._random
        )
        if self._as_printed:
            bank.log_weights[:] = 0
        self._restarted_at = epoch
        self._retry_from = epoch + min(1 + self._failures // 4, MAX_RETRY_WAIT)
        self._failures += 1
        return bank

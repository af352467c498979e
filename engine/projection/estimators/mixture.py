"""The IMMEKF and the P-IMMEKF: when to run the bank, and when to start it anew."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...lab.streams import stream
from ...numerics.arrays import Bools, Floats
from ..settings import ProjectionSettings
from ..signals import Differences
from .bank import Bank, Mode, Track, advance
from .epochs import Epochs, Rows, prepare
from .float_filter import FloatEpochs, FloatFilter
from .particles import from_bank, from_float, restart
from .tuning import Tuning, tuning_of

# While restarts keep failing they are spaced out, but by no more epochs than this.
MAX_RETRY_WAIT = 10
_NO_BASES = np.zeros((0, 0, 0))


class SimulatedFilters:
    """Fills `tracks`: a mixture filter for each method, and one float filter for all."""

    def __init__(
        self, differences: Differences, settings: ProjectionSettings, methods: Iterable[str]
    ) -> None:
        self._differences, self._tuning = differences, tuning_of(settings)
        epochs, channels = differences.code_m.shape
        self._float_filter = FloatFilter(channels, self._tuning)
        self._mixtures = {
            method: MixtureFilter(
                epochs, channels, self._tuning,
                stream(settings.seed, "particles", settings.estimator_seed),
                as_printed=method != "immekf" and not settings.residual_term,
            )
            for method in methods
        }  # fmt: skip
        self.tracks = {method: mixture.track for method, mixture in self._mixtures.items()}
        self._slipped = np.zeros((epochs, channels), bool)

    def prepare(self, first: int, last: int) -> Rows:
        """Run the float filter over these epochs, and return their rows."""
        self._epochs = prepare(self._differences, self._tuning, first, last)
        self._floats = self._float_filter.advance(self._epochs)
        epoch, carrier = np.nonzero(self._floats.slipped)
        self._slipped[first + epoch, self._epochs.carriers.channel[epoch, carrier]] = True
        return self._epochs.rows

    def advancing(self, method: str, bases: Floats | None) -> Iterator[None]:
        """Run one method over the prepared epochs, on their projections if given."""
        return self._mixtures[method].advancing(self._epochs, self._floats, bases)

    def slipped(self, done: int) -> Bools:
        return self._slipped[:done]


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

    def _restart(self, epochs: Epochs, floats: FloatEpochs, t: int) -> Bank:
        epoch = epochs.first + t
        if self.track.fixed[self._restarted_at : epoch].any():
            self._failures = 0
        if self._bank is not None and (self._as_printed or self.track.fixed[epoch - 1]):
            parents = from_bank(self._bank, epochs, floats, t, self._tuning)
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

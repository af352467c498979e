"""The IMMEKF and the P-IMMEKF on a recording."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ..estimators.bank import Track
from ..estimators.epochs import Rows, whiten
from ..settings import ProjectionSettings
from ..signals import Signals
from .combining import merge
from .hypotheses import FIXED, IMPRECISE, UNDECIDED
from .model import model_of
from .passes import Pass, precise
from .static import StaticMean


class RecordedFilters:
    """Fills `tracks` and `status` by method, and `solutions` with what they share.

    With the residual term, the weights do not depend on Ψ. So all methods share the hypotheses,
    and differ in what an epoch's own measurements say of the position: y, or Ψy.
    """

    def __init__(
        self, signals: Signals, settings: ProjectionSettings, methods: Iterable[str]
    ) -> None:
        self._signals, self._model = signals, model_of(settings)
        self._static, self._residual_term = settings.motion == "static", settings.residual_term
        acceleration_m_s2 = None if self._static else settings.rover_acceleration_m_s2
        self._forward = Pass(signals, self._model, acceleration_m_s2)
        self._backward: Pass | None = None
        if settings.direction == "combined":
            self._backward = Pass(signals, self._model, acceleration_m_s2)
        self.solutions = shared = self._forward.solutions
        epochs = len(signals.time_s)
        self.status: dict[str, Ints] = {method: np.zeros(epochs, np.int64) for method in methods}
        self.tracks = {
            method: Track(
                np.zeros((epochs, 6)), np.zeros((epochs, 6, 6)), np.zeros((epochs, 0)),
                shared.alive, shared.top_weight, shared.misfit, np.zeros(epochs, bool),
                shared.restarted,
            )
            for method in self.status
        }  # fmt: skip
        self._means = {method: StaticMean(signals) for method in self.status}
        self._epochs = np.zeros(0, np.int64)

    def starting(self, chunk: int) -> Iterator[float]:
        """Run the backward pass if there is one, yielding the share done."""
        count = len(self._signals.time_s)
        for end in range(count if self._backward else 0, 0, -chunk):
            assert self._backward is not None
            self._backward.advance(np.arange(end - 1, max(end - chunk, 0) - 1, -1))
            yield 1 - end / count

    def prepare(self, first: int, last: int) -> Rows:
        """Resolve these epochs, and return their rows with the ambiguities taken out."""
        self._epochs = epochs = np.arange(first, last)
        self._forward.advance(epochs)
        if self._backward is not None:
            merge(self._signals, epochs, self.solutions, self._backward.solutions)
        differences = self._signals.differences(epochs, self.solutions.ambiguity_cycles)
        self._rows = whiten(differences, 0, len(epochs))[0]
        return self._rows

    def advancing(self, method: str, bases: Floats | None) -> Iterator[None]:
        """Write the prepared epochs of one method, on their projections if given."""
        at, shared, track = self._epochs, self.solutions, self.tracks[method]
        status, state, covariance = shared.status[at], shared.state[at], shared.covariance[at]
        if bases is not None:
            resolved = status == FIXED
            seeing = self._project(bases, resolved, state, covariance)
            status[resolved & ~seeing] = IMPRECISE
            if not self._residual_term:
                status[resolved] = UNDECIDED
            lost = resolved & (status != FIXED)
            state[lost], covariance[lost] = (
                shared.float_state[at[lost]],
                shared.float_covariance[at[lost]],
            )
        if self._static:
            self._means[method].replace(at, status == FIXED, state, covariance)
        loose = ~precise(covariance, self._signals.rough_m[at])
        loose &= status == FIXED
        status[loose] = IMPRECISE
        covariance[loose] *= self._signals.float_scale**2
        track.state[at], track.covariance[at] = state, covariance
        self.status[method][at], track.fixed[at] = status, status == FIXED
        yield from ()

    def slipped(self, done: int) -> Bools:
        return self.solutions.slipped[: self._signals.first[done]]

    def _project(self, bases: Floats, resolved: Bools, state: Floats, covariance: Floats) -> Bools:
        """Put what Ψy says of the position in place of what y says. Returns where ΨH has rank 3."""
        rows = np.dstack([self._rows.geometry, self._rows.measured])
        seen = bases @ rows
        full, kept = (each[..., :3].swapaxes(1, 2) @ each for each in (rows, seen))
        seeing = np.linalg.cond(kept[..., :3]) < 1e12
        at = resolved & seeing
        full_m2, kept_m2 = np.linalg.inv(full[at, :, :3]), np.linalg.inv(kept[at, :, :3])
        shift_m, added_m2 = kept_m2 @ kept[at, :, 3:] - full_m2 @ full[at, :, 3:], kept_m2 - full_m2
        state[at, :3] += shift_m[..., 0]
        covariance[at, :3, :3] += added_m2
        return seeing

"""The central, lone and consensus filters, run side by side on one scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..ionosphere import TEC_STATES
from ..scenario import Scenario
from .information import advance

# A row of L this large comes from a diverging protocol, and its sums are round-off.
MAX_MIXING_WEIGHT = 1e3


@dataclass(frozen=True, eq=False)
class Solutions:
    """(epochs, filters, states) in metres, NaN where a state is not estimable.

    The states are the three of the TEC, then the biases of all satellites but the pivot.
    """

    estimate_m: Floats
    believed_std_m: Floats
    true_std_m: Floats


class Bank:
    """Filters that advance together. Their past solutions never change."""

    def __init__(
        self, scenario: Scenario, count: int, step_variances_m2: tuple[float, ...], exact: bool
    ) -> None:
        epochs, size = len(scenario.slots), TEC_STATES + len(scenario.satellites) - 1
        self._information = np.zeros((count, size, size))
        self._vector = np.zeros((count, size))
        self._scatter = np.zeros((0 if exact else count, size, size))
        self._variances = np.array(step_variances_m2)
        self._sizes = TEC_STATES + np.maximum.accumulate(scenario.slots.max(axis=1, initial=0))
        biases = np.where(scenario.slots > 0, TEC_STATES - 1 + scenario.slots, -1)
        self._states = np.column_stack([np.tile(np.arange(TEC_STATES), (epochs, 1)), biases])
        self._solutions = np.empty((epochs, count, 2 if exact else 3, size))
        self.done = 0

    def update(
        self, added: Floats, added_scatter: Floats, fallback: Floats, guarded: Bools
    ) -> None:
        """Run the next epochs; `information.advance` explains the arguments."""
        span = slice(self.done, self.done + len(added))
        advance(
            self._information,
            self._vector,
            self._scatter,
            self._variances,
            self._sizes[span],
            np.ascontiguousarray(self._states[span]),
            added,
            added_scatter,
            fallback,
            guarded,
            self._solutions[span],
        )
        self.done = span.stop

    def update_exactly(self, added: Floats) -> None:
        self.update(added, added, added, np.zeros(added.shape[:2], dtype=bool))

    def solutions(self) -> Solutions:
        done = self._solutions[: self.done]
        return Solutions(done[:, :, 0], done[:, :, 1], done[:, :, -1])


class Filters:
    """`alive` (epochs, nodes) says who measures; `mixings` give each epoch's L in turn.

    `consensus` and `fallbacks` have an entry for each of the `mixings`.
    """

    def __init__(
        self,
        scenario: Scenario,
        sigma_m: float,
        step_variances_m2: tuple[float, ...],
        alive: Bools,
        mixings: Sequence[Iterator[Floats]],
    ) -> None:
        self._scenario, self._sigma_m, self._alive, self._mixings = (
            scenario,
            sigma_m,
            alive,
            mixings,
        )
        nodes = alive.shape[1]
        self.central = Bank(scenario, 1, step_variances_m2, exact=True)
        self.lone = Bank(scenario, nodes, step_variances_m2, exact=True)
        self.consensus = [Bank(scenario, nodes, step_variances_m2, exact=False) for _ in mixings]
        self.fallbacks = [0] * len(mixings)

    @property
    def done(self) -> int:
        return self.central.done

    def advance(self, epochs: int) -> None:
        span = slice(self.done, self.done + epochs)
        own = normal_equations(self._scenario, span, self._alive[span] / self._sigma_m)
        count, nodes = own.shape[:2]
        self.central.update_exactly(own.sum(axis=1, keepdims=True))
        self.lone.update_exactly(own)

        for at, mixings in enumerate(self._mixings):
            weights = nodes * np.array([next(mixings) for _ in range(count)])
            diverged = weights.max(axis=2) > nodes * MAX_MIXING_WEIGHT
            weights[diverged] = np.eye(nodes)[np.nonzero(diverged)[1]]
            guarded = weights.min(axis=2) < 0
            self.consensus[at].update(weights @ own, weights**2 @ own, own, guarded)
            self.fallbacks[at] += int(guarded.sum() + diverged.sum())


def normal_equations(scenario: Scenario, span: slice, zenith_precision: Floats) -> Floats:
    """Each receiver's lower triangle of N, then r, over the TEC states and the slots.

    Taking out the weighted mean of the rows equals differencing against any one satellite with
    the correlations that this brings, and needs no choice of satellite.
    """
    root_weights = scenario.precision[span] * zenith_precision[..., None]
    slots = root_weights.shape[-1]
    rows = np.empty((*root_weights.shape, TEC_STATES + slots + 1))
    rows[..., :TEC_STATES] = scenario.coefficients[span]
    rows[..., TEC_STATES:-1] = -np.eye(slots)
    rows[..., -1] = scenario.observed_m[span]
    weights = root_weights**2
    total = weights.sum(axis=-1, keepdims=True)
    rows -= (weights / np.where(total > 0, total, 1.0))[..., None, :] @ rows
    rows *= root_weights[..., None]
    size = TEC_STATES + slots
    products = rows.swapaxes(-1, -2) @ rows[..., :-1]
    triangle = np.flatnonzero(np.tri(size + 1, size))
    return np.take(products.reshape(*products.shape[:2], -1), triangle, axis=-1)

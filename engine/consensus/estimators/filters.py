"""The central, lone and consensus filters, run side by side on one scenario."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..model import Model
from ..scenario import Scenario
from .banks import Bank, RecordedBank

# A row of L this large comes from a diverging protocol, and its sums are round-off.
MAX_MIXING_WEIGHT = 1e3


class Filters:
    """`alive` (epochs, nodes) says who measures; `mixings` give each epoch's L in turn.

    `consensus` and `fallbacks` have an entry for each of the `mixings`.
    """

    def __init__(
        self, scenario: Scenario, model: Model, alive: Bools, mixings: Sequence[Iterator[Floats]]
    ) -> None:
        self._scenario, self._model, self._alive, self._mixings = scenario, model, alive, mixings
        bank, nodes = RecordedBank if model.dcb_stride else Bank, alive.shape[1]
        self.central = bank(scenario, model, 1, exact=True)
        self.lone = bank(scenario, model, nodes, exact=True)
        self.consensus = [bank(scenario, model, nodes, exact=False) for _ in mixings]
        self.fallbacks = [0] * len(mixings)

    @property
    def done(self) -> int:
        return self.central.done

    def advance(self, epochs: int) -> None:
        """Take all filters through the next epochs."""
        span = slice(self.done, self.done + epochs)
        own = self.central.normal_equations(span, self._alive[span])
        correlation = self._model.correlation
        sharing = None if correlation is None else self._sharing(span, correlation)
        shares = np.ones(1) if sharing is None else 1 / sharing.sum(axis=1, keepdims=True)

        def central_and_lone() -> None:
            self.central.update_exactly(
                own.sum(axis=1, keepdims=True) if sharing is None else shares @ own
            )
            self.lone.update_exactly(own)

        if isinstance(self.central, RecordedBank):
            # A recording's many states are worth a second core; the kernels release the GIL.
            with ThreadPoolExecutor(1) as beside:
                others = beside.submit(central_and_lone)
                self._advance_nodes(own, sharing, shares)
                others.result()
        else:
            central_and_lone()
            self._advance_nodes(own, sharing, shares)

    def _advance_nodes(self, own: Floats, sharing: Floats | None, shares: Floats) -> None:
        count, nodes = own.shape[:2]
        for at, mixings in enumerate(self._mixings):
            weights = nodes * np.array([next(mixings) for _ in range(count)])
            diverged = weights.max(axis=2) > nodes * MAX_MIXING_WEIGHT
            weights[diverged] = np.eye(nodes)[np.nonzero(diverged)[1]]
            guarded = weights.min(axis=2) < 0
            sizes = np.abs(weights)
            squares = sizes * (sizes if sharing is None else sizes @ sharing) * shares**2
            self.consensus[at].update((weights * shares) @ own, squares @ own, own, guarded)
            self.fallbacks[at] += int(guarded.sum() + diverged.sum())

    def _sharing(self, span: slice, correlation: Floats) -> Floats:
        """(epochs, k, j): how much of station j's errors station k repeats; 1 where k is j.

        A column's sum is the number of stations that tell the same story, and each of them is
        weighed down by it. Only stations with the same code pair count, and a weaker one counts
        so little that adding it never costs precision.
        """
        scenario = self._scenario
        members = scenario.groups[scenario.slots[span], None] == np.arange(len(scenario.pairs))
        strengths = scenario.precision[span] ** 2 @ members * self._alive[span, :, None]
        own = np.maximum(strengths, 1e-300)[:, None]
        repeated = (np.minimum(strengths[:, :, None], own) / own) ** 2
        sharing = correlation * (repeated * (own / own.sum(axis=3, keepdims=True))).sum(axis=3)
        return np.where(np.eye(len(correlation), dtype=bool), 1.0, sharing)

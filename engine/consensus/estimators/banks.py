"""Banks of filters that advance together. Their past solutions never change."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ..ionosphere import TEC_STATES
from ..model import Model
from ..scenario import Scenario
from .information import advance
from .recorded import RIDGE, advance_recorded, packed_normal_equations


@dataclass(frozen=True, eq=False)
class Solutions:
    """In metres, and NaN where a state is not estimable.

    The first three arrays are (epochs, filters, states) and begin with the TEC's terms; in a
    simulation the DCBs follow. The next two are (`dcb_epochs`, filters, DCBs but the pivots').
    """

    estimate_m: Floats
    believed_std_m: Floats
    true_std_m: Floats
    dcb_m: Floats
    dcb_std_m: Floats
    dcb_epochs: Ints


class Bank:
    """A simulation's filters. They are `exact` if every measurement gets its right weight."""

    def __init__(self, scenario: Scenario, model: Model, count: int, exact: bool) -> None:
        size = model.size(scenario)
        self._scenario, self._model = scenario, model
        self._information = np.zeros((count, size, size))
        self._vector = np.zeros((count, size))
        self._scatter = np.zeros((0 if exact else count, size, size))
        self._variances = model.densities * scenario.interval_s
        self._states = scenario.states(model.terms)
        self.done = 0
        self._prepare(len(scenario.slots), count, exact)

    def _prepare(self, epochs: int, count: int, exact: bool) -> None:
        self._sizes = np.maximum.accumulate(self._states.max(axis=1)) + 1
        self._solutions = np.empty((epochs, count, 2 if exact else 3, self._vector.shape[1]))

    def normal_equations(self, span: slice, alive: Bools) -> Floats:
        """Each receiver's lower triangle of N, then r, over the TEC's terms and the slots.

        Taking out the weighted mean of the rows equals differencing against any one satellite with
        the correlations that this brings, and needs no choice of satellite.
        """
        scenario = self._scenario
        root_weights = scenario.precision[span] * (alive / self._model.sigma_m)[..., None]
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

    def update(
        self, added: Floats, added_scatter: Floats, fallback: Floats, guarded: Bools
    ) -> None:
        """Run the next epochs; `information.advance` explains the arguments."""
        span = slice(self.done, self.done + len(added))
        self._advance(span, (self._states[span], added, added_scatter, fallback, guarded))
        self.done = span.stop

    def update_exactly(self, added: Floats) -> None:
        self.update(added, added, added, np.zeros(added.shape[:2], dtype=bool))

    def _advance(self, span: slice, data: tuple[Ints, Floats, Floats, Floats, Bools]) -> None:
        advance(
            self._information,
            self._vector,
            self._scatter,
            self._variances,
            self._sizes[span],
            *data,
            self._solutions[span],
        )

    def solutions(self) -> Solutions:
        done = self._solutions[: self.done]
        estimate, true = done[:, :, 0], done[:, :, -1]
        dcbs = estimate[..., TEC_STATES:], true[..., TEC_STATES:]
        return Solutions(estimate, done[:, :, 1], true, *dcbs, np.arange(self.done))


class RecordedBank(Bank):
    """The filters of real stations, with any order of the TEC and any number of code pairs."""

    def _prepare(self, epochs: int, count: int, exact: bool) -> None:
        model, size = self._model, self._vector.shape[1]
        last = np.arange(size - model.terms, size)
        self._places = np.full((count, size), -1)
        self._places[:, : model.terms] = last
        first_pull, self._pull = model.shape.pulls(model.densities, self._scenario.interval_s)
        self._information[:, last, last] = self._scatter[:, last, last] = first_pull
        self._dcb_epochs = np.union1d(np.arange(0, epochs, model.dcb_stride), epochs - 1)
        self._dcb_rows = np.full(epochs, -1)
        self._dcb_rows[self._dcb_epochs] = np.arange(len(self._dcb_epochs))
        self._solutions = np.full((epochs, count, 3, model.terms), np.nan)
        self._dcbs = np.full((len(self._dcb_epochs), count, 3, size - model.terms), np.nan)

    def normal_equations(self, span: slice, alive: Bools) -> Floats:
        root_weights = self._scenario.precision[span] * (alive / self._model.sigma_m)[..., None]
        return packed_normal_equations(self._scenario, span, root_weights, self._model.order)

    def _advance(self, span: slice, data: tuple[Ints, Floats, Floats, Floats, Bools]) -> None:
        advance_recorded(
            self._information,
            self._vector,
            self._scatter,
            self._places,
            self._variances,
            self._pull,
            *data,
            self._solutions[span],
            self._dcb_rows[span],
            self._dcbs,
        )

    def solutions(self) -> Solutions:
        tec, epochs = self._solutions[: self.done], self._dcb_epochs[self._dcb_epochs < self.done]
        dcbs = self._dcbs[: len(epochs)]
        return Solutions(
            tec[:, :, 0], tec[:, :, 1], tec[:, :, 2], dcbs[:, :, 0], dcbs[:, :, 2], epochs
        )

    def dcb_covariance_m2(self) -> Floats:
        """The first filter's, as it believes it now; meaningless where a DCB is not estimable."""
        matrix, places = self._information[0], self._places[0, self._model.terms :]
        return np.linalg.inv(matrix + RIDGE * np.eye(len(matrix)))[np.ix_(places, places)]

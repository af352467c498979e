"""What a run has found, and how each method scores against the truth."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..lab import Result
from ..numerics import accuracy
from ..numerics.arrays import Bools, Floats
from .bounds import RADIUS_SIGMAS
from .estimators.estimation import SEARCHED
from .estimators.filters import CLOCK_STEP, FULL, GAP, LOST, METHODS, ROBUST
from .estimators.history import SMOOTHER, History
from .estimators.model import Model
from .scenario import Scenario
from .settings import RapsSettings
from .smoother.stage import Learned

WITHIN_M = (0.5, 1.5, 3.0, 10.0)
MET_MULTIPLE = 1 - 1e-6


class Entry(NamedTuple):
    """A method, and its row in the result's arrays."""

    row: int
    key: str
    label: str


LABELS = ("KF", "TD", "Diag-RAPS", "Full-RAPS", "Robust RAPS (ours)")
BUILT_IN = (
    *(Entry(row, key, LABELS[row]) for row, key in enumerate(METHODS)),
    Entry(SMOOTHER, "smoother", "Smoother (ours)"),
)


class Timing(NamedTuple):
    """Solve times an epoch with this many pseudoranges."""

    method: str
    ranges: int
    mean_s: float
    std_s: float
    median_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class RapsResult(Result):
    """The first `done` epochs of `history`. Its own arrays are (method, epoch).

    `methods` has those with figures, and `failures` what the summary says of the others.
    """

    settings: RapsSettings
    scenario: Scenario
    history: History
    done: int
    methods: tuple[Entry, ...]
    failures: dict[str, dict[str, str]]
    learned: Learned | None = None  # once the smoother has ended
    timings: tuple[Timing, ...] = ()

    @property
    def time_s(self) -> Floats:
        return self.scenario.measurements.time_s[: self.done]

    @property
    def rows_done(self) -> int:
        return int(self.scenario.measurements.first_row[self.done])

    @property
    def position_m(self) -> Floats:
        """North, east and down from the scenario's origin."""
        return self.history.trace.position_m[:, : self.done]

    @property
    def risk(self) -> Floats:
        return self.history.trace.risk[:, : self.done]

    @cached_property
    def has_truth(self) -> bool:
        return bool(np.isfinite(self.scenario.truth_m).any())

    @cached_property
    def error_m(self) -> Floats:
        return self.position_m - self.scenario.truth_m[: self.done]

    @cached_property
    def vertical_error_m(self) -> Floats:
        """Positive where the estimate is too high."""
        return -np.einsum("mti,ti->mt", self.error_m, self.scenario.down[: self.done])

    @cached_property
    def horizontal_error_m(self) -> Floats:
        upward = self.vertical_error_m[..., None] * self.scenario.down[: self.done]
        return np.linalg.norm(self.error_m + upward, axis=-1)

    @cached_property
    def horizontal_bound_m(self) -> Floats:
        """What should hold 95 % of the errors. A simulation's is twice the predicted RMS."""
        if self.scenario.is_recording:
            return self.history.bound_m[:, : self.done]
        covariance = self.history.position_covariance_m2[:, : self.done]
        return 2 * np.sqrt(covariance[..., 0, 0] + covariance[..., 1, 1])

    @property
    def bound_for_spec_m(self) -> float:
        """The bound whose σ on each axis gives just the horizontal information asked for."""
        sigmas = RADIUS_SIGMAS if self.scenario.is_recording else 8**0.5
        return sigmas / self.settings.position_spec()[0] ** 0.5

    @cached_property
    def bound_meets_spec(self) -> Bools:
        return self.horizontal_bound_m <= self.bound_for_spec_m / MET_MULTIPLE

    @cached_property
    def nees(self) -> Floats:
        """Of the position; 3 on average for an honest filter."""
        return accuracy.nees(self.error_m, self.history.position_covariance_m2[:, : self.done])

    @cached_property
    def spec_multiple(self) -> Floats:
        """Information over specification, in the method's own form; the diagonal for KF and TD."""
        multiple = self.history.diagonal_multiple[:, : self.done].copy()
        whole = [FULL, SMOOTHER, *([ROBUST] if self.settings.robust_floor == "full" else [])]
        multiple[whole] = self.history.matrix_multiple[whole, : self.done]
        return multiple

    @cached_property
    def spec_met(self) -> Bools:
        return (self.spec_multiple >= MET_MULTIPLE) & self.history.reachable[:, : self.done]

    @cached_property
    def ranges_used(self) -> Floats:
        """The sum of an epoch's weights."""
        epoch = self.scenario.epoch_of_row[: self.rows_done]
        weights = self.history.trace.weight[:, : self.rows_done]
        return np.array([np.bincount(epoch, row, self.done) for row in weights])

    @cached_property
    def scores(self) -> dict[str, dict[str, Any]]:
        """The figures of each of `methods`, by its key."""
        return self.scores_over(slice(None))

    def scores_over(self, epochs: slice) -> dict[str, dict[str, Any]]:
        """As `scores`, over some of the epochs."""
        span = slice(*epochs.indices(self.done))
        return {method.key: self._scores(method.row, span) for method in self.methods}

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {
            "methods": {**self.scores, **self.failures},
            "epochs": self.done,
            "mean_ranges": self.rows_done / max(self.done, 1),
            "nlos_share": float(self.learned.nlos.mean()) if self.learned else None,
            "nlos_delay_m": self.learned.mean_delay_m if self.learned else None,
            "spec_information": list(self.settings.position_spec()),
        }

    def problem(self, method: int, epoch: int) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        """What Diag- or Full-RAPS faced at an epoch, as the arguments of `select`."""
        given, rows = self.scenario.measurements, self.scenario.rows(epoch)
        model, prior = Model(given.H.shape[1], self.settings), (SEARCHED.index(method), epoch)
        H = np.pad(given.H[rows], ((0, 0), (0, model.size - model.width)))
        innovations = given.range_m[rows] - H @ self.history.prior_mean[prior]
        covariance = self.history.prior_covariance[prior]
        return H, innovations, given.counted_sigma_m[rows], covariance, model.spec()

    def _scores(self, method: int, epochs: slice) -> dict[str, float | None]:
        waiting = method == SMOOTHER and self.learned is None
        history, at = self.history, (method, slice(0) if waiting else epochs)
        bound_m = self.horizontal_bound_m[at]
        error_m, events = self.horizontal_error_m[at], history.trace.event[at]
        return {
            "horizontal_rms_m": accuracy.rms(error_m),
            "horizontal_median_m": accuracy.percentile(error_m, 50),
            "horizontal_95_m": accuracy.percentile(error_m, 95),
            "vertical_rms_m": accuracy.rms(self.vertical_error_m[at]),
            **{within_key(limit): accuracy.share_within(error_m, limit) for limit in WITHIN_M},
            "inside_bound_share": accuracy.share_within(error_m / bound_m, 1.0),
            "median_bound_m": accuracy.percentile(bound_m, 50),
            "mean_nees": accuracy.mean(self.nees[at]),
            "mean_risk": accuracy.mean(self.risk[at]),
            "mean_ranges_used": accuracy.mean(self.ranges_used[at]),
            "spec_met_share": accuracy.mean(self.spec_met[at]),
            "bound_meets_spec_share": accuracy.mean(self.bound_meets_spec[at][bound_m > 0]),
            "matrix_spec_met_share": accuracy.mean(history.matrix_multiple[at] >= MET_MULTIPLE),
            "out_of_reach_share": accuracy.mean(~history.reachable[at]),
            "unproven_share": accuracy.mean(~history.proven[at]),
            "restarts_when_lost": int(np.sum(events == LOST)),
            "restarts_after_gaps": int(np.sum(events == GAP)),
            "clock_steps": int(np.sum(events == CLOCK_STEP)),
        }


def within_key(limit_m: float) -> str:
    """A dot would split the key where summaries are flattened."""
    return f"share_within_{round(100 * limit_m)}_cm"

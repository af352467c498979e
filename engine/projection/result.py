"""What a run of the projection lab has found."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..gnss.frames import enu_rotation
from ..lab import Result
from ..numerics import accuracy
from ..numerics.arrays import Bools, Floats
from .alternatives import Alternatives
from .estimators.bank import Track
from .estimators.projector import Curve
from .scenario import Scenario

METHODS = ("immekf", "p_immekf")
# A recording has no true integers; a fix farther than this from its truth counts as wrong.
RIGHT_FIX_HORIZONTAL_M = 0.10
RIGHT_FIX_VERTICAL_M = 0.15


class OwnProjection(NamedTuple):
    """What a method of one's own has chosen."""

    cost_m2: Floats  # (done,) J(Ψ); infinite below rank three
    rows: int  # of its last Ψ


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectionResult(Result):
    """The first `done` epochs of both filters, and the descents compared so far."""

    scenario: Scenario
    done: int
    tracks: Mapping[str, Track]
    cost_m2: Floats  # (done,) J(Ψ); infinite where Ψ has lost rank
    full_cost_m2: Floats  # (done,) J(I)
    slipped: Bools  # (done, C) slips that were flagged or found
    projection: Floats  # Ψ at the last epoch done
    projection_codes: int  # how many of its columns are code
    own: Mapping[str, OwnProjection]  # by key; their filters are among the `tracks`
    failures: Mapping[str, Mapping[str, str]]  # the summaries of those that failed
    alternatives: Alternatives
    curves: tuple[Curve, ...]
    compared_iterations: int
    run_time_s: Mapping[str, Mapping[str, float]]  # by method, then by part

    @cached_property
    def elapsed_s(self) -> Floats:
        time_s = self.scenario.differences.time_s
        return time_s[: self.done] - time_s[0]

    @cached_property
    def ratio(self) -> Floats:
        """The P-IMMEKF's `ratio_of`."""
        return self.ratio_of("p_immekf")

    def ratio_of(self, method: str) -> Floats:
        """J(Ψ)/J(I) at each epoch; NaN where Ψ has lost rank."""
        built_in = {"immekf": self.full_cost_m2, "p_immekf": self.cost_m2}
        cost_m2 = self.own[method].cost_m2 if method in self.own else built_in[method]
        return np.where(np.isfinite(cost_m2), cost_m2, np.nan) / self.full_cost_m2

    @cached_property
    def to_local(self) -> Floats:
        """Rows east, north and up at the rover's start."""
        return enu_rotation(self.scenario.differences.rough_m[0])

    def position_m(self, method: str) -> Floats:
        return self.scenario.differences.rough_m[: self.done] + self.tracks[method].state[:, :3]

    def error_enu_m(self, method: str) -> Floats:
        """(done, 3); NaN where there is no truth."""
        if self.scenario.truth is None:
            return np.full((self.done, 3), np.nan)
        error_m = self.position_m(method) - self.scenario.truth.position_m[: self.done]
        return error_m @ self.to_local.T

    def right_integers(self, method: str) -> Bools:
        """Whether the most likely integers are the true ones, fixed or not; for a simulation."""
        truth = self.scenario.truth
        if truth is None or truth.integers is None:
            raise ValueError("Only a simulation knows its integers.")
        return np.all(self.tracks[method].integers == truth.integers[: self.done], axis=1)

    def correct_fix(self, method: str) -> Floats:
        """1 where the epoch is fixed and right, 0 elsewhere, and NaN where there is no truth."""
        fixed = self.tracks[method].fixed
        if not self.scenario.recorded:
            return (fixed & self.right_integers(method)).astype(float)
        east, north, up = self.error_enu_m(method).T
        near = (np.hypot(east, north) <= RIGHT_FIX_HORIZONTAL_M) & (abs(up) <= RIGHT_FIX_VERTICAL_M)
        return np.where(np.isfinite(up), fixed & near, np.nan)

    def wrong_fix(self, method: str) -> Bools:
        return self.tracks[method].fixed & (self.correct_fix(method) == 0)

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {
            "crb_ratio": accuracy.mean(self.ratio),
            "worst_crb_ratio": accuracy.percentile(self.ratio, 100),
            "subset_crb_ratio": self.alternatives.subset_ratio,
            "epochs": self.done,
            "slips": int(self.slipped.sum()),
            "methods": {
                **{method: self._figures(method) for method in self.tracks},
                **self.failures,
            },
        }

    def _figures(self, method: str) -> dict[str, Any]:
        track, correct = self.tracks[method], self.correct_fix(method)
        distance_m = np.linalg.norm(self.error_enu_m(method), axis=1)
        compared = self.own or self.failures
        return {
            **({"crb_ratio": accuracy.mean(self.ratio_of(method))} if compared else {}),
            "position_rms_m": accuracy.rms(distance_m),
            "fixed_rms_m": accuracy.rms(distance_m[track.fixed]),
            "fixed_share": accuracy.mean(track.fixed),
            "correct_fix_share": accuracy.mean(correct),
            "wrong_fix_share": accuracy.mean(track.fixed - correct),
            "restarts": int(track.restarted.sum()),
        }

"""What a run of the projection lab has found."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..gnss.frames import enu_rotation, to_geodetic
from ..lab import Result
from ..numerics import accuracy
from ..numerics.arrays import Bools, Floats, Ints
from .alternatives import Alternatives
from .estimators.bank import Track
from .estimators.projector import Curve
from .rtk.resolution import Solutions
from .scenario import Scenario
from .signals import Signals

METHODS = ("immekf", "p_immekf")
ALL = slice(None)
SIDES = ("east", "north", "up")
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
    slipped: Bools  # flagged or found: (done, C), or on a recording one for each cell
    solutions: Solutions | None  # a recording's, of which `done` epochs are written
    status: Mapping[str, Ints]  # on a recording, by method: fixed, or why not
    static: bool
    excluded_satellites: str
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

    def local_covariance_m2(self, method: str) -> Floats:
        """(done, 3, 3) of the position, in east, north and up."""
        return self.to_local @ self.tracks[method].covariance[:, :3, :3] @ self.to_local.T

    def static_solution(self, method: str) -> dict[str, float]:
        """A static rover's position, and its covariance in east, north and up."""
        position_m, local = self.position_m(method)[-1], self.local_covariance_m2(method)[-1]
        values = {
            **dict(zip(("x_m", "y_m", "z_m"), position_m, strict=True)),
            **dict(
                zip(
                    ("latitude_deg", "longitude_deg", "height_m"),
                    to_geodetic(position_m),
                    strict=True,
                )
            ),
            **{f"std_{side}_m": np.sqrt(local[i, i]) for i, side in enumerate(SIDES)},
            **{f"cov_{SIDES[i]}_{SIDES[j]}_m2": local[i, j] for i, j in ((0, 1), (0, 2), (1, 2))},
        }
        fixed = int(self.tracks[method].fixed.any())
        return {name: float(value) for name, value in values.items()} | {"fixed": fixed}

    @cached_property
    def summary(self) -> dict[str, Any]:
        return {
            "crb_ratio": accuracy.mean(self.ratio),
            "worst_crb_ratio": accuracy.percentile(self.ratio, 100),
            "subset_crb_ratio": self.alternatives.subset_ratio,
            "epochs": self.done,
            "slips": self.slips(),
            "methods": {
                **{method: self._summary_of(method) for method in self.tracks},
                **self.failures,
            },
        }

    def slips(self, epochs: slice = ALL) -> int:
        """How many cycle slips were flagged or found in these epochs."""
        if isinstance(signals := self.scenario.differences, Signals):
            epochs = slice(*signals.first[list(epochs.indices(self.done)[:2])])
        return int(self.slipped[epochs].sum())

    def figures_of(self, method: str, epochs: slice = ALL) -> dict[str, Any]:
        """A method's accuracy and fix rate over these epochs."""
        fixed, correct = self.tracks[method].fixed[epochs], self.correct_fix(method)[epochs]
        distance_m = np.linalg.norm(self.error_enu_m(method)[epochs], axis=1)
        return {
            "position_rms_m": accuracy.rms(distance_m),
            "fixed_rms_m": accuracy.rms(distance_m[fixed]),
            "fixed_share": accuracy.mean(fixed),
            "correct_fix_share": accuracy.mean(correct),
            "wrong_fix_share": accuracy.mean(fixed - correct),
            "restarts": int(self.tracks[method].restarted[epochs].sum()),
        }

    def _summary_of(self, method: str) -> dict[str, Any]:
        figures = self.figures_of(method)
        if self.own or self.failures:
            figures = {"crb_ratio": accuracy.mean(self.ratio_of(method))} | figures
        if self.static:
            figures["static"] = self.static_solution(method)
        return figures

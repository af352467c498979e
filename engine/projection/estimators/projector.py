"""Ψ from a random start to the last epoch, and the descents side by side."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...lab.streams import stream
from ...numerics.arrays import Floats
from ..settings import ProjectionSettings, recorded
from .descent import METHOD_CODES, Projections, descend, follow
from .epochs import Rows

# Multiplications between two chances to cancel; about 20 ms of them.
WORK_PER_PIECE = 2e7
# From one epoch to the next, only a loss of satellites raises J(Ψ)/J(I) by such a factor.
SPOILT = 1.5


class Curve(NamedTuple):
    """J(Ψ)/J(I) of one descent, from iteration 0 until it converged or ran out."""

    method: str
    start: int
    ratios: Floats


def iteration_work(size: int, count: int) -> int:
    """Roughly the multiplications of one line search for a Ψ of this shape."""
    return size * count * (4 * size + count + 30) + 1000


def descending(
    psi: Floats, rows: Rows, method: str, step_size: float, iterations: int
) -> Iterator[Floats]:
    """Improve `psi` in place on the first of `rows`, yielding the ratios so far now and then."""
    geometry, root = rows.geometry[0, : rows.size[0]], rows.root[0, : rows.size[0]]
    piece = max(1, int(WORK_PER_PIECE / iteration_work(*psi.shape)))
    step = step_size if method == "fixed_step" else 0.0
    ratios, done = np.empty(iterations + 1), 0
    while True:
        part = ratios[done : done + piece + 1]
        taken, step, _, _ = descend(psi, geometry, root, METHOD_CODES[method], step, part)
        done += taken
        yield ratios[: done + 1]
        if taken < piece or done == iterations:
            return


def random_start(settings: ProjectionSettings, columns: int, start: int) -> Floats:
    """The seeded Ψ from which a descent begins."""
    random = stream(settings.seed, "first projection", settings.estimator_seed, start)
    return random.uniform(-1, 1, (settings.projected_rows, columns))


class Projector:
    """The P-IMMEKF's Ψ, carried from epoch to epoch."""

    def __init__(self, settings: ProjectionSettings, channels: int) -> None:
        self._settings = settings
        self._spare = random_start(settings, 2 * channels, 0)
        if settings.descent == "closed_form":
            self._spare = self._spare[:3]
        self._weights = self._spare.copy()
        self._in_use = np.zeros(2 * channels, np.int64)
        self._step = settings.step_size if settings.descent == "fixed_step" else 0.0
        self._sky_changes, self._ratio = recorded(settings), np.inf

    def starting(self, rows: Rows) -> Iterator[float]:
        """Descend before the first epoch, yielding the share done while it takes long."""
        settings, count = self._settings, rows.size[0]
        psi = np.ascontiguousarray(self._spare[:, rows.source[0, :count]])
        limit = settings.initial_iterations
        pieces = descending(psi, rows, settings.descent, settings.step_size, limit)
        for index, ratios in enumerate(pieces):
            if index:
                yield len(ratios) / (limit + 1)
        self._adopt(psi, rows, 0)

    def advance(self, rows: Rows) -> Projections:
        epochs, count = rows.measured.shape
        settings = self._settings
        out = Projections(
            np.zeros((epochs, len(self._weights), count)), np.zeros(epochs), np.zeros(epochs)
        )
        first, recovered = 0, -1
        while True:
            self._step = follow(
                Rows._make(column[first:] for column in rows), self._weights, self._spare,
                self._in_use, METHOD_CODES[settings.descent], self._step,
                settings.iterations_per_epoch, Projections._make(column[first:] for column in out),
            )  # fmt: skip
            ratios = np.append(self._ratio, out.cost_m2 / out.full_cost_m2)
            spoilt = np.flatnonzero(~(ratios[1:] < SPOILT * ratios[:-1]))
            if not (self._sky_changes and np.any(spoilt > recovered)):
                self._ratio = ratios[-1]
                return out
            first = recovered = spoilt[spoilt > recovered][0]
            self._recover(rows, first)

    def _recover(self, rows: Rows, t: int) -> None:
        """Start again from the closed form, where the satellites that Ψ leant on have gone."""
        count = rows.size[t]
        psi = self._spare[:, rows.source[t, :count]]
        psi[:3] = np.linalg.solve(rows.root[t, :count, :count].T, rows.geometry[t, :count]).T
        self._adopt(psi, rows, t)

    def _adopt(self, psi: Floats, rows: Rows, t: int) -> None:
        sources, pivots = rows.source[t, : rows.size[t]], rows.pivot[t, : rows.size[t]]
        self._weights[:], self._in_use[:] = 0, 0
        self._weights[:, sources] = psi
        np.subtract.at(self._weights.T, pivots, psi.T)
        self._in_use[sources] = self._in_use[pivots] = 1

    def matrix(self, rows: Rows) -> Floats:
        """Ψ on the double differences of the last of `rows`, once `advance` has passed it."""
        return self._weights[:, rows.source[-1, : rows.size[-1]]]

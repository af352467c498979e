"""A projection of one's own: what it is shown, and how its answer reaches a filter."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from ..lab import methods
from ..lab.plugin import Plugin, numbers
from ..numerics.arrays import Bools, Floats
from .alternatives.bounds import bound_m2, orthonormal
from .estimators.descent import Projections
from .estimators.epochs import Rows
from .settings import ProjectionSettings


class Epoch(NamedTuple):
    """One epoch's n double differences, pseudoranges first. On a recording n varies."""

    H: Floats  # (n, 3) their gradients with respect to the ECEF position
    R: Floats  # (n, n) their covariance in m²
    is_phase: Bools  # (n,) true for a carrier phase
    rows_kept: int  # the setting `projected_rows`, which a method may follow


class Method(methods.Method):
    """A way to choose Ψ. It gets a filter of its own, which is the P-IMMEKF in all else."""

    hook = "projection"
    lab_settings = ProjectionSettings
    built_in = ("immekf", "p_immekf")

    def projection(self, epoch: Epoch) -> ArrayLike:
        """Ψ of shape (rows, n), for each epoch in turn. Below rank three, J(Ψ) is unbounded."""
        raise NotImplementedError


class OwnProjector:
    """Asks a method for each epoch's Ψ, where the built-in `Projector` descends."""

    def __init__(self, plugin: Plugin, rows_kept: int) -> None:
        self._plugin, self._rows_kept = plugin, rows_kept
        self.rows = 0  # of its last Ψ

    def advance(self, rows: Rows, first: int) -> Projections | None:
        """`rows` are the epochs from `first` on. None once the method has failed."""
        H, R = rows.root @ rows.geometry, rows.root @ rows.root.swapaxes(1, 2)
        is_phase = np.arange(rows.root.shape[1]) >= rows.code_count[:, None]
        answers = []
        for t, n in enumerate(rows.size.tolist()):
            epoch = Epoch(H[t, :n], R[t, :n, :n], is_phase[t, :n], self._rows_kept)
            psi = self._plugin.call(partial(_checked, n), epoch, at=f"at epoch {first + t}")
            if psi is None:
                return None
            answers.append(psi)
        self.rows = len(answers[-1])
        padded = np.zeros((len(answers), max(map(len, answers)), rows.root.shape[1]))
        for place, psi in zip(padded, answers, strict=True):
            place[: len(psi), : psi.shape[1]] = psi
        basis = orthonormal(_unit_rows(padded) @ rows.root)
        return Projections(basis, _bound_m2(basis @ rows.geometry), _bound_m2(rows.geometry))


def _checked(columns: int, answer: Any) -> Floats:
    psi = numbers(answer, None, columns)
    if not len(psi):
        raise MethodError("a Ψ without rows")
    # Only the span of the rows matters, and no more than `columns` of them can add to it.
    return psi if len(psi) <= columns else np.array(np.linalg.qr(_unit_rows(psi), mode="r"))


def _unit_rows(psi: Floats) -> Floats:
    """A row's scale does not matter, and an extreme one would overflow when squared."""
    largest = np.abs(psi).max(axis=-1, keepdims=True)
    return psi / np.where(largest > 0, largest, 1)


def _bound_m2(seen: Floats) -> Floats:
    return bound_m2(seen.swapaxes(1, 2) @ seen)

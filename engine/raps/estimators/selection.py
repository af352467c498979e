"""One epoch's choice of measurements, for callers with their own filter."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...errors import SettingError
from ...numerics.arrays import Bools, Floats
from . import convex, search
from .floor import pose


@dataclass(frozen=True, eq=False)
class Selection:
    """The measurements `used` and their `risk`.

    `optimal` is false where the node budget ran out before the proof. `feasible` is false where
    the specification is out of reach; every measurement is then used.
    """

    used: Bools
    risk: float
    optimal: bool
    feasible: bool
    nodes: int


def select(
    H: ArrayLike,
    residuals: ArrayLike,
    sigmas: ArrayLike,
    prior_covariance: ArrayLike,
    spec: ArrayLike,
    constraint: Literal["diag", "full"] = "diag",
    *,
    node_budget: int = 5_000_000,
    solver: Literal["search", "scip"] = "search",
) -> Selection:
    """The measurements of least risk whose posterior information J⁺ meets `spec`.

    `H` is (m, n), `residuals` (m,) are measured minus predicted, `sigmas` (m,) their noise
    σ, `prior_covariance` (n, n). `spec` (n,) is the least information of each state;
    0 leaves it free. "diag" asks for `diag J⁺ ≥ spec`, "full" for `J⁺ ⪰ diag(spec)`.
    The "scip" solver is the paper's convex form, and needs the `scip` extra.
    """
    if constraint not in ("diag", "full"):
        raise SettingError(f"constraint must be 'diag' or 'full', not {constraint!r}.")
    if solver not in ("search", "scip"):
        raise SettingError(f"solver must be 'search' or 'scip', not {solver!r}.")
    if not 1 <= node_budget < 2**62:
        raise SettingError(f"node_budget must be from 1 to 2⁶², not {node_budget!r}.")
    problem = _checked(H, residuals, sigmas, prior_covariance, spec)
    covariance, design, innovations, sigma, wanted = problem
    full, used, errors = constraint == "full", np.ones(len(design)), innovations / sigma
    root, rows, prior, floor, reachable, _ = pose(covariance, design, sigma, wanted, full, 1.0)
    nodes, proven, budget = 0, True, int(node_budget)
    if reachable and solver == "scip":
        nodes, proven = deque(convex.solve(*problem, full, budget, used), maxlen=1)[0]
    elif reachable:
        nodes, proven = search.least_risk(root, rows, prior, floor, errors, full, budget, used)
    risk = search.risk_of(root, rows, errors, used)
    return Selection(used > 0, float(risk), bool(proven), bool(reachable), int(nodes))


def _checked(
    H: ArrayLike, residuals: ArrayLike, sigmas: ArrayLike, covariance: ArrayLike, spec: ArrayLike
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    floor, errors = _finite("spec", spec), _finite("residuals", residuals)
    rows, prior = _finite("H", H), _finite("prior_covariance", covariance)
    sigma = _finite("sigmas", sigmas)
    if prior.ndim != 2 or prior.shape[0] != prior.shape[1] or not prior.size:
        raise SettingError(f"prior_covariance must be a square matrix, not of shape {prior.shape}.")
    count, size = errors.size, len(prior)
    if not count and not rows.size:
        rows = rows.reshape(0, size)
    if not sigma.ndim:
        sigma = np.full(count, sigma)
    for name, array, shape in (
        ("residuals", errors, (count,)),
        ("H", rows, (count, size)),
        ("sigmas", sigma, (count,)),
        ("spec", floor, (size,)),
    ):
        if array.shape != shape:
            raise SettingError(
                f"{name} has shape {array.shape}; {count} residuals and {size} states need {shape}."
            )
    if count and sigma.min() <= 0:
        raise SettingError("sigmas must be positive.")
    if floor.min() < 0:
        raise SettingError("spec must not be negative.")
    try:
        np.linalg.cholesky(prior)
    except np.linalg.LinAlgError:
        raise SettingError("prior_covariance must be positive definite.") from None
    if np.abs(prior - prior.T).max() > 1e-6 * prior.max():
        raise SettingError("prior_covariance must be symmetric.")
    return prior, rows, errors, sigma, floor


def _finite(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.array(values, float, order="C")
    except (TypeError, ValueError):
        raise SettingError(f"{name} must be an array of numbers.") from None
    if not np.isfinite(array).all():
        raise SettingError(f"{name} must be finite.")
    return array

"""The paper's convex form (its eq. 18 to 20) on SCIP."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from ...errors import SettingError
from ...numerics.arrays import Floats
from .floor import SLACK

NODES_A_STEP = 25


def require_scip() -> ModuleType:
    """Refuse with the cure if the solver is not installed."""
    try:
        import pyscipopt
    except ImportError:
        raise SettingError(
            "The convex form needs SCIP: run `pip install pyscipopt`, or choose the search."
        ) from None
    return pyscipopt


def risk(covariance: Floats, H: Floats, innovations: Floats, sigmas: Floats, used: Floats) -> float:
    """The least `C(x, b)` over x."""
    width, scale = H.shape[1], used / sigmas
    rows = scale[:, None] * H @ np.linalg.cholesky(covariance[:width, :width])
    design = np.vstack([rows, np.eye(width)])
    target = np.concatenate([scale * innovations, np.zeros(width)])
    return float(np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2))


def solve(
    covariance: Floats,
    H: Floats,
    innovations: Floats,
    sigmas: Floats,
    spec: Floats,
    full: bool,
    budget: int,
    used: Floats,
) -> Iterator[tuple[int, bool]]:
    """Set `used` to the best choice, for a `spec` in reach.

    Yields (nodes, proven) every few nodes, so that a caller can give up.
    """
    scip = require_scip()
    floor = _Floor(covariance, H / sigmas[:, None], spec, full)
    used[:] = 0.0
    if floor.violated(used) is None:
        yield 0, True
        return
    used[:] = 1.0
    model = scip.Model()
    model.hideOutput()
    model.setParam("misc/catchctrlc", False)
    # The squares are convex, so linear cuts suffice; calling a nonlinear solver doubles the time.
    model.setParam("nlp/disable", True)
    choices = [model.addVar(vtype="B") for _ in used]
    ceiling = risk(covariance, H, innovations, sigmas, used)
    _add_risk(model, choices, covariance, H / sigmas[:, None], innovations / sigmas, ceiling)
    for axis in np.eye(len(floor.margin)):
        floor.cut(model, choices, axis)
    if full:
        _add_eigenvector_cuts(model, choices, floor)

    limit, status = 0, "totalnodelimit"
    while status == "totalnodelimit" and limit < budget:
        limit = min(limit + NODES_A_STEP, budget)
        model.setParam("limits/totalnodes", limit)
        model.optimizeNogil()
        status, feasible = model.getStatus(), False
        if model.getNSols():
            found = np.round([model.getVal(choice) for choice in choices])
            feasible = floor.violated(found) is None
            used[:] = found if feasible else used
        yield model.getNTotalNodes(), status == "optimal" and feasible


class _Floor:
    """The constraint `margin + Σ bᵢ rowᵢᵀrowᵢ ⪰ 0`, or its diagonal, scaled to be near 1."""

    def __init__(self, covariance: Floats, rows: Floats, spec: Floats, full: bool) -> None:
        rows = np.pad(rows, ((0, 0), (0, len(spec) - rows.shape[1])))
        kept = rows.any(axis=0) | (spec > 0)
        block = np.ix_(kept, kept)
        prior = np.linalg.inv(covariance[block]) if full else np.linalg.inv(covariance)[block]
        scale = np.sqrt(np.diag(prior) + np.sum(rows[:, kept] ** 2, axis=0))
        self.margin = (prior - (1 - SLACK) * np.diag(spec[kept])) / np.outer(scale, scale)
        self.rows, self.full = rows[:, kept] / scale, full

    def violated(self, used: Floats) -> Floats | None:
        """The direction in which the choice falls shortest of the floor, if it does."""
        margin = self.margin + (used * self.rows.T) @ self.rows
        values, vectors = np.linalg.eigh(margin if self.full else np.diag(np.diag(margin)))
        return vectors[:, 0] if values.size and values[0] < -1e-14 else None

    def cut(self, model: Any, choices: list[Any], direction: Floats) -> None:
        """Ask for the floor along one direction, which is linear in b."""
        missing = -direction @ self.margin @ direction
        if missing > 0:
            shares = (self.rows @ direction) ** 2 / missing
            model.addCons(_dot(shares, choices) >= 1)


def _dot(numbers: Floats, variables: list[Any]) -> Any:
    return require_scip().quicksum(float(a) * b for a, b in zip(numbers, variables, strict=True))


def _add_risk(
    model: Any, choices: list[Any], covariance: Floats, rows: Floats, errors: Floats, ceiling: float
) -> None:
    """Minimise `‖x‖² + Σ (yᵢbᵢ − hᵢqᵢ)²/σᵢ²`, with `qᵢ = bᵢx` held by the bounds of eq. 18."""
    measured = np.flatnonzero(rows.any(axis=0))
    prior = covariance[np.ix_(measured, measured)]
    # No optimum has more risk than all rows together, so this box cannot cut one off.
    bounds = [float(bound) for bound in np.sqrt(np.diag(prior) * (ceiling + 1))]
    shift = [model.addVar(lb=-bound, ub=bound) for bound in bounds]
    terms = [_dot(row, shift) for row in np.linalg.inv(np.linalg.cholesky(prior))]
    for b, row, error in zip(choices, rows[:, measured], errors, strict=True):
        products = [model.addVar(lb=-bound, ub=bound) for bound in bounds]
        for q, x, bound in zip(products, shift, bounds, strict=True):
            model.addCons(q <= bound * b)
            model.addCons(q >= -bound * b)
            model.addCons(q >= x - bound * (1 - b))
            model.addCons(q <= x + bound * (1 - b))
        terms.append(float(error) * b - _dot(row, products))
    squares = [model.addVar(obj=1.0) for _ in terms]
    for square, term in zip(squares, terms, strict=True):
        value = model.addVar(lb=None)
        model.addCons(value == term)
        model.addCons(value * value <= square)


def _add_eigenvector_cuts(model: Any, choices: list[Any], floor: _Floor) -> None:
    """SCIP has no matrix inequality: cut off each whole-number choice that breaks it."""
    scip = require_scip()
    outcome = scip.SCIP_RESULT

    def values(solution: Any) -> Floats:
        return np.round([model.getSolVal(solution, choice) for choice in choices])

    def check(_: Any, __: Any, solution: Any, *flags: Any) -> dict[str, Any]:
        met = floor.violated(values(solution)) is None
        return {"result": outcome.FEASIBLE if met else outcome.INFEASIBLE}

    def enforce(*_: Any) -> dict[str, Any]:
        used = values(None)
        direction = floor.violated(used)
        if direction is None:
            return {"result": outcome.FEASIBLE}
        floor.cut(model, choices, direction)
        # A cut missed by less than SCIP's tolerance would be offered again for ever.
        model.addCons(_dot(1 - used, choices) >= 1)
        return {"result": outcome.CONSADDED}

    def enforce_without_lp(*_: Any) -> dict[str, Any]:
        # A cut does not move a pseudo solution, so only branching ends this.
        return check(None, None, None)

    def lock(_: Any, __: Any, kind: Any, down: int, up: int) -> None:
        for choice in choices:
            model.addVarLocksType(model.getTransformedVar(choice), kind, down, up)

    callbacks = {
        "conscheck": check,
        "consenfolp": enforce,
        "consenfops": enforce_without_lp,
        "conslock": lock,
    }
    handler = type("MatrixFloor", (scip.Conshdlr,), callbacks)()
    model.includeConshdlr(
        handler, "floor", "information floor", enfopriority=-1, chckpriority=-1, needscons=False
    )
    # These reductions would reason from the visible constraints alone.
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/components/maxprerounds", 0)
    model.setParam("presolving/maxrestarts", 0)

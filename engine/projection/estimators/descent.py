"""The projection Ψ that loses least position information, by descent or in closed form.

`J(Ψ) = trace(Y⁻¹)` with `Y = (ΨH)ᵀ(ΨRΨᵀ)⁻¹ΨH` (eq. 32). The kernels work on `ΨL` and `L⁻¹H`,
where `R = LLᵀ`. The paper's step along `∂J/∂Ψ` is there the whitened gradient times `LᵀL`.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from ...numerics.factorisations import invert_3x3
from ..settings import DESCENTS
from .epochs import Rows

METHOD_CODES = {name: code for code, name in enumerate(DESCENTS)}
FIXED_STEP, LINE_SEARCH, WHITENED, CLOSED_FORM = range(4)
CONVERGED_RATIO = 1 + 1e-10
# After the satellites change, the whitened descent has this long to converge again.
SETTLING_ITERATIONS = 30


class Projections(NamedTuple):
    """One Ψ an epoch, as orthonormal rows on the whitened measurements, and its price."""

    basis: Floats  # (T, M̃, R)
    cost_m2: Floats  # (T,) J(Ψ); infinite where Ψ has lost rank
    full_cost_m2: Floats  # (T,) J(I)


@part
def _bound(seen: Floats, inverse: Floats) -> float:
    """`trace(Y⁻¹)` for `Y = seenᵀ·seen`, leaving Y⁻¹ in `inverse`; infinite below rank 3."""
    xx = xy = xz = yy = yz = zz = 0.0
    for i in range(len(seen)):
        x, y, z = seen[i, 0], seen[i, 1], seen[i, 2]
        xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
        yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    inverse[0, 0], inverse[0, 1], inverse[0, 2] = xx, xy, xz
    inverse[1, 1], inverse[1, 2], inverse[2, 2] = yy, yz, zz
    return invert_3x3(inverse)


class _Work(NamedTuple):
    """What `_cost` leaves behind: `ΨL = factor·basis`, `seen = basis·L⁻¹H`, and Y⁻¹."""

    basis: Floats
    factor: Floats
    seen: Floats
    inverse: Floats


@part
def _cost(psi: Floats, direction: Floats, step: float, geometry: Floats, work: _Work) -> float:
    """J at `psi − step·direction`. A row that repeats the others becomes zero."""
    basis, factor = work.basis, work.factor
    size, count = psi.shape
    for i in range(size):
        before = after = 0.0
        for k in range(count):
            basis[i, k] = psi[i, k] - step * direction[i, k]
            before += basis[i, k] ** 2
        for j in range(i):
            along = 0.0
            for k in range(count):
                along += basis[i, k] * basis[j, k]
            for k in range(count):
                basis[i, k] -= along * basis[j, k]
            factor[i, j] = along
        for k in range(count):
            after += basis[i, k] ** 2
        scale = 1 / np.sqrt(after) if after > 1e-18 * before else 0.0
        factor[i, i] = scale  # the reciprocal, which is what the gradient needs
        x = y = z = 0.0
        for k in range(count):
            basis[i, k] *= scale
            x += basis[i, k] * geometry[k, 0]
            y += basis[i, k] * geometry[k, 1]
            z += basis[i, k] * geometry[k, 2]
        work.seen[i, 0], work.seen[i, 1], work.seen[i, 2] = x, y, z
    return _bound(work.seen, work.inverse)


@subroutine
def _gradient(geometry: Floats, work: _Work, orthonormal: bool, gradient: Floats) -> None:
    """`−2 U Y⁻² Vᵀ` (eq. 34) at the point of the last `_cost`, or at its orthonormal rows."""
    size, count = gradient.shape
    pull = np.zeros((size, 3))
    for i in range(size - 1, -1, -1):
        for a in range(3):
            for b in range(3):
                for c in range(3):
                    pull[i, a] -= 2 * work.seen[i, c] * work.inverse[c, b] * work.inverse[b, a]
            if not orthonormal:
                for j in range(i + 1, size):
                    pull[i, a] -= work.factor[j, i] * pull[j, a]
                pull[i, a] *= work.factor[i, i]
    for k in range(count):
        x, y, z = geometry[k, 0], geometry[k, 1], geometry[k, 2]
        for i in range(size):
            x -= work.basis[i, k] * work.seen[i, 0]
            y -= work.basis[i, k] * work.seen[i, 1]
            z -= work.basis[i, k] * work.seen[i, 2]
        for i in range(size):
            gradient[i, k] = pull[i, 0] * x + pull[i, 1] * y + pull[i, 2] * z


@subroutine
def _times_root(psi: Floats, root: Floats, product: Floats) -> None:
    product.fill(0.0)
    for i in range(len(psi)):
        for j in range(len(root)):
            entry = psi[i, j]
            for k in range(j + 1):
                product[i, k] += entry * root[j, k]


@part
def _line_search(
    psi: Floats, direction: Floats, cost: float, step: float, geometry: Floats, work: _Work
) -> float:
    """A step within a factor of two of the best along the line, or 0 if none lowers the cost."""
    if not step > 0:
        length = slope = 0.0
        for i in range(len(psi)):
            for k in range(len(geometry)):
                length, slope = length + psi[i, k] ** 2, slope + direction[i, k] ** 2
        step = 0.1 * np.sqrt(length / (slope + 1e-300))
    best = _cost(psi, direction, step, geometry, work)
    for factor in (2.0, 0.5):
        moved = False
        for _ in range(60):
            trial = _cost(psi, direction, step * factor, geometry, work)
            if not (trial < best or (factor < 1 and not best < cost)):
                break
            step, best, moved = step * factor, trial, True
        if moved and best < cost:
            break
    return step if best < cost else 0.0


@kernel
def descend(
    psi: Floats, geometry: Floats, root: Floats, method: int, step: float, ratios: Floats
) -> tuple[int, float, float, Floats]:
    """Improve `psi` in place, writing J(Ψ)/J(I) at the start and after each step into `ratios`.

    `geometry` is L⁻¹H and `root` begins with L. `step` is γ, or a line search's last step (0 if
    none). It stops early once converged or stuck, and before a step that would lose rank. Returns
    the steps taken, the last step, J(I), and orthonormal rows that span ΨL.
    """
    size, count = psi.shape
    white, direction = np.zeros((size, count)), np.zeros((size, count))
    raw = np.zeros((size, count))
    work = _Work(
        np.zeros((size, count)), np.zeros((size, size)), np.zeros((size, 3)), np.zeros((3, 3))
    )
    full_cost = _bound(geometry, work.inverse)
    if method == CLOSED_FORM:
        for i in range(3):
            for k in range(count):
                white[i, k] = geometry[k, i]
    else:
        _times_root(psi, root, white)
    cost = _cost(white, direction, 0.0, geometry, work)
    ratios[0] = cost / full_cost
    taken = 0
    while method != CLOSED_FORM and taken + 1 < len(ratios):
        if not CONVERGED_RATIO < ratios[taken] < np.inf:
            break
        _gradient(geometry, work, method == WHITENED, direction)
        for i in range(size):
            for j in range(count):
                if method == WHITENED:
                    white[i, j] = work.basis[i, j]
                else:
                    total = 0.0
                    for k in range(j + 1):
                        total += direction[i, k] * root[j, k]
                    raw[i, j] = total
        if method != WHITENED:
            _times_root(raw, root, direction)
        if method != FIXED_STEP:
            step = _line_search(white, direction, cost, step, geometry, work)
        cost = _cost(white, direction, step, geometry, work)
        if step == 0 or not cost < np.inf:
            direction.fill(0.0)
            _cost(white, direction, 0.0, geometry, work)
            break
        for i in range(size):
            for k in range(count):
                white[i, k] -= step * direction[i, k]
        taken += 1
        ratios[taken] = cost / full_cost
    for i in range(size):
        for j in range(count - 1, -1, -1):
            psi[i, j] = entry = white[i, j] / root[j, j]
            for k in range(j):
                white[i, k] -= entry * root[j, k]
    return taken, step, full_cost, work.basis


@kernel
def follow(
    rows: Rows, weights: Floats, spare: Floats, in_use: Ints, method: int, step: float,
    iterations: int, out: Projections,
) -> float:  # fmt: skip
    """Warm-start each epoch's Ψ from the last (Algorithm 1, lines 23 to 25); returns the step.

    `weights` (M̃, 2C) holds Ψ on the single differences, where it outlives a change of pivot, and
    `in_use` (2C,) marks those it was made for. `spare` replaces a Ψ that has lost its satellites.
    """
    size = len(weights)
    for t in range(len(rows.size)):
        count = rows.size[t]
        for k in range(count):
            in_use[rows.source[t, k]] |= 2
            in_use[rows.pivot[t, k]] |= 2
        changed = False
        for c in range(len(in_use)):
            changed = changed or in_use[c] == 1 or in_use[c] == 2
            in_use[c] >>= 1
        steps = iterations
        if changed and method == WHITENED and iterations > 0:
            steps, step = max(iterations, SETTLING_ITERATIONS), 0.0
        ratios, psi = np.zeros(steps + 1), np.zeros((size, count))
        for attempt in range(2):
            for i in range(size):
                for k in range(count):
                    psi[i, k] = (spare if attempt else weights)[i, rows.source[t, k]]
            taken, step, full_cost, basis = descend(
                psi, rows.geometry[t, :count], rows.root[t, :count], method, step, ratios
            )
            if ratios[taken] < np.inf:
                break
        out.cost_m2[t], out.full_cost_m2[t] = ratios[taken] * full_cost, full_cost
        weights.fill(0.0)
        for i in range(size):
            for k in range(count):
                out.basis[t, i, k] = basis[i, k]
                weights[i, rows.source[t, k]] = psi[i, k]
                weights[i, rows.pivot[t, k]] -= psi[i, k]
    return step

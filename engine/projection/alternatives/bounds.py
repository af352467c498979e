"""The Cramér-Rao bound J of many projections at once."""

import numpy as np

from ...numerics.arrays import Floats

# A pivot below this share of the trace means a loss of rank, as in the kernels.
LEAST_PIVOT_SHARE = 1e-14


def bound_m2(information: Floats) -> Floats:
    """`trace(Y⁻¹)` of information matrices Y (…, 3, 3), through LDLᵀ; infinite below rank 3."""
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = np.moveaxis(information, (-2, -1), (0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        p, q = xy / xx, xz / xx
        second = yy - p * xy
        r = (yz - p * xz) / second
        third = zz - q * xz - r * r * second
        trace = 1 / xx + (1 + p * p) / second + (1 + r * r + (p * r - q) ** 2) / third
    least = np.minimum(xx, np.minimum(second, third))
    return np.where(least > LEAST_PIVOT_SHARE * (xx + yy + zz), trace, np.inf)


def orthonormal(whitened: Floats) -> Floats:
    """Orthonormal rows that span those of `ΨL` (…, M̃, n). One that repeats the others is zero."""
    basis = np.array(whitened)
    for i in range(basis.shape[-2]):
        row, earlier = basis[..., i : i + 1, :], basis[..., :i, :]
        before = np.sum(row**2, axis=-1, keepdims=True)
        # Once leaves rounding behind where the rows are nearly parallel.
        for _ in range(2 if i else 0):
            row -= (row @ earlier.swapaxes(-1, -2)) @ earlier
        after = np.sum(row**2, axis=-1, keepdims=True)
        row /= np.sqrt(np.where(after > 1e-18 * before, after, np.inf))
    return basis


def bound_of_rows_m2(whitened: Floats, geometry: Floats) -> Floats:
    """J(Ψ), from `ΨL` (…, M̃, n) and `L⁻¹H` (…, n, 3)."""
    seen = orthonormal(whitened) @ geometry
    return bound_m2(seen.swapaxes(-1, -2) @ seen)

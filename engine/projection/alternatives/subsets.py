"""Satellite selection: for every k, the k single measurements with the least bound J.

A subset S has the information `Y = H_Sᵀ R_SS⁻¹ H_S`, and `J = trace(Y⁻¹)`. Sweeping S in the
table `[[R, H], [Hᵀ, 0]]` leaves −Y in its corner, and a negative diagonal entry for each
member. So one measurement is added or dropped by one sweep, and a trial needs the corner alone.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.compiled import kernel, part, plain_int
from ...numerics.factorisations import invert_3x3

# The proof is tried on up to this many measurements, and given up after this many subsets.
MOST_PROVEN, MOST_NODES = 30, 100_000
# Less than this is rounding.
LEAST_GAIN_SHARE = 1e-12


class Subsets(NamedTuple):
    """Row k is about k of the n measurements. Below three, J is infinite."""

    cost_m2: Floats  # (n + 1,)
    members: Bools  # (n + 1, n)
    proven: bool  # otherwise no exchange of one measurement improves any, but more might


def best_subsets(H: Floats, R: Floats) -> Subsets:
    """The best subset of each size, for the geometry H (n, 3) and the covariance R (n, n)."""
    n = len(H)
    sigma = np.sqrt(np.diag(R))
    table = np.zeros((n + 3, n + 3))
    table[:n, :n], table[n:, :n] = R / np.outer(sigma, sigma), H.T / sigma
    table[:n, n:] = table[n:, :n].T
    cost_m2, members, corner = np.full(n + 1, np.inf), np.zeros((n + 1, n), bool), np.zeros((3, 3))
    if n < 3:
        return Subsets(cost_m2, members, True)
    _exchange(table.copy(), cost_m2, members, np.zeros(n + 1, bool), corner)
    if n > MOST_PROVEN:
        return Subsets(cost_m2, members, False)
    # Deciding on the most useful measurements first cuts the largest branches.
    order = np.argsort(-members.sum(axis=0), kind="stable")
    rows, members = np.append(order, n + np.arange(3)), np.ascontiguousarray(members[:, order])
    proven = _prove(table[np.ix_(rows, rows)], cost_m2, members, np.ones(n, bool), corner)
    return Subsets(cost_m2, members[:, np.argsort(order)], proven)


@part
def _sweep(table: Floats, pivot: int, first: int) -> None:
    """Add or drop a measurement, updating the rows and columns from `first` on."""
    inverse = 1 / table[pivot, pivot]
    for i in range(first, len(table)):
        if i != pivot:
            entry = table[pivot, i]
            for j in range(first, len(table)):
                table[i, j] -= entry * inverse * table[pivot, j]
            table[i, pivot] = entry * abs(inverse)
    for j in range(first, len(table)):
        table[pivot, j] *= abs(inverse)
    table[pivot, pivot] = -inverse


@part
def _cost_after(table: Floats, one: int, other: int, corner: Floats) -> float:
    """J once `one` and `other` were swept; they may be the same measurement, swept once."""
    n = len(table) - 3
    inverse = 1 / table[one, one]
    share = table[one, other] * inverse
    second = 0.0 if one == other else 1 / (table[other, other] - share * table[one, other])
    for a in range(3):
        along = table[one, n + a] * inverse
        across = (table[other, n + a] - share * table[one, n + a]) * second
        for b in range(a, 3):
            corner[a, b] = along * table[one, n + b] - table[n + a, n + b]
            corner[a, b] += across * (table[other, n + b] - share * table[one, n + b])
    return invert_3x3(corner)


@kernel
def _exchange(table: Floats, cost_m2: Floats, members: Bools, due: Bools, corner: Floats) -> None:
    """Try every triple and the whole set. Then add, drop or exchange one member of each best."""
    n = len(table) - 3
    start = 0
    while True:
        size = 1 if start < n else n
        if start > n:
            while size > 2 and not due[size]:
                size -= 1
            if size == 2:
                return
        due[size] = False
        for i in range(n):
            wanted = members[size, i] if start > n else start in (i, n)
            if wanted != (table[i, i] < 0):
                _sweep(table, i, plain_int(0))
        for one in range(start + 1 if start < n else 0, n):
            for other in range(one, n):
                leaving = int(table[one, one] < 0) + int(table[other, other] < 0)
                if one != other and leaving != 1 and size > 1:
                    continue
                new = size + (1 - leaving) * (1 if one == other else 2)
                cost = _cost_after(table, one, other, corner)
                if new >= 3 and cost < cost_m2[new] * (1 - LEAST_GAIN_SHARE):
                    cost_m2[new], due[new] = cost, True
                    for i in range(n):
                        members[new, i] = (table[i, i] < 0) != (i in (one, other))
        start += 1


@kernel
def _prove(table: Floats, cost_m2: Floats, members: Bools, kept: Bools, corner: Floats) -> bool:
    """Branch and bound down from the whole set, as dropping a measurement never lowers J.

    Improves the subsets in place, and returns whether it saw all that could be better.
    """
    n = len(kept)
    for i in range(n):
        _sweep(table, i, plain_int(0))
    size, last = n, plain_int(0)
    for _ in range(MOST_NODES):
        while last == n:
            # Back to the latest measurement that was dropped, to keep it instead.
            while last and kept[last - 1]:
                last -= 1
            if not last:
                return True
            _sweep(table, last - 1, last - 1)
            kept[last - 1], size = True, size + 1
        cost = _cost_after(table, last, last, corner)
        # Those before `last` are decided, so no subset of this branch is smaller.
        if size > 3 and cost < cost_m2[max(size - n + last, 3)] * (1 - LEAST_GAIN_SHARE):
            _sweep(table, last, last)
            kept[last], size = False, size - 1
            if cost < cost_m2[size] * (1 - LEAST_GAIN_SHARE):
                cost_m2[size] = cost
                for i in range(n):
                    members[size, i] = kept[i]
        last += 1
    return False

"""The information filters of `information`, for the many states of real stations.

Inverting I at every epoch would take most of a run. Here a Cholesky factor gives the TEC at each
epoch, and the DCBs only now and then. A filter holds only the DCBs that have reached it.
"""

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiled import kernel, part, subroutine
from ..ionosphere import TEC_STATES, higher_terms
from ..scenario import Scenario
from .information import add_triangle

# This share of the diagonal, and this much information, make a singular I definite.
RIDGE_SHARE, RIDGE = 1e-11, 1e-9
# A state that only the ridge holds has a far larger σ than this, and is not estimable.
MAX_STD_M = 50.0


def packed_normal_equations(
    scenario: Scenario, span: slice, root_weights: Floats, order: int
) -> Floats:
    """Each receiver's lower triangle of [A y]ᵀW[A y], over the TEC terms and the slots.

    Each code pair's weighted mean is taken out, and with it the receiver's own DCB.
    """
    terms = higher_terms(scenario.coefficients[span], order)
    size = terms.shape[-1] + root_weights.shape[-1] + 1
    packed = np.zeros((*root_weights.shape[:2], size * (size + 1) // 2))
    groups, observed_m = scenario.groups[scenario.slots[span]], scenario.observed_m[span].copy()
    _accumulate(terms, observed_m, root_weights**2, groups, len(scenario.pairs), packed)
    return packed


@kernel
def _accumulate(
    terms: Floats, observed: Floats, weights: Floats, groups: Ints, pairs: int, packed: Floats
) -> None:
    epochs, nodes, slots, count = terms.shape
    last = (count + slots) * (count + slots + 1) // 2
    mean, centred = np.empty(count), np.empty(count)
    for epoch in range(epochs):
        for node in range(nodes):
            out, own = packed[epoch, node], weights[epoch, node]
            for group in range(pairs):
                total = mean_observed = 0.0
                mean[:] = 0.0
                for slot in range(slots):
                    if groups[epoch, slot] == group and own[slot] > 0.0:
                        total += own[slot]
                        mean_observed += own[slot] * observed[epoch, node, slot]
                        _add_scaled(mean, own[slot], terms[epoch, node, slot])
                for slot in range(slots):
                    if groups[epoch, slot] != group or own[slot] <= 0.0:
                        continue
                    weight, start = own[slot], (count + slot) * (count + slot + 1) // 2
                    value = observed[epoch, node, slot] - mean_observed / total
                    for row in range(count):
                        centred[row] = terms[epoch, node, slot, row] - mean[row] / total
                        weighted, first = weight * centred[row], row * (row + 1) // 2
                        for column in range(row + 1):
                            out[first + column] += weighted * centred[column]
                        out[start + row] = -weighted
                        out[last + row] += weighted * value
                    for other in range(slot + 1):
                        if groups[epoch, other] == group:
                            out[start + count + other] = -weight * own[other] / total
                    out[start + count + slot] += weight
                    out[last + count + slot] = -weight * value
                    out[last + count + slots] += weight * value * value


@kernel
def advance_recorded(
    information: Floats,
    vector: Floats,
    scatter: Floats,
    places: Ints,
    step_variances: Floats,
    pull: Floats,
    states: Ints,
    added: Floats,
    added_scatter: Floats,
    fallback: Floats,
    guarded: Bools,
    tec: Floats,
    dcb_rows: Ints,
    dcbs: Floats,
) -> None:
    """As `information.advance`, whose arguments these are but for the following.

    places: (filters, p), where each state lies in a filter's I; −1 until it is observed. The TEC
        terms lie last, and the DCBs before them, so that those in use form a trailing block.
    pull: what each TEC term's information gains at an epoch, as if it were observed to be zero.
    tec: (epochs, filters, 3, terms) gets every estimate, and the σ of the first three terms.
    dcbs: (solutions, filters, 3, p − terms) gets the same in its `dcb_rows` (epochs,), if not −1.
    """
    exact, terms, size = len(scatter) == 0, len(step_variances), vector.shape[1]
    rows = np.empty(states.shape[1], np.int64)
    for member in range(len(information)):
        matrix, own_vector, own_places = information[member], vector[member], places[member]
        own_scatter = matrix if exact else scatter[member]
        first = size
        for place in own_places:
            first -= place >= 0
        for epoch in range(len(states)):
            _predict(matrix, own_vector, own_scatter, step_variances, first, exact)
            block, own = added[epoch, member], fallback[epoch, member]
            scatter_block = added_scatter[epoch, member]
            for row in range(len(rows)):
                state, diagonal = states[epoch, row], row * (row + 3) // 2
                if state >= 0 and own_places[state] < 0 and (block[diagonal] or own[diagonal]):
                    first -= 1
                    own_places[state] = first
                rows[row] = own_places[state] if state >= 0 else -1
            for term in range(terms):
                matrix[rows[term], rows[term]] += pull[term]
                if not exact:
                    own_scatter[rows[term], rows[term]] += pull[term]
            _add(matrix, own_vector, block, rows)
            factor = _factor(matrix, own_vector, first)
            guarded[epoch, member] = guarded[epoch, member] and len(factor) == 0
            if guarded[epoch, member]:
                _add(matrix, own_vector, own - block, rows)
                scatter_block, factor = own, _factor(matrix, own_vector, first)
            if not exact:
                add_triangle(own_scatter, scatter_block, rows)
            if len(factor):
                whole, tec_places = dcb_rows[epoch] >= 0, own_places[:terms]
                # Only F makes the TEC's σ depend on the rest of its rows in the inverse.
                start = first if whole or not exact else size - terms
                estimate = np.zeros(size)
                _add_scaled(estimate[first:], 1.0, factor[-1, :-1])
                _backward(factor, estimate[first:], start - first)
                inverse = _plane_rows(factor, size, terms, start - first)
                _report(estimate, inverse, own_scatter, exact, tec_places, tec[epoch, member])
                if whole:
                    inverse, out = (
                        _inverse_rows(factor, own_places[terms:], size),
                        dcbs[dcb_rows[epoch], member],
                    )
                    _report(estimate, inverse, own_scatter, exact, own_places[terms:], out)


@subroutine
def _add(matrix: Floats, vector: Floats, block: Floats, rows: Ints) -> None:
    add_triangle(matrix, block, rows)
    for row in range(len(rows)):
        if rows[row] >= 0:
            vector[rows[row]] += block[len(rows) * (len(rows) + 1) // 2 + row]


@subroutine
def _predict(
    matrix: Floats, vector: Floats, scatter: Floats, variances: Floats, first: int, exact: bool
) -> None:
    """`information._predict`, with the terms' outer products gathered into matrix products."""
    terms, size = len(variances), len(vector) - first
    # F loses gainsᵀ·halves + halvesᵀ·gains, which is one product of two parts of this stack.
    columns, stack = np.zeros((terms, size)), np.zeros((3 * terms, size))
    gains, halves = stack[:terms], stack[terms : 2 * terms]
    for term in range(terms):
        at = size - terms + term
        column, gain, half = columns[term], gains[term], halves[term]
        _add_scaled(column, 1.0, matrix[first + at, first:])
        for earlier in range(term):
            _add_scaled(column, -gains[earlier, at], columns[earlier])
        shrink = 1.0 / (1.0 + variances[term] * column[at])
        _add_scaled(gain, variances[term] * shrink, column)
        _add_scaled(vector[first:], -vector[first + at], gain)
        if not exact:
            _add_scaled(half, 1.0, scatter[first + at, first:])
            for earlier in range(term):
                _add_scaled(half, -gains[earlier, at], halves[earlier])
                _add_scaled(half, -halves[earlier, at], gains[earlier])
            _add_scaled(half, -0.5 * half[at], gain)
            _add_scaled(half, -0.5 * shrink, column)
            _add_scaled(stack[2 * terms + term], 1.0, gain)
    _subtract_product(matrix, gains, columns)
    if not exact:
        _subtract_product(scatter, stack[: 2 * terms], stack[terms:])


@subroutine
def _subtract_product(matrix: Floats, left: Floats, right: Floats) -> None:
    product = left.T @ right
    first = len(matrix) - len(product)
    for row in range(len(product)):
        _add_scaled(matrix[first + row, first:], -1.0, product[row])


@subroutine
def _factor(matrix: Floats, vector: Floats, first: int) -> Floats:
    """L of the states in use, with L⁻¹·i as a further row. It is empty if I is indefinite."""
    size = len(matrix) - first
    work = np.zeros((size + 1, size + 1))
    for row in range(size):
        _add_scaled(work[row, : row + 1], 1.0, matrix[first + row, first:][: row + 1])
        work[row, row] += RIDGE_SHARE * abs(work[row, row]) + RIDGE
    _add_scaled(work[size, :size], 1.0, vector[first:])
    work[size, size] = 1e200
    try:
        return np.linalg.cholesky(work)  # type: ignore[return-value]
    except Exception:  # Numba can catch nothing narrower.
        return np.zeros((0, 0))


@part
def _backward(factor: Floats, values: Floats, stop: int) -> None:
    """Solve with Lᵀ in place, for the entries from `stop` on."""
    for row in range(len(values) - 1, stop - 1, -1):
        values[row] /= factor[row, row]
        _add_scaled(values[stop:row], -values[row], factor[row, stop:row])


@subroutine
def _plane_rows(factor: Floats, size: int, terms: int, stop: int) -> Floats:
    """The rows of I⁻¹ for the first three terms, from entry `stop` of the states in use on."""
    rows, used = np.zeros((TEC_STATES, size)), len(factor) - 1
    for term in range(TEC_STATES):
        values, at = rows[term, size - used :], used - terms + term
        values[at] = 1.0
        for row in range(at, used):
            values[row] = (values[row] - _dot(factor[row, at:row], values[at:row])) / factor[
                row, row
            ]
        _backward(factor, values, stop)
    return rows


@subroutine
def _inverse_rows(factor: Floats, places: Ints, size: int) -> Floats:
    """The rows of I⁻¹ at `places`, by way of L⁻¹."""
    used = len(factor) - 1
    root, chosen = np.zeros((used, size)), np.zeros((len(places), used))
    for row in range(used):
        line, scale = root[row, size - used :], 1.0 / factor[row, row]
        line[row] = scale
        for earlier in range(row):
            _add_scaled(
                line[: earlier + 1],
                -scale * factor[row, earlier],
                root[earlier, size - used :][: earlier + 1],
            )
        for index in range(len(places)):
            if places[index] >= 0:
                chosen[index, row] = root[row, places[index]]
    return chosen @ root


@subroutine
def _report(
    estimate: Floats, inverse: Floats, scatter: Floats, exact: bool, places: Ints, out: Floats
) -> None:
    """The estimates at `places`, and both σ of those that have a row in `inverse`."""
    products = inverse if exact else inverse @ scatter
    for index in range(len(places)):
        place = places[index]
        if index >= len(inverse):
            out[0, index] = estimate[place]
        elif place >= 0 and inverse[index, place] < MAX_STD_M**2:
            believed = inverse[index, place]
            true = believed if exact else abs(_dot(products[index], inverse[index]))
            out[0, index], out[1, index], out[2, index] = estimate[place], believed**0.5, true**0.5


@part
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total


@part
def _add_scaled(target: Floats, factor: float, values: Floats) -> None:
    if _INTERPRETED:
        target += factor * values
        return
    for index in range(len(target)):
        target[index] += factor * values[index]


# Numba takes this for a constant, and drops the branch that it guards before compiling.
_INTERPRETED = not hasattr(advance_recorded, "py_func")

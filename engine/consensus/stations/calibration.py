"""What a recording says of itself: the order that its TEC needs, and how far to trust each delay.

A fit of the whole network, thinned to a sample every ten minutes, leaves a residual σ. That is
mostly the ionosphere's own departure from a polynomial on a thin shell.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.medians import column_medians
from ..estimators.recorded import RIDGE, RIDGE_SHARE, packed_normal_equations
from ..ionosphere import MAX_ORDER, term_count
from ..model import ERROR_TIME_S, LEAST_RESIDUAL_M, Shape, fitted_densities
from ..scenario import Scenario
from .delays import Delays
from .levelling import MULTIPATH_TIME_S

SAMPLE_STEP_S, LEAST_SAMPLES = 600.0, 6
# A higher order must lower the residual σ by this share to be worth its states and bytes.
LEAST_GAIN = 0.05
# A curvature is taken to last this long if that leaves under this share of the residual σ.
LASTING_S, LASTING_SHARE = 500 * 3600.0, 0.6
# The fit weighs each delay's own noise against a residual σ of this size.
NOMINAL_RESIDUAL_M = 0.1
# A station this many times as noisy as the best quarter of the data says little of the ionosphere.
NOISY_FACTOR = 2.0
# Irregularities that roughen the carrier phase are this many times as large at their own scale.
ROUGHNESS_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """`residual_m` is a σ at the zenith, and `precision` that σ over each delay's."""

    shape: Shape
    residual_m: float
    precision: Floats


def calibrate(
    scenario: Scenario, delays: Sequence[Sequence[Delays]], order: int | None
) -> Calibration:
    """Without an `order`, it is the lowest that no higher one betters by `LEAST_GAIN`."""
    sigma_m, roughness_m, arc = _in_slots(scenario, delays)
    shape, residual_m = _fit(scenario, sigma_m, arc == 0, order)

    # The filters take errors for white. One that lasts for k epochs gets k times its variance,
    # which leaves the variance of a mean over those epochs as it truly is.
    seen = scenario.precision > 0
    weights = np.where(seen, scenario.precision, 1.0) ** 2
    variance_m2 = residual_m**2 / weights + (ROUGHNESS_FACTOR * roughness_m) ** 2
    in_view = scenario.in_view.sum(axis=0)[scenario.slots][:, None]
    variance_m2 *= np.clip(ERROR_TIME_S / scenario.interval_s, 1, in_view)
    arc_epochs = np.bincount(arc.ravel(), (weights * seen).ravel())[arc] / weights
    code_epochs = np.clip(MULTIPATH_TIME_S / scenario.interval_s, 1, in_view)
    variance_m2 += np.where(arc > 0, arc_epochs, code_epochs) * sigma_m**2
    return Calibration(shape, residual_m, seen * residual_m / np.sqrt(variance_m2))


def _in_slots(
    scenario: Scenario, delays: Sequence[Sequence[Delays]]
) -> tuple[Floats, Floats, Ints]:
    """`sigma_m`, `roughness_m` and `arc` as (epochs, nodes, slots). No two arcs share a number."""
    shape, arcs = scenario.precision.shape, 0
    sigma_m, roughness_m, arc = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
    for node, station in enumerate(delays):
        for own in station:
            places = {(own.pair, name): at for at, name in enumerate(own.satellites)}
            columns = np.array([*(places.get(key, -1) for key in scenario.columns), -1])
            epochs, slots = np.nonzero(columns[scenario.slots] >= 0)
            to, at = (epochs, node, slots), (epochs, columns[scenario.slots[epochs, slots]])
            sigma_m[to], roughness_m[to] = own.sigma_m[at], own.roughness_m[at]
            arc[to] = np.where(own.arc[at], arcs + own.arc[at], 0)
            arcs += own.arc.max()
    return sigma_m, roughness_m, arc


def _fit(
    scenario: Scenario, sigma_m: Floats, is_code: Bools, order: int | None
) -> tuple[Shape, float]:
    """The shape, and its residual σ at the zenith less the noise of bare pseudoranges."""
    most = len(scenario.time_s) // LEAST_SAMPLES
    samples = slice(None, None, max(1, min(round(SAMPLE_STEP_S / scenario.interval_s), most)))
    orders = [order] if order else range(1, MAX_ORDER + 1)
    sigma_m, precision = sigma_m[samples], scenario.precision[samples]
    if not precision.any():
        return Shape(orders[0]), NOMINAL_RESIDUAL_M
    by_node_m = (
        np.where(precision > 0, sigma_m, np.nan).swapaxes(1, 2).reshape(-1, sigma_m.shape[1])
    )
    noisy = column_medians(by_node_m) > NOISY_FACTOR * np.nanpercentile(by_node_m, 25)
    seen = (precision > 0) & ~noisy[:, None] if not noisy.all() else precision > 0
    root_weights = seen * precision / np.hypot(1.0, precision * sigma_m / NOMINAL_RESIDUAL_M)
    model_share = np.mean((root_weights[seen] / precision[seen]) ** 2)
    code_m2 = np.mean((root_weights * sigma_m * is_code[samples])[seen] ** 2)
    packed = packed_normal_equations(scenario, samples, root_weights, max(orders)).sum(axis=1)

    slots = scenario.slots[samples]
    groups = scenario.groups[slots][:, None, :, None] == np.arange(len(scenario.pairs))
    receiver_dcbs = (seen[..., None] & groups).any(axis=2).sum()
    dcbs = np.count_nonzero(np.unique(slots[seen.any(axis=1)]) >= len(scenario.pairs))
    freedom = seen.sum() - receiver_dcbs - dcbs - term_count(1)
    if freedom < 1:
        return Shape(orders[0]), NOMINAL_RESIDUAL_M

    def residuals_m(shapes: Iterable[Shape]) -> dict[Shape, float]:
        squares = {
            each: _least_squares_m2(scenario, samples, packed, each, max(orders)) for each in shapes
        }
        return {
            each: max((m2 / freedom - code_m2) / model_share, 0.0) ** 0.5
            for each, m2 in squares.items()
        }

    found = residuals_m(map(Shape, orders))
    if curved := [order for order in orders if order > 1]:
        (lasting_m,) = residuals_m([Shape(curved[0], LASTING_S)]).values()
        if lasting_m < LASTING_SHARE * min(found.values()):
            found |= residuals_m(Shape(order, LASTING_S) for order in curved)
    enough_m = max(min(found.values()) / (1 - LEAST_GAIN), LEAST_RESIDUAL_M)
    shape = min(each for each, residual_m in found.items() if residual_m <= enough_m)
    return shape, float(max(found[shape], LEAST_RESIDUAL_M))


def _least_squares_m2(
    scenario: Scenario, samples: slice, packed: Floats, shape: Shape, packed_order: int
) -> float:
    """The weighted sum of squares that the fit leaves, by an information filter that carries it."""
    terms, packed_terms = term_count(shape.order), term_count(packed_order)
    size, step_s = terms + scenario.dcb_count, samples.step * scenario.interval_s
    densities = fitted_densities(shape.order, step_s)
    first_pull, pull = shape.pulls(densities, step_s)
    # The last row and column belong to the observations; the one before takes what is left out.
    total, tec = np.zeros((size + 2, size + 2)), np.arange(terms)
    total[tec, tec] = first_pull
    block = np.empty((packed_terms + scenario.slots.shape[1] + 1,) * 2)
    lower, unused = np.tril_indices(len(block)), np.full(packed_terms - terms, -1)
    for states, triangle in zip(scenario.states(terms)[samples], packed, strict=True):
        loosened = total[:terms, :terms] + np.diag(1 / (densities * step_s))
        total -= total[:, :terms] @ np.linalg.solve(loosened, total[:terms])
        rows = np.concatenate([tec, unused, states[terms:], [size + 1]])
        rows[rows < 0] = size
        block[lower] = block.T[lower] = triangle
        total[rows[:, None], rows] += block
        total[tec, tec] += pull
        total[size] = total[:, size] = 0.0
    matrix, vector = total[:size, :size], total[-1, :size]
    ridge = np.diag(RIDGE_SHARE * np.diag(matrix) + RIDGE)
    return float(total[-1, -1] - vector @ np.linalg.solve(matrix + ridge, vector))

"""What a recording says of itself: the order that its TEC needs, and how far to trust each delay.

A fit of the whole network, thinned to a sample every ten minutes, leaves a residual σ. That is
mostly the ionosphere's own departure from a polynomial on a thin shell.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Floats
from .delays import Delays
from .estimators.recorded import packed_normal_equations
from .ionosphere import MAX_ORDER, term_count
from .levelling import MULTIPATH_TIME_S
from .model import ERROR_TIME_S, LEAST_RESIDUAL_M, fitted_densities, pulls
from .scenario import Scenario

SAMPLE_STEP_S = 600.0
LEAST_SAMPLES = 6
# A higher order must lower the residual σ by this share to be worth its states and bytes.
LEAST_GAIN = 0.05
# The fit weighs each delay's own noise against a residual σ of this size.
NOMINAL_RESIDUAL_M = 0.1
# Irregularities that roughen the carrier phase are this many times as large at their own scale.
ROUGHNESS_FACTOR = 3.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """`residual_m` is a σ at the zenith, and `precision` that σ over each delay's."""

    order: int
    residual_m: float
    precision: Floats


def calibrate(
    scenario: Scenario, delays: Sequence[Sequence[Delays]], order: int | None
) -> Calibration:
    """Without an `order`, it is the lowest that no higher one betters by `LEAST_GAIN`."""
    epochs = len(scenario.time_s)
    stride = max(1, min(round(SAMPLE_STEP_S / scenario.interval_s), epochs // LEAST_SAMPLES))
    seen = scenario.precision > 0
    weights = np.where(seen, scenario.precision, 1.0) ** 2
    sigma_m, roughness_m = _in_slots(scenario, delays, "sigma_m", "roughness_m")
    (arc,) = _in_slots(scenario, delays, "arc")
    orders = [order] if order else list(range(1, MAX_ORDER + 1))
    samples = slice(None, None, stride)
    residuals_m = _residuals_m(scenario, samples, sigma_m[samples], arc[samples] == 0, orders)
    enough_m = min(residuals_m) / (1 - LEAST_GAIN)
    order, residual_m = next(
        each for each in zip(orders, residuals_m, strict=True) if each[1] <= enough_m
    )

    # The filters take errors for white. One that lasts for k epochs gets k times its variance,
    # which leaves the variance of a mean over those epochs as it truly is.
    variance_m2 = residual_m**2 / weights + (ROUGHNESS_FACTOR * roughness_m) ** 2
    variance_m2 *= max(1.0, ERROR_TIME_S / scenario.interval_s)
    code_epochs = max(1.0, MULTIPATH_TIME_S / scenario.interval_s)
    for node in range(seen.shape[1]):
        arcs, own = arc[:, node].astype(np.int64), weights[:, node]
        totals = np.bincount(arcs.ravel(), (own * seen[:, node]).ravel())
        lasting = np.where(arcs > 0, totals[arcs] / own, code_epochs)
        variance_m2[:, node] += lasting * sigma_m[:, node] ** 2
    return Calibration(order, residual_m, seen * residual_m / np.sqrt(variance_m2))


def _in_slots(scenario: Scenario, delays: Sequence[Sequence[Delays]], *names: str) -> Floats:
    """These arrays of the `delays`, as (epochs, nodes, slots). No two arcs share a number."""
    found = np.zeros((len(names), *scenario.precision.shape))
    for node, station in enumerate(delays):
        for own in station:
            places = {(own.pair, name): at for at, name in enumerate(own.satellites)}
            columns = np.array([*(places.get(key, -1) for key in scenario.columns), -1])
            epochs, slots = np.nonzero(columns[scenario.slots] >= 0)
            at = epochs, columns[scenario.slots[epochs, slots]]
            for target, name in zip(found[:, :, node], names, strict=True):
                values = getattr(own, name)[at]
                target[epochs, slots] = values + (values > 0) * target.max() * (name == "arc")
    return found


def _residuals_m(
    scenario: Scenario, samples: slice, sigma_m: Floats, is_code: np.ndarray, orders: Sequence[int]
) -> list[float]:
    """The residual σ at the zenith for each order, less the noise of bare pseudoranges."""
    precision = scenario.precision[samples]
    root_weights = precision / np.hypot(1.0, precision * sigma_m / NOMINAL_RESIDUAL_M)
    seen = precision > 0
    model_share = np.mean((root_weights[seen] / precision[seen]) ** 2) if seen.any() else 1.0
    code_m2 = np.mean((root_weights * sigma_m * is_code)[seen] ** 2) if seen.any() else 0.0
    packed = packed_normal_equations(scenario, samples, root_weights, max(orders)).sum(axis=1)
    groups = scenario.groups[scenario.slots[samples]][:, None]
    receiver_biases = sum(
        (seen & (groups == g)).any(axis=2).sum() for g in range(len(scenario.pairs))
    )
    freedom = seen.sum() - receiver_biases - scenario.dcb_count - term_count(1)
    step_s = samples.step * scenario.interval_s
    residuals_m = []
    for order in orders:
        squares_m2 = _least_squares_m2(scenario, samples, packed, order, max(orders), step_s)
        variance_m2 = (squares_m2 / freedom - code_m2) / model_share if freedom > 0 else 0.0
        residuals_m.append(max(variance_m2, LEAST_RESIDUAL_M**2) ** 0.5)
    return residuals_m


def _least_squares_m2(
    scenario: Scenario, samples: slice, packed: Floats, order: int, built_order: int, step_s: float
) -> float:
    """The weighted sum of squares that the fit leaves, by an information filter that carries it."""
    terms, built = term_count(order), term_count(built_order)
    size = terms + scenario.dcb_count
    step_variances = fitted_densities(order, step_s) * step_s
    first_pull, pull = pulls(order, step_variances / step_s, step_s)
    # The last row and column belong to the observations; the one before takes what is left out.
    total = np.zeros((size + 2, size + 2))
    tec = np.arange(terms)
    total[tec, tec] = first_pull
    lower = np.tril_indices(built + scenario.slots.shape[1] + 1)
    block = np.empty((lower[0].max() + 1,) * 2)
    for states, triangle in zip(scenario.states(terms)[samples], packed, strict=True):
        gain = np.linalg.solve(total[:terms, :terms] + np.diag(1 / step_variances), total[:terms])
        total -= total[:, :terms] @ gain
        rows = np.concatenate([tec, np.full(built - terms, -1), states[terms:], [size + 1]])
        rows[rows < 0] = size
        block[lower] = block.T[lower] = triangle
        total[rows[:, None], rows] += block
        total[tec, tec] += pull
        total[size] = total[:, size] = 0.0
    matrix, vector = total[:size, :size], total[-1, :size]
    ridge = np.diag(1e-10 * np.diag(matrix) + 1e-9)
    return float(total[-1, -1] - vector @ np.linalg.solve(matrix + ridge, vector))

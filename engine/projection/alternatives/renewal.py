"""What Ψ costs when it is renewed only every so often, while the satellites move on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...gnss.frames import azimuth_elevation_deg
from ...gnss.orbits.orbit_table import table_positions_m, table_satellites
from ...lab.streams import stream
from ...numerics.arrays import Bools, Floats, Ints
from ..estimators.epochs import Rows
from ..scenario import Scenario, linearise
from ..settings import ProjectionSettings
from ..simulation import GPS_MASK_DEG
from .bounds import bound_m2, bound_of_rows_m2

MOST_SHOWN_EPOCHS = 1000
# A simulated run is too short for its sky to change, so the sky is carried on for an hour.
SIMULATED_SPAN_S = 3600.0
SIMULATED_TIMES_S = np.arange(0.0, SIMULATED_SPAN_S, 15.0)
# A GPS satellite goes round twice a day.
TURN_RAD_S = np.radians(0.5) / 60


class HeldRatio(NamedTuple):
    """J(Ψ)/J(I) of a held Ψ; NaN where too few of its satellites are left."""

    elapsed_s: Floats
    ratio: Floats


class HeldProjection:
    """The optimal Ψ = HᵀR⁻¹ of the first epoch of each interval, used for all of the interval.

    Like the filter's, it is kept on the single differences, and so outlives a change of pivot.
    """

    def __init__(self, elapsed_s: Floats, interval_s: float, channels: int) -> None:
        interval = (elapsed_s / interval_s + 1e-9).astype(np.int64)
        shown = np.linspace(0, len(interval) - 1, MOST_SHOWN_EPOCHS).round().astype(np.int64)
        renewals = np.searchsorted(interval, interval[shown])
        self._epochs = np.union1d(shown, renewals)
        self._renews = np.isin(self._epochs, renewals)
        self._elapsed_s, self._ratio = elapsed_s[self._epochs], np.zeros(len(self._epochs))
        self._weights = np.zeros((2 * channels, 3))
        self._done = 0

    @property
    def so_far(self) -> HeldRatio:
        return HeldRatio(self._elapsed_s[: self._done], self._ratio[: self._done])

    def advance(
        self, first: int, geometry: Floats, root: Floats, source: Ints, pivot: Ints
    ) -> None:
        """Take the next epochs, from `first` on; the arrays are those of `Rows`."""
        span = slice(self._done, int(np.searchsorted(self._epochs, first + len(geometry))))
        at, renews = self._epochs[span] - first, self._renews[span]
        new = at[renews]
        # Rows past an epoch's size are zero, and get no weight.
        padded = root[new] + np.eye(root.shape[1]) * (root[new].diagonal(0, 1, 2) == 0)[:, None]
        psi = np.linalg.solve(padded.swapaxes(1, 2), geometry[new])
        weights = np.zeros((1 + len(new), *self._weights.shape))
        weights[0], renewal = self._weights, 1 + np.arange(len(new))[:, None]
        np.add.at(weights, (renewal, source[new]), psi)
        np.subtract.at(weights, (renewal, pivot[new]), psi)
        held = weights[np.cumsum(renews)[:, None], source[at]].swapaxes(1, 2)
        cost_m2 = bound_of_rows_m2(held @ root[at], geometry[at])
        finite_m2 = np.where(np.isfinite(cost_m2), cost_m2, np.nan)
        self._ratio[span] = finite_m2 / bound_m2(geometry[at].swapaxes(1, 2) @ geometry[at])
        self._weights, self._done = weights[-1], span.stop


def under_moving_sky(scenario: Scenario, settings: ProjectionSettings, rows: Rows) -> HeldRatio:
    """A held Ψ over an hour of a simulation's sky; `rows` begins with the run's first epoch."""
    channels, count = len(scenario.channels), rows.size[0]
    held = HeldProjection(SIMULATED_TIMES_S, settings.renewal_interval_s, channels)
    source, pivot, root = (
        rows.source[0, :count],
        rows.pivot[0, :count],
        rows.root[0, :count, :count],
    )
    for first, direction, in_view in _moving_sky(scenario, settings):
        used = in_view[source % channels]
        H = direction[:, source[used] % channels] - direction[:, pivot[used] % channels]
        L = np.linalg.cholesky(root[used] @ root[used].T)
        same = (np.broadcast_to(a, (len(H), *a.shape)) for a in (L, source[used], pivot[used]))
        held.advance(first, np.linalg.inv(L) @ H, *same)
    return held.so_far


def _moving_sky(
    scenario: Scenario, settings: ProjectionSettings
) -> Iterator[tuple[int, Floats, Bools]]:
    """Stretches in which no satellite sets: the first epoch, ∂range/∂p, and who is in view."""
    start = scenario.differences.direction[0]
    if settings.sky != "gps":
        aside = np.cross(start, stream(settings.seed, "sky motion").standard_normal(start.shape))
        aside /= np.linalg.norm(aside, axis=1, keepdims=True)
        angle = TURN_RAD_S * SIMULATED_TIMES_S[:, None, None]
        yield 0, np.cos(angle) * start + np.sin(angle) * aside, np.ones(len(start), bool)
        return
    chosen = [table_satellites().index(name) for name in scenario.channels]
    satellite_m = table_positions_m(3600 * settings.start_h + SIMULATED_TIMES_S)[:, chosen]
    direction = linearise(satellite_m, scenario.differences.rough_m[:1])[1]
    in_view = azimuth_elevation_deg(scenario.base_m, satellite_m)[1] > GPS_MASK_DEG
    changes = 1 + np.flatnonzero(np.diff(in_view, axis=0).any(axis=1))
    for first, stretch in zip([0, *changes], np.split(direction, changes), strict=True):
        yield first, stretch, in_view[first]

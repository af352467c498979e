"""What the projection wins: the CRB ratio of other ways to keep as few numbers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from ...lab.cache import remember, remembered_property
from ...lab.streams import stream
from ...numerics.arrays import Floats, Ints
from ..estimators.epochs import Rows
from ..scenario import Scenario
from ..settings import ProjectionSettings
from .bounds import bound_m2, bound_of_rows_m2
from .renewal import HeldProjection, HeldRatio, under_moving_sky
from .subsets import Subsets, best_subsets

# The curves are means over a few epochs: one for each so many seconds, spread over the run.
SECONDS_PER_SKY, MOST_SKIES = 120.0, 4
RANDOM_DRAWS = 9


class Sky:
    """One epoch's whitened geometry `L⁻¹H` and root L, pseudoranges first; ratios are by k rows."""

    def __init__(self, geometry: Floats, root: Floats, codes: int) -> None:
        self.geometry, self.root, self.codes = geometry, root, codes
        self.full_cost_m2 = float(bound_m2(geometry.T @ geometry))

    @remembered_property
    def subsets(self) -> Subsets:
        return self._best_of(self.root)

    @remembered_property
    def phase_subsets(self) -> Subsets:
        return self._best_of(self.root[self.codes :])

    @remembered_property
    def random_cost_m2(self) -> Floats:
        """(draws, k): J for the first k rows of a Ψ drawn as the descents' starts are."""
        n = len(self.root)
        psi = stream(0, "random projections").uniform(-1, 1, (RANDOM_DRAWS, n, n))
        seen = np.linalg.qr((psi @ self.root).swapaxes(1, 2))[0].swapaxes(1, 2) @ self.geometry
        cost_m2 = bound_m2(np.cumsum(seen[..., None] * seen[..., None, :], axis=1))
        return np.column_stack([np.full(RANDOM_DRAWS, np.inf), cost_m2])

    def _best_of(self, root_rows: Floats) -> Subsets:
        return best_subsets(root_rows @ self.geometry, root_rows @ root_rows.T)


class RatioByRows(NamedTuple):
    """J(Ψ)/J(I) against the rows kept; NaN where there are not as many, or J is unbounded."""

    rows: Ints
    optimal: Floats
    best_subset: Floats
    phases_alone: Floats
    random: Floats  # (draws, rows)


@dataclass(frozen=True, eq=False)
class Alternatives:
    """The comparisons for the epochs so far. Each is computed when it is first asked for."""

    rows_kept: int
    skies: tuple[Sky, ...]
    find_held: Callable[[], HeldRatio]

    @cached_property
    def subset_ratio(self) -> float | None:
        """The ratio of the best `rows_kept` single measurements."""
        costs_m2 = [sky.subsets.cost_m2 for sky in self.skies]
        ratio = float(self._mean_ratio(costs_m2, np.array(self.rows_kept)))
        return None if np.isnan(ratio) else ratio

    @property
    def proven(self) -> bool:
        """Whether no subset is better than those found."""
        return all(sky.subsets.proven for sky in self.skies)

    @cached_property
    def by_rows(self) -> RatioByRows:
        skies = self.skies
        rows = np.arange(3, max(len(sky.root) for sky in skies) + 1)
        # Ψ = HᵀR⁻¹ has three rows, and further ones can add nothing.
        optimal = [bound_of_rows_m2(sky.geometry.T, sky.geometry)[None] for sky in skies]
        phases = self._mean_ratio([sky.phase_subsets.cost_m2 for sky in skies], rows)
        most_phases = max(len(sky.root) - sky.codes for sky in skies)
        return RatioByRows(
            rows,
            self._mean_ratio(optimal, rows),
            self._mean_ratio([sky.subsets.cost_m2 for sky in skies], rows),
            np.where(rows <= most_phases, phases, np.nan),
            self._mean_ratio([sky.random_cost_m2 for sky in skies], rows),
        )

    @cached_property
    def held(self) -> HeldRatio:
        return self.find_held()

    def columns(self) -> dict[str, dict[str, Floats | Ints]]:
        """The tables `alternatives` and `renewal`, by column."""
        curves = self.by_rows
        return {
            "alternatives": {
                "rows": curves.rows,
                "optimal_crb_ratio": curves.optimal,
                "subset_crb_ratio": curves.best_subset,
                "phases_crb_ratio": curves.phases_alone,
                "random_crb_ratio": np.median(curves.random, axis=0),
            },
            "renewal": {"time_s": self.held.elapsed_s, "held_crb_ratio": self.held.ratio},
        }

    def _mean_ratio(self, costs_m2: list[Floats], rows: Ints) -> Floats:
        """An epoch with fewer measurements than `rows` keeps them all."""
        ratios = [
            cost_m2.take(rows, axis=-1, mode="clip") / sky.full_cost_m2
            for cost_m2, sky in zip(costs_m2, self.skies, strict=True)
        ]
        return np.where(np.isfinite(mean := np.mean(ratios, axis=0)), mean, np.nan)


class SkyWatch:
    """Is shown a run's epochs in order, and keeps what `Alternatives` needs of them."""

    def __init__(self, scenario: Scenario, settings: ProjectionSettings, first_rows: Rows) -> None:
        elapsed_s = scenario.differences.time_s - scenario.differences.time_s[0]
        count = int(np.clip(np.ceil(elapsed_s[-1] / SECONDS_PER_SKY), 1, MOST_SKIES))
        self._epochs = np.unique(np.linspace(0, len(elapsed_s) - 1, count).astype(np.int64))
        self._held: HeldProjection | None = None
        if scenario.recorded:
            interval_s, channels = settings.renewal_interval_s, len(scenario.channels)
            self._held = HeldProjection(elapsed_s, interval_s, channels)
        find_held = cache(partial(under_moving_sky, scenario, settings, first_rows))
        self.alternatives = Alternatives(settings.projected_rows, (), find_held)

    def advance(self, rows: Rows, first: int) -> None:
        """`rows` are the epochs from `first` on."""
        for t in self._epochs[(first <= self._epochs) & (self._epochs < first + len(rows.size))]:
            n, codes = rows.size[t - first], int(rows.code_count[t - first])
            geometry, root = rows.geometry[t - first, :n], rows.root[t - first, :n, :n]
            sky = _sky(geometry.tobytes(), root.tobytes(), codes)
            self.alternatives = replace(self.alternatives, skies=(*self.alternatives.skies, sky))
        if self._held is not None:
            self._held.advance(first, rows.geometry, rows.root, rows.source, rows.pivot)
            so_far = self._held.so_far
            self.alternatives = replace(self.alternatives, find_held=lambda: so_far)


@remember(2 * MOST_SKIES)
def _sky(geometry: bytes, root: bytes, codes: int) -> Sky:
    """Most sliders leave the sky as it is, and so its subsets need no new search."""
    n = len(geometry) // 24
    return Sky(np.frombuffer(geometry).reshape(n, 3), np.frombuffer(root).reshape(n, n), codes)

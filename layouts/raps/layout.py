"""Where each of the RAPS lab's figures stands."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from ...engine.raps.estimators.filters import METHODS
from ...engine.raps.result import BUILT_IN, RapsResult
from ..charts import Chart
from ..lab_layout import Figure, Layout, View
from . import bounds, choices, errors, exploring, information, nlos, solvers
from .explanation import HOW_IT_WORKS
from .style import STYLES

OVERVIEW, INFORMATION, ACCURACY, BOUNDS = "Overview", "Information", "Accuracy", "Error bounds"
NLOS, EPOCH, PSEUDORANGES, SOLVERS = "NLOS", "One epoch", "Pseudoranges", "Solvers"
_TITLED = {method.key: method.label for method in BUILT_IN}


def _has(key: str, result: RapsResult) -> bool:
    return any(method.key == key for method in result.methods)


@lru_cache(1)
def _figures(labels: tuple[tuple[str, str], ...]) -> list[Figure[RapsResult]]:
    def each_method(
        name: str, title: str, section: str, draw: Callable[[str, RapsResult, View], Chart],
        **options: bool,
    ) -> list[Figure[RapsResult]]:  # fmt: skip
        return [
            Figure(
                f"{name}_{key}", f"{title} {label}", section, partial(draw, key),
                when=None if key in METHODS else partial(_has, key), **options,  # type: ignore[arg-type]
            )
            for key, label in labels
        ]  # fmt: skip

    return [
        Figure(
            "information_against_risk", "Information against risk", OVERVIEW,
            information.information_against_risk, follows_view=True, comparable=False, lead=True,
        ),
        Figure("risk", "Risk", OVERVIEW, information.risk),
        Figure("ground_track", "Ground track", OVERVIEW, errors.ground_track, comparable=False),
        Figure("horizontal_error", "True horizontal error", OVERVIEW, errors.horizontal_error),
        Figure(
            "specification", "Specification met, or out of reach", OVERVIEW, solvers.out_of_reach
        ),
        Figure(
            "residual_sky", "Satellites at fault at the cursor", OVERVIEW,
            choices.residuals_on_sky, follows_view=True, comparable=False,
        ),
        *(
            Figure(
                f"information_{name}", f"Information {name}", INFORMATION,
                partial(information.information, axis),
            )
            for axis, name in enumerate(("north", "east", "down"))
        ),
        Figure("error_cdf", "Error distribution", ACCURACY, errors.error_cdf),
        Figure("error_table", "Accuracy", ACCURACY, errors.error_table),
        Figure("vertical_error", "True height error", ACCURACY, errors.vertical_error),
        Figure("outcome_table", "Risk and specification", ACCURACY, solvers.outcome_table),
        Figure(
            "stanford", "Error against bound (Stanford diagram)", BOUNDS, bounds.stanford,
            comparable=False, lead=True,
        ),
        Figure("bound_table", "Bounds and specification", BOUNDS, bounds.bound_table),
        *each_method("error_bound", "Error and bound:", BOUNDS, bounds.error_and_bound),
        Figure(
            "nlos_by_time", "What the smoother took for NLOS", NLOS, nlos.by_time,
            comparable=False, lead=True,
        ),
        Figure("nlos_sky", "NLOS on the sky", NLOS, nlos.sky, follows_view=True, comparable=False),
        Figure("nlos_chance", "The chance of NLOS, as learned", NLOS, nlos.chance_against_quality),
        *each_method("sky", "Sky:", EPOCH, choices.sky, follows_view=True, comparable=False),
        # The KF, which is first, uses everything.
        *each_method("used", "Used by", PSEUDORANGES, choices.usage_map, comparable=False)[1:],
        Figure("ranges_used", "Pseudoranges used", PSEUDORANGES, choices.ranges_used),
        Figure(
            "residuals", "Residuals of Robust RAPS", PSEUDORANGES, choices.residuals,
            comparable=False,
        ),
        Figure("solve_time", "Solve times", SOLVERS, solvers.time_histogram, comparable=False),
        Figure("solve_time_by_size", "Solve time against m", SOLVERS, solvers.time_against_size),
        Figure("nodes", "Search effort", SOLVERS, solvers.nodes),
        Figure("solver_table", "Solve times in figures", SOLVERS, solvers.time_table),
    ]  # fmt: skip


class _Figures(Sequence[Figure[RapsResult]]):
    """The figures for the methods that are loaded just now."""

    def _now(self) -> list[Figure[RapsResult]]:
        return _figures(tuple((key, _TITLED.get(key, name)) for key, (name, _) in STYLES.items()))

    def __getitem__(self, index: Any) -> Any:
        return self._now()[index]

    def __iter__(self) -> Any:
        return iter(self._now())

    def __len__(self) -> int:
        return len(self._now())


LAYOUT = Layout[RapsResult](
    title="Information against risk",
    sentence=(
        "RAPS keeps the least risky pseudoranges that still meet an accuracy specification; "
        "see what that does to the true error."
    ),
    headlines=exploring.headlines,
    figures=_Figures(),
    how_it_works=HOW_IT_WORKS,
    methods=STYLES,
    timeline=exploring.timeline,
    span_headlines=exploring.headlines,
    window=exploring.window,
    without=exploring.without,
)

__all__ = ["LAYOUT"]

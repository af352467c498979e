"""The RAPS lab's headline figures, and where each figure stands."""

from functools import partial

from ...engine.raps.estimators.filters import DIAG, FULL, METHODS, ROBUST, TD
from ...engine.raps.notes import FAR_WORSE
from ...engine.raps.result import RapsResult
from ..lab_layout import Figure, Headline, Layout, Timeline
from . import choices, errors, information, solvers
from .explanation import HOW_IT_WORKS
from .style import EVERY_METHOD, NAMES, STYLES

OVERVIEW, ACCURACY, BOUNDS, EPOCH = "Overview", "Accuracy", "Error bounds", "One epoch"
RANGES, SOLVERS = "Ranges", "Solvers"


def _headlines(result: RapsResult) -> list[Headline]:
    scores = result.summary["methods"]
    shown = ("kf", "diag_raps", "full_raps", "robust_raps")
    if not result.has_truth:
        help_text = "The mean over the epochs. Add a truth to see errors here."
        return [
            Headline(f"{STYLES[k][0]} risk", scores[k]["mean_risk"], "", help_text) for k in shown
        ]
    kf_m = scores["kf"]["horizontal_rms_m"]
    return [
        Headline(
            f"{STYLES[key][0]} error",
            error_m := scores[key]["horizontal_rms_m"],
            "m",
            "Horizontal RMS against the truth.",
            bad=error_m is not None and error_m > FAR_WORSE * kf_m,
        )
        for key in shown
    ]


def _timeline(result: RapsResult) -> Timeline:
    times_s = result.scenario.measurements.time_s
    return Timeline(len(times_s), lambda epoch: f"{times_s[epoch]:,.1f} s")


_FIGURES: list[Figure[RapsResult]] = [
    *(
        Figure(
            f"information_{name}", f"Information {name}", OVERVIEW,
            partial(information.information, axis),
        )
        for axis, name in enumerate(("north", "east", "down"))
    ),
    Figure("risk", "Risk", OVERVIEW, information.risk),
    Figure("horizontal_error", "True horizontal error", OVERVIEW, errors.horizontal_error),
    Figure("ground_track", "Ground track", OVERVIEW, errors.ground_track, comparable=False),
    Figure("error_cdf", "Error distribution", ACCURACY, errors.error_cdf),
    Figure("error_table", "Accuracy", ACCURACY, errors.error_table),
    Figure("vertical_error", "True height error", ACCURACY, errors.vertical_error),
    Figure("outcome_table", "Risk and specification", ACCURACY, solvers.outcome_table),
    *(
        Figure(
            f"error_bound_{METHODS[method]}", f"Error and bound: {NAMES[method]}", BOUNDS,
            partial(errors.error_and_bound, method),
        )
        for method in EVERY_METHOD
    ),
    Figure("specification", "Specification met, or out of reach", BOUNDS, solvers.out_of_reach),
    Figure(
        "information_against_risk", "Information against risk", EPOCH,
        information.information_against_risk, follows_view=True, comparable=False,
    ),
    *(
        Figure(
            f"sky_{METHODS[method]}", f"Sky: {NAMES[method]}", EPOCH, partial(choices.sky, method),
            follows_view=True, comparable=False,
        )
        for method in EVERY_METHOD
    ),
    *(
        Figure(
            f"used_{METHODS[method]}", f"Used by {NAMES[method]}", RANGES,
            partial(choices.usage_map, method), comparable=False,
        )
        for method in (TD, DIAG, FULL, ROBUST)
    ),
    Figure("ranges_used", "Ranges used", RANGES, choices.ranges_used),
    Figure("residuals", "Residuals of Robust RAPS", RANGES, choices.residuals, comparable=False),
    Figure("solve_time", "Solve times", SOLVERS, solvers.time_histogram, comparable=False),
    Figure("solve_time_by_size", "Solve time against m", SOLVERS, solvers.time_against_size),
    Figure("nodes", "Search effort", SOLVERS, solvers.nodes),
    Figure("solver_table", "Solve times in figures", SOLVERS, solvers.time_table),
]  # fmt: skip

LAYOUT = Layout[RapsResult](
    title="Information against risk",
    sentence=(
        "RAPS keeps the least risky ranges that still meet an accuracy specification; "
        "see what that does to the true error."
    ),
    headlines=_headlines,
    figures=_FIGURES,
    how_it_works=HOW_IT_WORKS,
    methods=STYLES,
    timeline=_timeline,
)

__all__ = ["LAYOUT"]

"""The projection lab's headline figures, and where each figure stands."""

from functools import partial

from ...engine.projection.notes import COSTLY_RATIO, RARELY_FIXED_SHARE
from ...engine.projection.pos_file import pos_text
from ...engine.projection.result import ProjectionResult
from ..lab_layout import Download, Figure, Headline, Layout
from . import alternatives, bounds, errors, integers
from .explanation import HOW_IT_WORKS
from .style import STYLES

PROJECTION, BOUNDS, POSITION, INTEGERS = "Projection", "Bounds", "Position", "Integers"
# The P-IMMEKF does badly when its error is this many times the IMMEKF's.
FAR_WORSE = 1.5


def _headlines(result: ProjectionResult) -> list[Headline]:
    ratio, figures = result.summary["crb_ratio"], result.summary["methods"]
    price = Headline(
        "J(Ψ) / J(I)", ratio, "", "The projection's price, averaged over time; 1 loses nothing.",
        bad=ratio is None or ratio > COSTLY_RATIO,
    )  # fmt: skip
    prices = [price, alternatives.subset_headline(result), *alternatives.own_headlines(result)]
    fixed = [
        Headline(
            f"{STYLES[method][0]} fixed", 100 * figures[method]["fixed_share"], "%",
            "Epochs whose integers are singled out and pass the residual test.",
            bad=figures[method]["fixed_share"] < RARELY_FIXED_SHARE
            or bool(figures[method]["wrong_fix_share"]),
        )
        for method in result.tracks
    ]  # fmt: skip
    full_m = figures["immekf"]["position_rms_m"]
    if full_m is None:
        slips = Headline("Cycle slips", result.summary["slips"], "", "Flagged or found.")
        return [*prices, *fixed, slips]
    misses = [
        Headline(
            f"{STYLES[method][0]} error", 100 * figures[method]["position_rms_m"], "cm",
            "3D RMS against the truth, float epochs included.",
            bad=figures[method]["position_rms_m"] > FAR_WORSE * full_m,
        )
        for method in result.tracks
    ]  # fmt: skip
    return [*prices, *misses, *fixed[1:]]


def _recorded(result: ProjectionResult) -> bool:
    return result.scenario.recorded


def _simulated(result: ProjectionResult) -> bool:
    return not result.scenario.recorded


_FIGURES: list[Figure[ProjectionResult]] = [
    Figure(
        "ratio_by_rows", "CRB ratio against the rows kept", PROJECTION, alternatives.ratio_by_rows,
        lead=True,
    ),
    Figure("held_ratio", "A held Ψ under a moving sky", PROJECTION, alternatives.held_ratio),
    Figure("descents", "Finding Ψ from random starts", PROJECTION, bounds.descents),
    Figure("sky", "Sky", PROJECTION, bounds.sky, comparable=False),
    Figure(
        "projection_matrix", "Ψ at the last epoch", PROJECTION, bounds.projection_matrix,
        comparable=False,
    ),
    Figure("ground_track", "Ground track", PROJECTION, errors.ground_track, comparable=False),
    Figure("ratio_over_time", "CRB ratio over time", BOUNDS, bounds.ratio_over_time),
    Figure("position_bounds", "J(Ψ) beside J(I)", BOUNDS, bounds.bounds),
    *(
        Figure(f"position_{side.lower()}", side, POSITION, partial(errors.side_error, axis))
        for axis, side in enumerate(errors.SIDES)
    ),
    Figure("position_error", "Position error and bound", POSITION, errors.position_error),
    Figure(
        "velocity_error", "Velocity error and bound", POSITION, errors.velocity_error,
        when=_simulated,
    ),
    Figure("speed", "Speed", POSITION, errors.speed, when=_recorded),
    Figure("accuracy", "Accuracy", POSITION, errors.accuracy_table),
    Figure(
        "integers", "Ambiguities against their truth", INTEGERS, integers.ambiguities,
        comparable=False, when=_simulated,
    ),
    Figure("locks", "Phase and slips", INTEGERS, integers.locks, comparable=False, when=_recorded),
    Figure("hypotheses", "Hypotheses alive", INTEGERS, integers.hypotheses),
    Figure("top_weight", "Weight of the best hypothesis", INTEGERS, integers.top_weight),
    Figure("fix_status", "Fixed or float", INTEGERS, integers.fix_status, comparable=False),
    Figure("residual_test", "Residual test", INTEGERS, integers.residual_test),
    Figure("run_time", "Run time", INTEGERS, integers.run_time, comparable=False),
]  # fmt: skip

LAYOUT = Layout(
    title="Measurement projections",
    sentence="Three well-chosen numbers keep all that code and phase say about a position; "
    "two mixture filters find the carrier's integers with and without them.",
    headlines=_headlines,
    figures=_FIGURES,
    how_it_works=HOW_IT_WORKS,
    methods=STYLES,
    downloads=[Download("solution.pos", "RTKLIB solution (.pos)", pos_text)],
)

__all__ = ["LAYOUT"]

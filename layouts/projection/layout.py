"""The projection lab's headline figures, and where each figure stands."""

from functools import partial

from ...engine.projection.pos_file import pos_text
from ...engine.projection.result import ProjectionResult
from ..lab_layout import Download, Figure, Layout
from . import alternatives, bounds, errors, exploring, integers, signals
from .explanation import HOW_IT_WORKS
from .style import STYLES

PROJECTION, BOUNDS, POSITION, INTEGERS = "Projection", "Bounds", "Position", "Integers"
SIGNALS, STATIC = "Signals", "Static"


def _recorded(result: ProjectionResult) -> bool:
    return result.scenario.recorded


def _static(result: ProjectionResult) -> bool:
    return result.static


def _simulated(result: ProjectionResult) -> bool:
    return not result.scenario.recorded


_FIGURES: list[Figure[ProjectionResult]] = [
    Figure(
        "ratio_by_rows", "CRB ratio against the rows kept", PROJECTION, alternatives.ratio_by_rows,
        lead=True,
    ),
    Figure("held_ratio", "A held Ψ under a moving sky", PROJECTION, alternatives.held_ratio),
    Figure("descents", "Finding Ψ from random starts", PROJECTION, bounds.descents),
    Figure("sky", "Sky", PROJECTION, bounds.sky, follows_view=True, comparable=False),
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
    Figure("hypotheses", "Hypotheses alive", INTEGERS, integers.hypotheses),
    Figure("top_weight", "Weight of the best hypothesis", INTEGERS, integers.top_weight),
    Figure("fix_status", "Fixed or float", INTEGERS, integers.fix_status, comparable=False),
    Figure("residual_test", "Residual test", INTEGERS, integers.residual_test),
    Figure("run_time", "Run time", INTEGERS, integers.run_time, comparable=False),
    Figure(
        "locks", "Ambiguities, fixed and float", SIGNALS, signals.resolution, comparable=False,
        when=_recorded, lead=True,
    ),
    Figure(
        "float_reasons", "Why an epoch is not fixed", SIGNALS, signals.reasons, comparable=False,
        when=_recorded,
    ),
    Figure(
        "phase_residuals", "Carrier phase residuals", SIGNALS, signals.phase_residuals,
        comparable=False, when=_recorded,
    ),
    Figure(
        "pseudorange_residuals", "Pseudorange residuals", SIGNALS, signals.code_residuals,
        comparable=False, when=_recorded,
    ),
    Figure("convergence", "Convergence", STATIC, errors.convergence, when=_static, lead=True),
    Figure("static_position", "The one position", STATIC, errors.static_table, when=_static),
]  # fmt: skip

LAYOUT = Layout(
    title="Measurement projections",
    sentence="Three well-chosen numbers keep all that pseudoranges and carrier phases say of a "
    "position, and RTK works on them as well as on all.",
    headlines=exploring.headlines,
    timeline=exploring.timeline,
    span_headlines=exploring.headlines,
    window=exploring.window,
    without=exploring.without,
    figures=_FIGURES,
    how_it_works=HOW_IT_WORKS,
    methods=STYLES,
    downloads=[Download("solution.pos", "RTKLIB solution (.pos)", pos_text)],
)

__all__ = ["LAYOUT"]

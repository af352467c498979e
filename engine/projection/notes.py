"""Warnings about a finished run, where a method did badly."""

import numpy as np

from ..gnss.truth import height_offset_warning
from ..lab import Note
from .result import RIGHT_FIX_HORIZONTAL_M, RIGHT_FIX_VERTICAL_M, ProjectionResult
from .rtk.hypotheses import FIXED
from .settings import ProjectionSettings

METHOD_NAMES = {"immekf": "IMMEKF", "p_immekf": "P-IMMEKF"}
COSTLY_RATIO = 1.1
RARELY_FIXED_SHARE = 0.5
# By a recording's status: its name, and what it means when most epochs have it.
STATUSES = {
    "fixed": "",
    "too few phases": "too few carrier phases are tracked, or they are too noisy for integers",
    "converging": "the float ambiguities are still too uncertain; more signals or time would help",
    "undecided": "no integer vector stands out from the others",
    "misfit": "no integers fit the carrier phases, as under strong multipath",
    "imprecise": "the integers are found, but the position is too uncertain to be called fixed",
    "passes disagree": "the forward and the backward pass disagree",
}
STATUS_NAMES = tuple(STATUSES)
# A static rover's pseudoranges do not place it this far from its usual place.
MOVING_M = 30.0


def warnings_of(result: ProjectionResult, settings: ProjectionSettings) -> tuple[Note, ...]:
    """What went badly in a finished run."""
    texts = []
    if lost := int(np.isnan(result.ratio).sum()):
        texts.append(
            f"Ψ lost rank at {lost} epochs: its rows no longer see all three axes, so J(Ψ) is "
            "unbounded there. Take a smaller step, or the whitened descent."
        )
    ratio = result.summary["crb_ratio"]
    if ratio is not None and ratio > COSTLY_RATIO:
        other = "" if settings.descent == "whitened" else ", the whitened descent"
        texts.append(
            f"Ψ has not converged: it makes the position bound {ratio:.3g} times as large. "
            f"Take more steps{other} or the closed form."
        )
    if not settings.residual_term:
        texts.append(
            "The P-IMMEKF runs as printed: a shift of position fits its projected measurements to "
            "any integers, so its weights cannot find the true ones."
        )
    if height_offset := _height_offset(result):
        texts.append(height_offset)
    for method in result.tracks:
        name = METHOD_NAMES.get(method) or f"filter on the Ψ of '{method}'"
        if method in result.own and (lost := int(np.isnan(result.ratio_of(method)).sum())):
            texts.append(
                f"The {name} is blind along an axis at {lost} of {result.done} epochs: ΨH has a "
                "rank below three, so J(Ψ) is unbounded there."
            )
        is_wrong = result.wrong_fix(method)
        if height_offset:
            is_wrong &= np.hypot(*result.error_enu_m(method).T[:2]) > RIGHT_FIX_HORIZONTAL_M
        if wrong := int(is_wrong.sum()):
            how = "with wrong integers"
            if result.scenario.recorded:
                how = (
                    f"over {RIGHT_FIX_HORIZONTAL_M} m horizontally or {RIGHT_FIX_VERTICAL_M} m "
                    "vertically from the truth"
                )
            texts.append(f"The {name} calls {wrong} of {result.done} epochs fixed {how}.")
    track = result.tracks["immekf"]
    if track.fixed.mean() < RARELY_FIXED_SHARE:
        cause = "the measurements are too few or too noisy to single out the integers"
        if np.mean(track.misfit > 1) > 0.5:
            cause = "no integers fit the measurements within their assumed noise"
        if result.status:
            status = result.status["immekf"]
            cause = STATUSES[STATUS_NAMES[np.bincount(status[status != FIXED]).argmax()]]
        texts.append(
            f"Only {track.fixed.sum()} of {result.done} epochs are fixed: {cause}. "
            "The rest have the float solution."
        )
    rough_m = result.scenario.differences.rough_m
    if result.static:
        away_m = np.percentile(np.linalg.norm(rough_m - np.median(rough_m, axis=0), axis=1), 90)
        if away_m > MOVING_M:
            texts.append(
                f"motion is static, but the rover's pseudoranges move by {away_m:,.0f} m. "
                "If it moved, set motion=kinematic."
            )
    return tuple(Note(text, warning=True) for text in texts)


def _height_offset(result: ProjectionResult) -> str:
    truth = result.scenario.truth
    if truth is None or not result.scenario.recorded:
        return ""
    estimates_m = map(result.position_m, result.tracks)
    return height_offset_warning(estimates_m, truth.position_m[: result.done], has_base=True)

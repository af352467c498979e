"""What a user should be told of a finished run."""

from collections.abc import Callable
from typing import Any

from ..gnss.frames import ned_rotation
from ..gnss.truth import height_offset_warning
from ..lab import Note
from ..numerics import accuracy
from .estimators.filters import KF
from .result import RapsResult

POLICY_EFFECTS = {"relax": "relaxed", "use_all": "all ranges used", "td": "TD chose"}
FAR_WORSE = 1.5
OVERCONFIDENT_NEES = 12
# The scatter that, squared, makes a NEES of 3 into that.
OVERCONFIDENT_SCATTER = 2
FOREIGN_TRUTH_M = 1000


def warnings(result: RapsResult) -> tuple[Note, ...]:
    scores = result.scores

    def listed(key: str, show: Callable[[Any], str], above: float = 0) -> str:
        return ", ".join(
            f"{method.label} {show(scores[method.key][key])}"
            for method in result.methods
            if (scores[method.key][key] or 0) > above
        )

    def percent(share: float) -> str:
        return f"{100 * share:.3g} %"

    notes = []
    kf_m = scores["kf"]["horizontal_rms_m"]
    off_m = min(row["horizontal_median_m"] or 0 for row in scores.values())
    if result.scenario.is_recording and off_m > FOREIGN_TRUTH_M:
        text = f"Every method is {off_m / 1000:,.1f} km or more from the truth: is it this rover's?"
        notes.append(Note(text, True))
    if kf_m and (worse := listed("horizontal_rms_m", "{:.3g} m".format, FAR_WORSE * kf_m)):
        notes.append(Note(f"Far less accurate than the KF's {kf_m:.3g} m RMS: {worse}.", True))
    least = min(row["mean_nees"] or 0 for row in scores.values())
    if height_offset := _height_offset(result):
        notes.append(Note(height_offset, True))
    if least > OVERCONFIDENT_NEES and not height_offset:
        notes.append(Note(f"All are overconfident: NEES is {least:,.0f} or more, not 3.", True))
    elif result.scenario.is_recording and (scatter := _scatter(result)) > OVERCONFIDENT_SCATTER:
        text = f"Ranges scatter {scatter:,.1f} times as much as assumed: the bounds are too tight."
        notes.append(Note(text, True))
    if lost := listed("restarts_when_lost", "{}×".format):
        notes.append(Note(f"Lost its way and was restarted: {lost}.", True))
    if unproven := listed("unproven_share", percent):
        notes.append(Note(f"Unproven epochs (node budget): {unproven}."))
    if unreachable := listed("out_of_reach_share", percent):
        effect = POLICY_EFFECTS[result.settings.unreachable]
        notes.append(Note(f"Specification out of reach ({effect}): {unreachable}."))
    if steps := scores["kf"]["clock_steps"]:
        notes.append(Note(f"Steps of the receiver's clock, found and followed: {steps}."))
    if gaps := scores["kf"]["restarts_after_gaps"]:
        notes.append(Note(f"Gaps too long to predict across, each with a fresh start: {gaps}."))
    return tuple(notes)


def _height_offset(result: RapsResult) -> str:
    if (origin_m := result.scenario.origin_ecef_m) is None:
        return ""
    rotation = ned_rotation(origin_m)
    truth_m = origin_m + result.scenario.truth_m[: result.done] @ rotation
    estimates_m = origin_m + result.position_m @ rotation
    has_base = bool(result.settings.base or result.settings.use_sample_base)
    return height_offset_warning(estimates_m, truth_m, has_base=has_base)


def _scatter(result: RapsResult) -> float:
    """The KF's RMS residual in deviations, which needs no truth."""
    rows = slice(result.rows_done)
    sigma_m = result.scenario.measurements.sigma_m[rows]
    return accuracy.rms(result.history.trace.residual_m[KF, rows] / sigma_m) or 0.0

"""What a user should be told of a finished run. Each method is judged on its own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..gnss.frames import ned_rotation
from ..gnss.truth import height_offset_warning
from ..lab import Note
from ..numerics import accuracy
from .result import RapsResult

POLICY_EFFECTS = {"relax": "relaxed", "use_all": "all pseudoranges used", "td": "TD chose"}
FAR_WORSE = 1.5
LEAST_INSIDE_SHARE = 0.85
OVERCONFIDENT_NEES = 12
# The scatter that, squared, makes a NEES of 3 into that.
OVERCONFIDENT_SCATTER = 2
# Keeps a few blunders, which a method may well have dropped, from deciding its scatter.
LARGEST_SIGMAS = 10
# The share of epochs that claim the specification in vain, from which that is worth a warning.
VAIN_CLAIMS_SHARE = 0.15
MUCH_NLOS_SHARE = 1 / 3
FOREIGN_TRUTH_M = 1000


def warnings(result: RapsResult) -> tuple[Note, ...]:
    """Warnings first, then plain facts."""
    warned = (*_on_errors(result), *_on_bounds(result))
    return (*(Note(text, warning=True) for text in warned), *map(Note, _facts(result)))


def _listed(result: RapsResult, key: str, form: str, chosen: Callable[[Any], bool] = bool) -> str:
    """The methods whose score is `chosen`, each with that score."""
    values = ((method.label, result.scores[method.key][key]) for method in result.methods)
    return ", ".join(
        f"{label} {form.format(100 * value if key.endswith('_share') else value)}"
        for label, value in values
        if value is not None and chosen(value)
    )


def _on_errors(result: RapsResult) -> Iterator[str]:
    off_m = min(row["horizontal_median_m"] or 0 for row in result.scores.values())
    if result.scenario.is_recording and off_m > FOREIGN_TRUTH_M:
        yield f"Every method is {off_m / 1000:,.1f} km or more from the truth: is it this rover's?"
    kf_m = result.scores["kf"]["horizontal_rms_m"]
    if worse := _listed(result, "horizontal_rms_m", "{:.3g} m", lambda m: m > FAR_WORSE * kf_m):
        yield f"Far less accurate than the KF's {kf_m:.3g} m RMS: {worse}."
    if lost := _listed(result, "restarts_when_lost", "{}×"):
        yield f"Diverged and was restarted: {lost}."


def _on_bounds(result: RapsResult) -> Iterator[str]:
    if loose := _listed(result, "inside_bound_share", "{:.0f} %", lambda s: s < LEAST_INSIDE_SHARE):
        yield f"Overconfident: the true error is inside the 95 % bound too seldom for {loose}."
    if not result.scenario.is_recording:
        return
    if height_offset := _height_offset(result):
        yield height_offset
    if not result.has_truth:
        yield from _from_residuals(result)
    vain = np.mean(result.spec_met & ~result.bound_meets_spec, axis=1)
    claims = [
        f"{m.label} {100 * vain[m.row]:.0f} %"
        for m in result.methods
        if vain[m.row] > VAIN_CLAIMS_SHARE
    ]
    if claims:
        yield f"Epochs that meet the specification, but not by the 95 % bound: {', '.join(claims)}."


def _from_residuals(result: RapsResult) -> Iterator[str]:
    """What can be said without a truth."""
    sizes = np.abs(result.history.trace.residual_m / result.scenario.measurements.sigma_m)
    scatters = [accuracy.rms(np.minimum(row, LARGEST_SIGMAS)) or 0 for row in sizes]
    wide = [
        f"{label} {scatters[row]:.1f}×"
        for row, _, label in result.methods
        if scatters[row] > OVERCONFIDENT_SCATTER
    ]
    if wide:
        yield (
            "Residuals scatter more than assumed, so covariances are overconfident and even the "
            f"bounds may be too tight: {', '.join(wide)}."
        )


def _facts(result: RapsResult) -> Iterator[str]:
    nlos_share = result.summary["nlos_share"] or 0
    if result.scenario.is_recording and nlos_share > MUCH_NLOS_SHARE:
        yield f"The smoother takes {100 * nlos_share:.0f} % of the pseudoranges for NLOS."
    nees = _listed(result, "mean_nees", "{:,.0f}", lambda value: value > OVERCONFIDENT_NEES)
    if nees and result.scenario.is_recording and not _height_offset(result):
        yield f"Trust the bounds, not the covariances, whose NEES should be 3: {nees}."
    if unproven := _listed(result, "unproven_share", "{:.3g} %"):
        yield f"Unproven epochs (node budget): {unproven}."
    if unreachable := _listed(result, "out_of_reach_share", "{:.3g} %"):
        effect = POLICY_EFFECTS[result.settings.unreachable]
        yield f"Specification out of reach ({effect}): {unreachable}."
    if steps := result.scores["kf"]["clock_steps"]:
        yield f"Steps of the receiver's clock, found and followed: {steps}."
    if gaps := result.scores["kf"]["restarts_after_gaps"]:
        yield f"Gaps too long to predict across, each with a fresh start: {gaps}."


def _height_offset(result: RapsResult) -> str:
    if (origin_m := result.scenario.origin_ecef_m) is None:
        return ""
    rotation = ned_rotation(origin_m)
    truth_m = origin_m + result.scenario.truth_m[: result.done] @ rotation
    estimates_m = origin_m + result.position_m[[each.row for each in result.methods]] @ rotation
    has_base = bool(result.settings.base or result.settings.use_sample_base)
    return height_offset_warning(estimates_m, truth_m, has_base=has_base)

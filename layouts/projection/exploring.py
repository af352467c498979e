"""The headline figures, and what a span of time or a picked satellite offers."""

from typing import Any

import numpy as np

from ...engine.gnss.gps_time import usual_interval_s
from ...engine.numerics import accuracy
from ...engine.projection.notes import COSTLY_RATIO, RARELY_FIXED_SHARE
from ...engine.projection.result import ProjectionResult
from ..lab_layout import Headline, Timeline
from . import alternatives
from .style import STYLES, satellite_of, time_axis

# A filter on Ψy does badly when its error is this many times the IMMEKF's.
FAR_WORSE = 1.5


def headlines(result: ProjectionResult, epochs: slice | None = None) -> list[Headline]:
    """The projection's price, and each filter's error and fix rate; of the run or some epochs."""
    span = epochs or slice(None)
    ratio = accuracy.mean(result.ratio[span])
    prices = [
        Headline(
            "J(Ψ) / J(I)", ratio, "",
            "The projection's price, averaged over time; 1 loses nothing.",
            bad=ratio is None or ratio > COSTLY_RATIO,
        )
    ]  # fmt: skip
    if epochs is None:
        prices += [alternatives.subset_headline(result), *alternatives.own_headlines(result)]
    figures = {method: result.figures_of(method, span) for method in result.tracks}
    fixed = [
        Headline(
            f"{STYLES[method][0]} fix rate", _times(100, each["fixed_share"]), "%",
            "Epochs whose integer ambiguities are singled out and pass the residual test.",
            bad=(each["fixed_share"] or 0) < RARELY_FIXED_SHARE or bool(each["wrong_fix_share"]),
        )
        for method, each in figures.items()
    ]  # fmt: skip
    full_m = figures["immekf"]["position_rms_m"]
    if full_m is None:
        return [
            *prices,
            *fixed,
            Headline("Cycle slips", result.slips(span), "", "Flagged or found."),
        ]
    misses = [
        Headline(
            f"{STYLES[method][0]} error", 100 * each["position_rms_m"], "cm",
            "3D RMS against the truth, float epochs included.",
            bad=each["position_rms_m"] > FAR_WORSE * full_m,
        )
        for method, each in figures.items()
    ]  # fmt: skip
    # One row has no room for the fix rates of one's own, unless they need attention.
    return [*prices, *misses, fixed[1], *(rate for rate in fixed[2:] if rate.bad)]


def _times(factor: float, value: float | None) -> float | None:
    return None if value is None else factor * value


def timeline(result: ProjectionResult) -> Timeline:
    """All epochs of the run, also those still to come."""
    time_s = result.scenario.differences.time_s
    return Timeline.along(time_axis(result), time_s - time_s[0])


def window(result: ProjectionResult, epochs: slice) -> dict[str, Any] | None:
    """The settings that run just these epochs of a recording. A simulation has no window."""
    scenario, time_s = result.scenario, result.scenario.differences.time_s
    if not scenario.recorded:
        return None
    # A window goes by the time tags, which may be some milliseconds off.
    margin_s = usual_interval_s(time_s) / 2
    first_s, last_s = time_s[epochs][[0, -1]] - scenario.file_start_s
    start_s = max(round(float(first_s) - min(margin_s, 0.05), 3), 0.0)
    return {"start_s": start_s, "duration_s": float(np.round(last_s - start_s + margin_s, 3))}


def without(result: ProjectionResult, subject: str) -> dict[str, Any] | None:
    """The setting that also leaves this satellite of a recording out."""
    if not result.scenario.recorded or subject not in map(satellite_of, result.scenario.channels):
        return None
    return {"excluded_satellites": f"{result.excluded_satellites} {subject}".strip()}

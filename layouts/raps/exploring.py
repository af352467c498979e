"""The headline figures, and what a span of time or a picked satellite offers."""

from typing import Any

import numpy as np

from ...engine.gnss.gps_time import usual_interval_s
from ...engine.raps.notes import FAR_WORSE
from ...engine.raps.result import RapsResult
from ..lab_layout import Headline, Timeline
from .style import time_axis


def headlines(result: RapsResult, epochs: slice | None = None) -> list[Headline]:
    """Each method's error, or without a truth its risk; over the whole run or some epochs."""
    scores = result.scores if epochs is None else result.scores_over(epochs)
    kf_m = scores["kf"]["horizontal_rms_m"]

    def headline(key: str, label: str) -> Headline:
        future = " The smoother is ours, and uses the future." if key == "smoother" else ""
        if result.has_truth:
            error_m = scores[key]["horizontal_rms_m"]
            bad = error_m is not None and error_m > FAR_WORSE * kf_m
            help_text = f"Horizontal RMS against the truth.{future}"
            return Headline(f"{label} error", error_m, "m", help_text, bad)
        help_text = f"The mean over the epochs. Add a truth to see errors here.{future}"
        return Headline(f"{label} risk", scores[key]["mean_risk"], "", help_text)

    return [headline(key, label) for _, key, label in result.methods]


def timeline(result: RapsResult) -> Timeline:
    """The whole run's epochs, with a recording's clock time."""
    return Timeline.along(time_axis(result), result.scenario.measurements.time_s)


def window(result: RapsResult, epochs: slice) -> dict[str, Any] | None:
    """The settings that run just these epochs of a recording. A simulation has no window."""
    scenario = result.scenario
    if not scenario.is_recording:
        return None
    times_s = scenario.measurements.time_s
    first_s, last_s = scenario.skipped_s + times_s[epochs][[0, -1]]
    start_s = float(np.floor(1000 * first_s + 1e-3) / 1000)
    duration_s = last_s - start_s + usual_interval_s(times_s) / 2
    return {"start_s": start_s, "duration_s": round(float(duration_s), 3)}


def without(result: RapsResult, subject: str) -> dict[str, Any] | None:
    """The setting that also leaves this satellite out."""
    if subject not in result.scenario.satellites:
        return None
    return {"excluded_satellites": f"{result.settings.excluded_satellites} {subject}".strip()}

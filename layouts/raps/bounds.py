"""Whether each method's error stays inside its bound, and the bound inside the specification."""

import numpy as np

from ...engine.numerics.accuracy import finite
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, Line, Mark, Points, Rule, Table
from ..charts.palette import INK
from ..lab_layout import View
from .errors import HORIZONTAL, LEAST_SHOWN_M, SHORT
from .style import broken_at_gaps, flags, restarts, style_of, styled, time_axis, without_truth

BOUND = Axis("95 % bound", "m", log=True)
STANFORD_EPOCHS = 500


def stanford(result: RapsResult, view: View) -> Chart:
    """Bound against error at an even sample of epochs. Below the diagonal the bound misleads."""
    if not result.has_truth:
        return without_truth(HORIZONTAL, BOUND)
    some = slice(None, None, -(-result.done // STANFORD_EPOCHS))
    error_m = np.maximum(result.horizontal_error_m[:, some], LEAST_SHOWN_M)
    bound_m = result.horizontal_bound_m[:, some]
    marks: list[Mark] = [
        Points(error_m[row], bound_m[row], label, color, 3.5, alpha=0.5, times=result.time_s[some])
        for row, label, color in styled(result)
    ]
    rows = [method.row for method in result.methods]
    if (bounds_m := finite(bound_m[rows])).size:
        ends_m = [min(bounds_m.min(), result.bound_for_spec_m) / 1.5, bounds_m.max() * 1.5]
        marks.append(Line(ends_m, ends_m, "Error = bound", INK, 1.4))
    needed = Rule(y=result.bound_for_spec_m, label="Specification")
    return Chart([*marks, needed], HORIZONTAL, BOUND)


def error_and_bound(key: str, result: RapsResult, view: View) -> Chart:
    """The bound needs no truth, so it is drawn without one too."""
    method, _, color = style_of(result, key)
    time_s, error_m, bound_m = broken_at_gaps(
        result, result.time_s, result.horizontal_error_m[method], result.horizontal_bound_m[method]
    )
    marks: list[Mark] = []
    if result.has_truth:
        marks.append(Line(time_s, np.maximum(error_m, LEAST_SHOWN_M), "True error", color, 1.2))
    label = "95 % bound" if result.has_truth else "95 % bound; no truth to check it"
    marks.append(Line(time_s, bound_m, label, INK, 1.2, "dashed"))
    own = np.zeros_like(restarts(result))
    own[method] = restarts(result)[method]
    marks += flags(result, result.time_s, result.horizontal_bound_m, own, "Restart", "triangle")
    return Chart(marks, time_axis(result), HORIZONTAL)


def bound_table(result: RapsResult, view: View) -> Table:
    """How well the bounds hold, and what they say of the specification."""

    def percent(share: float | None) -> float | None:
        return None if share is None else 100 * share

    keys = ("inside_bound_share", "spec_met_share", "bound_meets_spec_share")
    rows = [
        [SHORT.get(key, label), *(percent(result.scores[key][each]) for each in keys)]
        for _, key, label in result.methods
    ]
    return Table(["Epochs (%)", "Inside bound", "Spec. met", "Met by bound"], rows)

"""Whether each method's error stays inside its bound, and the bound inside the specification."""

import numpy as np

from ...engine.numerics.accuracy import finite
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, Line, Mark, Points, Rule, Table
from ..charts.palette import INK
from ..lab_layout import View
from .errors import HORIZONTAL, LEAST_SHOWN_M, score_table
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
        ends_m = [bounds_m.min() / 1.5, bounds_m.max() * 1.5]
        marks.append(Line(ends_m, ends_m, "Error = bound; misleading below", INK, 1.4))
    needed = Rule(y=result.bound_for_spec_m, label="Bound that meets the specification")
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
    rows = [
        ("Inside the bound (%)", "inside_bound_share", 100),
        ("Median bound (m)", "median_bound_m", 1),
        ("Spec. met (%)", "spec_met_share", 100),
        ("Met by the bound (%)", "bound_meets_spec_share", 100),
    ]
    return score_table(result, "", rows)

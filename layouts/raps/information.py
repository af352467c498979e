"""The paper's figures of information and risk, and the trade between the two."""

import numpy as np

from ...engine.raps.estimators.estimation import SEARCHED
from ...engine.raps.estimators.tradeoff import trade_off
from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, Line, Mark, Points, Rule
from ..lab_layout import View
from .style import COLORS, NAMES, flags, method_lines, styled, time_axis

SCATTER_EPOCHS = 120


def information(axis: int, result: RapsResult, view: View) -> Chart:
    """The paper's Fig. 2 for one axis."""
    roots = np.sqrt(result.history.information[:, : result.done, axis])
    spec = Rule(y=result.settings.position_spec()[axis] ** 0.5, label="Specification", dash="solid")
    return Chart(
        [*method_lines(result, roots), spec],
        time_axis(result),
        Axis("√information", "1/m", limits=(0.0, None)),
    )


def risk(result: RapsResult, view: View) -> Chart:
    """The paper's risk against time, with the epochs whose optimum is unproven."""
    roots, unproven = np.sqrt(result.risk), ~result.history.proven[:, : result.done]
    crosses = flags(result, result.time_s, roots, unproven, "Unproven", "x")
    return Chart(
        [*method_lines(result, roots), *crosses],
        time_axis(result),
        Axis("√risk", limits=(0.0, None)),
    )


def information_against_risk(result: RapsResult, view: View) -> Chart:
    """Every epoch faintly, the chosen one boldly, and its curves of least risk."""
    epoch = min(view.epoch(result.scenario.epochs), result.done - 1)
    x, y = np.sqrt(result.spec_multiple), np.sqrt(result.risk)
    some = slice(None, None, -(-result.done // SCATTER_EPOCHS))
    marks: list[Mark] = [Rule(x=1.0, label="Specification")]
    marks += [
        Points(x[row, some], y[row, some], label, color, 3.5, alpha=0.35)
        for row, label, color in styled(result)
    ]
    # The curves take some milliseconds, which would delay the first frame of every run.
    for method in SEARCHED if result.progress == 1 or result.learned else ():
        curve = trade_off(result, method, epoch)
        root_multiple, root_risk = np.sqrt(curve.multiple), np.sqrt(curve.risk)
        name, color = NAMES[method], COLORS[method]
        proven = np.where(curve.proven > 0, root_risk, np.nan)
        marks += [
            Line(root_multiple, root_risk, name, color, dash="dotted", name=f"{name}, best found"),
            Line(root_multiple, proven, name, color, 2.2, name=f"{name}, proven least risk"),
        ]
    marks += [
        Points([x[row, epoch]], [y[row, epoch]], label, color, 13, "diamond", names=["This epoch"])
        for row, label, color in styled(result)
    ]
    return Chart(
        marks,
        Axis("√(information / specification)", limits=(0.0, None)),
        Axis("√risk", limits=(0.0, None)),
    )

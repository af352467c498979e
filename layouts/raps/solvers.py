"""What the choices cost to find, and whether they were proven."""

import numpy as np

from ...engine.numerics.arrays import Floats
from ...engine.raps.estimators.estimation import SEARCHED
from ...engine.raps.estimators.filters import METHODS
from ...engine.raps.result import RapsResult
from ..charts import Area, Axis, Chart, Line, Mark, Points, Rule, Table, histogram
from ..lab_layout import View
from .errors import score_table
from .style import COLORS, NAMES, flags, method_lines, styled, time_axis

SOLVE_TIME = Axis("Solve time an epoch", "ms", log=True)
EPOCH_SHARE = Axis("Epochs", "%", limits=(0.0, None))
BINS_A_DECADE = 6


def time_bars(times_s: Floats, label: str, color: str) -> Area:
    """The share of times in bins of equal ratio."""
    places = np.floor(BINS_A_DECADE * np.log10(1e3 * np.maximum(times_s, 1e-7))).astype(int)
    counts = np.bincount(places - places.min())
    edges_ms = 10 ** ((places.min() + np.arange(len(counts) + 1)) / BINS_A_DECADE)
    return histogram(edges_ms, 100 * counts / len(times_s), label, color)


def time_histogram(result: RapsResult, view: View) -> Chart:
    """The paper's Fig. 3."""
    times_s = result.history.solve_s[:, : result.done]
    return Chart(
        [time_bars(times_s[m], NAMES[m], COLORS[m]) for m in SEARCHED], SOLVE_TIME, EPOCH_SHARE
    )


def time_against_size(result: RapsResult, view: View) -> Chart:
    """The paper's Fig. 1, once the solvers have been timed."""
    x = Axis("Pseudoranges an epoch, m", log=True)
    if not result.timings:
        return Chart([], x, SOLVE_TIME, message="Press “Time the solvers” to measure this.")
    marks: list[Mark] = []
    for method in SEARCHED:
        timings = [timing for timing in result.timings if timing.method == METHODS[method]]
        sizes, means_ms = [t.ranges for t in timings], [1e3 * t.mean_s for t in timings]
        spreads = [f"mean; standard deviation {1e3 * t.std_s:.3g} ms" for t in timings]
        marks += [
            Line(sizes, means_ms, NAMES[method], COLORS[method]),
            Points(sizes, means_ms, NAMES[method], COLORS[method], names=spreads),
        ]
    return Chart(marks, x, SOLVE_TIME)


def nodes(result: RapsResult, view: View) -> Chart:
    """Each epoch's search effort against the budget."""
    history, time_s = result.history, result.time_s
    counts = np.maximum(history.nodes[:, : result.done], 1.0)
    marks: list[Mark] = [Line(time_s, counts[m], NAMES[m], COLORS[m], 1.0) for m in SEARCHED]
    marks.append(Rule(y=result.settings.node_budget, label="Budget"))
    marks += flags(result, time_s, counts, ~history.proven[:, : result.done], "Unproven", "x")
    return Chart(marks, time_axis(result), Axis("Nodes searched", log=True))


def out_of_reach(result: RapsResult, view: View) -> Chart:
    """Each method's own measure of the specification, with the epochs where none could meet it."""
    roots = np.sqrt(result.spec_multiple)
    missed = ~result.history.reachable[:, : result.done]
    strips = [
        Points(
            result.time_s[missed[row]], roots[row, missed[row]], "Out of reach", color, 4, "square"
        )
        for row, _, color in styled(result)
        if missed[row].any()
    ]
    return Chart(
        [*method_lines(result, roots), Rule(y=1.0, dash="solid"), *strips],
        time_axis(result),
        Axis("√(information / spec.)", log=True),
    )


def outcome_table(result: RapsResult, view: View) -> Table:
    """The summary's figures of risk and specification."""
    return score_table(
        result,
        "",
        [
            ("Mean risk", "mean_risk", 1),
            ("Pseudoranges used", "mean_ranges_used", 1),
            ("Spec. met (%)", "spec_met_share", 100),
            ("By the 95 % bound (%)", "bound_meets_spec_share", 100),
            ("As a matrix (%)", "matrix_spec_met_share", 100),
            ("Out of reach (%)", "out_of_reach_share", 100),
            ("Unproven (%)", "unproven_share", 100),
            ("Restarts", "restarts_when_lost", 1),
        ],
    )


def time_table(result: RapsResult, view: View) -> Table:
    """Solve times and nodes of the two searches."""
    history, done = result.history, result.done
    times_ms = 1e3 * history.solve_s[SEARCHED, :done]
    return Table(
        ["An epoch", *(NAMES[method] for method in SEARCHED)],
        [
            ["Median (ms)", *np.median(times_ms, axis=1).tolist()],
            ["Mean (ms)", *times_ms.mean(axis=1).tolist()],
            ["Longest (ms)", *times_ms.max(axis=1).tolist()],
            ["Median nodes", *np.median(history.nodes[SEARCHED, :done], axis=1).tolist()],
            ["Unproven (%)", *(100 * np.mean(~history.proven[SEARCHED, :done], axis=1)).tolist()],
        ],
    )

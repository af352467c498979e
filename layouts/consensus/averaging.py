"""Figures of plain averaging: each node under one protocol, and the protocols side by side."""

from dataclasses import replace

import numpy as np

from ...engine.consensus.estimators.averaging import MEAN, TOLERANCES
from ...engine.consensus.result import ConsensusResult
from ..charts import Axis, Chart, Line, Mark, Rule, Table
from ..charts.palette import INK
from ..lab_layout import View
from .style import STYLES, node_lines, picked_node

# An error of exactly zero has no place on a logarithmic axis.
SMALLEST_ERROR = 1e-12
NOT_THE_PAPERS = "*not the paper's"


def node_values(result: ConsensusResult, view: View) -> Chart:
    """Each node's value by round."""
    values = result.averaging.values
    lines = node_lines(result, view, np.arange(len(values)), values)
    rounds = Axis("Round", limits=(0, len(values) - 1), runs_over="rounds")
    return Chart([*lines, Rule(y=MEAN, color=INK)], rounds, Axis("Value"))


def node_errors(result: ConsensusResult, view: View) -> Chart:
    """Each node's distance from the mean by round."""
    errors = np.maximum(np.abs(result.averaging.values - MEAN), SMALLEST_ERROR)
    lines = node_lines(result, view, np.arange(len(errors)), errors)
    rounds = Axis("Round", limits=(0, len(errors) - 1), runs_over="rounds")
    # A node's error passes through zero, and such a dip should not set the scale.
    lowest = errors.max(axis=1).min() / 100
    return Chart(lines, rounds, Axis("Distance from the mean", log=True, limits=(lowest, None)))


def error_by_round(result: ConsensusResult, view: View) -> Chart:
    """Each protocol's worst error by round."""
    x = Axis(f"Round  ({NOT_THE_PAPERS})", runs_over="rounds")
    return _error_chart(result, dict.fromkeys(result.averagings, 1.0), x)


def error_by_traffic(result: ConsensusResult, view: View) -> Chart:
    """For the picked node, or the average one, sending its normal equations in each message."""
    picked = picked_node(result, view)
    kilobytes = {}
    for name, averaging in result.averagings.items():
        messages = averaging.protocol.messages_a_round()
        count = messages.mean() if picked is None else messages[picked]
        kilobytes[name] = float(count) * result.message_bytes / 1e3
    sender = "a node" if picked is None else f"node {result.network.names[picked]}"
    return _error_chart(result, kilobytes, Axis(f"Sent by {sender}", "kB"))


def _error_chart(result: ConsensusResult, cost_a_round: dict[str, float], x: Axis) -> Chart:
    precision = result.settings.precision
    marks: list[Mark] = [Rule(y=precision, color=INK)]
    reached = []
    for name, averaging in result.averagings.items():
        cost = cost_a_round[name] * np.arange(len(averaging.worst_error))
        errors = np.maximum(averaging.worst_error, SMALLEST_ERROR)
        marks.append(Line(cost, errors, *STYLES[name], _width(result, name)))
        if averaging.rounds_needed is not None:
            reached.append(cost[-1])
    # One very slow protocol must not squeeze the others against the axis.
    end = min(max(reached), 4 * float(np.median(reached))) if reached else 0.0
    return Chart(
        marks,
        replace(x, limits=(0, 1.03 * end or None)),
        Axis("Worst error over the first", log=True, limits=(precision / 3, 3.0)),
    )


def protocol_table(result: ConsensusResult, view: View) -> Table:
    """Each protocol's second eigenvalue, and the rounds that it needs."""
    rows: list[list[str | float | None]] = []
    for name, averaging in result.averagings.items():
        eigenvalue = averaging.protocol.second_eigenvalue
        rounds: str | int
        if averaging.rounds_needed is not None:
            rounds = averaging.rounds_needed
        elif averaging.diverges:
            rounds = "diverges"
        else:
            rounds = "never" if eigenvalue >= 1 else f"over {len(averaging.worst_error) - 1:,}"
        rows.append([STYLES[name][0], eigenvalue, rounds])
    rounds_header = f"Rounds to {result.settings.precision:.2g}"
    return Table([f"Protocol ({NOT_THE_PAPERS})", "Second eigenvalue", rounds_header], rows)


def probability(result: ConsensusResult, view: View, rounds: int) -> Chart:
    """The chance that all nodes are within a tolerance after these rounds."""
    lines = [
        Line(TOLERANCES, curve, *STYLES[name], _width(result, name))
        for (name, after), curve in result.probabilities.items()
        if after == rounds
    ]
    return probability_chart(lines)


def probability_chart(lines: list[Line]) -> Chart:
    """Up to where the slowest curve levels off."""
    ends = [int((np.asarray(line.y)[:-1] < 0.99).sum()) for line in lines]
    x = Axis("Tolerance q", "σ", limits=(0, max(TOLERANCES[max(ends, default=0)], 0.05)))
    return Chart(lines, x, Axis("Probability", limits=(-0.02, 1.02)))


def _width(result: ConsensusResult, name: str) -> float:
    return 2.8 if name in result.filtered else 1.5

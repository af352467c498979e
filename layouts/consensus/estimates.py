"""Figures of what is estimated: the vertical TEC and the satellites' biases."""

import numpy as np

from ...engine.consensus.ionosphere import METRES_PER_NS, METRES_PER_TECU
from ...engine.consensus.result import ConsensusResult
from ...engine.numerics import accuracy
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Chart, Line, Mark, Points, Rule, Table
from ..charts.palette import INK
from ..lab_layout import View
from .precision import padded
from .style import (
    CENTRAL,
    node_lines,
    node_styles,
    settled,
    shown_epoch,
    time_axis,
    unless_estimable,
)


def vertical_tec(result: ConsensusResult, view: View) -> Chart:
    nodes = result.consensus.estimate_m[..., 0] / METRES_PER_TECU
    central = result.central.estimate_m[:, 0, 0] / METRES_PER_TECU
    marks = node_lines(result, view, result.elapsed_h, nodes)
    marks.append(Line(result.elapsed_h, central, *CENTRAL, width=2.0))
    shown = settled(result, np.column_stack([nodes, central]))
    if result.true_tec_m is not None:
        truth = result.true_tec_m[:, 0] / METRES_PER_TECU
        marks.append(Line(result.scenario.elapsed_h, truth, "Truth", INK, 1.0))
        shown = np.append(shown, truth)
    y = Axis("Vertical TEC", "TECU", limits=padded(shown))
    return Chart(marks, time_axis(result), y, message=unless_estimable(central))


def biases(result: ConsensusResult, view: View) -> Chart:
    """The reference is moved by one constant onto the central filter's mean."""
    epoch = shown_epoch(result, view)
    central = result.biases_ns(result.central, epoch)[0][0]
    nodes = result.biases_ns(result.consensus, epoch)[0]
    marks = _bias_points(result, view, central, nodes)
    reference = result.reference_biases_m / METRES_PER_NS
    if (offset := accuracy.mean(central - reference)) is not None:
        label = "Group delays" if result.stations else "Truth"
        names = result.scenario.satellites
        marks.append(
            Points(
                _prns(result), reference + offset, label, INK, 7.0, "x", names=names, subjects=names
            )
        )
    y = Axis(f"P1−P2 bias against {result.scenario.satellites[0]}", "ns")
    return Chart(marks, _prn_axis(), y, message=unless_estimable(central[1:]))


def bias_errors(result: ConsensusResult, view: View) -> Chart:
    epoch = shown_epoch(result, view)
    central = result.bias_errors_ns(result.central, epoch)[0]
    marks = _bias_points(result, view, central, result.bias_errors_ns(result.consensus, epoch))
    y = Axis("Minus group delay" if result.stations else "Minus truth", "ns")
    message = unless_estimable(central)
    if not np.isfinite(result.reference_biases_m).any():
        message = "SP3 files hold no group delays: add broadcast navigation"
    return Chart([*marks, Rule(y=0.0, color=INK)], _prn_axis(), y, message=message)


def station_table(result: ConsensusResult, view: View) -> Table:
    errors_ns = result.bias_errors_ns(result.consensus, shown_epoch(result, view))
    rows = [
        [*station, accuracy.rms(errors)]
        for station, errors in zip(result.stations, errors_ns, strict=True)
    ]
    return Table(["Station", "Codes", "Rate (s)", "Epochs", "Bias RMS (ns)"], rows)


def _bias_points(result: ConsensusResult, view: View, central: Floats, nodes: Floats) -> list[Mark]:
    prns, satellites = _prns(result), result.scenario.satellites
    marks: list[Mark] = [
        Points(prns, central, *CENTRAL, 9.0, "square", 0.8, satellites, subjects=satellites)
    ]
    for style in node_styles(result, view):
        names = [f"{satellite}, {style.name}" for satellite in satellites]
        size = 2.2 + 1.5 * style.width
        marks.append(
            Points(
                prns,
                nodes[style.node],
                style.label,
                style.color,
                size,
                "circle",
                style.alpha,
                names,
                subjects=[(satellite, style.name) for satellite in satellites],
            )
        )
    return marks


def _prns(result: ConsensusResult) -> list[int]:
    return [int(name[1:]) for name in result.scenario.satellites]


def _prn_axis() -> Axis:
    return Axis("GPS satellite", "PRN", limits=(0, None))

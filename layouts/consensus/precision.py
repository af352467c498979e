"""Figures of the filters' precision: lone and consensus against central, belief against truth."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...engine.consensus.ionosphere import METRES_PER_TECU
from ...engine.consensus.result import ConsensusResult
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Band, Chart, Line, Mark, Points, Rule, boxplot
from ..charts.palette import INK
from ..lab_layout import View
from .style import (
    CENTRAL,
    CONSENSUS,
    LONE,
    MAX_NAMED_TICKS,
    STYLES,
    TecState,
    focus_node,
    node_lines,
    node_name,
    node_styles,
    padded,
    settled,
    time_axis,
    unless_estimable,
)


def consensus_ratios(result: ConsensusResult, view: View, state: TecState) -> Chart:
    """Each node's true σ over the central one, and the worst node of each method of one's own."""
    ratios = result.std_ratios(result.consensus, state.column)
    marks: list[Mark] = [
        *node_lines(result, view, result.elapsed_h, ratios),
        Rule(y=1.0, color=CENTRAL[1]),
    ]
    for key in result.own_methods:
        worst = np.fmax.reduce(result.std_ratios(result.filtered[key][0], state.column), axis=1)
        marks.append(Line(result.elapsed_h, worst, *STYLES[key], 2.2, name="Worst node"))
        ratios = np.column_stack([ratios, worst])
    highest = max(settled(result, ratios).max(initial=1.0), 1.005)
    margin = 0.06 * (highest - 1)
    y = Axis("σ over central", limits=(1 - margin, highest + margin))
    return Chart(marks, time_axis(result), y, message=unless_estimable(ratios))


def lone_ratio(result: ConsensusResult, view: View, state: TecState) -> Chart:
    """One node's σ over the central one, alone and with consensus."""
    node = focus_node(result, view)
    lone, linked = (
        result.std_ratios(solutions, state.column)[:, node]
        for solutions in (result.lone, result.consensus)
    )
    name, count = node_name(result, node), result.network.graph.size
    marks: list[Mark] = [
        Line(result.elapsed_h, lone, f"{name} alone", LONE[1]),
        Line(result.elapsed_h, linked, *CONSENSUS, name=name),
        Rule(y=count**0.5, label=f"√{count}", color=INK),
    ]
    highest = max(settled(result, np.column_stack([lone, linked])).max(initial=0), count**0.5)
    y = Axis("σ over central", limits=(0.9, 1.08 * highest))
    return Chart(marks, time_axis(result), y, message=unless_estimable(linked))


def lone_deviation(result: ConsensusResult, view: View, state: TecState) -> Chart:
    """A lone receiver's σ beside the central one."""
    node = focus_node(result, view)
    curves = {
        (f"{node_name(result, node)} alone", LONE[1], "solid"): result.lone.true_std_m[:, node],
        (*CENTRAL, "solid"): result.central.true_std_m[:, 0],
    }
    return _deviations(result, curves, state.column, state.unit)


def believed_and_true(result: ConsensusResult, view: View) -> Chart:
    """One node's σ of the vertical TEC, as it believes it and as it is."""
    node = focus_node(result, view)
    nodes = result.consensus
    curves = {
        (f"{node_name(result, node)}: true", CONSENSUS[1], "solid"): nodes.true_std_m[:, node],
        (*CENTRAL, "solid"): result.central.true_std_m[:, 0],
        ("Believed", INK, "dashed"): nodes.believed_std_m[:, node],
        (*LONE, "solid"): result.lone.true_std_m[:, node],
    }
    return _deviations(result, curves, 0, "TECU")


def _deviations(
    result: ConsensusResult, curves: dict[tuple[str, str, Any], Floats], column: int, unit: str
) -> Chart:
    values = np.column_stack([curve[:, column] for curve in curves.values()]) / METRES_PER_TECU
    lines = [
        Line(result.elapsed_h, curve, label, color, dash=dash)
        for (label, color, dash), curve in zip(curves, values.T, strict=True)
    ]
    # The steady state matters here, and the curves are still falling steeply after an hour.
    late = [settled(result, curve) for curve in values.T]
    tops = [min(curve.max(), 1.5 * np.percentile(curve, 90)) for curve in late if curve.size]
    y = Axis("σ", unit, limits=(0, 1.05 * max(tops) if tops else None))
    return Chart(lines, time_axis(result), y, message=unless_estimable(values))


def bias_times(result: ConsensusResult, view: View) -> Chart:
    """A box for the central filter and for each node; a triangle counts the DCBs left out."""
    minutes = np.vstack([result.minutes_to_target(result.central), result.node_minutes_to_target])
    marks = boxplot(0, minutes[0], CENTRAL[1], CENTRAL[0])
    for style in node_styles(result, view):
        box = boxplot(style.node + 1, minutes[style.node + 1], style.color, style.name)
        marks += [replace(m, subjects=style.name) for m in box if isinstance(m, Line | Band)]
    names = ("C", *_tick_names(result.network.names))
    missing = np.isnan(minutes).sum(axis=1)
    if result.progress == 1 and missing.any() and np.isfinite(minutes).any():
        places = np.flatnonzero(missing)
        counts = [f"{missing[place]} never this precise" for place in places]
        top = np.full(len(places), 1.08 * np.nanmax(minutes))
        marks.append(
            Points(places, top, "Some DCBs never get there", INK, 5.0, "triangle", names=counts)
        )
    ticks = (
        {float(at): name for at, name in enumerate(names)}
        if len(names) <= MAX_NAMED_TICKS + 1
        else None
    )
    target = f"{result.settings.bias_target_ns:.2g} ns"
    return Chart(
        marks,
        Axis("Node (C: central)", limits=(-0.6, len(names) - 0.4), ticks=ticks),
        Axis(f"In view until {target}", "min", limits=(0, None)),
        message="" if np.isfinite(minutes).any() else f"No DCB is within {target}",
    )


def _tick_names(names: tuple[str, ...]) -> tuple[str, ...]:
    """Four letters where they tell the stations apart: ticks that overlap are not drawn."""
    short = tuple(name[:4] for name in names)
    return short if len(set(short)) == len(names) else names


def node_traffic(result: ConsensusResult, view: View) -> Chart:
    """Each node's precision against the bytes that it sends."""
    kilobytes, ratios = (
        result.bytes_an_epoch(result.settings.protocol) / 1e3,
        result.node_std_ratios,
    )
    marks: list[Mark] = [
        Points(
            kilobytes[[style.node]],
            ratios[[style.node]],
            style.label,
            style.color,
            9.0,
            alpha=style.alpha,
            names=[style.name],
            subjects=[style.name],
        )
        for style in node_styles(result, view)
    ]
    names = [node_name(result, node) for node in range(len(ratios))]
    for key in result.own_methods:
        own = result.bytes_an_epoch(key) / 1e3, result.median_std_ratios(result.filtered[key][0])
        marks.append(Points(*own, *STYLES[key], 8.0, "diamond", names=names, subjects=names))
    return Chart(
        [*marks, Rule(y=1.0, color=CENTRAL[1])],
        Axis("Sent between two epochs", "kB", limits=(0, None)),
        Axis("Median σ over central"),
        message=unless_estimable(ratios),
    )


def overconfidence(result: ConsensusResult, view: View) -> Chart:
    """Each node's true σ over the one that it believes."""
    ratios = result.consensus.true_std_m[..., 0] / result.consensus.believed_std_m[..., 0]
    marks: list[Mark] = [
        *node_lines(result, view, result.elapsed_h, ratios),
        Rule(y=1.0, color=INK),
    ]
    y = Axis("True over believed σ", limits=padded(np.append(settled(result, ratios), 1)))
    return Chart(marks, time_axis(result), y, message=unless_estimable(ratios))


def tec_error(result: ConsensusResult, view: View) -> Chart:
    """Against the truth; for stations, which have none, against the central filter."""
    node, time_h = focus_node(result, view), result.elapsed_h
    nodes, central = result.consensus, result.central
    believed, true = (
        2 * part[:, node, 0] / METRES_PER_TECU for part in (nodes.believed_std_m, nodes.true_std_m)
    )
    marks: list[Mark]
    if result.stations or result.reference.tec_tecu is None:
        # The central filter is optimal, so its error is uncorrelated with this difference.
        shared = 2 * central.true_std_m[:, 0, 0] / METRES_PER_TECU
        true = np.sqrt(np.maximum(true**2 - shared**2, 0.0))
        label, reference_m = "Node minus central", central.estimate_m[:, 0, 0]
        marks = [Band(time_h, -true, true, "Expected ±2σ", CONSENSUS[1])]
    else:
        label, reference_m = "Error", METRES_PER_TECU * result.reference.tec_tecu[: result.epochs]
        marks = [
            Band(time_h, -true, true, "True ±2σ", CONSENSUS[1]),
            Line(time_h, believed, "Believed ±2σ", INK, 1.0, "dashed", name="upper"),
            Line(time_h, -believed, "Believed ±2σ", INK, 1.0, "dashed", name="lower"),
        ]
    error = (nodes.estimate_m[:, node, 0] - reference_m) / METRES_PER_TECU
    marks.append(Line(time_h, error, node_name(result, node), CONSENSUS[1]))
    y = Axis(label, "TECU", limits=padded(settled(result, np.column_stack([error, true, -true]))))
    return Chart(marks, time_axis(result), y, message=unless_estimable(error))

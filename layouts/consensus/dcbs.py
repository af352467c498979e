"""Figures of the satellites' differential code biases, a constellation at a time."""

import numpy as np

from ...engine.consensus.result import ConsensusResult
from ...engine.gnss.constants import SYSTEM_NAMES
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Axis, Chart, Line, Mark, Marker, Points, Rule, Table
from ..charts.palette import INK, RED, series_color
from ..lab_layout import View
from .style import CENTRAL, node_styles, shown_epoch, unless_estimable

MARKERS: tuple[Marker, ...] = ("square", "diamond", "triangle")
COLORS = (CENTRAL[1], RED, series_color(7), series_color(9))


def has_system(system: str, result: ConsensusResult) -> bool:
    """Whether the run has DCBs of this constellation."""
    return bool(_groups(result, system))


def dcbs(result: ConsensusResult, view: View, system: str) -> Chart:
    """Each pair's reference is moved by one constant onto the central filter's mean."""
    epoch, groups = shown_epoch(result, view), _groups(result, system)
    central = result.dcbs_ns(result.central, epoch)[0][0]
    marks = _points(result, view, groups, central, result.dcbs_ns(result.consensus, epoch)[0])
    reference = central - result.dcb_errors_ns(result.central, epoch)[0]
    columns = np.flatnonzero(np.isin(result.scenario.groups, groups) & np.isfinite(reference))
    if columns.size:
        label, names = "Reference" if result.stations else "Truth", _names(result, columns)
        place = _prns(names), reference[columns]
        marks.append(Points(*place, label, INK, 7.0, "x", names=names, subjects=names))
    pivots = " or ".join(dict.fromkeys(_names(result, np.array(groups))))
    estimated = np.isin(result.scenario.groups, groups)
    estimated[groups] = False
    y = Axis(f"DCB against {pivots}", "ns")
    return Chart(marks, _prn_axis(system), y, message=unless_estimable(central[estimated]))


def dcb_errors(result: ConsensusResult, view: View, system: str) -> Chart:
    """At a recording's last epoch, bars show the central filter's stated σ."""
    epoch, groups = shown_epoch(result, view), _groups(result, system)
    judged = [group for group in groups if result.reference.sources[group].name]
    y = Axis("Minus reference" if result.stations else "Minus truth", "ns")
    if not judged:
        return Chart((), _prn_axis(system), y, message="Add a Bias-SINEX file as reference")
    central = result.dcb_errors_ns(result.central, epoch)[0]
    marks = _points(result, view, judged, central, result.dcb_errors_ns(result.consensus, epoch))
    columns = np.flatnonzero(np.isin(result.scenario.groups, judged))
    if result.dcb_covariance_m2 is not None and epoch == result.epochs - 1:
        bars = central[columns, None] + result.zero_mean_std_ns[columns, None] * [-2, 2, np.nan]
        x = np.repeat(_prns(_names(result, columns)), 3)
        marks.append(Line(x, bars.ravel(), "±2σ", CENTRAL[1], 1.0))
    marks.append(Rule(y=0.0, color=INK))
    return Chart(marks, _prn_axis(system), y, message=unless_estimable(central[columns]))


def pair_table(result: ConsensusResult, view: View) -> Table:
    """The central filter's last misfit for each code pair, beside the σ that it states."""
    errors_ns = result.dcb_errors_ns(result.central)[0]
    rows: list[list[str | float | None]] = [
        [
            pair.label,
            result.dcb_rms_ns(errors_ns, group),
            result.dcb_rms_ns(result.zero_mean_std_ns, group),
            result.reference.sources[group].name.removeprefix("the ") or None,
        ]
        for group, pair in enumerate(result.scenario.pairs)
    ]
    return Table(["Code pair", "Misfit (ns)", "σ (ns)", "Reference"], rows)


def station_table(result: ConsensusResult, view: View) -> Table:
    """What each station gave, and the misfit of its consensus filter's DCBs."""
    errors_ns = result.dcb_errors_ns(result.consensus, shown_epoch(result, view))
    rows = [
        [*station[:4], result.dcb_rms_ns(errors), station.arcs, station.slips]
        for station, errors in zip(result.stations, errors_ns, strict=True)
    ]
    return Table(["Station", "Codes", "Rate (s)", "Epochs", "Bias RMS (ns)", "Arcs", "Slips"], rows)


def _groups(result: ConsensusResult, system: str) -> list[int]:
    return [at for at, pair in enumerate(result.scenario.pairs) if pair.system == system]


def _points(
    result: ConsensusResult, view: View, groups: list[int], central: Floats, nodes: Floats
) -> list[Mark]:
    """The central filter's values (columns,) for each pair, and the nodes' for the first pair."""
    scenario = result.scenario
    marks: list[Mark] = []
    for rank, group in enumerate(groups):
        columns = np.flatnonzero(scenario.groups == group)
        names = _names(result, columns)
        label = f"Central, {scenario.pairs[group].codes}" if result.stations else CENTRAL[0]
        style = label, COLORS[rank % 4], 9.0, MARKERS[rank % 3], 0.8
        marks.append(Points(_prns(names), central[columns], *style, names, subjects=names))
    columns = np.flatnonzero(scenario.groups == groups[0])
    names = _names(result, columns)
    for node in node_styles(result, view) if len(nodes) > 1 else ():
        marks.append(
            Points(
                _prns(names),
                nodes[node.node, columns],
                node.label,
                node.color,
                2.2 + 1.5 * node.width,
                alpha=node.alpha,
                names=[f"{name}, {node.name}" for name in names],
                subjects=[(name, node.name) for name in names],
            )
        )
    return marks


def _names(result: ConsensusResult, columns: Ints) -> list[str]:
    return [result.scenario.satellites[column] for column in columns]


def _prns(names: list[str]) -> list[int]:
    return [int(name[1:]) for name in names]


def _prn_axis(system: str) -> Axis:
    return Axis(f"{SYSTEM_NAMES[system]} satellite", "PRN", limits=(0, None))

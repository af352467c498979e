"""Colours and names that every consensus figure shares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...engine.consensus.result import ConsensusResult
from ...engine.consensus.settings import ConsensusSettings
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Line
from ..charts.palette import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY
from ..lab_layout import View
from ..method_styles import MethodStyles

CENTRAL = ("Central", GREEN)
LONE = ("Lone", RED)
CONSENSUS = ("Consensus", BLUE)

# A star marks what is not the paper's.
STYLES = MethodStyles(
    {
        "consensus": ("Chosen protocol", BLUE),
        "worst": ("Worst node", BLUE),
        "local": LONE,
        "max_degree": ("1: degree", ORANGE),
        "uniform": ("2: 1/n", PURPLE),
        "metropolis": ("3: Metropolis", SKY),
        "pairwise": ("4: pairwise", "#999933"),
        "optimal": ("Optimal*", "#6f5fd0"),
        "chebyshev": ("Chebyshev*", "#aa4499"),
    },
    ConsensusSettings,
)
# So few nodes are told apart by colour; more are grouped by their number of links.
OWN_COLORS = (BLUE, ORANGE, PURPLE, SKY, "#999933")
FAILING_COLOR = "#a0522d"
MAX_NAMED_TICKS = 20


class TecState(NamedTuple):
    """One of the plane's three states, and what to call it."""

    column: int
    name: str
    title: str
    unit: str


TEC = (
    TecState(0, "vertical", "Vertical TEC", "TECU"),
    TecState(1, "north", "North gradient", "TECU/rad"),
    TecState(2, "east", "East gradient", "TECU/rad"),
)


@dataclass(frozen=True)
class NodeStyle:
    node: int
    name: str
    label: str
    color: str
    alpha: float = 0.9
    width: float = 1.2

    def line(self, x: ArrayLike, y: ArrayLike) -> Line:
        style = self.label, self.color, self.width
        return Line(x, y, *style, alpha=self.alpha, name=self.name, subjects=self.name)


def node_name(result: ConsensusResult, node: int) -> str:
    """A node as legends and subjects call it."""
    name = result.network.names[node]
    return name if result.stations else f"Node {name}"


def picked_node(result: ConsensusResult, view: View) -> int | None:
    """The node that was clicked, on the map or in a plot. A pick may outlive its node."""
    nodes = range(result.network.graph.size)
    named = (node for node in nodes if node_name(result, node) == view.subject)
    return next(named, view.picked if view.picked in nodes else None)


def node_styles(result: ConsensusResult, view: View) -> list[NodeStyle]:
    """In drawing order: a picked node comes last and stands out."""
    picked = picked_node(result, view)
    degrees = result.network.graph.degrees
    fewest, most = degrees.min(), degrees.max()
    styles = []
    for node, degree in enumerate(degrees):
        name = node_name(result, node)
        if len(degrees) <= len(OWN_COLORS):
            label, color = name, OWN_COLORS[node]
        elif node == result.settings.failed_node - 1:
            label, color = f"{name} (dies)", FAILING_COLOR
        elif fewest == most:
            label, color = "Nodes", BLUE
        elif degree == fewest:
            label, color = "Fewest links", ORANGE
        else:
            label, color = ("Most links", PURPLE) if degree == most else ("Other nodes", BLUE)
        if node != picked:
            styles.append(NodeStyle(node, name, label, color, 0.9 if picked is None else 0.3))
    if picked is not None:
        name = node_name(result, picked)
        styles.append(NodeStyle(picked, name, name, INK, 1.0, 2.4))
    return styles


def node_lines(result: ConsensusResult, view: View, x: ArrayLike, values: Floats) -> list[Line]:
    """One line for each column of `values`."""
    return [style.line(x, values[:, style.node]) for style in node_styles(result, view)]


def focus_node(result: ConsensusResult, view: View) -> int:
    """The picked node, or else the failing one, or else the first with the fewest links."""
    if (picked := picked_node(result, view)) is not None:
        return picked
    if result.settings.failed_node:
        return result.settings.failed_node - 1
    return int(result.network.graph.degrees.argmin())


def shown_epoch(result: ConsensusResult, view: View) -> int:
    """The cursor's epoch, or the last one done."""
    return min(view.epoch(len(result.scenario.time_s)), result.epochs - 1)


def time_axis(result: ConsensusResult) -> Axis:
    """Elapsed hours; a recording has its clock time too."""
    scenario = result.scenario
    limits = 0.0, max(scenario.elapsed_h[-1], scenario.interval_s / 3600)
    start_s = float(scenario.time_s[0]) if result.stations else None
    return Axis("Time", "h", limits=limits, runs_over="time", start_gps_s=start_s)


def settled(result: ConsensusResult, values: Floats) -> Floats:
    """The values after the first hour, or the first quarter of a short run; all, until then.

    Axes are fitted to these: the first estimates are hundreds of times less precise.
    """
    late = values[result.elapsed_h >= min(1.0, result.scenario.elapsed_h[-1] / 4)]
    late = late if np.isfinite(late).any() else values
    return late[np.isfinite(late)]


def unless_estimable(values: Floats) -> str:
    """A chart's message if all its values are NaN."""
    return "" if np.isfinite(values).any() else "Nothing is estimable yet"


def padded(values: Floats) -> tuple[float | None, float | None]:
    """Axis limits with a margin around the values."""
    if not values.size:
        return None, None
    margin = max(0.08 * np.ptp(values), 1e-3)
    return float(values.min() - margin), float(values.max() + margin)

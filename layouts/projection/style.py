"""Names, colours and axes that the projection lab's figures share."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from ...engine.projection.notes import METHOD_NAMES
from ...engine.projection.result import ProjectionResult
from ...engine.projection.settings import ProjectionSettings
from ..charts import Axis, Dash, Line
from ..charts.palette import BLUE, GREEN, INK, ORANGE, PURPLE, RED, SKY
from ..method_styles import MethodStyles

BUILT_IN = {"immekf": (METHOD_NAMES["immekf"], BLUE), "p_immekf": (METHOD_NAMES["p_immekf"], RED)}
STYLES = MethodStyles(BUILT_IN, ProjectionSettings)
DESCENT_STYLES = {
    "fixed_step": ("Fixed step", ORANGE),
    "line_search": ("Line search", PURPLE),
    "whitened": ("Whitened", GREEN),
    "closed_form": ("Closed form", INK),
}
FIXED_COLOR, FLOAT_COLOR, WRONG_COLOR, CHANNEL_COLOR = GREEN, ORANGE, PURPLE, SKY
RATIO = "J(Ψ) / J(I)"
NO_TRUTH = "Add a truth file or a true position to see errors."


def time_axis(result: ProjectionResult) -> Axis:
    """The whole run, also while the result is partial."""
    time_s = result.scenario.differences.time_s
    return Axis(
        "Time", "s", limits=(0.0, float(time_s[-1] - time_s[0]) or 1.0), runs_over="time",
        start_gps_s=float(time_s[0]) if result.scenario.recorded else None,
    )  # fmt: skip


def satellite_of(channel: str) -> str:
    """Such as G12 for G12 L1: the subject of whatever shows that channel."""
    return channel.partition(" ")[0]


def filter_line(method: str, x: ArrayLike, y: ArrayLike, satellite: str = "") -> Line:
    """The filters mostly coincide, so the first is drawn wider, and one's own are dashed."""
    label, color = STYLES[method]
    dash: Dash = "solid" if method in BUILT_IN else "dashed"
    return Line(
        x,
        y,
        label,
        color,
        3.2 if method == "immekf" else 1.5,
        dash,
        name=satellite,
        subjects=satellite or (),
    )


def both_filters(result: ProjectionResult, values: Callable[[str], ArrayLike]) -> list[Line]:
    """A line over time for each method."""
    return [filter_line(method, result.elapsed_s, values(method)) for method in result.tracks]

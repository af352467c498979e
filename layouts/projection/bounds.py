"""Figures of the projection itself: its price, its shape, and the sky it is made for."""

import numpy as np

from ...engine.gnss.constants import SYSTEM_NAMES
from ...engine.numerics.arrays import Floats, Ints
from ...engine.projection.result import ProjectionResult
from ..charts import Axis, Chart, Grid, Line, Mark, Points, Rule, Texts
from ..charts.palette import GREY, INK, series_color
from ..charts.sky_plot import on_sky, sky_chart
from ..lab_layout import View
from .style import (
    CHANNEL_COLOR,
    DESCENT_STYLES,
    RATIO,
    STYLES,
    filter_line,
    satellite_of,
    time_axis,
)

SKY_TRACK_POINTS = 40
MAX_NAMED_SATELLITES = 14


def log_spaced(count: int, points: int = 150) -> Ints:
    """Indices below `count` that lie evenly on a logarithmic axis."""
    return np.unique(np.round(np.geomspace(1, count, points)).astype(np.int64)) - 1


def descents(result: ProjectionResult, view: View) -> Chart:
    """J(Ψ)/J(I) against the iteration, for each descent and start."""
    last = result.compared_iterations + 1
    marks: list[Mark] = []
    for method, start, ratios in result.curves:
        label, color = DESCENT_STYLES[method]
        shown = np.where(np.isfinite(ratios), ratios, np.nan)
        if method == "closed_form":
            marks.append(Line([1, last], [shown[0]] * 2, label, color, 1.2, "dashed"))
        else:
            at = log_spaced(len(ratios))
            marks.append(Line(at + 1, shown[at], label, color, 1.4, name=f"start {start + 1}"))
    x = Axis("Iteration (1 is the start)", log=True, limits=(1, last))
    return Chart(marks, x, Axis(RATIO, log=True))


def ratio_over_time(result: ProjectionResult, view: View) -> Chart:
    """The price of each filter's Ψ."""
    marks = [
        *(filter_line(m, result.elapsed_s, result.ratio_of(m)) for m in ("p_immekf", *result.own)),
        Line([0, result.elapsed_s[-1]], [1.01, 1.01], "1 % more", GREY, 1.2, "dashed"),
    ]
    unseen = all(np.isnan(line.y).all() for line in marks[:-1])
    lost = "Ψ has lost rank, so J(Ψ) is unbounded." if unseen else ""
    return Chart(marks, time_axis(result), Axis(RATIO, limits=(0.999, None)), message=lost)


def bounds(result: ProjectionResult, view: View) -> Chart:
    """The bound on the position's mean squared error, with and without Ψ."""
    full_cm2 = 1e4 * result.full_cost_m2
    marks = [
        Line(result.elapsed_s, full_cm2, "J(I)", STYLES["immekf"][1], 3.2),
        Line(result.elapsed_s, result.ratio * full_cm2, "J(Ψ)", STYLES["p_immekf"][1], 1.5),
    ]
    top_cm2 = 1.15 * float(np.max(np.fmax(result.ratio, 1) * full_cm2))
    return Chart(marks, time_axis(result), Axis("Bound on the MSE", "cm²", limits=(0, top_cm2)))


def projection_matrix(result: ProjectionResult, view: View) -> Chart:
    """Each row over its largest entry, since J does not depend on a row's scale."""
    psi, codes = result.projection, result.projection_codes
    rows, columns = psi.shape
    largest = np.abs(psi).max(axis=1, keepdims=True)
    grid = Grid(
        np.arange(1, columns + 1), np.arange(1, rows + 1), psi / np.where(largest > 0, largest, 1),
        "Weight", limits=(-1, 1), diverging=True,
    )  # fmt: skip
    ticks = {(codes + 1) / 2: "pseudorange", (codes + columns + 1) / 2: "carrier phase"}
    row_ticks = {float(row): str(row) for row in range(1, rows + 1, -(-rows // 6))}
    return Chart(
        [grid, Rule(x=codes + 0.5, dash="solid", width=0.8)],
        Axis("Double difference", ticks=ticks, limits=(0.5, columns + 0.5)),
        Axis("Row of Ψ", ticks=row_ticks, limits=(0.5, rows + 0.5)),
    )


def sky(result: ProjectionResult, view: View) -> Chart:
    """Each satellite's path over the whole run, and its place at the cursor."""
    scenario, count = result.scenario, len(result.scenario.differences.time_s)
    epochs = np.linspace(0, count - 1, SKY_TRACK_POINTS).astype(int)
    differences = scenario.at(np.append(epochs, view.epoch(count)))
    x, y = _on_sky(-differences.direction @ result.to_local.T)
    channels = np.array([satellite_of(name) for name in scenario.channels])

    marks: list[Mark] = []
    kinds: dict[str, list[tuple[float, float, str]]] = {}
    for name in dict.fromkeys(channels.tolist()):
        east, north = (np.fmax.reduce(each[:, channels == name], axis=1) for each in (x, y))
        marks.append(Line(east[:-1], north[:-1], color=GREY, width=1.2, name=name, subjects=name))
        kind = "Pivot" if name == channels[0] else "Satellite"
        places = kinds.setdefault(SYSTEM_NAMES[name[0]] if scenario.recorded else kind, [])
        places.append((east[-1], north[-1], name))
    in_view = sum(np.isfinite(east) for places in kinds.values() for east, _, _ in places)
    for index, (kind, places) in enumerate(kinds.items()):
        easts, norths, names = zip(*places, strict=True)
        color = (
            series_color(index) if scenario.recorded else INK if kind == "Pivot" else CHANNEL_COLOR
        )
        marks.append(Points(easts, norths, kind, color, 8.0, names=names, subjects=names))
        if in_view <= MAX_NAMED_SATELLITES and not names[0].startswith("S"):
            marks.append(Texts(easts, norths, names, offset_px=(0, 10)))
    return sky_chart(marks)


def _on_sky(local: Floats) -> tuple[Floats, Floats]:
    east, north, up = np.moveaxis(local, -1, 0)
    return on_sky(*np.degrees([np.arctan2(east, north), np.arctan2(up, np.hypot(east, north))]))

"""Figures of where the filters put the rover, and how far that is from the truth."""

import numpy as np

from ...engine.gnss.frames import to_geodetic
from ...engine.numerics.arrays import Floats
from ...engine.projection.result import ProjectionResult
from ..charts import Axis, Band, Chart, Line, Mark, Origin, Points, Table
from ..charts.palette import GREY, INK, series_color
from ..lab_layout import View
from .style import FIXED_COLOR, FLOAT_COLOR, NO_TRUTH, STYLES, both_filters, time_axis

SIDES = ("East", "North", "Up")
# A log axis has no zero, and a tenth of a millimetre is beyond any receiver.
LEAST_M = 1e-4


def ground_track(result: ProjectionResult, view: View) -> Chart:
    """The P-IMMEKF's positions, from the truth's first point where there is one."""
    position_m, fixed = result.position_m("p_immekf"), result.tracks["p_immekf"].fixed
    truth, origin_m = result.scenario.truth, position_m[0]
    marks: list[Mark] = []
    if truth is not None and np.isfinite(truth.position_m[0]).all():
        origin_m = truth.position_m[0]
    east_m, north_m, _ = result.to_local @ (position_m - origin_m).T
    for label, color, size, at in (
        ("Fixed", FIXED_COLOR, 3.0, fixed),
        ("Float", FLOAT_COLOR, 5.0, ~fixed),
    ):
        marks.append(
            Points(east_m[at], north_m[at], label, color, size, times=result.elapsed_s[at])
        )
    if truth is not None:
        east_m, north_m, _ = result.to_local @ (truth.position_m - origin_m).T
        if np.nanmax(np.hypot(east_m, north_m), initial=0) > 0:
            marks.append(Line(east_m, north_m, "Truth", INK, 1.0))
        else:
            marks.append(Points([0], [0], "Truth", INK, 10.0, "x"))
    origin = Origin(*map(float, to_geodetic(origin_m)[:2])) if result.scenario.recorded else None
    return Chart(marks, Axis("East", "m"), Axis("North", "m"), equal_scales=True, origin=origin)


def _spread(covariances: Floats) -> Floats:
    return np.sqrt(np.maximum(np.trace(covariances, axis1=1, axis2=2), 0))


def position_error(result: ProjectionResult, view: View) -> Chart:
    """Beside the CRB and the filter's own σ."""
    marks = []
    if result.scenario.truth is not None:
        marks = both_filters(
            result, lambda m: np.maximum(np.linalg.norm(result.error_enu_m(m), axis=1), LEAST_M)
        )
    believed_m = _spread(result.tracks["p_immekf"].covariance[:, :3, :3])
    marks.append(Line(result.elapsed_s, np.sqrt(result.full_cost_m2), "√J(I)", GREY, 1.4, "dashed"))
    marks.append(Line(result.elapsed_s, np.maximum(believed_m, LEAST_M), "Filter's σ", INK, 1.4))
    return Chart(marks, time_axis(result), Axis("3D error", "m", log=True))


def velocity_error(result: ProjectionResult, view: View) -> Chart:
    """A simulation's, beside the filter's own σ."""
    truth = result.scenario.truth
    assert truth is not None
    assert truth.velocity_m_s is not None
    true_m_s = truth.velocity_m_s[: result.done]

    def error_m_s(method: str) -> Floats:
        error = np.linalg.norm(result.tracks[method].state[:, 3:] - true_m_s, axis=1)
        return np.maximum(error, LEAST_M)

    marks = both_filters(result, error_m_s)
    believed_m_s = _spread(result.tracks["p_immekf"].covariance[:, 3:, 3:])
    # One epoch says nothing of the velocity; its prior would flatten the plot.
    marks = [
        Line(result.elapsed_s[1:], np.asarray(m.y)[1:], m.label, m.color, m.width, m.dash)
        for m in marks
    ]
    marks.append(Line(result.elapsed_s[1:], believed_m_s[1:], "Filter's σ", INK, 1.4))
    return Chart(marks, time_axis(result), Axis("3D error", "m/s", log=True))


def speed(result: ProjectionResult, view: View) -> Chart:
    """A recording has no true velocity to compare with."""
    marks = both_filters(result, lambda m: np.linalg.norm(result.tracks[m].state[:, 3:], axis=1))
    return Chart(marks, time_axis(result), Axis("Speed", "m/s", limits=(0, None)))


def side_error(axis: int, result: ProjectionResult, view: View) -> Chart:
    """With a truth, the error; without, the position from the start."""
    if result.scenario.truth is None:
        start_m, side = result.position_m("immekf")[0], result.to_local[axis]
        lines = both_filters(result, lambda m: (result.position_m(m) - start_m) @ side)
        return Chart(lines, time_axis(result), Axis(f"{SIDES[axis]} of the start", "m"))
    side = result.to_local[axis]
    variance_m2 = result.tracks["p_immekf"].covariance[:, :3, :3] @ side @ side
    bound_cm = 300 * np.sqrt(np.maximum(variance_m2, 0))
    lines = both_filters(result, lambda m: 100 * result.error_enu_m(m)[:, axis])
    # A few float epochs are a hundred times as far off; they run out of the plot.
    sizes_cm = np.fmax.reduce([bound_cm, *(np.abs(line.y) for line in lines)])
    limit_cm = 1.5 * float(np.percentile(sizes_cm, 90)) or 1.0
    return Chart(
        [Band(result.elapsed_s, -bound_cm, bound_cm, "Filter's 3σ", GREY, 0.25), *lines],
        time_axis(result),
        Axis(f"{SIDES[axis]} error", "cm", limits=(-limit_cm, limit_cm)),
    )


def convergence(result: ProjectionResult, view: View) -> Chart:
    """How a static rover's estimate nears its one position, beside its stated uncertainty."""
    position_m = result.position_m("p_immekf")
    apart_m = abs((position_m - position_m[-1]) @ result.to_local.T)
    marks = [
        Line(result.elapsed_s, np.maximum(apart_m[:, axis], LEAST_M), side, series_color(axis + 2))
        for axis, side in enumerate(SIDES)
    ]
    believed_m = _spread(result.tracks["p_immekf"].covariance[:, :3, :3])
    marks.append(Line(result.elapsed_s, believed_m, "Filter's σ", INK, 1.4))
    return Chart(marks, time_axis(result), Axis("From the final position", "m", log=True))


def static_table(result: ProjectionResult, view: View) -> Table:
    """A static rover's one position."""
    solutions = [result.static_solution(method) for method in result.tracks]
    rows = [
        [label, *(f"{scale * each[key]:.{digits}f}" for each in solutions)]
        for label, key, scale, digits in (
            ("Latitude (°)", "latitude_deg", 1, 9),
            ("Longitude (°)", "longitude_deg", 1, 9),
            ("Height (m)", "height_m", 1, 4),
            *((f"{axis.upper()} (m)", f"{axis}_m", 1, 4) for axis in "xyz"),
            *((f"σ {side.lower()} (mm)", f"std_{side.lower()}_m", 1000, 1) for side in SIDES),
        )
    ]
    rows.insert(0, ["Solution", *("fixed" if each["fixed"] else "float" for each in solutions)])
    return Table(["Marker", *(STYLES[method][0] for method in result.tracks)], rows)


def accuracy_table(result: ProjectionResult, view: View) -> Table:
    """The summary's figures, by method."""
    figures = [result.summary["methods"][method] for method in result.tracks]
    rows = [
        [label, *(None if each[key] is None else scale * each[key] for each in figures)]
        for label, key, scale in (
            ("Position RMS (cm)", "position_rms_m", 100),
            ("When fixed (cm)", "fixed_rms_m", 100),
            ("Fix rate (%)", "fixed_share", 100),
            ("Fixed and right (%)", "correct_fix_share", 100),
            ("Fixed but wrong (%)", "wrong_fix_share", 100),
            ("Restarts", "restarts", 1),
        )
        if result.scenario.truth is not None or key in ("fixed_share", "restarts")
    ]
    if result.scenario.truth is None:
        rows.append([NO_TRUTH, *[None] * len(figures)])
    return Table(["Figure", *(STYLES[method][0] for method in result.tracks)], rows)

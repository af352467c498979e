"""What the smoother learned: how likely NLOS is, and which signals it took for NLOS."""

from dataclasses import replace

import numpy as np

from ...engine.raps.result import RapsResult
from ..charts import Axis, Chart, ColorScale, Grid, Line, Mark, Points
from ..charts.palette import GREY
from ..charts.sky_plot import sky_chart
from ..lab_layout import View
from .signals import by_satellite_and_time, coloured_sky, satellite_axis
from .style import STYLES, time_axis

WAITING = "This needs the smoother, which comes after the filters."
CHANCE = ColorScale("Chance of NLOS (%)", (0.0, 100.0))
BINS = 20


def chance_against_quality(result: RapsResult, view: View) -> Chart:
    """The fitted curve, and the share of each bin's signals that their residuals put under NLOS."""
    y = Axis("Chance of NLOS", "%", limits=(0.0, 100.0))
    if (learned := result.learned) is None:
        by_cn0 = result.scenario.is_recording
        return Chart(
            [], Axis("C/N₀", "dB-Hz") if by_cn0 else Axis("Elevation", "°"), y, message=WAITING
        )
    edges = np.histogram_bin_edges(learned.quality, BINS)
    bins = np.digitize(learned.quality, edges[1:-1])
    counts = np.bincount(bins)
    quality, prior, found = (
        np.bincount(bins, values)[counts > 0] / counts[counts > 0]
        for values in (learned.quality, 100 * learned.prior_nlos, 100 * learned.nlos)
    )
    names = [f"{count:,} pseudoranges" for count in counts[counts > 0]]
    label = f"Learned; mean delay {learned.mean_delay_m:.0f} m"
    marks: list[Mark] = [
        Line(quality, prior, label, STYLES["smoother"][1], 2.2),
        Points(quality, found, "Taken for NLOS", GREY, 7, names=names),
    ]
    return Chart(marks, Axis("C/N₀", "dB-Hz") if learned.by_cn0 else Axis("Elevation", "°"), y)


def by_time(result: RapsResult, view: View) -> Chart:
    """A satellite on two bands shows the likelier of the two."""
    axes = time_axis(result), satellite_axis(result, most_ticks=26)
    if result.learned is None:
        return Chart([], *axes, message=WAITING)
    grid_s, values = by_satellite_and_time(result, 100 * result.learned.nlos)
    satellites = result.scenario.satellites
    grid = Grid(
        grid_s, np.arange(len(satellites)), values, CHANCE.title, limits=CHANCE.limits,
        subjects=satellites,
    )  # fmt: skip
    return Chart([grid], *axes)


def sky(result: RapsResult, view: View) -> Chart:
    """The signals of the chosen epoch."""
    if result.learned is None:
        return replace(sky_chart([]), message=WAITING)
    rows = result.scenario.rows(view.epoch(result.scenario.epochs))
    return coloured_sky(result, rows, 100 * result.learned.nlos[rows], CHANCE, "{:.0f} % NLOS")

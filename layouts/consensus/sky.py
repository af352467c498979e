"""Figures of the satellites: when they are in view, and where their rays pierce the shell."""

import numpy as np

from ...engine.consensus.result import ConsensusResult
from ...engine.gnss.constants import SYSTEM_NAMES
from ..charts import Axis, Chart, Line, Mark, Points
from ..charts.palette import INK, series_color
from ..lab_layout import View
from .style import node_lines, time_axis

# BeiDou, whose numbers go higher, comes last.
SYSTEM_ROWS = 40


def visibility(result: ConsensusResult, view: View) -> Chart:
    """A row for each satellite. Those of a further constellation stand above GPS's."""
    scenario, names = result.scenario, np.array(result.scenario.satellites)
    systems = list(dict.fromkeys(pair.system for pair in scenario.pairs))
    rows = {name: int(name[1:]) + SYSTEM_ROWS * systems.index(name[0]) for name in names.tolist()}
    marks: list[Mark] = []
    for name, row in rows.items():
        seen = scenario.in_view[:, names == name].any(axis=1)
        changes = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
        hours = changes * scenario.interval_s / 3600
        x = np.pad(hours, ((0, 0), (0, 1)), constant_values=np.nan).ravel()
        style = series_color(int(name[1:])), 3.5 / len(systems)
        marks.append(Line(x, 0 * x + row, "", *style, name=name, subjects=name))
    y = Axis(f"{SYSTEM_NAMES[systems[0]]} satellite", "PRN", limits=(0, None))
    if len(systems) > 1:
        ticks = {
            float(SYSTEM_ROWS * at + prn): f"{system}{prn:02d}"
            for at, system in enumerate(systems)
            for prn in (1, 20)
        }
        y = Axis("Satellite", limits=(0, None), ticks=ticks)
    return Chart(marks, time_axis(result), y)


def pierce_tracks(result: ConsensusResult, view: View) -> Chart:
    """The most central receiver's tracks, with their places at the cursor."""
    scenario = result.scenario
    latitudes, longitudes = scenario.pierce_tracks_deg
    colors = [series_color(int(name[1:])) for name in scenario.satellites]
    marks: list[Mark] = [
        Line(
            longitudes[:, column],
            latitudes[:, column],
            color=colors[column],
            name=name,
            subjects=name,
        )
        for column, name in enumerate(scenario.satellites)
    ]
    now = view.epoch(len(scenario.time_s))
    latitude, longitude = np.degrees(scenario.frame[:2])
    marks += [
        Points(
            longitudes[now],
            latitudes[now],
            color=colors,
            size=8.0,
            names=scenario.satellites,
            subjects=scenario.satellites,
        ),
        Points([longitude], [latitude], "Network", INK, 10.0, "triangle"),
    ]
    return Chart(marks, Axis("Longitude", "°"), Axis("Latitude", "°"))


def observed_counts(result: ConsensusResult, view: View) -> Chart:
    """Shows each station's start, gaps and rate."""
    counts = (result.scenario.precision > 0).sum(axis=2) * result.alive
    lines = node_lines(result, view, result.scenario.elapsed_h, counts)
    return Chart(lines, time_axis(result), Axis("Satellites used", limits=(0, None)))

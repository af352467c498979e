"""Figures of the satellites: when they are in view, and where their rays pierce the shell."""

import numpy as np

from ...engine.consensus.ionosphere import centre_rad
from ...engine.consensus.result import ConsensusResult
from ..charts import Axis, Chart, Line, Mark, Points
from ..charts.palette import INK, series_color
from ..lab_layout import View
from .style import node_lines, time_axis


def visibility(result: ConsensusResult, view: View) -> Chart:
    scenario = result.scenario
    marks: list[Mark] = []
    for name, seen in zip(scenario.satellites, scenario.in_view.T, strict=True):
        changes = np.flatnonzero(np.diff(seen, prepend=False, append=False)).reshape(-1, 2)
        hours = np.pad(
            changes * scenario.interval_s / 3600, ((0, 0), (0, 1)), constant_values=np.nan
        )
        prn = int(name[1:])
        marks.append(
            Line(
                hours.ravel(),
                0 * hours.ravel() + prn,
                "",
                series_color(prn),
                3.5,
                name=name,
                subjects=name,
            )
        )
    return Chart(marks, time_axis(result), Axis("GPS satellite", "PRN", limits=(0, None)))


def pierce_tracks(result: ConsensusResult, view: View) -> Chart:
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
    latitude, longitude = np.degrees(centre_rad(scenario.receivers_m))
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

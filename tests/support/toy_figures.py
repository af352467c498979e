"""A made-up drive with every kind of figure, and a bare Panel server that shows it in a grid.

Run as a program, it prints its address. What the grid asks for is listed under the figures.
"""

import json
import sys
from dataclasses import dataclass, field, replace

import numpy as np

from gnss_workbench.engine.lab import Result
from gnss_workbench.layouts.charts import (
    Axis,
    Chart,
    ColorScale,
    Grid,
    Line,
    Origin,
    Points,
    Table,
    Texts,
)  # fmt: skip
from gnss_workbench.layouts.charts.palette import BLUE, GREY, RED
from gnss_workbench.layouts.charts.sky_plot import on_sky, sky_chart
from gnss_workbench.layouts.lab_layout import Figure, Headline, Layout, Timeline

SATELLITES = ("G01", "G02", "<b>G03</b>")
# Noon, GPS time.
START_GPS_S = 2000 * 604_800 + 43_200.0
BERLIN = Origin(52.51, 13.39)


@dataclass(frozen=True, kw_only=True, eq=False)
class Drive(Result):
    epochs: int = 1001
    nodes: np.ndarray = field(default_factory=lambda: np.array([[0.0, 0], [4, 3], [8, 0]]))

    @property
    def time_s(self):
        return np.arange(self.epochs, dtype=float)

    @property
    def summary(self):
        return {}


def time_axis(drive):
    return Axis(
        "Time", "s", limits=(0, drive.epochs - 1), runs_over="time", start_gps_s=START_GPS_S
    )


def risk(drive, view):
    t = drive.time_s
    marks = [Line(t, 100 + np.sin(t), "KF", BLUE), Line(t, t / t[-1], "RAPS", RED)]
    return Chart(marks, time_axis(drive), Axis("Risk"))


def error(drive, view):
    t = drive.time_s
    marks = [Line(t, 1000 + t, "KF", BLUE), Line(t, 1 + t / t[-1], "RAPS", RED)]
    return Chart(marks, time_axis(drive), Axis("Error", "m", log=True))


def track(drive, view):
    t = drive.time_s
    line = Line(1000 * t / t[-1], 500 * t / t[-1], "RAPS", RED, times=t)
    return Chart([line], Axis("East", "m"), Axis("North", "m"), True, origin=BERLIN)


def sky(drive, view):
    x, y = on_sky(np.array([0, 120, 240]) + 90 * view.time, 45)
    return sky_chart([Points(x, y, size=12, names=SATELLITES, subjects=SATELLITES)])


def used(drive, view):
    values = (drive.time_s // 100 + np.arange(3)[:, None]) % 2
    classes = [("Kept", BLUE), ("Dropped", GREY)]
    grid = Grid(drive.time_s, range(3), values, classes=classes, subjects=SATELLITES)
    return Chart([grid], time_axis(drive), Axis("Satellite", ticks=dict(enumerate(SATELLITES))))


def network(drive, view):
    x, y = drive.nodes.T
    errors = np.arange(1, len(x) + 1) / (1 + view.round_of(11))
    scale = ColorScale("Error", (0.05, 5), log=True)
    marks = [
        Points(x, y, size=12, handles=True, values=errors, scale=scale),
        Texts(x, y, [f"Node {n + 1}" for n in range(len(x))], spread=True),
    ]
    return Chart(marks, Axis("East", "km", limits=(-2, 10)), Axis("North", "km"), True)


LAYOUT = Layout(
    title="Drive",
    sentence="",
    headlines=lambda drive: [],
    figures=[
        Figure("risk", "Risk J_G", "Drive", risk, lead=True),
        Figure("error", "Error", "Drive", error),
        Figure("track", "Track", "Drive", track),
        Figure("sky", "Sky", "Drive", sky, follows_view=True),
        Figure("used", "Used", "Drive", used),
        Figure(
            "network", "Network", "Drive", network, on_pick=True, follows_rounds=True,
            on_edit=lambda drive, edit: {"nodes": np.column_stack([edit.x, edit.y]).tolist()},
        ),
        Figure("table", "Table", "More", lambda drive, view: Table(["Name"], [SATELLITES[2:]])),
    ],
    how_it_works="",
    timeline=lambda drive: Timeline.along(time_axis(drive), drive.time_s),
    rounds=lambda drive: Timeline(11, lambda index: f"Round {index}"),
    span_headlines=lambda drive, epochs: [Headline("Mean time", drive.time_s[epochs].mean(), "s")],
    window=lambda drive, epochs: {"window": [epochs.start, epochs.stop - 1]},
    without=lambda drive, subject: {"without": subject},
)  # fmt: skip


def page():
    import panel as pn

    from gnss_workbench.layouts.views.figures import FigureGrid, Tiles

    asked = pn.pane.Str("", css_classes=["asked"], height=20)
    query = {name: values[0].decode() for name, values in pn.state.session_args.items()}
    drive = Drive(epochs=int(query.get("epochs", 1001)))

    def change(changes, dragging):
        asked.object = json.dumps(changes)
        if "nodes" in changes:
            grid.show_run(LAYOUT, replace(drive, nodes=np.array(changes["nodes"])), "Drive")

    def export(name, title, draw, extension):
        chart = draw()
        labels = [mark.label for mark in chart.marks]
        asked.object = json.dumps([name, extension, chart.x.limits, labels])

    tiles = Tiles(query.get("tiles", "http://127.0.0.1:9/{z}/{x}/{y}"), "© Test tiles")
    grid = FigureGrid(on_settings=change, on_export=export, tiles=tiles, dark="dark" in query)
    grid.show_run(LAYOUT, drive, query.get("section", "Drive"))
    return pn.Column(grid, asked, width=1080, height=640)


if __name__ == "__main__":
    import panel as pn

    server = pn.serve(page, address="127.0.0.1", show=False, start=False, verbose=False)
    print(f"http://localhost:{server.port}/", flush=True)
    server.start()
    sys.exit(server.io_loop.start())

"""Two tiny labs with every kind of setting, for the code that knows no lab by name."""

from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st

from gnss_workbench.app import registry
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.lab import Lab, Note, Pending, Result, fields
from gnss_workbench.engine.lab.settings import Settings
from gnss_workbench.layouts.charts import Axis, Chart, Line, Table
from gnss_workbench.layouts.charts.palette import BLUE
from gnss_workbench.layouts.lab_layout import Download, Figure, Headline, Layout

EQUATOR_RADIUS_M = 6378137.0


class ToySettings(Settings):
    seed = fields.Seed(1, "Seed", "Starts the walk.")
    step_m = fields.Number(1.0, (0.0, 5000.0), "Step", "Size of a step.", unit="m")
    steps = fields.Integer(20, (2, 1000), "Steps", "Length of the walk.")
    style = fields.Choice("plain", {"plain": "Plain", "fancy": "Fancy"}, "Style", "Unused.")
    mirrored = fields.Switch(False, "Mirrored", "Walk the other way.")
    stops = fields.Numbers(2, 10, "Stops", "Added to the end.")
    caption = fields.Text("walk", "Caption", "Names the line.")
    log = fields.Files(("truth",), "Log", "Its bytes are added up.")
    extras = fields.Files(("truth",), "Extras", "So are these.", many=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Walk(Result):
    east_m: np.ndarray
    caption: str
    byte_sum: int

    @property
    def summary(self):
        walk = {"end_m": self.east_m[-1], "undefined": np.nan}
        return {"byte_sum": self.byte_sum, "methods": {"walk": walk}}

    @property
    def tables(self):
        track = pd.DataFrame({"method": "walk", "x_m": EQUATOR_RADIUS_M, "y_m": self.east_m})
        if self.byte_sum:
            times = np.datetime64("2020-01-01T00:00:00") + np.arange(len(track))
            track = track.assign(z_m=0.0, time_gpst=times.astype(str))
        return {"track": track}


def walk(settings):
    yield Pending(stage="Reading")
    paths = [Path(path) for path in (*settings.log, *settings.extras)]
    for path in paths:
        if not path.is_file():
            raise InputError(f"{path} does not exist.")
    steps = np.random.default_rng(settings.seed).normal(0, settings.step_m, settings.steps)
    steps[-1] += sum(settings.stops)
    yield Walk(
        east_m=steps.cumsum() * (-1 if settings.mirrored else 1),
        caption=settings.caption,
        byte_sum=sum(sum(path.read_bytes()) for path in paths),
        notes=(Note("It is a toy.", warning=True),),
    )


def draw_track(result, view):
    line = Line(np.arange(len(result.east_m)), result.east_m, result.caption, BLUE)
    return Chart([line], Axis("Time", "s"), Axis("East", "m"))


def draw_sum(result, view):
    return Table(["Caption", "Sum"], [[result.caption, result.byte_sum]])


LAYOUT = Layout(
    title="Toy",
    sentence="A random walk.",
    headlines=lambda result: [Headline("End", result.east_m[-1], "m")],
    figures=[
        Figure("track", "The walk", "Walk", draw_track),
        Figure("sum", "The files", "Walk", draw_sum, when=lambda result: result.byte_sum > 0),
    ],
    how_it_works="",
    methods={"walk": ("Walk", BLUE)},
    downloads=[Download("end.txt", "The end", lambda r: "end" if r.byte_sum else None)],
)


@pytest.fixture
def toy_labs(monkeypatch, tmp_path):
    """The labs are `toy` and `other`, and the working folder is empty."""

    def module(name, package):
        lab = name.rpartition(".")[2]
        return SimpleNamespace(LAB=Lab(lab, ToySettings, walk), LAYOUT=LAYOUT)

    monkeypatch.setattr(registry, "LAB_NAMES", ("toy", "other"))
    monkeypatch.setattr(registry, "import_module", module)
    monkeypatch.chdir(tmp_path)


any_settings = st.builds(
    ToySettings,
    seed=st.integers(0, 2**32 - 1),
    step_m=st.floats(0, 5000),
    style=st.sampled_from(["plain", "fancy"]),
    mirrored=st.booleans(),
    stops=st.lists(st.floats(-1e22, 1e22), max_size=10).map(lambda half: half * 2),
    caption=st.text(max_size=20).filter(str.isprintable).map(str.strip),
)

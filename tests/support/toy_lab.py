"""A lab whose answers can be worked out by hand, and that fails or dies on request.

`python -m support.toy_lab ARGUMENTS` is the command line with this lab registered as "toy".
"""

import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gnss_workbench.app import registry
from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.lab import Lab, Pending, Result
from gnss_workbench.engine.lab.experiment import Comparison, Experiment
from gnss_workbench.engine.lab.fields import Choice, Files, Integer, Number, Seed, Text
from gnss_workbench.engine.lab.settings import Settings
from gnss_workbench.layouts.charts import Chart, Line
from gnss_workbench.layouts.charts.palette import BLUE, ORANGE
from gnss_workbench.layouts.lab_layout import Layout, Paper, PaperFigure

METHODS = {"plain": ("Plain", BLUE), "better": ("Better", ORANGE)}


class ToySettings(Settings):
    seed = Seed(0, "Seed", "Of the noise.")
    noise_m = Number(1.0, (0, 100), "Noise", "Its deviation.", unit="m")
    offset_m = Integer(0, (-9, 9), "Offset", "Added to every error.", unit="m")
    shape = Choice(
        "flat", {"flat": "Flat", "round": "Round"}, "Shape", "Idle.", when=lambda _: False
    )
    recording = Files(("truth",), "Recording", "Its text is the summary's label.")
    pause_s = Number(0.0, (0, 600), "Pause", "How long a run takes.", unit="s")
    refused_seed = Integer(-1, (-1, 999), "Refused seed", "Raises a SettingError.")
    faulty_seed = Integer(-1, (-1, 999), "Faulty seed", "Divides by zero.")
    fatal_seed = Integer(-1, (-1, 999), "Fatal seed", "Ends the worker's process.")
    diary = Text("", "Diary", "A file that gets a line at each start of a run.")


@dataclass(frozen=True, kw_only=True, eq=False)
class ToyResult(Result):
    found: dict

    @property
    def summary(self):
        return self.found


def plain_error_m(seed, noise_m=1.0, offset_m=0):
    return offset_m + noise_m * float(np.random.default_rng(seed).normal())


def run(settings):
    if settings.diary:
        with Path(settings.diary).open("a") as diary:
            diary.write(f"{settings.seed} {os.getpid()}\n")
    if settings.seed == settings.refused_seed:
        raise SettingError("This seed is refused.")
    if settings.seed == settings.faulty_seed:
        raise ZeroDivisionError("division by zero")
    if settings.seed == settings.fatal_seed:
        os._exit(1)
    end = time.monotonic() + settings.pause_s
    while time.monotonic() < end:
        yield Pending()
        time.sleep(0.01)
    error_m = plain_error_m(settings.seed, settings.noise_m, settings.offset_m)
    yield ToyResult(
        found={
            "methods": {"plain": {"error_m": error_m}, "better": {"error_m": error_m - 0.25}},
            "positive": error_m > 0,
            "label": "".join(Path(path).read_text() for path in settings.recording),
            "pair": [1, 2],
        }
    )


def square(index):
    if index == 7:
        raise SettingError("Seven is refused.")
    return {"square": np.float64(index**2), "curve": np.arange(2) + index}


def _figures(samples):
    squares = [sample["square"] for sample in samples["squares"]]
    return [PaperFigure("fig1", "Squares", Chart([Line(range(len(squares)), squares)]))]


def _comparisons(samples):
    total = sum(sample["square"] for sample in samples["squares"])
    verdict = "agrees" if total == 236 else "differs"
    return [Comparison("Fig. 1", "Sum of |i|²", "236", f"{total:g}", "", verdict)]


LAB = Lab("toy", ToySettings, run)
LAYOUT = Layout("Toy", "A toy.", lambda _: [], [], "", methods=METHODS)
PAPER = Paper("A toy paper.", [Experiment("squares", square, 10, 3)], _figures, _comparisons)


def register(patch=setattr):
    patch(registry, "LAB_NAMES", ("toy",))
    patch(registry, "lab", lambda _: LAB)
    patch(registry, "layout", lambda _: LAYOUT)
    patch(registry, "paper", lambda _: PAPER)


if __name__ == "__main__":
    # Workers must find the lab under its own name, not under __main__.
    from gnss_workbench.app.cli import main
    from support import toy_lab

    toy_lab.register()
    sys.exit(main())

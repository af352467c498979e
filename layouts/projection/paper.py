"""The paper's Figs. 1 to 5, made again."""

from collections.abc import Iterator

import numpy as np

from ...engine.projection.experiments import (
    BLOCK_EPOCHS,
    DESCENT,
    FILTERS,
    KEPT_ITERATIONS,
    PAPER_SETTINGS,
    example,
)
from ..charts import Axis, Chart, Line
from ..charts.palette import GREEN, GREY, INK
from ..lab_layout import Paper, PaperFigure, Samples, View
from . import bounds, integers
from .explanation import CITATION
from .paper_numbers import comparisons, squares_m2
from .style import BUILT_IN, DESCENT_STYLES, RATIO, filter_line, time_axis

VARIANT_STYLES = {
    **BUILT_IN,
    "whitened": ("P-IMMEKF, whitened descent", GREEN),
    "as_printed": ("P-IMMEKF as printed", GREY),
}


def figures(samples: Samples) -> list[PaperFigure]:
    result, view = example(), View()
    return [
        PaperFigure("fig1_descents", "Fig. 1: descents on random skies", _descents(samples)),
        PaperFigure("fig2_bounds", "Fig. 2: J(Ψ) beside J(I)", bounds.bounds(result, view)),
        PaperFigure("fig2_ratio", "Fig. 2: their ratio", bounds.ratio_over_time(result, view)),
        *_states(),
        PaperFigure("fig4_integers", "Fig. 4: ambiguities", integers.ambiguities(result, view)),
        *_errors(samples),
    ]


def _descents(samples: Samples) -> Chart:
    lines = [
        Line(KEPT_ITERATIONS + 1, sample[method]["ratios"], *style, 1.0, name=f"sky {index}")
        for method, style in DESCENT_STYLES.items()
        for index, sample in enumerate(samples[DESCENT.name])
    ]
    return Chart(lines, Axis("Iteration (1 is the start)", log=True), Axis(RATIO, log=True))


def _states() -> Iterator[PaperFigure]:
    result = example()
    truth, time_s = result.scenario.truth, result.elapsed_s
    assert truth is not None
    assert truth.velocity_m_s is not None
    start_m = truth.position_m[0]
    positions = {method: result.position_m(method) - start_m for method in BUILT_IN}
    velocities = {method: result.tracks[method].state[:, 3:] for method in BUILT_IN}
    for name, y_axis, true, found in (
        ("position", Axis("x, y, z from the start", "m"), truth.position_m - start_m, positions),
        ("velocity", Axis("Velocity in x, y, z", "m/s"), truth.velocity_m_s, velocities),
    ):
        lines = []
        for axis, side in enumerate("xyz"):
            lines += [filter_line(m, time_s, found[m][:, axis], side) for m in BUILT_IN]
            lines.append(Line(time_s, true[:, axis], "Truth", INK, 0.8, name=side))
        chart = Chart(lines, time_axis(result), y_axis)
        yield PaperFigure(f"fig3_{name}", f"Fig. 3: {name}", chart)


def _errors(samples: Samples) -> Iterator[PaperFigure]:
    rmse_m = {name: np.sqrt(squares_m2(samples, name).mean(axis=0)) for name in VARIANT_STYLES}
    time_s = BLOCK_EPOCHS * PAPER_SETTINGS.step_s * (np.arange(len(rmse_m["immekf"])) + 0.5)
    for axis, side in enumerate("xyz"):
        lines = [
            Line(time_s, rmse_m[name][:, axis], *style, 3.0 if name == "immekf" else 1.2)
            for name, style in VARIANT_STYLES.items()
        ]
        chart = Chart(lines, Axis("Time", "s"), Axis(f"RMSE in {side}", "m", log=True))
        yield PaperFigure(f"fig5_rmse_{side}", f"Fig. 5: RMSE in {side}", chart)


PAPER = Paper(CITATION, (DESCENT, FILTERS), figures, comparisons)

"""The paper's Figs. 1 to 3 made again, and its claims beside our figures."""

import numpy as np

from ...engine.lab.experiment import Comparison
from ...engine.numerics.accuracy import finite, mean_interval
from ...engine.numerics.arrays import Floats
from ...engine.raps import RapsSettings
from ...engine.raps.estimators.filters import DIAG, FULL
from ...engine.raps.experiments import COMPARED, EXPERIMENTS, SIZES
from ..charts import Axis, Chart, Line, Mark, Points, Rule
from ..charts.palette import GREY
from ..lab_layout import Paper, PaperFigure, Samples
from ..papers.comparison import compare
from .explanation import CITATION
from .solvers import EPOCH_SHARE, SOLVE_TIME, time_bars
from .style import COLORS, NAMES

PUBLISHED_SPEC = (1.389, 1.389, 0.347)
# "Always" and "consistently" are read as a share of the epochs that rounds to 100.0 %.
ALWAYS = 0.9995
OTHER_SOLVERS = "The paper solves Full with YALMIP's BNB and Diag with MOSEK; we use SCIP for both."


def _values(samples: Samples, experiment: str, key: str, size: int | None = None) -> Floats:
    rows = samples.get(experiment, ())
    return finite([row[key] for row in rows if size is None or row["ranges"] == size])


def _time_against_size(samples: Samples) -> Chart:
    marks: list[Mark] = []
    for solver, name in (("convex", "convex form"), ("search", "our search")):
        for method, key in ((DIAG, "diag_s"), (FULL, "full_s")):
            by_size = {m: 1e3 * _values(samples, f"{solver}_sizes", key, m) for m in SIZES}
            sizes = [size for size in SIZES if by_size[size].size]
            means_ms = [by_size[size].mean() for size in sizes]
            spreads = [f"standard deviation {by_size[size].std():.3g} ms" for size in sizes]
            label, color, convex = f"{NAMES[method]}, {name}", COLORS[method], solver == "convex"
            marks += [
                Line(sizes, means_ms, label, color, dash="solid" if convex else "dashed"),
                Points(sizes, means_ms, "", color, names=spreads),
            ]
    return Chart(marks, Axis("Pseudoranges an epoch, m"), SOLVE_TIME)


def _over_time(curves: Floats, y: Axis, *more: Mark) -> Chart:
    marks = [
        Points(np.arange(len(curve)), curve, NAMES[method], COLORS[method], 3)
        for method, curve in zip(COMPARED, curves, strict=True)
    ]
    return Chart([*marks, *more], Axis("Time", "s"), y)


def _figures(samples: Samples) -> list[PaperFigure]:
    figures = [PaperFigure("fig1", "Fig. 1: mean solve time", _time_against_size(samples))]
    for first in (row for row in samples.get("drive", ()) if "root_risk" in row):
        roots, spec = np.array(first["root_information"]), RapsSettings().position_spec()
        y = Axis("√information", "1/m", limits=(0.0, None))
        for axis, name in enumerate(("north", "east", "down")):
            rule = Rule(y=spec[axis] ** 0.5, label="Specification", dash="solid")
            chart = _over_time(roots[..., axis], y, rule)
            figures.append(PaperFigure(f"fig2_{name}", f"Fig. 2: information {name}", chart))
        chart = _over_time(np.array(first["root_risk"]), Axis("√risk"))
        figures.append(PaperFigure("fig2_risk", "Fig. 2: risk", chart))
    bars = [
        time_bars(times_s, label, color)
        for name, label, color in (
            ("convex_epochs", "Convex form", COLORS[DIAG]),
            ("search_epochs", "Our search", GREY),
        )
        if (times_s := _values(samples, name, "diag_s")).size
    ]
    chart = Chart(bars, SOLVE_TIME, EPOCH_SHARE)
    return [*figures, PaperFigure("fig3", "Fig. 3: Diag-RAPS solve times", chart)]


def _mean_within(
    source: str,
    quantity: str,
    published: str,
    values: Floats,
    accepted: tuple[float, float],
    unit: str,
    cause: str,
) -> Comparison:
    """Agrees where the interval of our mean meets what the paper's words allow."""
    found = mean_interval(values)
    if found is None:
        return compare(source, quantity, published, "–", None, "Needs pyscipopt.")
    low, high = (found.low, found.high) if len(values) > 1 else (found.value, found.value)
    interval = f"{low:.3g} to {high:.3g}" if len(values) > 1 else ""
    agrees = bool(low <= accepted[1] and high >= accepted[0])
    return compare(source, quantity, published, f"{found.value:.3g}{unit}", agrees, cause, interval)


def _ratio_terms(above: Floats, below: Floats) -> Floats:
    """Terms whose mean is the ratio of two means, and whose scatter is its (delta method)."""
    if not below.size:
        return below
    ratio = above.mean() / below.mean()
    return ratio + (above - ratio * below) / below.mean()


def _comparisons(samples: Samples) -> list[Comparison]:
    spec = RapsSettings().position_spec()
    same = np.allclose(spec, PUBLISHED_SPEC, rtol=0, atol=5e-4)
    texts = ", ".join(map(str, PUBLISHED_SPEC)), ", ".join(f"{value:.3f}" for value in spec)
    rows = [compare("Sec. V-C", "J_d for 1.5 m and 3 m at 68 %", *texts, same, "unknown")]
    own_priors = (
        "Each filter has its own prior, so their risks need not be in order: "
        "at the other epochs TD's is higher."
    )
    for key, claim, published in (
        ("kf_most_information", "the KF has the most information", "always"),
        ("kf_most_risk", "the KF has the most risk", "always"),
        ("diag_least_risk", "Diag-RAPS has the least risk", "consistently"),
        ("diag_spec_met", "Diag-RAPS meets the specification", "always"),
    ):
        percent, cause = 100 * _values(samples, "drive", key), own_priors * (key == "kf_most_risk")
        quantity, always = f"Epochs where {claim}", (100 * ALWAYS, 100.0)
        rows.append(
            _mean_within("Fig. 2", quantity, published, percent, always, " %", cause or "unknown")
        )
    ratios = _ratio_terms(*(_values(samples, "convex_sizes", key) for key in ("full_s", "diag_s")))
    rows += [
        _mean_within(
            "Fig. 1", "Full's mean solve time over Diag's, convex form", "about 100", ratios,
            (50, 200), "", OTHER_SOLVERS,
        ),
        _mean_within(
            "Fig. 3", "Diag's solve time at m = 50, convex form", "a few seconds",
            _values(samples, "convex_epochs", "diag_s"), (1, 10), " s", "Another solver.",
        ),
    ]  # fmt: skip
    if (full_s := _values(samples, "convex_sizes", "full_s", 20)).size:
        quantity = "Full's solve time at m = 20, convex form"
        rows.append(
            _mean_within("Fig. 1", quantity, "over 60 s", full_s, (60, np.inf), " s", OTHER_SOLVERS)
        )
    if ratio := mean_interval(_values(samples, "drive", "error_ratio")):
        interval = f"{ratio.low:.3g} to {ratio.high:.3g}" if np.isfinite(ratio.low) else ""
        quantity = "Diag-RAPS's horizontal RMS over the KF's"
        cause = "The paper shows no position error."
        rows.append(
            compare("Fig. 2", quantity, "not given", f"{ratio.value:.3g}", None, cause, interval)
        )
    return rows


PAPER = Paper(CITATION, EXPERIMENTS, _figures, _comparisons)

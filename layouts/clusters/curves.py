"""Figures over time: the cost and its terms, the errors, and the number of clusters."""

from collections.abc import Mapping

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Band, Chart, Line, Mark, Rule
from ..charts.palette import GREY, INK
from ..lab_layout import View
from .style import METHODS, OPTIMUM_COLOR, TERMS

SMOOTHING_STEPS = 25


def time_axis(result: ClustersResult) -> Axis:
    return Axis("Time", "s", limits=(0, result.settings.steps * result.settings.step_s))


def time_rule(result: ClustersResult, view: View) -> list[Rule]:
    """A line at the chosen time, unless that is the end."""
    row = view.epoch(result.steps)
    return [Rule(x=float(result.time_s[row]), dash="solid")] if row < result.steps - 1 else []


def optimum_rule(result: ClustersResult) -> list[Rule]:
    known = result.certificate
    if known is None or known.lower_bound is None:
        return []
    label = "Proven best" if known.proven else "Lower bound"
    if result.moving_target:
        label += " at the end"
    return [Rule(y=known.lower_bound, label=label, color=OPTIMUM_COLOR)]


def search_color(result: ClustersResult) -> str:
    return METHODS[result.settings.search][1]


def settled_top(*curves: Floats) -> float:
    """An upper limit that leaves out the filters' first few steps, which dwarf the rest."""
    return 1.08 * max(float(curve[min(len(curve) // 2, 25) :].max()) for curve in curves)


def cost(result: ClustersResult, view: View) -> Chart:
    random = result.baselines.random @ result.settings.weights
    marks = [*_against_baselines(result, result.costs, random), *optimum_rule(result)]
    y = Axis("Cost J", limits=(0, settled_top(random, *result.costs.values())))
    return Chart([*marks, *time_rule(result, view)], time_axis(result), y)


def cost_term(index: int, result: ClustersResult, view: View) -> Chart:
    curves = {name: terms[:, index] for name, terms in result.terms.items()}
    random = result.baselines.random[..., index]
    top = settled_top(random, *curves.values())
    # J_G mixes the variances of positions and velocities, so it has no unit.
    y = Axis(TERMS[index][2], "m²" if index else "", limits=(0, top))
    marks = [*_against_baselines(result, curves, random), *time_rule(result, view)]
    return Chart(marks, time_axis(result), y)


def cluster_count(result: ClustersResult, view: View) -> Chart:
    counts = result.cluster_counts
    agents = len(result.scenario.ids)
    fewest = -(-agents // result.settings.limits(result.scenario.place_m[0]).capacity)
    marks: list[Mark] = [
        Line(result.time_s, counts, "Search", search_color(result), 2.2),
        Rule(y=fewest, label="Fewest that fit", color=GREY),
        *time_rule(result, view),
    ]
    return Chart(
        marks, time_axis(result), Axis("Clusters", limits=(0, int(counts.max()) * 1.1 + 1))
    )


def errors(result: ClustersResult, view: View) -> Chart:
    real_m2, time_s = 2 * result.squared_error_m2.mean(axis=1), result.time_s
    window = np.ones(min(SMOOTHING_STEPS, result.steps))
    mean_m2 = np.convolve(real_m2, window, "same") / np.convolve(real_m2 * 0 + 1, window, "same")
    predicted_m = np.sqrt(2 * result.trace.variance_m2.mean(axis=1))
    color = search_color(result)
    marks: list[Mark] = [
        Line(time_s, np.sqrt(real_m2), "Real", color, 0.8, alpha=0.35),
        Line(time_s, np.sqrt(mean_m2), "Real, smoothed", color, 2.0),
        Line(time_s, predicted_m, "Predicted", INK, 1.6, "dashed"),
        *time_rule(result, view),
    ]
    return Chart(marks, time_axis(result), Axis("RMS error", "m", limits=(0, None)))


def _against_baselines(
    result: ClustersResult, curves: Mapping[str, Floats], random: Floats
) -> list[Mark]:
    """The band spans all the random groupings, and its line is the one the search started from."""
    time_s = result.time_s
    band = Band(time_s, random.min(axis=1), random.max(axis=1), *METHODS["random"], alpha=0.18)
    lines = [
        Line(time_s, curves[name], *METHODS[name])
        for name in ("singletons", "random", "one_cluster")
    ]
    return [band, *lines, Line(time_s, curves["search"], "Search", search_color(result), 2.4)]

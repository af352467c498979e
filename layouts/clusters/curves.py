"""Figures over time: the cost and its terms, the errors, and the number of clusters."""

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.clusters.result import count_clusters
from ...engine.numerics.arrays import Floats, Ints
from ..charts import Axis, Band, Chart, Line, Mark, Rule
from ..charts.palette import GREY, INK
from ..lab_layout import View
from .style import METHODS, OPTIMUM_COLOR, TERMS

SMOOTHING_STEPS = 25


def time_axis(result: ClustersResult) -> Axis:
    """The whole run, also while the result is partial."""
    end_s = result.settings.steps * result.settings.step_s
    return Axis("Time", "s", limits=(0, end_s), runs_over="time")


def optimum_rule(result: ClustersResult) -> list[Rule]:
    """The certificate's bound, once there is one."""
    known = result.certificate
    if known is None or known.lower_bound is None:
        return []
    label = "Proven best" if known.proven else "Lower bound"
    if result.moving_target:
        label += " at the end"
    return [Rule(y=known.lower_bound, label=label, color=OPTIMUM_COLOR)]


def search_color(result: ClustersResult) -> str:
    """The colour of the search that runs the filters."""
    return METHODS[result.settings.search][1]


def settled_top(*curves: Floats) -> float:
    """An upper limit that leaves out the filters' first few steps, which dwarf the rest."""
    return 1.08 * max(float(curve[min(len(curve) // 2, 25) :].max()) for curve in curves)


def cost(result: ClustersResult, _: View) -> Chart:
    """J of the search, of the baselines and of one's own searches."""
    return _against_baselines(result, result.settings.weights, "Cost J", "", optimum_rule(result))


def cost_term(index: int, result: ClustersResult, _: View) -> Chart:
    """The same for J_G, J_C or J_L."""
    # J_G mixes the variances of positions and velocities, so it has no unit.
    return _against_baselines(result, np.eye(3)[index], TERMS[index][2], "m²" if index else "", [])


def cluster_count(result: ClustersResult, _: View) -> Chart:
    """How many clusters there are, beside the fewest that hold all agents."""
    counts = result.cluster_counts
    agents = len(result.scenario.ids)
    fewest = -(-agents // result.settings.limits(result.scenario.place_m[0]).capacity)
    marks: list[Mark] = [
        Line(result.time_s, counts, "Search", search_color(result), 2.2),
        *(_own_line(result, key, count_clusters(own.cluster)) for key, own in result.own.items()),
        Rule(y=fewest, label="Fewest that fit", color=GREY),
    ]
    most = max(int(np.max(mark.y)) for mark in marks if isinstance(mark, Line))
    return Chart(marks, time_axis(result), Axis("Clusters", limits=(0, most * 1.1 + 1)))


def errors(result: ClustersResult, _: View) -> Chart:
    """The error of all agents against the truth, beside what the filters predict."""
    real_m2, time_s = 2 * result.squared_error_m2.mean(axis=1), result.time_s
    window = np.ones(min(SMOOTHING_STEPS, result.steps))
    mean_m2 = np.convolve(real_m2, window, "same") / np.convolve(real_m2 * 0 + 1, window, "same")
    predicted_m = np.sqrt(2 * result.trace.variance_m2.mean(axis=1))
    color = search_color(result)
    marks: list[Mark] = [
        Line(time_s, np.sqrt(real_m2), "Real", color, 0.8, alpha=0.35),
        Line(time_s, np.sqrt(mean_m2), "Real, smoothed", color, 2.0),
        Line(time_s, predicted_m, "Predicted", INK, 1.6, "dashed"),
    ]
    return Chart(marks, time_axis(result), Axis("RMS error", "m", limits=(0, None)))


def _against_baselines(
    result: ClustersResult, weights: Floats, title: str, unit: str, rules: list[Rule]
) -> Chart:
    """The band spans all the random groupings, and its line is the one the search started from."""
    time_s, random = result.time_s, result.baselines.random @ weights
    curves = {name: terms @ weights for name, terms in result.terms.items()}
    whole, color = METHODS["one_cluster"]
    marks: list[Mark] = [
        Band(time_s, random.min(axis=1), random.max(axis=1), *METHODS["random"], alpha=0.18),
        *(Line(time_s, curves[name], *METHODS[name]) for name in ("singletons", "random")),
        Line(time_s, curves["one_cluster"], f"{whole} (no limits)", color, dash="dashed"),
        Line(time_s, curves["search"], "Search", search_color(result), 2.4),
        *(_own_line(result, key, own.terms @ weights) for key, own in result.own.items()),
    ]
    y = Axis(title, unit, limits=(0, settled_top(random, *curves.values())))
    return Chart([*marks, *rules], time_axis(result), y)


def _own_line(result: ClustersResult, key: str, values: Floats | Ints) -> Line:
    return Line(result.time_s[: len(values)], values, *METHODS[key])

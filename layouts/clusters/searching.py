"""Figures of the search itself: what brought the gains, how fast, and how near the best it is."""

import numpy as np

from ...engine.clusters import ClustersResult
from ...engine.clusters.estimators.population import ORIGINS
from ..charts import Axis, Chart, Line, Mark, Table, bar
from ..lab_layout import View
from .curves import optimum_rule, search_color, time_axis
from .style import METHODS, NO_CERTIFICATE, OPERATORS

_ORIGINS_OF = {"genetic": ORIGINS[:6], "guided": ("swap", "move", "walk")}
_SHORT = {"one_point": "1-point", "random_start": "Start"}


def operator_gains(result: ClustersResult, _: View) -> Chart:
    """The fall in cost that each operator of the chosen search brought."""
    names, gains = _ORIGINS_OF[result.settings.search], result.trace.gains.sum(axis=0)
    marks = [
        bar(place, float(gains[ORIGINS.index(name)]), "", search_color(result))
        for place, name in enumerate(names)
    ]
    ticks = {float(place): _SHORT.get(name, OPERATORS[name]) for place, name in enumerate(names)}
    return Chart(
        marks,
        Axis("Operator", limits=(-0.6, len(names) - 0.4), ticks=ticks),
        Axis("Fall in cost J", limits=(0, None if gains.any() else 1)),
        message="" if gains.any() else "No gain yet.",
    )


def searches(result: ClustersResult, _: View) -> Chart:
    """By evaluations; but by time where the best grouping changes, to compare like with like."""
    marks: list[Mark] = []
    for name, trace in result.searches.items():
        evaluations = np.cumsum(trace.effort[:, 0])
        ran = evaluations > 0
        costs = trace.terms[ran] @ result.settings.weights
        x = result.time_s[: len(ran)] if result.moving_target else evaluations
        if ran.any():
            marks.append(Line(x[ran], costs, *METHODS[name], width=1.8))
    return Chart(
        [*marks, *optimum_rule(result)],
        time_axis(result) if result.moving_target else Axis("Groupings scored", log=True),
        Axis("Cost J"),
        message="" if marks else "The search has not started.",
    )


def certificate_table(result: ClustersResult, _: View) -> Table:
    """What the proof has found so far."""
    headers, known = ("Once the filters have settled", "Value"), result.certificate
    if known is None:
        return Table(headers, (), NO_CERTIFICATE)
    gap = None if known.gap is None else round(100 * known.gap, 4)
    # Near the optimum, costs differ in the fourth digit.
    search, best, bound = (
        None if cost is None else f"{cost:#.5g}"
        for cost in (known.search_cost, known.best_cost, known.lower_bound)
    )
    rows: list[tuple[str, str | float | None]] = [
        ("Cost of the search's grouping", search),
        ("Cost of the best grouping" + ("" if known.proven else " found"), best),
        ("No grouping costs less than", bound),
        ("The search's gap" + ("" if known.proven else ", at most") + " (%)", gap),
        ("Proven", "yes" if known.proven else "no" if known.progress == 1 else "not yet"),
        ("Possible clusters", known.candidates or None),
        ("Linear programs solved", known.nodes),
    ]
    return Table(headers, rows)

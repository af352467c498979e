"""What the projection wins: its CRB ratio beside other ways to keep as few numbers."""

import numpy as np

from ...engine.projection.alternatives.renewal import SIMULATED_SPAN_S
from ...engine.projection.notes import COSTLY_RATIO
from ...engine.projection.result import ProjectionResult
from ..charts import Axis, Band, Chart, Line, Mark, Points, Rule, Texts
from ..charts.palette import GREEN, GREY, INK, ORANGE, SKY
from ..lab_layout import Headline, View
from ..wording import format_number
from .style import RATIO, STYLES, time_axis

MOST_ROW_TICKS = 10


def subset_headline(result: ProjectionResult) -> Headline:
    """`subset_crb_ratio`, to stand beside the projection's own ratio."""
    known = result.alternatives
    return Headline(
        f"Best subset of {known.rows_kept}", known.subset_ratio, "",
        f"J(Ψ)/J(I) for the best {known.rows_kept} single measurements"
        f"{'' if known.proven else ' found'} (satellite selection), in place of a projection.",
    )  # fmt: skip


def own_headlines(result: ProjectionResult) -> list[Headline]:
    """The ratio of each method of one's own; a dash for one that failed."""
    figures = result.summary["methods"]
    return [
        Headline(
            f"{STYLES[key][0]} {RATIO}", ratio, "",
            figures[key].get("error", "The price of its Ψ, averaged over time; 1 loses nothing."),
            bad=ratio is None or ratio > COSTLY_RATIO,
        )
        for key in (*result.own, *result.failures)
        for ratio in [figures[key].get("crb_ratio")]
    ]  # fmt: skip


def ratio_by_rows(result: ProjectionResult, view: View) -> Chart:
    """The four ways to keep so many rows, and a diamond for each filter's own Ψ."""
    known = result.alternatives
    rows, optimal, subset, phases, random = known.by_rows
    most = int(rows[-1])
    kept = min(known.rows_kept, most)
    low, typical, high = np.percentile(random, [25, 50, 75], axis=0)
    filters = {"p_immekf": (len(result.projection), result.summary["crb_ratio"])}
    for key, own in result.own.items():
        filters[key] = own.rows, result.summary["methods"][key]["crb_ratio"]
    # A random Ψ costs thousands, and in full view would flatten all else.
    top = 2.5 * float(np.nanmax([*subset, *(ratio or 1 for _, ratio in filters.values()), 2]))
    marks: list[Mark] = [
        Band(rows, low, high, "Random Ψ", GREY, name="quartiles"),
        Line(rows, typical, "Random Ψ", GREY, name="median"),
        # The best subsets are mostly carrier phases, so this lies under the next.
        Line(rows, phases, "Phases alone", SKY, 6.0, alpha=0.6),
        Line(rows, subset, "Best subset", ORANGE, 2.2, name="" if known.proven else "not proven"),
        Line(rows, optimal, "Optimal Ψ", GREEN, 2.2),
        Rule(x=kept, color=GREY, width=1.0, dash="dotted"),
    ]
    if known.subset_ratio is not None:
        at = [kept], [known.subset_ratio]
        marks.append(Points(*at, "Best subset", ORANGE, 9.0))
        marks.append(Texts(*at, [f"× {format_number(known.subset_ratio)}"], INK, (22, 11)))
    for method, (count, ratio) in filters.items():
        if ratio is not None:
            # One's own often lands on the P-IMMEKF's.
            size = 7.0 if method in result.own else 13.0
            marks.append(Points([count], [ratio], *STYLES[method], size, "diamond"))
    if typical[kept - 3] > top:
        words = f"↑ Random Ψ: × {format_number(typical[kept - 3])}"
        marks.append(Texts([kept], [top], [words], GREY, (66 if 2 * kept < most else -66, -11)))
    stride = -(-len(rows) // MOST_ROW_TICKS)
    ticks = {float(row): str(row) for row in rows[::stride]}
    x = Axis("Rows kept", limits=(3 - 0.03 * most, 1.02 * most), ticks=ticks)
    return Chart(marks, x, Axis(RATIO, log=True, limits=(top**-0.05, top)))


def held_ratio(result: ProjectionResult, view: View) -> Chart:
    """The ratio over time of an optimal Ψ that is renewed only every so often."""
    elapsed_s, ratio = result.alternatives.held
    x = time_axis(result)
    if not result.scenario.recorded:
        x, elapsed_s = Axis("Sky motion", "min", limits=(0, SIMULATED_SPAN_S / 60)), elapsed_s / 60
    marks: list[Mark] = [
        Line(elapsed_s, ratio, "Held Ψ", GREEN),
        Rule(y=1.01, label="1 % more", color=GREY),
    ]
    top = float(np.nanmax(ratio, initial=1.01))
    # A satellite that sets can cost a factor, and would flatten all else.
    steep = top > 3
    limits = (0.9, 1.2 * top) if steep else (1 - 0.03 * (top - 1), 1 + 1.1 * (top - 1))
    return Chart(marks, x, Axis(RATIO, log=steep, limits=limits))

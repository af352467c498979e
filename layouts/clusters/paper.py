"""Figs. 3 and 4 and Table II of the clusters paper, made again and set beside its numbers."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...engine.clusters.experiments import EXPERIMENTS, LEFT_OUT, unpack
from ...engine.lab.experiment import Comparison
from ...engine.lab.streams import stream
from ...engine.numerics.accuracy import share_interval
from ...engine.numerics.arrays import Floats
from ..charts import Axis, Band, Chart, Line, Mark, Table
from ..lab_layout import Paper, PaperFigure, Samples
from ..papers.comparison import bootstrap, compare
from .agents import assignment_grid
from .curves import settled_top
from .style import METHODS, OPERATORS, TERMS

EXCESSES = (0.1, 0.05, 0.01)
# Table II: the three steps, and the mean final cost.
PUBLISHED = {
    "one_point": (71, 94, 203, 0.1775),
    "uniform": (73, 99, 201, 0.1775),
    "move": (77, 107, 248, 0.1780),
    "swap": (70, 91, 194, 0.1774),
    "mix": (71, 93, 182, 0.1776),
    "none": (72, 94, 203, 0.1773),
}
RESAMPLES = 400

ONE_FLEET = "The paper's value belongs to one draw of the agents' noise, which it does not give."
SPEED = (
    "Partly known. We draw again when a move or swap stays within one cluster, and a search that "
    "scores such children is slower. The rest is unknown: the paper does not say which grouping a "
    "mutation starts from, or how the first population is drawn."
)
MOVE = (
    "Our search is faster in every row. Besides, with ten full clusters no single move is "
    "feasible, so switching it off cannot slow the search as the paper describes it. Why it does "
    "in the paper is unknown."
)
LEVEL = (
    "Unknown. This depends on how the fleets' noise is drawn, which we do as the paper describes, "
    "and little on the search."
)
LUCKY_FLEET = "Probably a draw of unusually low noise, which the paper does not give."
ONE_RUN = "The paper shows a single run."


def _curves(samples: Samples, experiment: str, key: str) -> Floats:
    return unpack([sample[key] for sample in samples[experiment] if key in sample])


def _steps(curves: Floats) -> Floats:
    return np.arange(1.0, curves.shape[-1] + 1)


def _spread(name: str, curves: Floats) -> list[Mark]:
    """The mean over runs, within two standard deviations."""
    mean, reach = curves.mean(axis=0), 2 * curves.std(axis=0)
    band = Band(_steps(curves), mean - reach, mean + reach, *METHODS[name])
    return [band, Line(_steps(curves), mean, *METHODS[name])]


def _fig_3(samples: Samples, weights: Floats, y_label: str) -> Chart:
    names = ("singletons", "random", "search", "one_cluster")
    curves = {name: weights @ _curves(samples, "one_fleet", name) for name in names}
    top = settled_top(*(runs.max(axis=0) for runs in curves.values()))
    marks = [mark for name in names for mark in _spread(name, curves[name])]
    return Chart(marks, Axis("Step"), Axis(y_label, limits=(0, top)))


def _converged_at(excess: float, costs: Floats) -> float:
    """The paper's k*: the first step at which the mean excess over the final cost is this small."""
    return float(np.argmax((costs / costs[:, -1:]).mean(axis=0) - 1 <= excess) + 1)


def _row_name(left_out: str) -> str:
    return "All five" if left_out == "none" else f"Without {OPERATORS[left_out].lower()}"


def _table_2(samples: Samples) -> Table:
    rows: list[list[str | float]] = []
    for name in LEFT_OUT:
        costs = _curves(samples, "operators", name)
        steps = [_converged_at(excess, costs) for excess in EXCESSES]
        rows.append([_row_name(name), *steps, f"{costs[:, -1].mean():.4f}"])
    within = [f"Step within {100 * excess:g} %" for excess in EXCESSES]
    return Table(("Operators", *within, "Mean final cost"), rows)


def figures(samples: Samples) -> list[PaperFigure]:
    first = samples["growing_clusters"][0]
    costs = _curves(samples, "growing_clusters", "cost")
    counts = np.array([sample["counts"] for sample in samples["growing_clusters"]])
    steps, x = _steps(costs), Axis("Step")

    def among_fleets(runs: Floats, y: Axis) -> Chart:
        color = METHODS["search"][1]
        low, high = np.percentile(runs, [5, 95], axis=0)
        band = Band(steps, low, high, "90 % of fleets", color)
        return Chart([band, Line(steps, runs[0], "One fleet", color)], x, y)

    return [
        PaperFigure(
            "fig-3-cost", "Fig. 3: cost, mean and 2σ", _fig_3(samples, np.ones(3), "Cost J")
        ),
        *(
            PaperFigure(
                f"fig-3-{name.removeprefix('cost_').replace('_', '-')}",
                f"Fig. 3: {symbol}",
                _fig_3(samples, np.eye(3)[index], symbol),
            )
            for index, (name, _, symbol) in enumerate(TERMS)
        ),
        PaperFigure("table-2", "Table II: convergence by operators", _table_2(samples)),
        PaperFigure(
            "fig-4-count",
            "Fig. 4: number of clusters",
            among_fleets(counts, Axis("Clusters", limits=(0, None))),
        ),
        PaperFigure(
            "fig-4-cost",
            "Fig. 4: cost",
            among_fleets(costs, Axis("Cost J", limits=(0, settled_top(costs.max(axis=0))))),
        ),
        PaperFigure(
            "fig-4-assignment",
            "Fig. 4: each agent's cluster",
            Chart([assignment_grid(steps, np.array(first["clusters"]))], x, Axis("Agent")),
        ),
    ]


def _bootstrap(statistic: Callable[[Floats], float], runs: Floats) -> tuple[float, float, float]:
    draws = stream(0, "bootstrap").integers(len(runs), size=(RESAMPLES, len(runs)))
    return bootstrap(statistic, runs, draws)


def _compare(
    source: str,
    quantity: str,
    published: float,
    ours: Sequence[float],
    form: str,
    cause: str,
    *,
    sampled: bool = False,
    rounding: float = 0.0,
) -> Comparison:
    """A `sampled` number of the paper is as uncertain as ours, which widens the test by √2."""
    value, low, high = ours
    widen = 2**0.5 if sampled else 1.0
    agrees = (
        widen * (low - value) - rounding <= published - value <= widen * (high - value) + rounding
    )
    numbers = format(published, form), format(value, form)
    return compare(
        source, quantity, *numbers, bool(agrees), cause, f"{low:{form}} to {high:{form}}"
    )


def _among(values: Floats) -> tuple[float, float, float]:
    """The median, and the range that holds 95 % of the values."""
    median, low, high = np.percentile(values, [50, 2.5, 97.5])
    return float(median), float(low), float(high)


def _variance(values: Floats) -> float:
    return float(values.var(ddof=1))


def _compare_fig_3(samples: Samples) -> Iterator[Comparison]:
    fleets = _curves(samples, "operators", "none")[:, -1]
    quantity = "Final cost of the search (ours: median and 95 % of fleets)"
    yield _compare("Fig. 3", quantity, 0.177, _among(fleets), ".3f", ONE_FLEET, rounding=5e-4)
    for name, words, published in (
        ("random", "random groupings", 5e-4),
        ("search", "the search", 1e-6),
    ):
        value, low, high = _bootstrap(
            _variance, _curves(samples, "one_fleet", name)[..., -1].sum(axis=1)
        )
        yield compare(
            "Fig. 3", f"Variance of the final cost of {words}", f"about {published:.0e}",
            f"{value:.1e}", None, ONE_FLEET, f"{low:.1e} to {high:.1e}",
        )  # fmt: skip


def _compare_table_2(samples: Samples) -> Iterator[Comparison]:
    for name in LEFT_OUT:
        costs, row = _curves(samples, "operators", name), _row_name(name)
        for excess, published in zip(EXCESSES, PUBLISHED[name], strict=False):
            ours = _bootstrap(partial(_converged_at, excess), costs)
            quantity = f"{row}: first step within {100 * excess:g} %"
            cause = MOVE if name == "move" else SPEED
            yield _compare(
                "Table II", quantity, published, ours, ".0f", cause, sampled=True, rounding=0.5
            )
        ours = _bootstrap(lambda final: float(final.mean()), costs[:, -1])
        quantity = f"{row}: mean final cost"
        yield _compare("Table II", quantity, PUBLISHED[name][3], ours, ".4f", LEVEL, sampled=True)
    ours = _bootstrap(_variance, _curves(samples, "operators", "none")[:, -1])
    quantity = "Variance of the final cost over fleets"
    yield _compare("Table II", quantity, 1e-4, ours, ".1e", LEVEL, sampled=True, rounding=5e-5)


def _compare_fig_4(samples: Samples) -> Iterator[Comparison]:
    costs = _curves(samples, "growing_clusters", "cost")[:, -1]
    counts = np.array([sample["counts"] for sample in samples["growing_clusters"]])
    quantity = "Final cost (ours: median and 95 % of fleets)"
    yield _compare("Fig. 4", quantity, 0.108, _among(costs), ".3f", LUCKY_FLEET, rounding=5e-4)
    quantity = "Clusters at the end (ours: median and 95 % of fleets)"
    yield _compare("Fig. 4", quantity, 3, _among(counts[:, -1]), ".0f", ONE_RUN)
    three = counts[counts[:, -1] == 3]
    if share := share_interval(len(three), len(counts)):
        yield compare(
            "Fig. 4", "Share of runs that end with three clusters of ten", "its one run",
            f"{share.value:.2f}", None, ONE_RUN, f"{share.low:.2f} to {share.high:.2f}",
        )  # fmt: skip
    if len(three):
        quantity = "First step with three clusters (ours: median and 95 % of such runs)"
        yield _compare(
            "Fig. 4", quantity, 320, _among((three == 3).argmax(axis=1) + 1), ".0f", ONE_RUN
        )


def comparisons(samples: Samples) -> list[Comparison]:
    return [*_compare_fig_3(samples), *_compare_table_2(samples), *_compare_fig_4(samples)]


PAPER = Paper(
    "M. Greiff, S. Di Cairano and K. Berntorp, “Dynamic Clustering for GNSS Positioning with "
    "Multiple Receivers”, FUSION 2022",
    EXPERIMENTS,
    figures,
    comparisons,
)

"""The clusters lab's page: headlines, figures, timeline and downloads."""

from functools import partial

import numpy as np

from ...engine.assets import ASSETS
from ...engine.clusters import ClustersResult
from ...engine.clusters.notes import TOLERATED_LAG
from ...engine.numerics.accuracy import mean
from ..export.csv_text import BYTE_ORDER_MARK, frame_csv
from ..lab_layout import Download, Figure, Headline, Layout, Timeline
from . import agents, curves, maps, searching
from .explanation import HOW_IT_WORKS
from .style import METHODS, TERMS

FLEET, AGENTS, COST, SEARCH = "Fleet", "Agents", "Cost terms", "Search and proof"
# A search that is proven to be further from the best than this is marked.
POOR_GAP = 0.05


def _headlines(result: ClustersResult) -> list[Headline]:
    summary, known = result.summary, result.certificate
    saved = 1 - summary["cost"] / summary["cost_random"]
    fourth = Headline("Clusters", summary["cluster_count"], help="At the last step.")
    if known is not None and known.gap is not None:
        fourth = Headline(
            "Above the proven best" if known.proven else "Above the best, at most",
            round(100 * known.gap, 4),
            "%",
            "The search's grouping against the best one, once the filters have settled.",
            bad=known.proven and known.gap > POOR_GAP,
        )
    return [
        Headline("Cost J", summary["cost"], help="At the last step; lower is better."),
        Headline(
            "Below random",
            round(100 * saved, 4),
            "%",
            "What the search saves on the random grouping that it started from.",
            bad=saved < -1e-6,
        ),
        Headline(
            "Position error",
            summary["position_rms_m"],
            "m",
            "The real RMS error of all agents over the second half of the run. The filters "
            f"predict {summary['predicted_rms_m']:.3g} m.",
        ),
        fourth,
        *(_own_headline(result, key) for key in (*result.own, *result.failures)),
    ]


def _own_headline(result: ClustersResult, key: str) -> Headline:
    figures = result.summary["methods"][key]
    cost = figures.get("final_cost")
    words = figures.get("error", "Its J at the last step, on the same budget; lower is better.")
    bad = cost is None or cost > (1 + TOLERATED_LAG) * result.summary["cost"]
    return Headline(f"{METHODS[key][0]} cost J", cost, help=words, bad=bad)


def _span_headlines(result: ClustersResult, rows: slice) -> list[Headline]:
    if rows.start >= result.steps:
        return []
    cost, random = (float(result.costs[name][rows].mean()) for name in ("search", "random"))
    saved = round(100 * (1 - cost / random), 4)
    error_m = float(np.sqrt(2 * result.squared_error_m2[rows].mean()))
    changes = np.diff(np.searchsorted(result.regrouped_rows, [rows.start, rows.stop]))
    return [
        Headline("Cost J", cost, help="The mean over the span."),
        Headline("Below random", saved, "%", "Of the mean costs.", bad=saved < 0),
        Headline("Position error", error_m, "m", "The real RMS error of all agents."),
        Headline("Regroupings", int(changes[0]), help="Steps at which the grouping changed."),
        *(
            Headline(f"{METHODS[key][0]} cost J", mean(own.terms[rows] @ result.settings.weights))
            for key, own in result.own.items()
        ),
    ]


def _timeline(result: ClustersResult) -> Timeline:
    time_s = result.settings.step_s * np.arange(1.0, result.settings.steps + 1)
    return Timeline(len(time_s), lambda row: f"{time_s[row]:.4g} s, step {row + 1}", time_s)


def _grouping(result: ClustersResult) -> str:
    text = frame_csv(result.assignments)
    # Without the mark, Excel garbles ids such as München.
    return text if text.isascii() else BYTE_ORDER_MARK + text


def _template(_: ClustersResult) -> str:
    return (ASSETS / "fleet-template.csv").read_text(encoding="utf-8")


_curve = Figure[ClustersResult]
_still = partial(_curve, comparable=False)
_map = partial(_still, follows_view=True)

LAYOUT = Layout[ClustersResult](
    title="Clusters",
    sentence="Receivers filtered together know their positions better, but a filter holds only a "
    "few: a genetic algorithm finds who belongs with whom while the filters run.",
    headlines=_headlines,
    span_headlines=_span_headlines,
    figures=(
        _map(
            "map", "Cluster map; dot size is error", FLEET, maps.cluster_map, lead=True, tall=True
        ),
        _map("noise_map", "Agents by their noise", FLEET, maps.noise_map),
        _curve("cost", "Cost against baselines", FLEET, curves.cost),
        _curve("errors", "Real and predicted error", FLEET, curves.errors),
        _map("assignment_map", "Clusters over time", FLEET, agents.assignment_map),
        _map("agent_gains", "What each agent gains", FLEET, agents.agent_gains),
        _map(
            "gathered",
            "Who is with whom",
            AGENTS,
            maps.gathered,
            when=maps.places_matter,
            lead=True,
        ),
        _map("agent_errors", "Each agent's predicted error", AGENTS, agents.agent_errors),
        *(
            _curve(name, title, COST, partial(curves.cost_term, index))
            for index, (name, title, _) in enumerate(TERMS)
        ),
        _curve("cluster_count", "Number of clusters", COST, curves.cluster_count),
        _curve("searches", "The searches at equal effort", SEARCH, searching.searches, lead=True),
        _still("operator_gains", "What brought the gains", SEARCH, searching.operator_gains),
        _still("certificate", "Certificate", SEARCH, searching.certificate_table),
        _map("cluster_members", "The search's clusters", SEARCH, agents.cluster_table),
        _still("best_grouping", "The best grouping known", SEARCH, agents.best_table),
    ),
    how_it_works=HOW_IT_WORKS,
    methods=METHODS,
    timeline=_timeline,
    downloads=(
        Download("grouping.csv", "The grouping (CSV)", _grouping),
        Download("fleet-template.csv", "A fleet file to fill in (CSV)", _template),
    ),
)

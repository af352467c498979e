"""The clusters lab's page: headlines, figures, timeline and downloads."""

from functools import partial

from ...engine.assets import ASSETS
from ...engine.clusters import ClustersResult
from ..export.csv_text import BYTE_ORDER_MARK, frame_csv
from ..lab_layout import Download, Figure, Headline, Layout, Timeline
from . import curves, maps, searching
from .explanation import HOW_IT_WORKS
from .style import METHODS, TERMS

FLEET, COST, SEARCH = "Fleet", "Cost terms", "Search and proof"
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
    ]


def _timeline(result: ClustersResult) -> Timeline:
    return Timeline(result.steps, lambda row: f"{result.time_s[row]:.4g} s, step {row + 1}")


def _grouping(result: ClustersResult) -> str:
    text = frame_csv(result.assignments)
    # Without the mark, Excel garbles ids such as München.
    return text if text.isascii() else BYTE_ORDER_MARK + text


def _template(_: ClustersResult) -> str:
    return (ASSETS / "fleet-template.csv").read_text(encoding="utf-8")


_timed = partial(Figure[ClustersResult], follows_view=True)
_map = partial(_timed, comparable=False)
_still = partial(Figure[ClustersResult], comparable=False)

LAYOUT = Layout[ClustersResult](
    title="Clusters",
    sentence="Receivers filtered together know their positions better, but a filter holds only a "
    "few: a genetic algorithm finds who belongs with whom while they drive.",
    headlines=_headlines,
    figures=(
        _map("map", "The fleet; dot size is error", FLEET, maps.fleet_map),
        _timed("cost", "Cost against three baselines", FLEET, curves.cost),
        _map("assignment_map", "Each agent's cluster over time", FLEET, maps.assignment_map),
        _map("agent_gains", "What each agent gains", FLEET, maps.agent_gains),
        _timed("errors", "Position error, real and predicted", FLEET, curves.errors),
        Figure("searches", "Both searches at equal effort", FLEET, searching.searches),
        *(
            _timed(name, title, COST, partial(curves.cost_term, index))
            for index, (name, title, _) in enumerate(TERMS)
        ),
        _timed("cluster_count", "Number of clusters", COST, curves.cluster_count),
        _still("operator_gains", "What brought the gains", SEARCH, searching.operator_gains),
        _still("certificate", "Certificate", SEARCH, searching.certificate_table),
        _map("cluster_members", "The search's clusters", SEARCH, maps.cluster_table),
        _still("best_grouping", "The best grouping known", SEARCH, maps.best_table),
    ),
    how_it_works=HOW_IT_WORKS,
    methods=METHODS,
    timeline=_timeline,
    downloads=(
        Download("grouping.csv", "The grouping (CSV)", _grouping),
        Download("fleet-template.csv", "A fleet file to fill in (CSV)", _template),
    ),
)

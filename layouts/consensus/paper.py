"""The paper's Figs. 3, 4, 8 and 10 to 13, made again on the stand-in networks."""

from collections.abc import Iterator

from ...engine.consensus.estimators.averaging import PROBABILITY_ROUNDS, TOLERANCES
from ...engine.consensus.experiments import (
    PAPER_NETWORKS,
    PAPER_ROUNDS,
    PROBABILITY,
    averaging_example,
    perth,
)
from ..charts import Line
from ..lab_layout import Paper, PaperFigure, Samples, View
from . import averaging, network, precision, sky
from .explanation import CITATION
from .paper_numbers import comparisons, mean_curves
from .style import STYLES, TEC


def figures(samples: Samples) -> list[PaperFigure]:
    return [*_averaging_figures(samples), *_perth_figures()]


def _averaging_figures(samples: Samples) -> Iterator[PaperFigure]:
    for number, protocol in enumerate(PAPER_NETWORKS, 1):
        chart = averaging.node_values(averaging_example(protocol), View())
        yield PaperFigure(f"fig3_protocol_{number}", f"Fig. 3: protocol {number} (stand-in)", chart)
    for row, rounds in enumerate(PROBABILITY_ROUNDS):
        lines = [
            Line(TOLERANCES, mean_curves(samples, protocol)[row], *STYLES[protocol])
            for protocol in PAPER_NETWORKS
        ]
        title = f"Fig. 4: {rounds} rounds (stand-ins)"
        yield PaperFigure(f"fig4_rounds_{rounds}", title, averaging.probability_chart(lines))


def _perth_figures() -> Iterator[PaperFigure]:
    result, view = perth(PAPER_ROUNDS[0]), View()
    for name, title, draw in (
        ("fig8_network", "Fig. 8: the Perth network (stand-in)", network.plain_map),
        ("fig10_visibility", "Fig. 10: satellites in view", sky.visibility),
        ("fig10_pierce_points", "Fig. 10: pierce points", sky.pierce_tracks),
    ):
        yield PaperFigure(name, title, draw(result, view))
    for state in TEC:
        title = f"Fig. 11: {state.title}"
        deviation = precision.lone_deviation(result, view, state)
        yield PaperFigure(f"fig11_{state.name}_deviation", title, deviation)
        ratio = precision.lone_ratio(result, view, state)
        yield PaperFigure(f"fig11_{state.name}_ratio", f"{title}, ratio", ratio)
    for rounds in (PAPER_ROUNDS[0], PAPER_ROUNDS[-1]):
        for state in TEC:
            chart = precision.consensus_ratios(perth(rounds), view, state)
            title = f"Fig. 12: {state.title}, {rounds} rounds"
            yield PaperFigure(f"fig12_{state.name}_rounds_{rounds}", title, chart)
    for rounds in PAPER_ROUNDS:
        chart = precision.bias_times(perth(rounds), view)
        yield PaperFigure(f"fig13_rounds_{rounds}", f"Fig. 13: {rounds} rounds", chart)


PAPER = Paper(CITATION, (PROBABILITY,), figures, comparisons)

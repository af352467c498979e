"""The consensus lab's headline figures, and where each figure stands."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.consensus.estimators.averaging import PROBABILITY_ROUNDS
from ...engine.consensus.notes import BAD_BIAS_RMS_NS
from ...engine.consensus.result import ConsensusResult
from ...engine.gnss.gps_time import GpsTime
from ..charts import Chart, Table
from ..lab_layout import Figure, Headline, Layout, Timeline
from . import averaging, estimates, network, precision, sky
from .explanation import HOW_IT_WORKS
from .style import CONSENSUS, LONE, TEC

# Beyond this, a node is hardly better than a lone receiver usually is.
BAD_STD_RATIO = 1.5


def headlines(result: ConsensusResult) -> list[Headline]:
    eigenvalue = result.averaging.protocol.second_eigenvalue
    worst, lone = result.worst_std_ratio, result.local_std_ratio
    ratio_help = "True deviation of the vertical TEC over the central filter's, median over time."
    if result.stations:
        rms_ns = result.central_bias_rms_ns
        last = Headline(
            "Biases against group delays",
            rms_ns,
            "ns",
            "RMS difference of the central filter's biases, after removing the mean.",
            bad=result.progress == 1 and (rms_ns or 0) > BAD_BIAS_RMS_NS,
        )
    else:
        last = Headline(
            f"Rounds to {result.settings.precision:.2g}",
            result.averaging.rounds_needed,
            help="Rounds until the worst error of an average has shrunk by this factor.",
            bad=result.averaging.rounds_needed is None,
        )
    return [
        Headline("Worst node over central", worst, "×", ratio_help, (worst or 0) > BAD_STD_RATIO),
        Headline("Lone over central", lone, "×", ratio_help),
        Headline(
            "Second eigenvalue",
            eigenvalue,
            help="What a round of the plain weights leaves of the slowest error; at 1, all of it.",
            bad=eigenvalue >= 1,
        ),
        last,
    ]


def timeline(result: ConsensusResult) -> Timeline:
    time_s = result.scenario.time_s
    return Timeline(len(time_s), lambda epoch: f"{GpsTime(time_s[epoch]).iso[11:19]} GPS time")


def _simulated(result: ConsensusResult) -> bool:
    return not result.stations


def _recorded(result: ConsensusResult) -> bool:
    return bool(result.stations)


def _section(section: str) -> Callable[..., Figure[ConsensusResult]]:
    def figure(
        name: str, title: str, draw: Callable[..., Chart | Table], **options: Any
    ) -> Figure[ConsensusResult]:
        return Figure(name, title, section, draw, **{"follows_view": True, **options})

    return figure


_overview, _protocols, _nodes, _lone, _biases = map(
    _section, ("Overview", "Protocols", "Each node", "Lone receiver", "Satellites")
)

FIGURES = (
    _overview(
        "network",
        "Network",
        network.network_map,
        comparable=False,
        when=_simulated,
        on_pick=True,
        on_edit=network.edit_network,
    ),
    _overview(
        "station_map",
        "Stations",
        network.network_map,
        comparable=False,
        when=_recorded,
        on_pick=True,
    ),
    _overview("node_values", "Averaging: each node's value", averaging.node_values),
    _overview("node_errors", "Averaging: each node's error", averaging.node_errors),
    _overview(
        "consensus_ratio_vertical",
        "Vertical TEC: nodes over central",
        partial(precision.consensus_ratios, state=TEC[0]),
    ),
    _overview("believed_and_true", "Vertical TEC: believed and true", precision.believed_and_true),
    _overview("vertical_tec", "Vertical TEC: each node's estimate", estimates.vertical_tec),
    _protocols("error_by_round", "Error by round", averaging.error_by_round, follows_view=False),
    _protocols("error_by_traffic", "Error by bytes sent", averaging.error_by_traffic),
    _protocols("protocol_rates", "Rates", averaging.protocol_table, follows_view=False),
    *(
        _protocols(
            f"probability_{rounds}",
            f"All within q after {rounds} rounds",
            partial(averaging.probability, rounds=rounds),
            follows_view=False,
        )
        for rounds in PROBABILITY_ROUNDS
    ),
    *(
        _nodes(
            f"consensus_ratio_{state.name}",
            f"{state.title}: nodes over central",
            partial(precision.consensus_ratios, state=state),
        )
        for state in TEC[1:]
    ),
    _nodes("bias_times", "Time to a precise bias", precision.bias_times, comparable=False),
    _nodes("overconfidence", "Vertical TEC: overconfidence", precision.overconfidence),
    _nodes("tec_error", "Vertical TEC: one node's error", precision.tec_error),
    _nodes("node_traffic", "Precision against bytes sent", precision.node_traffic),
    *(
        _lone(f"lone_{kind}_{state.name}", f"{state.title}: {title}", partial(draw, state=state))
        for kind, title, draw in (
            ("deviation", "deviation", precision.lone_deviation),
            ("ratio", "lone over central", precision.lone_ratio),
        )
        for state in TEC
    ),
    _biases("biases", "Satellite biases", estimates.biases),
    _biases("bias_errors", "Bias errors, mean removed", estimates.bias_errors),
    _biases("station_codes", "Stations", estimates.station_table, when=_recorded),
    _biases("visibility", "Satellites in view", sky.visibility, comparable=False),
    _biases("pierce_tracks", "Pierce points at 450 km", sky.pierce_tracks, comparable=False),
    _biases("observations", "Satellites observed", sky.observed_counts, when=_recorded),
)

LAYOUT = Layout(
    title="Consensus",
    sentence="Receivers that talk only to their neighbours estimate the ionosphere almost as "
    "precisely as a centre that has all their data.",
    headlines=headlines,
    figures=FIGURES,
    how_it_works=HOW_IT_WORKS,
    methods={"worst": ("Worst node", CONSENSUS[1]), "local": LONE},
    timeline=timeline,
)

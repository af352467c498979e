"""Where each of the consensus lab's figures stands, and what the viewer can do with them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.consensus.estimators.averaging import PROBABILITY_ROUNDS
from ...engine.consensus.result import ConsensusResult
from ...engine.consensus.stations import products
from ...engine.errors import SettingError
from ...engine.gnss.constants import SYSTEM_NAMES
from ..charts import Chart, Table
from ..lab_layout import Download, Figure, Layout, Timeline
from . import averaging, dcbs, network, precision, sky, tec
from .explanation import HOW_IT_WORKS
from .headlines import headlines
from .style import STYLES, TEC, time_axis


def _timeline(result: ConsensusResult) -> Timeline:
    return Timeline.along(time_axis(result), result.scenario.elapsed_h)


def _rounds(result: ConsensusResult) -> Timeline:
    last = result.settings.iterations
    return Timeline(last + 1, lambda index: f"Round {index} of {last}")


def _window(result: ConsensusResult, epochs: slice) -> dict[str, Any] | None:
    settings, interval_h = result.settings, result.scenario.interval_s / 3600
    skipped_h = epochs.start * interval_h
    duration_h = round((epochs.stop - epochs.start) * interval_h, 5)
    if result.stations:
        start_h = round(settings.window_start_h + skipped_h, 5)
        changes = {"window_start_h": start_h, "window_duration_h": duration_h}
    else:
        changes = {"start_h": round(settings.start_h + skipped_h, 5), "duration_h": duration_h}
    try:
        settings.replace(**changes)
    except SettingError:
        return None
    return changes


def _without(result: ConsensusResult, subject: str) -> dict[str, Any] | None:
    if subject not in result.scenario.satellites:
        return None
    return {"excluded_satellites": f"{result.settings.excluded_satellites} {subject}".strip()}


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


_overview, _ionosphere, _protocols, _nodes, _lone, _biases, _stations = map(
    _section,
    ("Overview", "Ionosphere", "Protocols", "Each node", "Lone receiver", "Satellites", "Stations"),
)

FIGURES = (
    _overview(
        "network",
        "Network, coloured by error",
        network.error_map,
        lead=True,
        tall=True,
        follows_rounds=True,
        comparable=False,
        when=_simulated,
        on_pick=True,
        on_edit=network.edit_network,
    ),
    _overview(
        "station_map",
        "Stations, coloured by error",
        network.error_map,
        lead=True,
        tall=True,
        follows_rounds=True,
        comparable=False,
        when=_recorded,
        on_pick=True,
    ),
    _overview("vertical_tec", "TEC: each node's estimate", tec.vertical_tec),
    _overview(
        "consensus_ratio_vertical",
        "TEC: nodes over central",
        partial(precision.consensus_ratios, state=TEC[0]),
    ),
    _overview("believed_and_true", "TEC: believed and true σ", precision.believed_and_true),
    _overview("node_values", "Each node's value", averaging.node_values),
    _overview("node_errors", "Averaging error", averaging.node_errors),
    _ionosphere("tec_map", "Map of the vertical TEC", tec.tec_map, comparable=False, lead=True),
    _ionosphere(
        "reference_tec_map",
        "The reference's map",
        tec.reference_map,
        comparable=False,
        when=lambda result: bool(result.reference.maps),
    ),
    _ionosphere("centre_tec", "TEC at the centre", tec.tec_with_std),
    _ionosphere("tec_error", "One node's error", precision.tec_error),
    _ionosphere("pierce_tracks", "Pierce points at 450 km", sky.pierce_tracks, comparable=False),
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
    _nodes("bias_times", "Time to a precise DCB", precision.bias_times, comparable=False),
    _nodes("overconfidence", "Vertical TEC: overconfidence", precision.overconfidence),
    _nodes("node_traffic", "Precision against bytes sent", precision.node_traffic),
    *(
        _lone(f"lone_{kind}_{state.name}", f"{state.title}: {title}", partial(draw, state=state))
        for kind, title, draw in (
            ("deviation", "standard deviation", precision.lone_deviation),
            ("ratio", "lone over central", precision.lone_ratio),
        )
        for state in TEC
    ),
    *(
        _biases(
            f"{name}{suffix}",
            title.format(SYSTEM_NAMES[system]),
            partial(draw, system=system),
            when=partial(dcbs.has_system, system),
        )
        for system, suffix in (("G", ""), ("E", "_galileo"), ("C", "_beidou"))
        for name, title, draw in (
            ("biases", "{} differential code biases", dcbs.dcbs),
            ("bias_errors", "{} DCB errors, mean removed", dcbs.dcb_errors),
        )
    ),
    _biases("code_pairs", "Code pairs", dcbs.pair_table, when=_recorded, follows_view=False),
    _stations("station_codes", "Stations", dcbs.station_table, when=_recorded, lead=True),
    _biases("visibility", "Satellites in view", sky.visibility, comparable=False),
    _stations("observations", "Satellites observed", sky.observed_counts, when=_recorded),
)

LAYOUT = Layout(
    title="Consensus",
    sentence="Receivers that talk only to their neighbours estimate the ionosphere almost as "
    "precisely as a centre that has all their data.",
    headlines=headlines,
    figures=FIGURES,
    how_it_works=HOW_IT_WORKS,
    methods=STYLES,
    timeline=_timeline,
    downloads=(
        Download("biases.bia", "DCBs (Bias-SINEX)", products.bias_sinex),
        Download("tec.ionex", "TEC maps (IONEX)", products.ionex),
    ),
    rounds=_rounds,
    span_headlines=headlines,
    window=_window,
    without=_without,
)

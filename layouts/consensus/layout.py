"""Where each of the consensus lab's figures stands, and what the viewer can do with them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...engine.consensus.estimators.averaging import PROBABILITY_ROUNDS
from ...engine.consensus.result import ConsensusResult
from ...engine.errors import SettingError
from ..charts import Chart, Table
from ..lab_layout import Figure, Layout, Timeline
from . import averaging, estimates, network, precision, sky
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


_overview, _protocols, _nodes, _lone, _biases = map(
    _section, ("Overview", "Protocols", "Each node", "Lone receiver", "Satellites")
)

FIGURES = (
    _overview(
        "network",
        "Network: each node's error",
        network.error_map,
        lead=True,
        follows_rounds=True,
        comparable=False,
        when=_simulated,
        on_pick=True,
        on_edit=network.edit_network,
    ),
    _overview(
        "station_map",
        "Stations: each node's error",
        network.error_map,
        lead=True,
        follows_rounds=True,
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
            ("deviation", "standard deviation", precision.lone_deviation),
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
    methods=STYLES,
    timeline=_timeline,
    rounds=_rounds,
    span_headlines=headlines,
    window=_window,
    without=_without,
)

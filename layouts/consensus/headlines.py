"""The consensus lab's headline figures, for the whole run or a span of its epochs."""

from collections.abc import Iterator

from ...engine.consensus.notes import BAD_BIAS_RMS_NS, MISFIT_FACTOR
from ...engine.consensus.reference import GROUP_DELAYS
from ...engine.consensus.result import ALL, ConsensusResult
from ...engine.gnss.constants import SYSTEM_NAMES
from ..lab_layout import Headline
from .style import STYLES

# Beyond this, a node is hardly better than a lone receiver usually is.
BAD_STD_RATIO = 1.5
RATIO_HELP = "True σ of the vertical TEC over the central filter's, median over time."


def headlines(result: ConsensusResult, epochs: slice = ALL) -> list[Headline]:
    """DCBs are judged at the last of the `epochs`."""

    def worst(label: str, key: str) -> Headline:
        ratio = result.worst_std_ratio(key, epochs)
        return Headline(label, ratio, "×", RATIO_HELP, (ratio or 0) > BAD_STD_RATIO)

    return [
        worst("Worst node over central", result.settings.protocol),
        *(worst(f"{STYLES[key][0]}: worst node", key) for key in result.own_methods),
        Headline("Lone over central", result.local_std_ratio(epochs), "×", RATIO_HELP),
        *(_against_references(result, epochs) if result.stations else _rates(result)),
    ]


def _rates(result: ConsensusResult) -> Iterator[Headline]:
    eigenvalue = result.averaging.protocol.second_eigenvalue
    yield Headline(
        "Second eigenvalue",
        eigenvalue,
        help="What a round of the plain weights leaves of the slowest error; at 1, all of it.",
        bad=eigenvalue >= 1,
    )
    yield Headline(
        f"Rounds to {result.settings.precision:.2g}",
        result.averaging.rounds_needed,
        help="Rounds until the worst error of an average has shrunk by this factor.",
        bad=result.averaging.rounds_needed is None,
    )


def _against_references(result: ConsensusResult, epochs: slice) -> Iterator[Headline]:
    last, group = min(epochs.stop or result.epochs, result.epochs) - 1, result.judged_group
    pair, source = result.scenario.pairs[group], result.reference.sources[group].name
    rms_ns = result.dcb_rms_ns(result.dcb_errors_ns(result.central, last)[0])
    std_ns = result.dcb_rms_ns(result.zero_mean_std_ns) if last == result.epochs - 1 else None
    against = "group delays" if source == GROUP_DELAYS else "reference"
    most_ns = BAD_BIAS_RMS_NS
    if std_ns and source != GROUP_DELAYS:
        most_ns = min(most_ns, MISFIT_FACTOR * std_ns)
    yield Headline(
        f"{SYSTEM_NAMES[pair.system]} DCBs against {against}",
        rms_ns,
        "ns",
        f"RMS misfit of the central filter's DCBs of {pair.label}, after removing the mean.",
        bad=std_ns is not None and (rms_ns or 0) > most_ns,
    )
    yield Headline("Their stated σ", std_ns, "ns", "About their mean, at the end of the run.")
    if result.reference.tec_tecu is not None:
        yield Headline(
            "TEC against reference",
            result.tec_misfit_tecu(epochs)[0],
            "TECU",
            "RMS misfit of the central filter's vertical TEC, once it has settled.",
        )

"""The consensus lab's headline figures, for the whole run or a span of its epochs."""

from ...engine.consensus.notes import BAD_BIAS_RMS_NS
from ...engine.consensus.result import ALL, ConsensusResult
from ...engine.numerics import accuracy
from ..lab_layout import Headline
from .style import STYLES

# Beyond this, a node is hardly better than a lone receiver usually is.
BAD_STD_RATIO = 1.5
RATIO_HELP = "True σ of the vertical TEC over the central filter's, median over time."


def headlines(result: ConsensusResult, epochs: slice = ALL) -> list[Headline]:
    """Biases are judged at the last of the `epochs`."""
    eigenvalue = result.averaging.protocol.second_eigenvalue

    def worst(label: str, key: str) -> Headline:
        ratio = result.worst_std_ratio(key, epochs)
        return Headline(label, ratio, "×", RATIO_HELP, (ratio or 0) > BAD_STD_RATIO)

    return [
        worst("Worst node over central", result.settings.protocol),
        *(worst(f"{STYLES[key][0]}: worst node", key) for key in result.own_methods),
        Headline("Lone over central", result.local_std_ratio(epochs), "×", RATIO_HELP),
        Headline(
            "Second eigenvalue",
            eigenvalue,
            help="What a round of the plain weights leaves of the slowest error; at 1, all of it.",
            bad=eigenvalue >= 1,
        ),
        *(_against_references(result, epochs) if result.stations else [_rounds_needed(result)]),
    ]


def _rounds_needed(result: ConsensusResult) -> Headline:
    return Headline(
        f"Rounds to {result.settings.precision:.2g}",
        result.averaging.rounds_needed,
        help="Rounds until the worst error of an average has shrunk by this factor.",
        bad=result.averaging.rounds_needed is None,
    )


def _against_references(result: ConsensusResult, epochs: slice) -> list[Headline]:
    last = min(epochs.stop or result.epochs, result.epochs) - 1
    rms_ns = accuracy.rms(result.bias_errors_ns(result.central, last))
    return [
        Headline(
            "DCBs against group delays",
            rms_ns,
            "ns",
            "RMS difference of the central filter's DCBs, after removing the mean.",
            bad=result.progress == 1 and (rms_ns or 0) > BAD_BIAS_RMS_NS,
        )
    ]

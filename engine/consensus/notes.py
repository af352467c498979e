"""What a user should be told about a network, a protocol and a run."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..lab import Note
from .estimators.averaging import Averaging
from .graph import Graph
from .ionosphere import METRES_PER_TECU
from .reference import GROUP_DELAYS
from .result import ConsensusResult
from .scenario import Scenario
from .settings import PROTOCOLS, ConsensusSettings, is_recorded

# Beyond these, the estimates miss their purpose.
BAD_BIAS_RMS_NS = 2.0
BAD_TEC_STD_TECU = 5.0
# A lively ionosphere excuses a σ of up to this many times the fit's residual σ.
BAD_TEC_RESIDUALS = 10.0
# A misfit of over this many stated σ is named. A global map has a σ of its own.
MISFIT_FACTOR, MAP_STD_TECU = 2.0, 2.0


def setup_notes(
    settings: ConsensusSettings,
    graph: Graph,
    averagings: Mapping[str, Averaging],
    scenario: Scenario,
) -> Iterator[Note]:
    """`averagings` are those of the chosen protocol and of the methods of one's own."""
    problems = (_convergence_problem(settings, graph, *each) for each in averagings.items())
    yield from (Note(problem, warning=True) for problem in dict.fromkeys(problems) if problem)
    averaging = averagings[settings.protocol]
    if averaging.protocol.graph.turns != graph.turns:
        yield Note(
            "Protocol 4 allows a node one link a round, so the links take turns in "
            f"{len(averaging.protocol.weights)} sets."
        )
    if (pivot := scenario.satellites[0]) != f"G{settings.pivot_prn:02d}" and pivot[0] == "G":
        wanted = f"G{settings.pivot_prn:02d}"
        yield Note(f"The pivot is {pivot}: {wanted} is not in view at first, or sets soon.")
    if not is_recorded(settings) and settings.receivers_km and settings.network != "custom":
        yield Note("The edited receivers are not in use: they belong to the network 'custom'.")


def outcome_notes(result: ConsensusResult) -> Iterator[Note]:
    """What went badly in a finished run."""
    known = np.isfinite(result.consensus.estimate_m[..., 0])
    for key, (_, fallbacks) in result.filtered.items():
        if fallbacks:
            whose = "" if key in PROTOCOLS else f" of {key}"
            yield Note(
                f"In {fallbacks:,} of {known.size:,} node updates{whose}, negative weights would "
                "have made the information indefinite; the node used its own data alone instead.",
                warning=fallbacks > 0.05 * known.size,
            )
    if blind := int((~known.any(axis=0)).sum()):
        yield Note(
            f"{blind} of {known.shape[1]} nodes cannot tell the TEC from the DCBs at any epoch: "
            "that takes several satellites, and some minutes of epochs for them to move.",
            warning=True,
        )
    summary = result.summary
    if (summary["worst_std_ratio"] or 0.0) > 1.01 * (summary["local_std_ratio"] or np.inf):
        yield Note(
            "The worst node is less precise than a lone receiver: it takes the little that "
            "reaches it for the whole network's data.",
            warning=True,
        )
    yield from _estimate_notes(result)


def _estimate_notes(result: ConsensusResult) -> Iterator[Note]:
    """What is wrong with the central filter's last estimate, which no node can better."""
    tec_std_tecu = result.central.true_std_m[-1, 0, 0] / METRES_PER_TECU
    residual_tecu = (result.model.residual_m or 0.0) / METRES_PER_TECU
    if tec_std_tecu > max(BAD_TEC_STD_TECU, BAD_TEC_RESIDUALS * residual_tecu):
        yield Note(
            f"Even the central filter ends with a σ of {tec_std_tecu:,.0f} TECU, so trust neither "
            "TEC nor DCBs: telling them apart takes an hour or two of good data.",
            warning=True,
        )
        return
    unknown = np.isnan(result.dcbs_ns(result.central)[0][0])
    if unknown.any() and np.isfinite(tec_std_tecu):
        listing = ", ".join(sorted(set(np.array(result.scenario.satellites)[unknown])))
        yield Note(f"No DCB for {listing}: no chain of common epochs ties them to the pivot.", True)
    if result.stations:
        yield from _misfits(result)


def _misfits(result: ConsensusResult) -> Iterator[Note]:
    errors_ns, scenario = result.dcb_errors_ns(result.central)[0], result.scenario
    stds_ns = [
        result.dcb_rms_ns(result.zero_mean_std_ns, g) or 0.0 for g in range(len(scenario.pairs))
    ]
    if max(stds_ns) > BAD_BIAS_RMS_NS:
        label = scenario.pairs[int(np.argmax(stds_ns))].label
        text = (
            f"The DCBs of {label} have a σ of {max(stds_ns):,.1f} ns: they need more hours of data."
        )
        yield Note(text, warning=True)
    for group, (source, exact) in enumerate(result.reference.sources):
        rms_ns, std_ns = result.dcb_rms_ns(errors_ns, group) or 0.0, stds_ns[group]
        if not exact or rms_ns <= MISFIT_FACTOR * std_ns:
            continue
        text = (
            f"The DCBs of {scenario.pairs[group].label} are {rms_ns:.2f} ns RMS from {source}, "
            f"and their stated σ is {std_ns:.2f} ns."
        )
        own_ns = np.where(scenario.groups == group, errors_ns, np.nan)
        worst = int(np.nanargmax(np.abs(own_ns)))
        if (rest_ns := float(np.nanstd(np.delete(own_ns, worst)))) < 0.7 * rms_ns:
            name = scenario.satellites[worst]
            text += f" {name} alone is {abs(own_ns[worst]):.1f} ns off; the rest, {rest_ns:.2f} ns."
        if source == GROUP_DELAYS:
            text += (
                " Group delays can be stale: a Bias-SINEX or IONEX reference is the better check."
            )
        yield Note(text, warning=source != GROUP_DELAYS or rms_ns > BAD_BIAS_RMS_NS)
    rms_tecu, std_tecu = result.tec_misfit_tecu()
    if rms_tecu and std_tecu and rms_tecu > MISFIT_FACTOR * max(std_tecu, MAP_STD_TECU):
        yield Note(
            f"The vertical TEC is {rms_tecu:.1f} TECU RMS from the reference, and its stated σ is "
            f"{std_tecu:.1f} TECU.",
            warning=True,
        )


def _convergence_problem(
    settings: ConsensusSettings, graph: Graph, key: str, averaging: Averaging
) -> str:
    protocol = f"Protocol “{PROTOCOLS.get(key) or settings.methods[key].label}”"
    if graph.parts > 1:
        return (
            f"The network is disconnected: its {graph.parts} parts each reach their own average, "
            "and their nodes believe they have everyone's data."
        )
    if (eigenvalue := averaging.protocol.second_eigenvalue) >= 1:
        if key not in PROTOCOLS:
            cause = f"the second eigenvalue of its weights is {eigenvalue:.4g}, and not below 1"
        elif len(graph.up) == 1:
            cause = "the graph is regular and bipartite, so its two halves swap values for ever"
        else:
            cause = "its weights on these switching links pass values round instead of mixing them"
        return f"{protocol} cannot converge here: {cause}."
    if averaging.diverges and key in PROTOCOLS:
        return f"{protocol} diverges here: it was designed for links that are all up."
    if averaging.rounds_needed is None:
        return (
            f"{protocol} does not reach a precision of {settings.precision:g} within "
            f"{len(averaging.worst_error) - 1:,} rounds."
        )
    return ""

"""What a consensus run has found, and the figures derived from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..lab import Result
from ..numerics import accuracy
from ..numerics.arrays import Bools, Floats
from ..numerics.medians import column_medians
from .estimators.averaging import Averaging
from .estimators.banks import Solutions
from .ionosphere import METRES_PER_TECU
from .model import Model
from .networks import Network
from .reference import Reference
from .scenario import Scenario
from .settings import ConsensusSettings

BYTES_A_NUMBER = 8
ALL = slice(None)


class Nodes(NamedTuple):
    """The consensus filters under one protocol, and how many updates used own data alone."""

    solutions: Solutions
    fallbacks: int


class Station(NamedTuple):
    """What was used of one station's files. `slips` are those that its receiver did not flag."""

    name: str
    codes: str
    interval_s: float
    epochs: int
    arcs: int
    slips: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ConsensusResult(Result):
    """The solutions cover the epochs done so far; the scenario and `alive` cover them all.

    `averagings` and `probabilities` (by protocol and rounds) have the chosen protocol at once and
    the others soon after. `filtered` has the chosen protocol and then the methods of one's own,
    but for those among the `failures`. A finished recording has the central `dcb_covariance_m2`.
    """

    settings: ConsensusSettings
    network: Network
    scenario: Scenario
    alive: Bools
    model: Model
    reference: Reference
    stations: tuple[Station, ...]
    central: Solutions
    lone: Solutions
    filtered: Mapping[str, Nodes]
    failures: Mapping[str, Mapping[str, str]]
    averagings: Mapping[str, Averaging]
    probabilities: Mapping[tuple[str, int], Floats] = field(default_factory=dict)
    dcb_covariance_m2: Floats | None = None

    @property
    def averaging(self) -> Averaging:
        return self.averagings[self.settings.protocol]

    @property
    def consensus(self) -> Solutions:
        return self.filtered[self.settings.protocol].solutions

    @property
    def own_methods(self) -> list[str]:
        return list(self.filtered)[1:]

    @property
    def epochs(self) -> int:
        return len(self.central.estimate_m)

    @property
    def elapsed_h(self) -> Floats:
        return self.scenario.elapsed_h[: self.epochs]

    def std_ratios(self, solutions: Solutions, state: int = 0) -> Floats:
        """Each filter's true σ of a state over the central one's, (epochs, filters)."""
        return solutions.true_std_m[..., state] / self.central.true_std_m[..., state]

    def median_std_ratios(self, solutions: Solutions, epochs: slice = ALL) -> Floats:
        """Each filter's ratio for the vertical TEC, as a median over time."""
        return column_medians(self.std_ratios(solutions)[epochs])

    @cached_property
    def node_std_ratios(self) -> Floats:
        """`median_std_ratios` of the chosen protocol's nodes."""
        return self.median_std_ratios(self.consensus)

    def worst_std_ratio(self, key: str, epochs: slice = ALL) -> float | None:
        """The largest median ratio among a protocol's nodes with an estimate."""
        return accuracy.percentile(
            self.median_std_ratios(self.filtered[key].solutions, epochs), 100
        )

    def local_std_ratio(self, epochs: slice = ALL) -> float | None:
        """A lone receiver's ratio: the median over time, then over the receivers."""
        return accuracy.percentile(self.median_std_ratios(self.lone, epochs), 50)

    @cached_property
    def message_bytes(self) -> float:
        """One triangle of N, and r, for the states in view at an average epoch."""
        size = (self.scenario.states(self.model.terms) >= 0).sum(axis=1)
        return float(BYTES_A_NUMBER * np.mean(size * (size + 3) / 2))

    def bytes_an_epoch(self, key: str) -> Floats:
        """What each node sends between two epochs under a protocol."""
        messages = self.averagings[key].protocol.messages_a_round() * self.settings.iterations
        return messages * self.message_bytes

    def dcbs_ns(self, solutions: Solutions, epoch: int = -1) -> tuple[Floats, Floats]:
        """The latest DCBs at an epoch and their true σ, (filters, columns); zero for a pivot."""
        row = np.searchsorted(solutions.dcb_epochs, epoch % self.epochs, "right") - 1
        pivots = (0, 0), (len(self.scenario.pairs), 0)
        estimate, std = (
            np.pad(part[row], pivots) / self.scenario.metres_per_ns
            for part in (solutions.dcb_m, solutions.dcb_std_m)
        )
        return estimate, std

    def dcb_errors_ns(self, solutions: Solutions, epoch: int = -1) -> Floats:
        """DCBs minus the reference, (filters, columns), less each filter's mean for each pair."""
        return self.without_means(self.dcbs_ns(solutions, epoch)[0] - self.reference.dcb_ns)

    def without_means(self, values: Floats) -> Floats:
        """(…, columns) less each code pair's mean; NaN where that would leave nothing."""
        same = self.scenario.groups[:, None] == self.scenario.groups
        counts = np.isfinite(values).astype(float) @ same
        return values - np.nan_to_num(values) @ same / np.where(counts > 1, counts, np.nan)

    @cached_property
    def zero_mean_std_ns(self) -> Floats:
        """The central filter's last σ of each DCB about its pair's mean; NaN until the run ends."""
        scenario = self.scenario
        if self.dcb_covariance_m2 is None:
            return np.full(len(scenario.columns), np.nan)
        known = np.isfinite(self.without_means(self.dcbs_ns(self.central)[0][0]))
        same = (scenario.groups[:, None] == scenario.groups) & known
        centring = np.eye(len(known)) - same / np.maximum(same.sum(axis=1, keepdims=True), 1)
        centring = centring[:, len(scenario.pairs) :]
        variances_m2 = np.sum(centring @ self.dcb_covariance_m2 * centring, axis=1)
        return np.sqrt(np.where(known, variances_m2, np.nan)) / scenario.metres_per_ns

    @cached_property
    def judged_group(self) -> int:
        """The code pair of the headline figures: the first that has a reference."""
        return next((at for at, source in enumerate(self.reference.sources) if source.name), 0)

    def dcb_rms_ns(self, values_ns: Floats, group: int | None = None) -> float | None:
        """The RMS of values (columns,) over one code pair, by default the `judged_group`."""
        chosen = self.judged_group if group is None else group
        return accuracy.rms(values_ns[self.scenario.groups == chosen])

    def minutes_to_target(self, solutions: Solutions) -> Floats:
        """Minutes in view until a DCB is as precise as the target, (filters, DCBs but pivots).

        NaN for one that has not been so far.
        """
        scenario = self.scenario
        dcbs = slice(len(scenario.pairs), None)
        precise = solutions.dcb_std_m <= self.settings.bias_target_ns * scenario.metres_per_ns[dcbs]
        minutes = np.cumsum(scenario.in_view[:, dcbs], axis=0) * scenario.interval_s / 60
        first = np.take_along_axis(minutes, solutions.dcb_epochs[precise.argmax(axis=0)], axis=0)
        return np.where(precise.any(axis=0), first, np.nan)

    def tec_misfit_tecu(self, epochs: slice = ALL) -> tuple[float | None, float | None]:
        """The central vertical TEC against the reference, and its stated σ, both as RMS.

        Epochs count only where the filter itself has settled.
        """
        if self.reference.tec_tecu is None:
            return None, None
        errors = self.central.estimate_m[:, 0, 0] / METRES_PER_TECU
        errors -= self.reference.tec_tecu[: self.epochs]
        std = self.central.true_std_m[:, 0, 0] / METRES_PER_TECU
        counted = (self.is_settled & np.isfinite(errors))[epochs]
        return accuracy.rms(errors[epochs][counted]), accuracy.rms(std[epochs][counted])

    @cached_property
    def is_settled(self) -> Bools:
        """Epochs at which the central vertical TEC's σ is at most twice its median."""
        std_m = self.central.true_std_m[:, 0, :1]
        return std_m[:, 0] <= 2 * column_medians(std_m)

    @cached_property
    def node_minutes_to_target(self) -> Floats:
        return self.minutes_to_target(self.consensus)

    @cached_property
    def summary(self) -> dict[str, Any]:
        chosen = self._protocol_summary(self.settings.protocol)
        methods = {key: self._protocol_summary(key) for key in self.own_methods} | {**self.failures}
        return {
            "worst_std_ratio": chosen["worst_std_ratio"],
            "local_std_ratio": self.local_std_ratio(),
            **chosen,
            "central_bias_rms_ns": self.dcb_rms_ns(self.dcb_errors_ns(self.central)[0]),
            "median_minutes_to_target": accuracy.percentile(
                self.minutes_to_target(self.central), 50
            ),
            "node_count": self.network.graph.size,
            "link_count": len(self.network.graph.links),
            "connected": self.network.graph.parts == 1,
            "epochs": self.epochs,
            "pivot": self.scenario.satellites[0],
            **(self._recording_summary() if self.stations else {}),
            **({"methods": methods} if methods else {}),
        }

    def _recording_summary(self) -> dict[str, Any]:
        errors_ns, std_ns = self.dcb_errors_ns(self.central)[0], self.zero_mean_std_ns
        tec_rms_tecu, tec_std_tecu = self.tec_misfit_tecu()
        residual_m = self.model.residual_m
        return {
            "central_bias_std_ns": self.dcb_rms_ns(std_ns),
            "central_tec_rms_tecu": tec_rms_tecu,
            "central_tec_std_tecu": tec_std_tecu,
            "tec_order": self.model.order,
            "residual_tecu": residual_m and residual_m / METRES_PER_TECU,
            "code_pairs": {
                f"{pair.system}_{pair.codes}": {
                    "bias_rms_ns": self.dcb_rms_ns(errors_ns, group),
                    "bias_std_ns": self.dcb_rms_ns(std_ns, group),
                    "satellites": int(np.sum(self.scenario.groups == group)),
                    "pivot": self.scenario.satellites[group],
                    "reference": self.reference.sources[group].name or None,
                }
                for group, pair in enumerate(self.scenario.pairs)
            },
        }

    def _protocol_summary(self, key: str) -> dict[str, Any]:
        (nodes, fallbacks), averaging = self.filtered[key], self.averagings[key]
        overconfidence = column_medians(nodes.true_std_m[..., 0] / nodes.believed_std_m[..., 0])
        errors_ns = np.array(
            [self.dcb_rms_ns(row) for row in self.dcb_errors_ns(nodes)], dtype=float
        )
        return {
            "worst_std_ratio": self.worst_std_ratio(key),
            "second_eigenvalue": averaging.protocol.second_eigenvalue,
            "rounds_needed": averaging.rounds_needed,
            "overconfidence": accuracy.percentile(overconfidence, 100),
            "worst_bias_rms_ns": accuracy.percentile(errors_ns, 100),
            "bytes_per_epoch": float(self.bytes_an_epoch(key).mean()),
            "fallback_share": fallbacks / (self.epochs * self.network.graph.size),
        }

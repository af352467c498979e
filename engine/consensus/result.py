"""What a consensus run has found, and the figures derived from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..lab import Result
from ..numerics import accuracy
from ..numerics.arrays import Bools, Floats
from .estimators.averaging import Averaging
from .estimators.filters import Solutions
from .ionosphere import METRES_PER_NS, TEC_STATES
from .networks import Network
from .scenario import Scenario
from .settings import ConsensusSettings

BYTES_A_NUMBER = 8
ALL = slice(None)


class Nodes(NamedTuple):
    """The consensus filters under one protocol, and how many updates used own data alone."""

    solutions: Solutions
    fallbacks: int


class Station(NamedTuple):
    """What was used of one station's file."""

    name: str
    codes: str
    interval_s: float
    epochs: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ConsensusResult(Result):
    """The solutions cover the epochs done so far; the scenario and `alive` cover them all.

    `reference_biases_m` has one entry a satellite: the truth, or the broadcast group delays, NaN
    where there is none. `averagings` and `probabilities` (by protocol and rounds) have the chosen
    protocol at once and the others soon after. `filtered` has the chosen protocol and then the
    methods of one's own, but for those among the `failures`.
    """

    settings: ConsensusSettings
    network: Network
    scenario: Scenario
    alive: Bools
    reference_biases_m: Floats
    true_tec_m: Floats | None
    stations: tuple[Station, ...]
    central: Solutions
    lone: Solutions
    filtered: Mapping[str, Nodes]
    failures: Mapping[str, Mapping[str, str]]
    averagings: Mapping[str, Averaging]
    probabilities: Mapping[tuple[str, int], Floats] = field(default_factory=dict)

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
        """Each filter's true deviation of a state over the central one's, (epochs, filters)."""
        return solutions.true_std_m[..., state] / self.central.true_std_m[..., state]

    def median_std_ratios(self, solutions: Solutions, epochs: slice = ALL) -> Floats:
        """Each filter's ratio for the vertical TEC, as a median over time."""
        return _medians(self.std_ratios(solutions)[epochs])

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
        size = TEC_STATES + (self.scenario.slots > 0).sum(axis=1)
        return float(BYTES_A_NUMBER * np.mean(size * (size + 3) / 2))

    def bytes_an_epoch(self, key: str) -> Floats:
        """What each node sends between two epochs under a protocol."""
        messages = self.averagings[key].protocol.messages_a_round() * self.settings.iterations
        return messages * self.message_bytes

    def biases_ns(self, solutions: Solutions, epoch: int = -1) -> tuple[Floats, Floats]:
        """Biases and their true deviations, (filters, satellites); the pivot's are zero."""
        estimate, deviation = (
            np.pad(part[epoch, :, TEC_STATES:], ((0, 0), (1, 0))) / METRES_PER_NS
            for part in (solutions.estimate_m, solutions.true_std_m)
        )
        return estimate, deviation

    def bias_errors_ns(self, solutions: Solutions, epoch: int = -1) -> Floats:
        """Biases minus the reference, (filters, satellites), with each filter's mean removed."""
        errors = self.biases_ns(solutions, epoch)[0] - self.reference_biases_m / METRES_PER_NS
        counts = np.isfinite(errors).sum(axis=1, keepdims=True)
        return errors - np.nansum(errors, axis=1, keepdims=True) / np.where(
            counts > 1, counts, np.nan
        )

    def minutes_to_target(self, solutions: Solutions) -> Floats:
        """Minutes in view until a bias is as precise as the target, (filters, satellites − 1).

        NaN for one that has not been so far.
        """
        target_m = self.settings.bias_target_ns * METRES_PER_NS
        precise = solutions.true_std_m[..., TEC_STATES:] <= target_m
        minutes = np.cumsum(self.scenario.in_view[:, 1:], axis=0) * self.scenario.interval_s / 60
        first = np.take_along_axis(minutes, precise.argmax(axis=0), axis=0)
        return np.where(precise.any(axis=0), first, np.nan)

    @cached_property
    def node_minutes_to_target(self) -> Floats:
        return self.minutes_to_target(self.consensus)

    @property
    def central_bias_rms_ns(self) -> float | None:
        return accuracy.rms(self.bias_errors_ns(self.central))

    @cached_property
    def summary(self) -> dict[str, Any]:
        chosen = self._protocol_summary(self.settings.protocol)
        methods = {key: self._protocol_summary(key) for key in self.own_methods} | {**self.failures}
        return {
            "worst_std_ratio": chosen["worst_std_ratio"],
            "local_std_ratio": self.local_std_ratio(),
            **chosen,
            "central_bias_rms_ns": self.central_bias_rms_ns,
            "median_minutes_to_target": accuracy.percentile(
                self.minutes_to_target(self.central), 50
            ),
            "node_count": self.network.graph.size,
            "link_count": len(self.network.graph.links),
            "connected": self.network.graph.parts == 1,
            "epochs": self.epochs,
            "pivot": self.scenario.satellites[0],
            **({"methods": methods} if methods else {}),
        }

    def _protocol_summary(self, key: str) -> dict[str, Any]:
        (nodes, fallbacks), averaging = self.filtered[key], self.averagings[key]
        overconfidence = _medians(nodes.true_std_m[..., 0] / nodes.believed_std_m[..., 0])
        errors_ns = np.array([accuracy.rms(row) for row in self.bias_errors_ns(nodes)], dtype=float)
        return {
            "worst_std_ratio": self.worst_std_ratio(key),
            "second_eigenvalue": averaging.protocol.second_eigenvalue,
            "rounds_needed": averaging.rounds_needed,
            "overconfidence": accuracy.percentile(overconfidence, 100),
            "worst_bias_rms_ns": accuracy.percentile(errors_ns, 100),
            "bytes_per_epoch": float(self.bytes_an_epoch(key).mean()),
            "fallback_share": fallbacks / (self.epochs * self.network.graph.size),
        }


def _medians(values: Floats) -> Floats:
    """Each column's median without its NaNs; `nanmedian` is slower, and warns of an empty one."""
    if not len(values):
        return np.full(values.shape[1], np.nan)
    ordered = np.sort(values, axis=0)
    counts = np.isfinite(ordered).sum(axis=0)
    columns = np.arange(values.shape[1])
    return (ordered[(counts - 1) // 2, columns] + ordered[counts // 2, columns]) / 2

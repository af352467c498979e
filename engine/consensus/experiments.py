"""The runs behind the paper's figures. Only its probabilities are random."""

from dataclasses import replace

import numpy as np

from ..lab.cache import remember
from ..lab.experiment import Experiment, Sample
from ..numerics.arrays import Floats
from .estimators.averaging import PROBABILITY_ROUNDS, probability_within
from .estimators.banks import Bank
from .estimators.protocols import make_protocol
from .networks import simulated_network
from .result import ConsensusResult
from .run import LAB
from .settings import ConsensusSettings

# The paper's protocols 1 to 4, each with the network on which it is shown.
PAPER_NETWORKS = {
    "max_degree": "twenty",
    "uniform": "twenty",
    "metropolis": "twenty",
    "pairwise": "twenty_switching",
}
PAPER_ROUNDS = (4, 6, 12)
DRAWS_A_RUN = 10_000


def probability_run(index: int) -> Sample:
    """Probability curves by protocol, one for each of `PROBABILITY_ROUNDS`."""
    sample = {}
    for protocol, network in PAPER_NETWORKS.items():
        graph = simulated_network(ConsensusSettings(network=network)).graph
        sample[protocol] = [
            probability_within(
                make_protocol(graph, protocol), rounds, 0.0, index, DRAWS_A_RUN
            ).tolist()
            for rounds in PROBABILITY_ROUNDS
        ]
    return sample


PROBABILITY = Experiment("probability", probability_run, full_runs=10, quick_runs=1)


@remember(len(PAPER_NETWORKS))
def averaging_example(protocol: str) -> ConsensusResult:
    """A short run on the network on which the paper shows this protocol."""
    return LAB.solve(protocol=protocol, network=PAPER_NETWORKS[protocol], duration_h=0.05)


@remember(len(PAPER_ROUNDS))
def perth(rounds: int) -> ConsensusResult:
    """The paper's scenario with this many rounds."""
    return LAB.solve(iterations=rounds)


def least_minutes_to_target(result: ConsensusResult) -> Floats:
    """The central filter's times if the ionosphere were known: no model of it can do better."""
    scenario = replace(result.scenario, coefficients=np.zeros_like(result.scenario.coefficients))
    bank = Bank(scenario, result.model, 1, exact=True)
    bank.update_exactly(bank.normal_equations(slice(None), result.alive).sum(axis=1, keepdims=True))
    return result.minutes_to_target(bank.solutions())[0]

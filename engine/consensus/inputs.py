"""What a run starts from."""

from dataclasses import dataclass

from ..lab import Note
from .cost import check_cost
from .ionosphere import METRES_PER_NS, METRES_PER_TECU
from .model import Model, paper_model
from .networks import Network, simulated_network
from .reference import Reference, Source
from .result import Station
from .scenario import Scenario
from .settings import ConsensusSettings
from .simulation import epoch_count, simulate


@dataclass(frozen=True, eq=False)
class Inputs:
    """The filters see the scenario and the model alone; the reference judges them afterwards."""

    network: Network
    scenario: Scenario
    model: Model
    reference: Reference
    stations: tuple[Station, ...] = ()
    notes: tuple[Note, ...] = ()
    credit: tuple[Note, ...] = ()


def simulated_inputs(settings: ConsensusSettings) -> Inputs:
    """The reference is the truth."""
    network = simulated_network(settings)
    check_cost(settings, network.graph, epoch_count(settings))
    scenario, truth = simulate(settings, network.east_north_km)
    dcb_ns, tec_tecu = truth.biases_m / METRES_PER_NS, truth.tec_m[:, 0] / METRES_PER_TECU
    reference = Reference(dcb_ns, (Source("the truth", exact=True),), tec_tecu)
    return Inputs(network, scenario, paper_model(settings), reference)

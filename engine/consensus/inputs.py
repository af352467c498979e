"""What a run starts from."""

from dataclasses import dataclass

from ..lab import Note
from ..numerics.arrays import Floats
from .cost import check_cost
from .networks import Network, simulated_network
from .result import Station
from .scenario import Scenario
from .settings import ConsensusSettings
from .simulation import epoch_count, simulate


@dataclass(frozen=True, eq=False)
class Inputs:
    """The filters see the scenario alone; the references serve to judge them afterwards."""

    network: Network
    scenario: Scenario
    reference_biases_m: Floats
    true_tec_m: Floats | None = None
    stations: tuple[Station, ...] = ()
    notes: tuple[Note, ...] = ()


def simulated_inputs(settings: ConsensusSettings) -> Inputs:
    network = simulated_network(settings)
    check_cost(settings, network.graph, epoch_count(settings))
    scenario, truth = simulate(settings, network.east_north_km)
    return Inputs(network, scenario, truth.biases_m, truth.tec_m)

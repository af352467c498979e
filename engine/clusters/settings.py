"""The clusters lab's settings. The defaults are the paper's first scenario."""

import math

import numpy as np

from ..errors import SettingError
from ..lab.fields import Choice, Files, Integer, Number, Request, Seed, Switch
from ..lab.settings import Settings
from ..numerics.arrays import Floats
from .estimators.groupings import Limits, capacity_of, states_of

MAX_AGENTS = 1000
MAX_CAPACITY = 50
SEARCHES = {
    "genetic": "Genetic algorithm (the paper's)",
    "guided": "Guided swaps (not the paper's)",
}


def _simulated(settings: "ClustersSettings") -> bool:
    return not settings.fleet


def _zoned(settings: "ClustersSettings") -> bool:
    return not settings.fleet and settings.zones > 0


def _breeds(settings: "ClustersSettings") -> bool:
    return settings.search == "genetic" or settings.compare_searches


def _describe_capacity(settings: "ClustersSettings") -> str:
    capacity = capacity_of(settings.max_states)
    return f"{capacity} agent{'' if capacity == 1 else 's'} a cluster"


def _operator(label: str, doc: str) -> Switch:
    return Switch(True, label, doc, group="Search", advanced=True, when=_breeds)


def _weight(label: str, doc: str) -> Number:
    return Number(1.0, (0, 10), label, doc, step=0.1, group="Cost weights")


class ClustersSettings(Settings):
    """A fleet, the limits on its clusters, the cost, and the search that lowers it."""

    max_states = Integer(
        14,
        (2, states_of(MAX_CAPACITY)),
        "Largest filter",
        "N_max: the most states that one filter may have. k agents need 4k + 2.",
        step=4,
        unit="states",
        group="Fleet",
        hint=_describe_capacity,
    )
    agents = Integer(
        30,
        (2, MAX_AGENTS),
        "Agents",
        "How many receivers there are.",
        log=True,
        group="Fleet",
        when=_simulated,
    )
    correlation = Number(
        0.9,
        (0, 0.99),
        "Noise correlation",
        "r: the correlation of any two agents' noise on one channel.",
        step=0.01,
        group="Fleet",
    )
    seed = Seed(1, "Seed", "Draws the fleet, its measurements and the search.", group="Fleet")
    fleet = Files(
        ("fleet",),
        "Your fleet",
        "A CSV with id, east_m, north_m (or latitude, longitude), sigma1_m and sigma2_m.",
        group="Fleet",
    )
    max_sigma_m = Number(
        1.0,
        (0.01, 10),
        "Largest noise",
        "Each agent's two standard deviations are drawn evenly between 0 and this.",
        log=True,
        unit="m",
        group="Fleet",
        advanced=True,
        when=_simulated,
    )
    steps = Integer(
        500, (10, 5000), "Steps", "K: the length of the run.", step=10, group="Fleet", advanced=True
    )
    step_s = Number(
        0.1,
        (0.01, 2),
        "Step",
        "h: the time between measurements.",
        log=True,
        unit="s",
        group="Fleet",
        advanced=True,
    )

    search = Choice(
        "genetic", SEARCHES, "Search", "Which search regroups the filters.", group="Search"
    )
    population = Integer(
        20,
        (3, 200),
        "Population",
        "N_S: the groupings of one generation, the best so far among them.",
        group="Search",
    )
    certificate = Request(
        "Prove the best grouping",
        "Find the best grouping for the last step's noise, and the search's gap to it.",
        group="Search",
    )
    search_seed = Seed(
        0,
        "Search seed",
        "Draws another first grouping and search for the same fleet and measurements.",
        group="Search",
        advanced=True,
    )
    initial_clusters = Integer(
        0,
        (0, MAX_AGENTS),
        "Clusters at first",
        "m: the clusters of the first, random grouping; 0 takes the fewest that fit.",
        group="Search",
        advanced=True,
    )
    start_step = Integer(
        50,
        (1, 5000),
        "Start step",
        "The step of the first generation.",
        group="Search",
        advanced=True,
    )
    generation_steps = Integer(
        1,
        (1, 100),
        "Steps a generation",
        "N_T: the steps from one generation to the next.",
        group="Search",
        advanced=True,
    )
    window_steps = Integer(
        20,
        (1, 200),
        "Scoring window",
        "τ: a candidate is filtered from this many steps ago.",
        unit="steps",
        group="Search",
        advanced=True,
    )
    selection_spread = Number(
        0.1,
        (0, 1),
        "Selection spread",
        "α: the standard deviation of the mate's rank, as a share of the population.",
        step=0.01,
        group="Search",
        advanced=True,
        when=_breeds,
    )
    use_one_point = _operator("One-point crossover", "The best's first agents, the mate's last.")
    use_uniform = _operator("Uniform crossover", "Each agent's cluster from either parent.")
    use_move = _operator("Move", "One agent goes to another cluster.")
    use_swap = _operator("Swap", "Two agents change places.")
    use_mix = _operator("Mix", "The members of two clusters are dealt between them anew.")
    compare_searches = Switch(
        True,
        "Compare searches",
        "Also run the other search, from the same start and with the same budget.",
        group="Search",
        advanced=True,
    )

    zones = Integer(
        0,
        (0, 6),
        "Noise zones",
        "Places that raise the noise of whoever drives through.",
        group="Map",
        when=_simulated,
    )
    max_diameter_m = Number(
        0.0,
        (0, 10_000),
        "Largest diameter",
        "How far apart two members of a cluster may be; 0 sets no limit.",
        step=50,
        unit="m",
        group="Map",
        hint=lambda settings: "" if settings.max_diameter_m else "no limit",
    )
    zone_gain = Number(
        4.0,
        (1, 10),
        "Noise in a zone",
        "The factor on both standard deviations inside a zone.",
        step=0.1,
        unit="×",
        group="Map",
        advanced=True,
        when=_zoned,
    )
    zone_radius_m = Number(
        130.0,
        (10, 10_000),
        "Zone radius",
        "Where a zone has half of its effect.",
        log=True,
        unit="m",
        group="Map",
        advanced=True,
        when=_zoned,
    )
    speed_m_s = Number(
        12.0,
        (0, 100),
        "Speed",
        "The agents' mean speed along their routes.",
        step=1,
        unit="m/s",
        group="Map",
        advanced=True,
        when=_simulated,
    )
    area_m = Number(
        1000.0,
        (100, 50_000),
        "Map width",
        "The width of the area in which the agents drive.",
        log=True,
        unit="m",
        group="Map",
        advanced=True,
        when=_simulated,
    )

    weight_global = _weight("All states", "α_G, on J_G: the mean variance of all filters' states.")
    weight_cluster = _weight("Worst cluster", "α_C, on J_C: its mean position variance.")
    weight_local = _weight("Worst agent", "α_L, on J_L: its position variance.")

    @property
    def weights(self) -> Floats:
        """α_G, α_C and α_L."""
        return np.array([self.weight_global, self.weight_cluster, self.weight_local])

    @property
    def drives_apart(self) -> bool:
        """Whether a cluster can outgrow the diameter while its members drive."""
        return bool(self.max_diameter_m and self.speed_m_s and not self.fleet)

    def limits(self, place_m: Floats) -> Limits:
        """The limits on a cluster while the agents are at `place_m`."""
        capacity = min(capacity_of(self.max_states), len(place_m))
        return Limits(capacity, self.max_diameter_m or math.inf, place_m)

    def first_cluster_count(self, agents: int) -> int:
        """The clusters of a random grouping, unless the diameter demands more."""
        return self.initial_clusters or math.ceil(agents / capacity_of(self.max_states))

    def check(self, agents: int) -> None:
        """Refuse limits that no grouping of `agents` meets, naming the nearest that one does."""
        capacity, clusters = capacity_of(self.max_states), self.initial_clusters
        if not self.weights.any():
            raise SettingError(
                "weight_global, weight_cluster and weight_local are all 0, so every grouping "
                "costs the same. Raise one of them."
            )
        if clusters > agents:
            raise SettingError(
                f"{agents} agents cannot fill {clusters} clusters. "
                f"Lower initial_clusters to {agents}."
            )
        needed = states_of(math.ceil(agents / clusters) if clusters else 1)
        if not capacity:
            raise SettingError(
                f"No grouping is feasible with max_states = {self.max_states}: one agent alone "
                f"has {states_of(1)} states. Raise max_states to {needed}."
            )
        if needed > self.max_states:
            other = f", or max_states to {needed}" if needed <= states_of(MAX_CAPACITY) else ""
            raise SettingError(
                f"No grouping is feasible: with max_states = {self.max_states}, {clusters} "
                f"clusters hold {clusters * capacity} of the {agents} agents. "
                f"Raise initial_clusters to {math.ceil(agents / capacity)}{other}."
            )

"""The consensus lab's settings. The defaults are the paper's Perth scenario."""

from collections.abc import Callable
from typing import Any

from ..gnss.samples import sample_options
from ..lab.fields import (
    Choice,
    Date,
    Files,
    Integer,
    Letters,
    Number,
    Numbers,
    Satellites,
    Seed,
    Switch,
)
from ..lab.settings import Settings

MAX_NODES = 200

PROTOCOLS = {
    "max_degree": "1: largest degree",
    "uniform": "2: one over n",
    "metropolis": "3: Metropolis",
    "pairwise": "4: pairwise",
    "optimal": "Optimal weights (not the paper's)",
    "chebyshev": "Chebyshev (not the paper's)",
}
NETWORKS = {
    "perth": "Perth, 13 (stand-in)",
    "twenty": "20 nodes, 49 links (stand-in)",
    "twenty_switching": "20 nodes, switching (stand-in)",
    "ring": "Ring",
    "line": "Line",
    "grid": "Grid",
    "star": "Star",
    "random": "Random geometric",
    "custom": "Edited on the map",
}
TEC_ORDERS = {"plane": 1, "quadratic": 2, "cubic": 3, "quartic": 4}
TEC_MODELS = {
    "auto": "The order that the data need",
    "plane": "Plane (the paper's)",
    "quadratic": "Quadratic",
    "cubic": "Cubic",
    "quartic": "Quartic",
}
NOISE_MODELS = {"fitted": "Fitted to the recording", "paper": "As set (the paper's)"}
CODE_PAIRS = {
    "best": "The best each station has",
    "p1_p2": "P1 and P2",
    "c1_p2": "C1 and P2",
    "c1_c2": "C1 and C2",
}


def is_recorded(settings: Any) -> bool:
    """Whether the run is on real stations."""
    return bool(settings.stations) or settings.sample != "none"


def _simulated(settings: Any) -> bool:
    return not is_recorded(settings)


def _generated(settings: Any) -> bool:
    return _simulated(settings) and settings.network in ("ring", "line", "grid", "star", "random")


def _edited(settings: Any) -> bool:
    return _simulated(settings) and settings.network == "custom"


def _scaling(name: str) -> Callable[[Any], str]:
    """The hint of a setting that scales a fitted value by its ratio to its default."""

    def hint(settings: Any) -> str:
        if _simulated(settings) or settings.noise_model == "paper":
            return ""
        return f"{getattr(settings, name) / settings.field(name).default:.3g} × the fitted value"

    return hint


def _has_failure(settings: Any) -> bool:
    return settings.failed_node > 0


# fmt: off
class ConsensusSettings(Settings):
    """A network of receivers that estimate the ionosphere together, without a centre."""

    iterations = Integer(
        4, (1, 1000), "Rounds", "Rounds of messages between two epochs.",
        log=True, group="Consensus",
        hint=lambda settings: f"one every {settings.interval_s / settings.iterations:.3g} s",
    )
    protocol = Choice(
        "metropolis", PROTOCOLS, "Protocol", "How a node weighs its neighbours' values.",
        group="Consensus",
    )
    network = Choice(
        "perth", NETWORKS, "Network", "Where the receivers stand. Edit them on the map.",
        group="Consensus", when=_simulated,
    )
    node_count = Integer(
        12, (1, MAX_NODES), "Receivers", "Receivers in a generated network.",
        log=True, group="Consensus", when=_generated,
    )
    link_range_km = Number(
        4.0, (0.5, 500), "Link range", "Receivers up to this far apart exchange messages.",
        log=True, unit="km", group="Consensus", when=_simulated,
    )
    station_range_km = Number(
        0.0, (0, 3000), "Link range", "0 takes the shortest range that connects all stations.",
        step=5, unit="km", group="Consensus", when=is_recorded,
    )
    link_sets = Integer(
        1, (1, 12), "Link sets", "Above 1 the graph switches: sets of links take turns by round.",
        group="Consensus", advanced=True,
        when=lambda settings: settings.protocol != "pairwise"
        and (is_recorded(settings) or settings.network != "twenty_switching"),
    )
    receivers_km = Numbers(
        2, MAX_NODES, "Edited receivers", "East and north of each receiver of the custom network.",
        unit="km", group="Consensus", advanced=True, when=_edited,
    )
    hub_only = Switch(
        False, "Hub only", "The custom network is a star: every link ends at receiver 1.",
        group="Consensus", advanced=True, when=_edited,
    )

    loss_probability = Number(
        0.0, (0, 1), "Message loss", "Chance that a link fails, both ways, in a round.",
        step=0.01, group="Faults",
    )
    failed_node = Integer(
        0, (0, MAX_NODES), "Failing receiver", "This receiver dies and returns; 0 for none.",
        group="Faults",
    )
    failure_start_h = Number(
        4.0, (0, 48), "Dies after", "Time from the first epoch until it dies.",
        step=0.25, unit="h", group="Faults", when=_has_failure,
    )
    failure_duration_h = Number(
        2.0, (0, 48), "Dead for", "Meanwhile it neither measures nor exchanges messages.",
        step=0.25, unit="h", group="Faults", when=_has_failure,
    )

    mask_deg = Number(
        10.0, (0, 60), "Elevation mask", "Lower satellites are left out.",
        step=1, unit="°", group="Measurements",
    )
    code_sigma_m = Number(
        0.656, (0.05, 5), "Pseudorange noise", "Standard deviation of P2 − P1 at the zenith.",
        log=True, unit="m", group="Measurements", hint=_scaling("code_sigma_m"),
    )
    tec_noise_mm_sqrt_s = Number(
        1.0, (0, 20), "TEC drift", "Random walk of the vertical TEC; one TEC unit is 105 mm.",
        step=0.1, unit="mm/√s", group="Measurements", hint=_scaling("tec_noise_mm_sqrt_s"),
    )
    gradient_noise_mm_rad_sqrt_s = Number(
        5.0, (0, 100), "Gradient drift", "Random walk of the north and east gradients.",
        step=0.5, unit="mm/rad/√s", group="Measurements", advanced=True,
        hint=_scaling("gradient_noise_mm_rad_sqrt_s"),
    )
    seed = Seed(
        0, "Seed", "Draws the noise, the lost messages and the random network.",
        group="Measurements",
        when=lambda settings: _simulated(settings) or 0 < settings.loss_probability < 1,
    )
    excluded_satellites = Satellites(group="Measurements", advanced=True)
    interval_s = Number(
        60.0, (1, 1800), "Epoch interval", "Time between epochs; recordings are thinned to it.",
        log=True, unit="s", group="Measurements", advanced=True,
    )
    duration_h = Number(
        16.0, (0.05, 48), "Duration", "Length of the simulation.",
        step=0.05, unit="h", group="Measurements", advanced=True, when=_simulated,
    )
    start_h = Number(
        0.0, (0, 24), "Start", "Start of the simulation on 2 June 2016, in GPS time.",
        step=0.25, unit="h", group="Measurements", advanced=True, when=_simulated,
    )
    latitude_deg = Number(
        -31.95, (-85, 85), "Site latitude", "Centre of the map, north positive.",
        step=0.05, unit="°", group="Measurements", advanced=True, when=_simulated,
    )
    longitude_deg = Number(
        115.86, (-180, 180), "Site longitude", "Centre of the map, east positive.",
        step=0.01, unit="°", group="Measurements", advanced=True, when=_simulated,
    )
    pivot_prn = Integer(
        10, (1, 32), "Pivot satellite",
        "GPS DCBs are relative to it. One that is not in view at first, or sets soon, is replaced.",
        group="Measurements", advanced=True,
    )

    precision = Number(
        1e-3, (1e-9, 0.5), "Averaging precision",
        "Rounds are counted until the worst error has shrunk by this factor.",
        log=True, group="Figures", advanced=True,
    )
    shown_rounds = Integer(
        30, (5, 500), "Rounds shown", "Rounds in the plots of each node's value and error.",
        log=True, group="Figures", advanced=True,
    )
    probability_samples = Integer(
        10_000, (1000, 100_000), "Probability samples", "Draws behind the probability curves.",
        log=True, group="Figures", advanced=True,
    )
    bias_target_ns = Number(
        0.5, (0.05, 5), "DCB target", "The boxplots show the time until a DCB is this precise.",
        log=True, unit="ns", group="Figures", advanced=True,
    )

    sample = Choice(
        "none", sample_options("consensus"), "Sample recording",
        "Real stations, downloaded on first use.", group="Recording",
    )
    stations = Files(
        ("observation",), "Stations", "RINEX, UBX, RTCM or SBF files, grouped by station.",
        many=True, group="Recording",
    )
    navigation = Files(
        ("navigation", "sp3"), "Ephemerides", "Broadcast navigation or SP3 files, merged.",
        many=True, group="Recording",
    )
    reference = Files(
        ("ionex", "bias"), "Reference", "IONEX or Bias-SINEX files, to check the TEC and DCBs.",
        many=True, group="Recording",
    )
    date = Date(
        "", "Date", "The day on which an RTCM log starts, if nothing else dates it.",
        group="Recording", advanced=True, when=is_recorded,
    )
    code_pair = Choice(
        "best", CODE_PAIRS, "GPS code pair", "Stations without the chosen pair are left out.",
        group="Recording", advanced=True, when=is_recorded,
    )
    tec_model = Choice(
        "auto", TEC_MODELS, "TEC model", "The polynomial of the vertical TEC around the network.",
        group="Recording", when=is_recorded,
    )
    systems = Letters(
        "GEC", {"G": "GPS", "E": "Galileo", "C": "BeiDou"}, "Constellations",
        "G for GPS, E for Galileo and C for BeiDou.", group="Recording", when=is_recorded,
    )
    carrier_phase = Switch(
        True, "Carrier phase", "Level the carrier phase to the pseudorange, arc by arc.",
        group="Recording", advanced=True, when=is_recorded,
    )
    noise_model = Choice(
        "fitted", NOISE_MODELS, "Noise model",
        "Fitted noise allows for errors that last, and that neighbours share.",
        group="Recording", advanced=True, when=is_recorded,
    )
    window_start_h = Number(
        0.0, (0, 168), "Skip", "Time left out after the earliest station starts.",
        step=0.25, unit="h", group="Recording", advanced=True, when=is_recorded,
    )
    window_duration_h = Number(
        0.0, (0, 168), "Window", "Length of the part that is used; 0 for all the rest.",
        step=0.25, unit="h", group="Recording", advanced=True, when=is_recorded,
    )
# fmt: on

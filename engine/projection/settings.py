"""The settings of the projection lab. The defaults are the paper's scenario."""

from types import MappingProxyType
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

DESCENTS = {
    "fixed_step": "Fixed step",
    "line_search": "Line search",
    "whitened": "Whitened descent",
    "closed_form": "Closed form",
}


def recorded(settings: Any) -> bool:
    """Whether the settings name a recording, and so switch the simulation off."""
    files = settings.rover or settings.base or settings.navigation or settings.truth
    return settings.sample != "none" or bool(files)


def _simulated(settings: Any) -> bool:
    return not recorded(settings)


def _random_sky(settings: Any) -> bool:
    return _simulated(settings) and settings.sky == "octant"


def _gps_sky(settings: Any) -> bool:
    return _simulated(settings) and settings.sky == "gps"


def _kinematic(settings: Any) -> bool:
    return recorded(settings) and settings.motion == "kinematic"


def _descends(settings: Any) -> bool:
    return settings.descent != "closed_form"


class ProjectionSettings(Settings):
    """Double differences, the projection Ψ, and the two mixture filters."""

    former_defaults = MappingProxyType({"frequencies": 2, "systems": "GEJC"})

    pairs = Integer(
        10, (4, 30), "Pairs M", "Double differences of pseudorange, and as many of carrier phase.",
        group="Simulation", when=_simulated,
    )  # fmt: skip
    phase_sigma_m = Number(
        0.01, (0.001, 0.1), "Carrier phase noise", "Standard deviation of a double difference.",
        log=True, unit="m", group="Simulation", when=_simulated,
    )  # fmt: skip
    code_sigma_m = Number(
        0.5, (0.05, 5), "Pseudorange noise", "Standard deviation of a double difference.",
        log=True, unit="m", group="Simulation", when=_simulated,
    )  # fmt: skip
    sky = Choice(
        "octant", {"octant": "Random octant (paper)", "gps": "GPS orbits"}, "Sky",
        "The paper's random directions with uncorrelated noise, or a real sky with the "
        "correlation that differencing brings.",
        group="Simulation", when=_simulated,
    )  # fmt: skip
    seed = Seed(1, "Seed", "Draws the sky, the motion, the slips and the noise.",
        group="Simulation", when=_simulated,
    )  # fmt: skip
    sky_spread = Number(
        1.0, (0, 1), "Sky spread", "Below 1 the satellites crowd towards the zenith.",
        step=0.01, group="Simulation", advanced=True, when=_random_sky,
    )  # fmt: skip
    latitude_deg = Number(
        42.4, (-90, 90), "Latitude", "Where the base stands.",
        step=0.1, unit="°", group="Simulation", advanced=True, when=_gps_sky,
    )  # fmt: skip
    longitude_deg = Number(
        -71.1, (-180, 180), "Longitude", "Where the base stands.",
        step=0.1, unit="°", group="Simulation", advanced=True, when=_gps_sky,
    )  # fmt: skip
    start_h = Number(
        0.0, (0, 24), "Time of day", "GPS time of the first step, on 2 June 2016.",
        step=0.25, unit="h", group="Simulation", advanced=True, when=_gps_sky,
    )  # fmt: skip
    steps = Integer(
        1000, (2, 20_000), "Steps", "Epochs to simulate.",
        log=True, group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip
    step_s = Number(
        0.1, (0.01, 2), "Step", "Time between epochs.",
        log=True, unit="s", group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip
    acceleration_variance_m2_s4 = Number(
        0.1, (1e-4, 10), "Acceleration noise", "Variance of the acceleration in each step.",
        log=True, unit="m²/s⁴", group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip
    wavelength_m = Number(
        0.2, (0.1, 1), "Wavelength", "Length of one carrier cycle.",
        step=0.01, unit="m", group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip
    slips_per_pair = Integer(
        1, (0, 20), "Slips a pair", "How often each integer jumps, at random times.",
        group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip
    ambiguity_range_cycles = Integer(
        200, (1, 10_000), "Integer range", "Integers start at, and jump to, values within ± this.",
        log=True, unit="cycles", group="Simulation", advanced=True, when=_simulated,
    )  # fmt: skip

    descent = Choice(
        "whitened", DESCENTS, "Method", "How the P-IMMEKF finds its projection Ψ.",
        group="Projection",
    )  # fmt: skip
    projected_rows = Integer(
        3, (3, 60), "Rows of Ψ", "M̃, the numbers kept of the 2M measured. Three is the least.",
        group="Projection",
    )  # fmt: skip
    renewal_interval_s = Number(
        300.0, (1, 3600), "Hold Ψ for",
        "Time between renewals in the figure of a held Ψ. The P-IMMEKF's own is not held.",
        log=True, unit="s", group="Projection",
    )  # fmt: skip
    iterations_per_epoch = Integer(
        1, (0, 50), "Steps an epoch", "N_I, the gradient steps from the last epoch's Ψ.",
        group="Projection", when=_descends,
    )  # fmt: skip
    initial_iterations = Integer(
        100_000, (0, 1_000_000), "Steps before the start",
        "Most gradient steps before the first epoch; the descent stops once it has converged.",
        step=1, group="Projection", advanced=True, when=_descends,
    )  # fmt: skip
    step_size = Number(
        0.01, (1e-5, 1000), "Fixed step γ", "Step of the fixed-step descent.",
        log=True, group="Projection", advanced=True,
    )  # fmt: skip
    starts = Integer(
        4, (1, 20), "Random starts", "Starts of each descent in the comparison.",
        group="Projection", advanced=True, when=_simulated,
    )  # fmt: skip
    compared_iterations = Integer(
        2000, (10, 100_000), "Iterations compared", "Length of each descent in the comparison.",
        log=True, group="Projection", advanced=True, when=_simulated,
    )  # fmt: skip

    residual_term = Switch(
        True, "Residual term",
        "Weigh hypotheses also by what Ψ discards. Off, the P-IMMEKF runs as printed.",
        group="Filters",
    )  # fmt: skip
    hypotheses = Integer(
        200, (2, 5000), "Hypotheses", "Most integer vectors in the bank after a restart.",
        log=True, group="Filters",
    )  # fmt: skip
    particles = Integer(
        1000, (100, 50_000), "Particles", "Real-valued ambiguity vectors drawn at a restart.",
        log=True, group="Filters", advanced=True, when=_simulated,
    )  # fmt: skip
    ambiguity_variance_cycles2 = Number(
        10.0, (0.001, 1000), "Ambiguity noise Qₙ",
        "Random walk of the particles at a restart. Small values hold the integers found.",
        log=True, unit="cycles²", group="Filters", advanced=True, when=_simulated,
    )  # fmt: skip
    support_sigmas = Number(
        10.0, (6, 20), "Support", "Where the particles' density is cut off, past the best vector.",
        step=0.5, unit="σ", group="Filters", advanced=True,
    )  # fmt: skip
    prune_weight = Number(
        1e-12, (1e-30, 1e-6), "Prune below", "Weight, relative to the best, that is dropped.",
        log=True, group="Filters", advanced=True, when=_simulated,
    )  # fmt: skip
    fix_risk = Number(
        0.001, (1e-6, 0.1), "Risk of a fix", "Most weight that a fix leaves to other hypotheses.",
        log=True, group="Filters", advanced=True,
    )  # fmt: skip
    slip_sigmas = Number(
        5.0, (3, 20), "Slip threshold", "A phase innovation beyond this is a cycle slip.",
        step=0.1, unit="σ", group="Filters", advanced=True,
    )  # fmt: skip
    estimator_seed = Seed(
        0, "Estimator seed", "Draws the particles and the first Ψ; the measurements stay.",
        group="Filters", advanced=True,
    )  # fmt: skip

    sample = Choice(
        "none", sample_options("projection"), "Sample recording",
        "A public base and rover, fetched on first use.", group="Recording",
    )  # fmt: skip
    rover = Files(
        ("observation",), "Rover", "The rover's RINEX, UBX, RTCM or SBF files.",
        many=True, group="Recording",
    )  # fmt: skip
    base = Files(
        ("observation",), "Base", "The base's RINEX, UBX, RTCM or SBF files.",
        many=True, group="Recording",
    )  # fmt: skip
    navigation = Files(
        ("navigation", "sp3"), "Navigation", "RINEX navigation or SP3 files of the same day.",
        many=True, group="Recording",
    )  # fmt: skip
    truth = Files(
        ("truth",), "Truth", "A reference track or point; optional.", many=True, group="Recording"
    )
    date = Date(
        "", "Date", "The day on which an RTCM log starts, if nothing else dates it.",
        group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    base_position = Numbers(
        3, 1, "Base position",
        "The base's marker: ECEF x, y, z in metres, or latitude, longitude and height.",
        group="Recording", when=recorded,
    )  # fmt: skip
    truth_position = Numbers(
        3, 1, "True position", "Where a static rover's marker is, in either form; optional.",
        group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    antennas = Files(
        ("antex",), "Antennas", "An ANTEX file with both antennas' phase centres; optional.",
        many=True, group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    direction = Choice(
        "forward", {"forward": "Forward", "combined": "Forward and backward"}, "Direction",
        "Combined merges a forward and a backward pass; where their fixes disagree it is float.",
        group="Recording", when=recorded,
    )  # fmt: skip
    motion = Choice(
        "kinematic", {"kinematic": "Kinematic", "static": "Static"}, "Motion",
        "Static gives one position of a rover that stood still.",
        group="Recording", when=recorded,
    )  # fmt: skip
    frequencies = Integer(
        3, (1, 3), "Frequencies", "Bands used of each constellation.",
        group="Recording", when=recorded,
    )  # fmt: skip
    systems = Letters(
        "GREJC", {"G": "GPS", "R": "GLONASS", "E": "Galileo", "J": "QZSS", "C": "BeiDou"},
        "Constellations", "Letters: G GPS, R GLONASS, E Galileo, J QZSS, C BeiDou.",
        group="Recording", when=recorded,
    )  # fmt: skip
    elevation_mask_deg = Number(
        10.0, (0, 60), "Elevation mask", "Lower satellites are left out.",
        step=1, unit="°", group="Recording", when=recorded,
    )  # fmt: skip
    cn0_mask_dbhz = Number(
        0.0, (0, 55), "C/N₀ mask", "Weaker signals are left out. Without it they count for less.",
        step=1, unit="dB-Hz", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    excluded_satellites = Satellites(group="Recording", advanced=True, when=recorded)
    start_s = Number(
        0.0, (0, 604_800), "Start", "Time skipped at the start of the rover's file.",
        step=1, unit="s", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    duration_s = Number(
        0.0, (0, 604_800), "Duration", "Time used from there; 0 is all.",
        step=1, unit="s", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    interval_s = Number(
        0.0, (0, 3600), "Thin to", "Least time between epochs; 0 keeps every one.",
        step=0.1, unit="s", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    receiver_phase_sigma_m = Number(
        0.003, (0.001, 0.03), "Receiver carrier phase noise",
        "Of one receiver at the zenith; it is raised where the residuals are larger.",
        log=True, unit="m", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    receiver_code_sigma_m = Number(
        0.3, (0.05, 10), "Receiver pseudorange noise",
        "Of one receiver at the zenith; it is raised where the residuals are larger.",
        log=True, unit="m", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip
    rover_acceleration_m_s2 = Number(
        5.0, (1e-4, 100), "Rover acceleration", "Standard deviation allowed in each step.",
        log=True, unit="m/s²", group="Recording", advanced=True, when=_kinematic,
    )  # fmt: skip
    correlation_time_s = Number(
        60.0, (1, 1000), "Correlation time",
        "How long a carrier phase's multipath lasts; a pseudorange's lasts twice as long.",
        log=True, unit="s", group="Recording", advanced=True, when=recorded,
    )  # fmt: skip

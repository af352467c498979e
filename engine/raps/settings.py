"""The RAPS lab's settings."""

from functools import partial
from typing import Any

from ..gnss.samples import sample_options
from ..lab.fields import (
    Choice,
    Date,
    Files,
    Integer,
    Number,
    Numbers,
    Request,
    Satellites,
    Seed,
    Switch,
)
from ..lab.settings import Settings


def _recorded(settings: Any) -> bool:
    return settings.sample != "none" or bool(settings.rover)


def _simulated(settings: Any) -> bool:
    return not _recorded(settings)


def _with_doppler(settings: Any) -> bool:
    return _recorded(settings) and settings.use_doppler


def _as_information(name: str, settings: Any) -> str:
    return f"information {settings.information(getattr(settings, name)):.3g} /m²"


_SPECIFICATION: Any = {"group": "Specification"}
_SIMULATION: Any = {"group": "Simulation", "when": _simulated}
_SCENE: Any = {**_SIMULATION, "advanced": True}
_ESTIMATORS: Any = {"group": "Estimators"}
_TUNING: Any = {**_ESTIMATORS, "advanced": True}
_INPUT: Any = {"group": "Recording"}
_RECORDING: Any = {**_INPUT, "when": _recorded}
_RECEIVER: Any = {**_RECORDING, "advanced": True}
_SYSTEM: Any = {**_RECEIVER, "row": "Constellations"}


class RapsSettings(Settings):
    """The defaults are the paper's scenario; a sample or a rover file replaces the simulation."""

    spec_horizontal_m = Number(
        1.5, (0.1, 100), "Horizontal accuracy",
        "The north and the east error should each stay within this, at the probability below.",
        log=True, unit="m", hint=partial(_as_information, "spec_horizontal_m"), **_SPECIFICATION,
    )  # fmt: skip
    spec_vertical_m = Number(
        3.0, (0.1, 100), "Vertical accuracy",
        "The height error should stay within this, at the probability below.",
        log=True, unit="m", hint=partial(_as_information, "spec_vertical_m"), **_SPECIFICATION,
    )  # fmt: skip
    spec_probability = Number(
        0.68, (0.05, 0.999), "Probability",
        "By Chebyshev's bound, d metres at probability p ask for information 1/((1 − p)·d²).",
        step=0.01, **_SPECIFICATION,
    )  # fmt: skip
    spec_velocity_m_s = Number(
        0.0, (0, 50), "Velocity accuracy", "The same for each axis of velocity; 0 leaves it free.",
        step=0.1, unit="m/s", advanced=True, **_SPECIFICATION,
    )  # fmt: skip
    unreachable = Choice(
        "relax", {"relax": "Relax it", "use_all": "Use them all", "td": "Fall back to TD"},
        "When out of reach", "What RAPS does where even all pseudoranges miss the specification.",
        advanced=True, **_SPECIFICATION,
    )  # fmt: skip
    relax_share = Number(
        0.5, (0, 1), "Relax to share",
        "Ask for this share of what all pseudoranges would add to the prior; 1 makes RAPS the KF.",
        step=0.05, advanced=True, when=lambda s: s.unreachable == "relax", **_SPECIFICATION,
    )  # fmt: skip

    satellites = Integer(
        50, (1, 300), "Satellites", "Pseudoranges an epoch, the paper's m.", **_SIMULATION
    )
    outlier_scale = Number(
        1.0, (0, 10), "Outlier size", "Multiplies the paper's multipath; 0 turns it off.",
        step=0.1, **_SIMULATION,
    )  # fmt: skip
    seed = Seed(0, "Seed", "Draws the sky, the noise and the outliers.", **_SIMULATION)
    noise_sigma_m = Number(
        1.5, (0.1, 30), "Pseudorange noise", "The standard deviation without the outlier.",
        log=True, unit="m", **_SCENE,
    )  # fmt: skip
    epochs = Integer(240, (2, 10_000), "Epochs", "One a second.", **_SCENE)
    outlier_epsilon_rad = Number(
        0.05, (0.001, 1), "Outlier ε", "Smaller makes the outliers toward the building larger.",
        log=True, unit="rad", **_SCENE,
    )  # fmt: skip
    min_elevation_deg = Number(
        5, (0, 90), "Lowest elevation", "Elevations are drawn evenly from here up.",
        step=1, unit="°", **_SCENE,
    )  # fmt: skip
    max_elevation_deg = Number(
        90, (0, 90), "Highest elevation", "Elevations are drawn evenly up to here.",
        step=1, unit="°", **_SCENE,
    )  # fmt: skip
    block_m = Number(
        200, (20, 1000), "Block side", "The side of the square driven round.",
        step=10, unit="m", **_SCENE,
    )  # fmt: skip
    lap_time_s = Number(
        120, (30, 1200), "Lap time", "The time for one lap of the block.",
        step=10, unit="s", **_SCENE,
    )  # fmt: skip

    td_threshold = Number(
        2.0, (0.2, 10), "TD threshold λ", "TD drops a pseudorange this far from its prediction.",
        step=0.1, unit="σ", **_ESTIMATORS,
    )  # fmt: skip
    robust_scale = Number(
        2.0, (0.3, 20), "Robust scale",
        "Robust RAPS gives half weight to a pseudorange with a residual this large.",
        log=True, unit="σ", **_ESTIMATORS,
    )  # fmt: skip
    excluded_satellites = Satellites(**_TUNING)
    time_solvers = Request(
        "Time the solvers",
        "Measure the solve time against the number of pseudoranges.",
        **_ESTIMATORS,
    )
    robust_floor = Choice(
        "full", {"full": "Whole matrix", "diag": "Diagonal"}, "Robust RAPS's floor",
        "The form of the specification that Robust RAPS keeps.", **_TUNING,
    )  # fmt: skip
    jerk_density_m2_s5 = Number(
        1.0, (1e-6, 100), "Jerk density", "How fast the filters expect acceleration to change.",
        log=True, unit="m²/s⁵", **_TUNING,
    )  # fmt: skip
    solver = Choice(
        "search", {"search": "Exact search", "scip": "Paper's convex form (SCIP)"}, "Solver",
        "Both find the same optimum; SCIP takes seconds an epoch and needs pyscipopt.", **_TUNING,
    )  # fmt: skip
    node_budget = Integer(
        20_000, (1, 1_000_000), "Node budget",
        "After this many nodes an epoch, a solver returns its best choice as unproven.",
        log=True, **_TUNING,
    )  # fmt: skip
    recover = Switch(
        True, "Restart when diverged",
        "Restart a filter that has diverged for five epochs. One whose prediction is vaguer than "
        "10 km restarts either way.", **_TUNING,
    )  # fmt: skip
    lost_threshold = Number(
        10, (2, 100), "Diverged beyond",
        "Diverged means a median residual this many times σ, and times that of a one-epoch fix.",
        log=True, when=lambda s: s.recover, **_TUNING,
    )  # fmt: skip
    max_run_time_s = Number(
        120, (1, 86_400), "Longest run", "A run estimated to take longer is refused.",
        log=True, unit="s", **_TUNING,
    )  # fmt: skip

    sample = Choice(
        "none", sample_options("raps"), "Sample recording",
        "A public recording, downloaded on first use.", **_INPUT,
    )  # fmt: skip
    rover = Files(
        ("observation", "android", "ranges"), "Rover",
        "One receiver's RINEX, UBX, RTCM, SBF or Android files, or corrected pseudoranges.",
        many=True, **_INPUT,
    )  # fmt: skip
    navigation = Files(
        ("navigation", "sp3"), "Navigation", "RINEX navigation or SP3 files of the same day.",
        many=True, **_INPUT,
    )  # fmt: skip
    truth = Files(
        ("truth",), "Truth", "A reference track, for the error views alone.", many=True, **_INPUT
    )
    date = Date(
        "", "Date", "The day on which an RTCM log starts, if nothing else dates it.",
        group="Recording", advanced=True, when=_recorded,
    )  # fmt: skip
    truth_position = Numbers(
        3, 1, "Fixed truth point",
        "For a static rover: ECEF x, y, z in metres, or latitude, longitude, height.", **_RECEIVER,
    )  # fmt: skip
    base = Files(
        ("observation",), "Base", "A nearby station's observations, for differential corrections.",
        many=True, **_RECEIVER,
    )  # fmt: skip
    base_position = Numbers(
        3, 1, "Base position",
        "ECEF x, y, z in metres, or latitude, longitude, height; else the base file's header.",
        **_RECEIVER,
    )  # fmt: skip
    use_sample_base = Switch(
        False, "Use the sample's base", "Differential corrections, where the sample has a base.",
        advanced=True, when=lambda s: s.sample != "none" and not s.base, **_INPUT,
    )  # fmt: skip
    weighting = Choice(
        "cn0", {"cn0": "By C/N₀", "elevation": "By elevation", "equal": "Equal"}, "Weights",
        "How a pseudorange's σ grows; one without C/N₀ is weighted by elevation.", **_RECORDING,
    )  # fmt: skip
    range_sigma_m = Number(
        3.0, (0.1, 100), "Pseudorange σ", "The standard deviation at 45 dB-Hz, or at the zenith.",
        log=True, unit="m", **_RECORDING,
    )  # fmt: skip
    elevation_mask_deg = Number(
        10, (0, 80), "Elevation mask", "Leave out lower satellites.",
        step=1, unit="°", **_RECORDING,
    )  # fmt: skip
    cn0_mask_dbhz = Number(
        0, (0, 55), "C/N₀ mask", "Leave out weaker signals.", step=1, unit="dB-Hz", **_RECEIVER
    )
    use_doppler = Switch(
        True, "Use Doppler", "Gives every method the same velocity measurements.", **_RECORDING
    )
    doppler_sigma_m_s = Number(
        0.1, (0.01, 10), "Doppler σ", "The standard deviation at 45 dB-Hz, or at the zenith.",
        log=True, unit="m/s", advanced=True, when=_with_doppler, **_INPUT,
    )  # fmt: skip
    doppler_scale = Number(
        2.0, (0.3, 20), "Doppler scale",
        "Every method gives half weight to a Doppler with a residual this large.",
        log=True, unit="σ", advanced=True, when=_with_doppler, **_INPUT,
    )  # fmt: skip
    correlation_time_s = Number(
        1.0, (0, 60), "Correlation time",
        "Pseudoranges within this time share their error, and together count as one.",
        step=0.5, unit="s", advanced=True, when=_with_doppler, **_INPUT,
    )  # fmt: skip
    one_sided = Switch(
        True, "One-sided loss",
        "NLOS only lengthens a pseudorange, so Robust RAPS trusts short ones.", **_RECEIVER,
    )  # fmt: skip
    use_second_band = Switch(
        True, "Second band", "Also use L5, E5a and B2a, with a clock offset of their own.",
        **_RECEIVER,
    )  # fmt: skip
    use_gps = Switch(True, "GPS", "Use GPS satellites.", **_SYSTEM)
    use_glonass = Switch(True, "GLONASS", "Use GLONASS satellites.", **_SYSTEM)
    use_galileo = Switch(True, "Galileo", "Use Galileo satellites.", **_SYSTEM)
    use_beidou = Switch(True, "BeiDou", "Use BeiDou satellites.", **_SYSTEM)
    use_qzss = Switch(True, "QZSS", "Use QZSS satellites.", **_SYSTEM)
    clock_density_m2_s = Number(
        0.01, (1e-4, 1e4), "Clock noise", "The clock's random walk; the default is a TCXO's.",
        log=True, unit="m²/s", **_RECEIVER,
    )  # fmt: skip
    drift_density_m2_s3 = Number(
        0.04, (1e-6, 100), "Drift noise", "The clock drift's random walk; the default is a TCXO's.",
        log=True, unit="m²/s³", **_RECEIVER,
    )  # fmt: skip
    start_s = Number(
        0, (0, 604_800), "Start", "Skip this much of the rover file.", step=1, unit="s", **_RECEIVER
    )
    duration_s = Number(
        0, (0, 604_800), "Duration", "Use this much of it; 0 for all.",
        step=1, unit="s", **_RECEIVER,
    )  # fmt: skip
    interval_s = Number(
        0, (0, 3600), "Thin to", "Keep one epoch in this time; 0 keeps all.",
        step=1, unit="s", **_RECEIVER,
    )  # fmt: skip

    def is_recording(self) -> bool:
        return _recorded(self)

    def information(self, within: float) -> float:
        """The information that keeps an axis's error `within` a distance, by Chebyshev's bound."""
        return 1 / ((1 - self.spec_probability) * max(within, 1e-6) ** 2)

    def position_spec(self) -> tuple[float, float, float]:
        """`J_d` for north, east and down, in 1/m²."""
        horizontal = self.information(self.spec_horizontal_m)
        return horizontal, horizontal, self.information(self.spec_vertical_m)

"""The paper's scenario: a drive round a city block, under fixed lines of sight."""

import numpy as np

from ..errors import SettingError
from ..lab import Note
from ..lab.cache import remember
from ..lab.fields import Satellites
from ..lab.streams import stream
from ..numerics.arrays import Floats
from .scenario import Measurements, Scenario, not_found
from .settings import RapsSettings

CORNER_SHARE = 0.1
HEIGHT_AMPLITUDE_M = 2.0


def simulate(settings: RapsSettings) -> Scenario:
    """The scenario that these settings describe; the same object while they stay."""
    if settings.min_elevation_deg > settings.max_elevation_deg:
        raise SettingError("min_elevation_deg must not be above max_elevation_deg.")
    return _simulate(
        settings.seed,
        settings.satellites,
        settings.epochs,
        settings.noise_sigma_m,
        settings.outlier_scale,
        settings.outlier_epsilon_rad,
        (settings.min_elevation_deg, settings.max_elevation_deg),
        settings.block_m,
        settings.lap_time_s,
        Satellites.names(settings.excluded_satellites),
    )


def block_drive_m(time_s: Floats, block_m: float, lap_time_s: float) -> Floats:
    """North, east, down at steady speed round a square with rounded corners."""
    radius_m = CORNER_SHARE * block_m
    half_straight_m, arc_m = block_m / 2 - radius_m, radius_m * np.pi / 2
    side, share = np.divmod(4 * time_s / lap_time_s, 1.0)
    along_m = share * (2 * half_straight_m + arc_m)
    turn_rad = np.clip(along_m - half_straight_m, 0, arc_m) / radius_m
    # As north + i·east, a quarter lap runs from the middle of one side to that of the next.
    place_m = (
        half_straight_m
        + 1j * np.minimum(along_m, half_straight_m)
        + radius_m * np.exp(1j * turn_rad)
        - np.maximum(along_m - half_straight_m - arc_m, 0)
    ) * np.exp(0.5j * np.pi * side)
    down_m = HEIGHT_AMPLITUDE_M * np.sin(2 * np.pi * time_s / lap_time_s)
    return np.column_stack([place_m.real, place_m.imag, down_m])


@remember(4)
def _simulate(
    seed: int,
    satellites: int,
    epochs: int,
    sigma_m: float,
    outlier_scale: float,
    epsilon_rad: float,
    elevations_deg: tuple[float, float],
    block_m: float,
    lap_time_s: float,
    excluded: tuple[str, ...],
) -> Scenario:
    time_s = np.arange(epochs, dtype=float)
    truth_m = block_drive_m(time_s, block_m, lap_time_s)
    azimuth = stream(seed, "azimuths").uniform(0, 2 * np.pi, satellites)
    elevation = np.radians(stream(seed, "elevations").uniform(*elevations_deg, satellites))
    level = np.cos(elevation)
    H = np.column_stack([-level * np.cos(azimuth), -level * np.sin(azimuth), np.sin(elevation)])

    building = np.arctan2(-truth_m[:, 1], -truth_m[:, 0])
    from_building = np.abs((azimuth - building[:, None] + np.pi) % (2 * np.pi) - np.pi)
    outlier_sigma_m = outlier_scale * np.hypot(
        0.6 / (from_building + epsilon_rad), 0.3 / (elevation + epsilon_rad)
    )
    # Drawn a satellite at a time, so that adding one leaves the others' pseudoranges as they were.
    noise = stream(seed, "noise").standard_normal((satellites, epochs)).T
    outliers = stream(seed, "outliers").standard_normal((satellites, epochs)).T
    range_m = truth_m @ H.T + sigma_m * noise + outlier_sigma_m * outliers

    names = np.array([f"S{number + 1:02}" for number in range(satellites)])
    kept = ~np.isin(names, excluded)
    if not kept.any():
        raise SettingError("excluded_satellites leaves no satellite.")
    H, range_m, satellites = H[kept], range_m[:, kept], int(kept.sum())
    sigmas_m, missing = np.full(range_m.size, sigma_m), np.full(range_m.size, np.nan)
    measurements = Measurements(
        time_s=time_s,
        first_row=satellites * np.arange(epochs + 1, dtype=np.int64),
        H=np.tile(H, (epochs, 1)),
        range_m=range_m.ravel(),
        sigma_m=sigmas_m,
        counted_sigma_m=sigmas_m,
        rate_m_s=missing,
        rate_sigma_m_s=missing,
        rough_position_m=np.zeros((epochs, 3)),
        clock_step_m=np.zeros(epochs),
        clock_jitter_m2=np.zeros(epochs),
    )
    return Scenario(
        measurements,
        satellites=tuple(names[kept].tolist()),
        satellite_of_row=np.tile(np.arange(satellites), epochs),
        on_second_band=np.zeros(range_m.size, bool),
        cn0_dbhz=missing,
        elevation_deg=np.tile(np.degrees(elevation[kept]), epochs),
        truth_m=truth_m,
        down=np.tile([0.0, 0.0, 1.0], (epochs, 1)),
        notes=(*_unobservable(H), *not_found(excluded, names.tolist())),
    )


def _unobservable(H: Floats) -> tuple[Note, ...]:
    if np.linalg.matrix_rank(H, tol=1e-6) == 3:
        return ()
    cause = (
        f"it has {len(H)} of the three satellites that this takes. Raise satellites"
        if len(H) < 3
        else "its lines of sight lie in one plane. Widen the span of elevations"
    )
    text = f"This sky cannot fix a position, so the errors say nothing of the methods: {cause}."
    return (Note(text, warning=True),)

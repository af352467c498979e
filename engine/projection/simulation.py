"""The paper's scenario, under its random sky or a real one."""

from typing import NamedTuple

import numpy as np

from ..errors import SettingError
from ..gnss.frames import azimuth_elevation_deg, from_enu, to_ecef
from ..gnss.orbits.orbit_table import table_positions_m, table_satellites
from ..lab import Note
from ..lab.cache import remember
from ..lab.streams import stream
from ..numerics.arrays import Floats
from .rough import MAX_ROUGH_STD_M, locate
from .scenario import Scenario, Truth, linearise
from .settings import ProjectionSettings
from .signals import Differences

SATELLITE_RADIUS_M = 3e7
RECEIVER_RADIUS_M = 6.3e6
GPS_MASK_DEG = 5.0
GPS_BASELINE_ENU_M = (600.0, 800.0, 0.0)
FIRST_GUESS_STD_M = 10.0


class _World(NamedTuple):
    """The settings that the measurements depend on."""

    seed: int
    pairs: int
    phase_sigma_m: float
    code_sigma_m: float
    sky: str
    sky_spread: float
    latitude_deg: float
    longitude_deg: float
    start_h: float
    steps: int
    step_s: float
    acceleration_variance_m2_s4: float
    wavelength_m: float
    slips_per_pair: int
    ambiguity_range_cycles: int


class _Sky(NamedTuple):
    """Satellite 0 is the pivot. `noise_share` is each one's part of a pair's variance."""

    names: tuple[str, ...]
    satellite_m: Floats  # (E, C, 3)
    base_m: Floats
    rover_m: Floats
    noise_share: Floats


def simulate(settings: ProjectionSettings) -> Scenario:
    """The scenario of these settings; it is kept for the next run."""
    return _simulate(_World(*(getattr(settings, name) for name in _World._fields)))


@remember(4)
def _simulate(world: _World) -> Scenario:
    time_s = world.step_s * np.arange(world.steps, dtype=np.float64)
    sky = _gps_sky(world, time_s) if world.sky == "gps" else _octant_sky(world)
    channels = len(sky.names)
    position_m, velocity_m_s = _motion(world, sky.rover_m)
    integers = _integers(world, channels)

    # The base's ranges are known, so only the rover's remain in a single difference.
    range_m = linearise(sky.satellite_m, position_m)[0]
    share = np.tile(sky.noise_share, (world.steps, 1))
    noise = np.sqrt(share) * stream(world.seed, "noise").standard_normal((2, *share.shape))
    code_m = range_m + world.code_sigma_m * noise[0]
    phase_m = range_m + world.wavelength_m * integers + world.phase_sigma_m * noise[1]

    group = np.zeros(channels, np.int64)
    code_variance_m2 = world.code_sigma_m**2 * share
    guess_m = stream(world.seed, "first guess").normal(sky.rover_m, FIRST_GUESS_STD_M)
    rough = locate(sky.satellite_m, np.arange(channels), code_m, code_variance_m2, group, guess_m)
    if not np.isfinite(rough.position_m).all():
        raise SettingError(
            f"The sky is degenerate: its code does not place the rover within "
            f"{MAX_ROUGH_STD_M:.0f} m. Use more pairs, a wider sky spread, less code noise or "
            "another seed."
        )
    rough_range_m, direction = linearise(sky.satellite_m, rough.position_m)
    differences = Differences(
        time_s=time_s,
        rough_m=rough.position_m,
        direction=np.ascontiguousarray(direction),
        code_m=code_m - rough_range_m,
        phase_m=phase_m - rough_range_m,
        code_variance_m2=code_variance_m2,
        phase_variance_m2=world.phase_sigma_m**2 * share,
        ionosphere_m=np.zeros(share.shape),
        troposphere_m=np.zeros(share.shape),
        lost_lock=np.zeros(share.shape, bool),
        wavelength_m=np.full(channels, world.wavelength_m),
        group=group,
        satellite=np.arange(channels),
    )
    notes = []
    if channels <= world.pairs:
        notes.append(Note(f"{channels} GPS satellites stay in view, so M is {channels - 1}."))
    truth = Truth(position_m, velocity_m_s, integers)
    return Scenario(differences, sky.names, sky.base_m, truth, notes=tuple(notes))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _octant_sky(world: _World) -> _Sky:
    base, rover, *others = _unit(1 - stream(world.seed, "sky").random((world.pairs + 3, 3)))
    satellite_m = SATELLITE_RADIUS_M * _unit(rover + world.sky_spread * (others - rover))
    return _Sky(
        names=tuple(f"S{index}" for index in range(world.pairs + 1)),
        satellite_m=np.tile(satellite_m, (world.steps, 1, 1)),
        base_m=RECEIVER_RADIUS_M * base,
        rover_m=RECEIVER_RADIUS_M * rover,
        # A pivot without noise leaves the pairs uncorrelated, as the paper has them.
        noise_share=np.r_[0.0, np.ones(world.pairs)],
    )


def _gps_sky(world: _World, time_s: Floats) -> _Sky:
    base_m = to_ecef(world.latitude_deg, world.longitude_deg, 0.0)
    satellite_m = table_positions_m(3600 * world.start_h + time_s)
    lowest_deg = azimuth_elevation_deg(base_m, satellite_m)[1].min(axis=0)
    chosen = np.argsort(-lowest_deg)[: min(world.pairs + 1, np.sum(lowest_deg > GPS_MASK_DEG))]
    if len(chosen) < 4:
        raise SettingError(
            f"Only {len(chosen)} GPS satellites stay in view for {time_s[-1]:.0f} s, and a "
            "position takes 4. Use fewer or shorter steps."
        )
    return _Sky(
        names=tuple(table_satellites()[index] for index in chosen),
        satellite_m=satellite_m[:, chosen],
        base_m=base_m,
        rover_m=from_enu(GPS_BASELINE_ENU_M, base_m),
        noise_share=np.full(len(chosen), 0.5),
    )


def _motion(world: _World, start_m: Floats) -> tuple[Floats, Floats]:
    """Eq. 7, from rest: the acceleration is constant within a step."""
    sigma = np.sqrt(world.acceleration_variance_m2_s4)
    change_m_s = world.step_s * stream(world.seed, "motion").normal(0, sigma, (world.steps, 3))
    change_m_s[0] = 0
    velocity_m_s = np.cumsum(change_m_s, axis=0)
    return start_m + world.step_s * np.cumsum(velocity_m_s - change_m_s / 2, axis=0), velocity_m_s


def _integers(world: _World, channels: int) -> Floats:
    limit = world.ambiguity_range_cycles
    integers = np.zeros((world.steps, channels))
    for channel in range(1, channels):
        random = stream(world.seed, "integers", channel)
        jumps = np.zeros(world.steps, np.int64)
        jumps[0] = random.integers(2 * limit + 1)
        count = min(world.slips_per_pair, world.steps - 1)
        epochs = 1 + random.choice(world.steps - 1, count, replace=False)
        # A jump round the ring of allowed values lands on any other one with equal chance.
        jumps[epochs] = random.integers(1, 2 * limit + 1, count)
        integers[:, channel] = np.cumsum(jumps) % (2 * limit + 1) - limit
    return integers

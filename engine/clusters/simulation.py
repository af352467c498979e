"""The fleet, where it drives, and what it measures."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ..lab.cache import remember
from ..lab.streams import stream
from ..numerics.arrays import Floats
from ..numerics.motion import integrator_noise
from .estimators.filters import Signals
from .recording import LEAST_SIGMA_M, Fleet, read_fleet
from .settings import ClustersSettings

# The width of a zone's rim, as a share of its radius.
RIM_SHARE = 0.08
# The map's height, as a share of its width.
HEIGHT_SHARE = 2 / 3


class Town(NamedTuple):
    """What decides a simulated fleet and its map."""

    agents: int
    max_sigma_m: float
    area_m: float
    speed_m_s: float
    zones: int
    zone_gain: float
    zone_radius_m: float


@dataclass(frozen=True, eq=False)
class Scenario:
    """Row t of an array belongs to step t + 1.

    The places on the map decide noise and distances. `truth_m` is the paper's random motion, which
    the filters estimate: an agent's departure from its known route.
    """

    fleet: Fleet
    place_m: Floats  # (steps, agents, 2)
    zones_m: Floats  # (zones, 3): east, north and radius
    signals: Signals
    truth_m: Floats  # (steps, agents, axis)

    @property
    def ids(self) -> tuple[str, ...]:
        return self.fleet.ids

    def sigma_m(self, row: int) -> Floats:
        """The agents' two standard deviations in one step."""
        return self.signals.sigma_m[min(row, len(self.signals.sigma_m) - 1)]


def count_agents(settings: ClustersSettings) -> int:
    """Of the user's fleet if there is one."""
    return len(read_fleet(Path(settings.fleet[0])).ids) if settings.fleet else settings.agents


def make_scenario(settings: ClustersSettings, *, measured: bool = True) -> Scenario:
    """Without `measured` there are no measurements and no truth: the cost needs neither."""
    town = Town._make(getattr(settings, name) for name in Town._fields)
    source = Path(settings.fleet[0]) if settings.fleet else town
    return _scenario(
        source, settings.seed, settings.steps, settings.step_s, settings.correlation, measured
    )


@remember(4)
def _scenario(
    source: Path | Town, seed: int, steps: int, step_s: float, correlation: float, measured: bool
) -> Scenario:
    zones_m = np.zeros((0, 3))
    if isinstance(source, Path):
        fleet = read_fleet(source)
        place_m = np.tile(fleet.place_m, (steps, 1, 1))
    else:
        place_m = _drive(source, seed, step_s * np.arange(steps, dtype=np.float64))
        shares = 1 - stream(seed, "noise levels").random((source.agents, 2))
        ids = tuple(str(agent + 1) for agent in range(source.agents))
        fleet = Fleet(ids, place_m[0], np.maximum(source.max_sigma_m * shares, LEAST_SIGMA_M))
    sigma_m = fleet.sigma_m[None].copy()
    if isinstance(source, Town) and source.zones:
        zones_m = _place_zones(source, seed)
        sigma_m = sigma_m * (1 + (source.zone_gain - 1) * _depth_in(zones_m, place_m))[..., None]
    truth_m, measured_m = np.zeros((0, len(fleet.ids), 2)), np.zeros((0, len(fleet.ids), 2, 2))
    if measured:
        truth_m, measured_m = _measure(seed, steps, step_s, correlation, sigma_m)
    signals = Signals(step_s, correlation, sigma_m, measured_m)
    return Scenario(fleet, place_m, zones_m, signals, truth_m)


def _drive(town: Town, seed: int, time_s: Floats) -> Floats:
    """Each agent circles a point of its own, one way or the other."""
    size, phase, pace = stream(seed, "routes").random((town.agents, 3)).T
    # Roberts's sequence spreads any number of points evenly, where chance would clump them.
    spread = np.outer(np.arange(town.agents), [0.7548776662, 0.5698402910])
    east, north = ((spread + stream(seed, "route centres").random(2)) % 1 - 0.5).T
    radius_m = town.area_m * (0.05 + 0.08 * size)
    width_m, height_m = town.area_m - 2 * radius_m, HEIGHT_SHARE * town.area_m - 2 * radius_m
    speed_m_s = town.speed_m_s * (2 * pace - 1 + np.where(pace < 0.5, -0.5, 0.5))
    angle = 2 * np.pi * phase + time_s[:, None] * speed_m_s / radius_m
    place_m = width_m * east + 1j * height_m * north + radius_m * np.exp(1j * angle)
    return np.stack([place_m.real, place_m.imag], axis=-1)


def _place_zones(town: Town, seed: int) -> Floats:
    """On a ring, a golden angle apart, so that one more zone moves none of the others."""
    angle = 2 * np.pi * (stream(seed, "zones").random() + np.arange(town.zones) * (3 - 5**0.5) / 2)
    east_m, north_m = 0.28 * town.area_m * np.array([np.cos(angle), HEIGHT_SHARE * np.sin(angle)])
    return np.column_stack([east_m, north_m, np.full(town.zones, town.zone_radius_m)])


def _depth_in(zones_m: Floats, place_m: Floats) -> Floats:
    """From 0 outside every zone to 1 inside one."""
    depth = np.zeros(place_m.shape[:-1])
    for east_m, north_m, radius_m in zones_m:
        distance_m = np.hypot(place_m[..., 0] - east_m, place_m[..., 1] - north_m)
        depth = np.maximum(depth, expit((1 - distance_m / radius_m) / RIM_SHARE))
    return depth


def _measure(
    seed: int, steps: int, step_s: float, correlation: float, sigma_m: Floats
) -> tuple[Floats, Floats]:
    """True positions, and y₁ = p − θ + e₁ and y₂ = p + θ + e₂. States start from N(0, 1)."""
    agents = sigma_m.shape[1]
    motion = stream(seed, "motion").standard_normal((steps + 1, agents, 2, 2))
    motion[1:] = motion[1:] @ np.linalg.cholesky(integrator_noise(2, step_s, 1.0)).T
    velocity_m_s = np.cumsum(motion[..., 1], axis=0)
    truth_m = motion[0, ..., 0] + np.cumsum(step_s * velocity_m_s[:-1] + motion[1:, ..., 0], axis=0)
    wander = stream(seed, "bias").standard_normal((steps + 1, 2))
    bias_m = wander[0] + np.sqrt(step_s) * np.cumsum(wander[1:], axis=0)
    draws = stream(seed, "measurement noise").standard_normal((steps, 1 + agents, 2, 2))
    noise = np.sqrt(correlation) * draws[:, :1] + np.sqrt(1 - correlation) * draws[:, 1:]
    signed_bias_m = np.stack([-bias_m, bias_m], axis=1)[:, None]
    return truth_m, truth_m[:, :, None] + signed_bias_m + sigma_m[..., None] * noise

"""A filter's vertical TEC as a map, where rays have been near enough to tell."""

import numpy as np

from ..numerics.arrays import Floats
from . import ionosphere
from .result import ConsensusResult
from .scenario import Scenario

# The polynomial is shown this far from a pierce point, as an angle at the Earth's centre.
REACH_DEG = 7.0


def extent_deg(result: ConsensusResult) -> tuple[tuple[float, float], tuple[float, float]]:
    """The latitudes and longitudes between which rays above the mask pierce the shell."""
    elevation = np.radians(np.maximum(result.settings.mask_deg, 5.0))
    ratio = ionosphere.EARTH_RADIUS_M / ionosphere.SHELL_RADIUS_M
    reach_deg = np.degrees(np.arccos(ratio * np.cos(elevation)) - elevation)
    latitudes, longitudes = receivers_deg(result.scenario)
    south, north = max(latitudes.min() - reach_deg, -90.0), min(latitudes.max() + reach_deg, 90.0)
    sine = np.sin(np.radians(reach_deg)) / np.cos(np.radians(np.abs(latitudes).max()))
    wide_deg = np.degrees(np.arcsin(sine)) if sine < 1 else 180.0
    centre_deg = np.degrees(result.scenario.frame.longitude)
    west = max(longitudes.min() - wide_deg, centre_deg - 180)
    east = min(longitudes.max() + wide_deg, centre_deg + 180)
    return (float(south), float(north)), (float(west), float(east))


def receivers_deg(scenario: Scenario) -> tuple[Floats, Floats]:
    """Latitudes, and longitudes that run on across the date line."""
    x, y, z = ionosphere.up_vectors(scenario.receivers_m).T
    return np.degrees(np.arcsin(z)), scenario.frame.continuous_deg(np.arctan2(y, x))


def pierce_points_deg(scenario: Scenario, epoch: int) -> tuple[Floats, Floats]:
    """Latitudes and longitudes (nodes, slots) of the rays in use at an epoch, NaN for the rest."""
    satellites_m = scenario.satellites_m[epoch][None]
    sines = ionosphere.sin_elevations(scenario.receivers_m, satellites_m)
    latitude, longitude, _ = ionosphere.pierce_points(scenario.receivers_m, satellites_m, sines)
    unused = np.where(scenario.precision[epoch] > 0, 0.0, np.nan)
    return np.degrees(latitude[0]) + unused, scenario.frame.continuous_deg(longitude[0]) + unused


def tec_map_tecu(
    result: ConsensusResult,
    epoch: int,
    node: int | None,
    latitudes_deg: Floats,
    longitudes_deg: Floats,
) -> Floats:
    """(latitudes, longitudes) by a node's consensus filter, or by the central one."""
    scenario, model = result.scenario, result.model
    solutions = result.central if node is None else result.consensus
    latitude, longitude = np.radians(np.meshgrid(latitudes_deg, longitudes_deg, indexing="ij"))
    plane = scenario.frame.plane(latitude, longitude, np.ones_like(latitude))
    estimate_m = solutions.estimate_m[epoch, node or 0, : model.terms]
    tec_tecu = ionosphere.higher_terms(plane, model.order) @ estimate_m / ionosphere.METRES_PER_TECU
    points_deg = np.stack(pierce_points_deg(scenario, epoch), axis=-1).reshape(-1, 2)
    # Neighbours' pierce points are nearly the same, and a large network has thousands.
    points = np.radians(np.unique(points_deg[~np.isnan(points_deg[:, 0])].round(), axis=0))
    cosines = _directions(latitude, longitude) @ _directions(*points.T).T
    return np.where(
        cosines.max(axis=-1, initial=-1) > np.cos(np.radians(REACH_DEG)), tec_tecu, np.nan
    )


def tec_range_tecu(result: ConsensusResult) -> tuple[float, float] | None:
    """Most of the central filter's values at the pierce points so far, once it has settled."""
    epochs = np.flatnonzero(result.is_settled)
    epochs = epochs[:: 1 + len(epochs) // 48]
    plane = result.scenario.coefficients[epochs, :8]
    terms = ionosphere.higher_terms(plane, result.model.order)
    slant_m = np.sum(terms * result.central.estimate_m[epochs, :, None, : terms.shape[-1]], axis=-1)
    used = (plane[..., 0] > 0) & np.isfinite(slant_m)
    if not used.any():
        return None
    low, high = np.percentile(slant_m[used] / plane[used, 0] / ionosphere.METRES_PER_TECU, [1, 99])
    return float(np.floor(low)), float(np.floor(high) + 1)


def _directions(latitude: Floats, longitude: Floats) -> Floats:
    ring = np.cos(latitude)
    return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], axis=-1)

"""Simulated P2 − P1 for receivers under the GPS constellation of 2 June 2016."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..gnss.frames import from_enu, to_ecef, to_geodetic
from ..gnss.orbits.orbit_table import table_positions_m, table_satellites
from ..lab.cache import remember
from ..lab.fields import Satellites
from ..lab.streams import stream
from ..numerics.arrays import Floats
from .codes import P1_P2
from .ionosphere import METRES_PER_NS, METRES_PER_TECU, Frame
from .model import paper_model
from .scenario import Scenario, assemble
from .settings import ConsensusSettings

MIDNIGHT_S = (datetime(2016, 6, 2) - datetime(1980, 1, 6)).total_seconds()
FIRST_TECU = 20.0
BIAS_SPREAD_NS = 5.0


@dataclass(frozen=True, eq=False)
class Truth:
    """The TEC states (E, 3), and each satellite's DCB relative to the pivot's."""

    tec_m: Floats
    biases_m: Floats


def epoch_count(settings: ConsensusSettings) -> int:
    """The number of simulated epochs."""
    return max(1, round(settings.duration_h * 3600 / settings.interval_s))


def simulate(settings: ConsensusSettings, east_north_km: Floats) -> tuple[Scenario, Truth]:
    """Observations of receivers at these offsets from the site, and the truth behind them."""
    geometry = (
        tuple(east_north_km.ravel().tolist()),
        (settings.latitude_deg, settings.longitude_deg),
        (settings.start_h * 3600, settings.interval_s, epoch_count(settings)),
        settings.mask_deg,
        settings.pivot_prn,
        Satellites.names(settings.excluded_satellites),
    )
    return _observe(
        geometry,
        settings.seed,
        settings.code_sigma_m,
        tuple((paper_model(settings).densities * settings.interval_s).tolist()),
    )


@remember(2)
def _geometry(
    east_north_km: tuple[float, ...],
    site_deg: tuple[float, float],
    epochs: tuple[float, float, int],
    mask_deg: float,
    pivot_prn: int,
    excluded: tuple[str, ...],
) -> Scenario:
    """A scenario whose observations are all zero."""
    start_s, interval_s, count = epochs
    elapsed_s = start_s + interval_s * np.arange(count)
    local_m = np.pad(1e3 * np.reshape(east_north_km, (-1, 2)), ((0, 0), (0, 1)))
    receivers_m = to_ecef(*to_geodetic(from_enu(local_m, to_ecef(*site_deg, 0.0)))[:2], 0.0)
    satellites = table_satellites()
    return assemble(
        MIDNIGHT_S + elapsed_s,
        interval_s,
        receivers_m,
        Frame.around(receivers_m),
        [(P1_P2, name) for name in satellites],
        _orbits_m(*epochs),
        np.broadcast_to(0.0, (count, len(receivers_m), len(satellites))),
        mask_deg,
        f"G{pivot_prn:02d}",
        excluded,
    )


@remember(2)
def _orbits_m(start_s: float, interval_s: float, count: int) -> Floats:
    return table_positions_m(start_s + interval_s * np.arange(count))


@remember(2)
def _observe(
    geometry: tuple, seed: int, sigma_m: float, variances_m2: tuple[float, ...]
) -> tuple[Scenario, Truth]:
    scenario = _geometry(*geometry)
    epochs, receivers, slots = scenario.precision.shape
    steps_m = np.sqrt(variances_m2) * stream(seed, "ionosphere").standard_normal((epochs, 3))
    steps_m[0] = FIRST_TECU * METRES_PER_TECU, 0.0, 0.0
    tec_m = np.cumsum(steps_m, axis=0)
    by_prn_m = BIAS_SPREAD_NS * METRES_PER_NS * stream(seed, "biases").standard_normal(33)
    biases_m = by_prn_m[[int(name[1:]) for name in scenario.satellites]]

    observed_m = (scenario.coefficients @ tec_m[:, None, :, None])[..., 0]
    observed_m -= biases_m[scenario.slots][:, None]
    for receiver in range(receivers):
        random = stream(seed, "receiver", receiver)
        own_bias_m = BIAS_SPREAD_NS * METRES_PER_NS * random.standard_normal()
        precision = scenario.precision[:, receiver]
        noise_m = (
            sigma_m * random.standard_normal((epochs, slots)) / np.where(precision, precision, 1)
        )
        observed_m[:, receiver] += own_bias_m + noise_m
    return replace(scenario, observed_m=observed_m), Truth(tec_m, biases_m - biases_m[0])

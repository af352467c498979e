"""The central filter's results on a recording, in the formats of the IGS."""

import numpy as np

from ...formats.bias_sinex import CodeBias, bias_sinex_text
from ...formats.ionex import IonexFile, ionex_text
from ...gnss.gps_time import leap_seconds, nearest_epochs
from ..ionosphere import EARTH_RADIUS_M, SHELL_RADIUS_M
from ..result import ConsensusResult
from ..tec_maps import extent_deg, tec_map_tecu

# The longest of these steps between maps that gives this many of them.
MAP_STEPS_S, LEAST_MAPS = (900.0, 300.0, 60.0), 6
# The finest of these grids that has at most this many columns.
GRID_STEPS_DEG, MOST_COLUMNS = (1.0, 2.5, 5.0), 75


def bias_sinex(result: ConsensusResult) -> str | None:
    """The last DCBs; None for a simulation, or if none is estimable."""
    if not (biases := _biases(result)):
        return None
    comments = ["The DCBs of each constellation and code pair have a mean of zero."]
    return bias_sinex_text(biases, result.scenario.interval_s, comments)


def ionex(result: ConsensusResult) -> str | None:
    """Maps from when the filter has settled; None for a simulation, or if it never does."""
    if not (result.stations and result.is_settled.any()):
        return None
    time_s = result.scenario.time_s[: result.epochs]
    leap_s = float(leap_seconds(time_s[0]))
    first_s, last_s = time_s[result.is_settled][[0, -1]] - leap_s
    for step_s in MAP_STEPS_S:
        utc_s = step_s * np.arange(np.ceil(first_s / step_s), last_s // step_s + 1)
        if len(utc_s) >= LEAST_MAPS:
            break
    map_times_s = (utc_s if len(utc_s) else np.round([last_s])) + leap_s
    (south, north), (west, east) = extent_deg(result)
    step_deg = next(step for step in GRID_STEPS_DEG if east - west <= (MOST_COLUMNS - 2) * step)
    latitudes, longitudes = (
        step_deg * np.arange(np.floor(low / step_deg), np.ceil(high / step_deg) + 1)
        for low, high in ((south, north), (west, east))
    )
    if longitudes[-1] - longitudes[0] >= 360:
        longitudes = np.arange(-180, 180 + step_deg, step_deg)
    longitudes += 360 * (longitudes[0] < -180)
    epochs = nearest_epochs(map_times_s, time_s)
    tec_tecu = np.array([tec_map_tecu(result, at, None, latitudes, longitudes) for at in epochs])
    maps = IonexFile("", map_times_s, latitudes, longitudes, tec_tecu, tuple(_biases(result)))
    comments = [
        f"Central filter: a polynomial of order {result.model.order}, forward in time.",
        "9999 marks places far from every pierce point.",
    ]
    height_km = (SHELL_RADIUS_M - EARTH_RADIUS_M) / 1e3
    return ionex_text(maps, height_km, result.settings.mask_deg, comments)


def _biases(result: ConsensusResult) -> list[CodeBias]:
    scenario, std_ns = result.scenario, result.zero_mean_std_ns
    values_ns = result.without_means(result.dcbs_ns(result.central)[0][0])
    span_s = float(scenario.time_s[0]), float(scenario.time_s[-1] + scenario.interval_s)
    return [
        CodeBias(name, f"C{pair.first}", f"C{pair.second}", values_ns[at], std_ns[at], *span_s)
        for at in scenario.listing_order
        if np.isfinite(std_ns[at])
        for pair, name in [scenario.columns[at]]
    ]

"""The second band (L5, E5a, B2a) as further pseudoranges beside the first."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Bools, Floats
from .ranges import Ranges

NAMES = {"G": "L5", "E": "E5a", "C": "B2a", "J": "L5"}
# How far a satellite's delay between its bands is from what its ephemeris says, as a standard
# deviation. Those of GPS and BeiDou are the scatter of CAS's biases of 10 January 2024.
_SATELLITE_DELAY_M = {"G": 1.3, "E": 0.5, "C": 6.0, "J": 1.3}
_MULTIPATH_LASTS_S = 60.0
_SIGMA_PER_MEDIAN = 1.4826
_BY_SATELLITE = (
    *("range_m", "range_rate_m_s", "cn0_dbhz", "azimuth_deg", "elevation_deg"),
    *("satellite_m", "satellite_velocity_m_s"),
)


def level_m(names: tuple[str, ...], difference_m: Floats, interval_s: float) -> Floats:
    """What to take from each satellite's second band, from (epochs, satellites) second − first.

    It is the receiver's delay for the constellation, NaN if no satellite has both bands, plus
    as much of the satellite's own median as stands out from its multipath.
    """
    systems = np.array([name[0] for name in names])
    median_m = np.array([_median(column) for column in difference_m.T])
    spreads_m = np.abs(difference_m - median_m).T
    scatter_m = _SIGMA_PER_MEDIAN * np.array([_median(column) for column in spreads_m])
    common_m = np.array([_median(median_m[systems == system]) for system in systems])
    counts = np.isfinite(difference_m).sum(axis=0)
    independent = 1 + counts * min(interval_s / _MULTIPATH_LASTS_S, 1)
    prior_m2 = np.array([_SATELLITE_DELAY_M[system] for system in systems]) ** 2
    share = prior_m2 / (prior_m2 + scatter_m**2 / independent)
    # A handful of epochs says nothing of the scatter.
    return common_m + np.where(counts >= 3, share * (median_m - common_m), 0.0)


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def both_bands(ranges: Ranges) -> tuple[Ranges, Bools]:
    """One column for each satellite and band, and which columns are the second band's."""
    second = ranges.second
    if second is None:
        return ranges, np.zeros(len(ranges.satellites), bool)
    first = [i for i, name in enumerate(ranges.satellites) if name not in ranges.second_only]
    arrays = {
        name: np.concatenate([getattr(ranges, name)[:, first], getattr(second, name)], axis=1)
        for name in _BY_SATELLITE
    }
    names = (*(ranges.satellites[index] for index in first), *second.satellites)
    joined = replace(ranges, satellites=names, second=None, **arrays)  # type: ignore[arg-type]
    return joined, np.arange(len(names)) >= len(first)

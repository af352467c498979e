"""The second band (L5, E5a, B2a) as further pseudoranges beside the first."""

from collections.abc import Container
from dataclasses import replace

import numpy as np

from ...numerics.accuracy import finite
from ...numerics.arrays import Bools, Floats
from .ranges import Ranges
from .single_point import GROSS_ERROR_M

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


def with_second(first: Ranges, second: Ranges, only: Container[str] = ()) -> Ranges:
    """`first` with its second band. The satellites in `only` have no other band than that."""
    own = [
        first.satellites.index(name) if name in first.satellites and name not in only else -1
        for name in second.satellites
    ]
    if not own:
        return first
    first_m, first_m_s = (
        np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan)[:, own]
        for values in (first.range_m, first.range_rate_m_s)
    )
    difference_m = second.range_m - first_m
    range_m = second.range_m - level_m(second.satellites, difference_m, first.interval_s)
    unexplained_m = range_m - second.distances_m(first.rough_position_m)
    unexplained_m -= first.rough_clock_m[:, None]
    misfit_m = np.where(np.isnan(first_m), unexplained_m, range_m - first_m)
    usable = np.abs(misfit_m) < GROSS_ERROR_M
    names = np.array(second.satellites)[usable.any(axis=0)].tolist()
    if not names:
        return first
    # Each band's Doppler was brought in step with its own pseudoranges, but they share one drift.
    apart_m_s = finite(second.range_rate_m_s - first_m_s)
    rate_m_s = second.range_rate_m_s - (np.median(apart_m_s) if apart_m_s.size else 0.0)
    second = replace(second, range_m=np.where(usable, range_m, np.nan), range_rate_m_s=rate_m_s)
    return replace(first, second=second, second_only=tuple(n for n in names if n in only))


def level_m(names: tuple[str, ...], difference_m: Floats, interval_s: float) -> Floats:
    """What to take from each satellite's second band, from (epochs, satellites) second − first.

    It is the receiver's delay for the constellation, NaN if no satellite has both bands, plus
    as much of the satellite's own mean as stands out from its multipath.
    """
    systems = np.array([name[0] for name in names])
    own_m, scatter_m = np.array([_centre_and_scatter(finite(each)) for each in difference_m.T]).T
    common_m = np.array([_median(own_m[systems == system]) for system in systems])
    counts = np.isfinite(difference_m).sum(axis=0)
    independent = 1 + counts * min(interval_s / _MULTIPATH_LASTS_S, 1)
    prior_m2 = np.array([_SATELLITE_DELAY_M[system] for system in systems]) ** 2
    share = prior_m2 / (prior_m2 + scatter_m**2 / independent)
    # A handful of epochs says nothing of the scatter.
    return common_m + np.where(counts >= 3, share * (own_m - common_m), 0.0)


def _centre_and_scatter(values: Floats) -> tuple[float, float]:
    """A mean in which no value counts as over 3 σ from the median, and that σ."""
    if not values.size:
        return np.nan, np.nan
    median = np.median(values)
    sigma = _SIGMA_PER_MEDIAN * np.median(np.abs(values - median))
    return float(values.clip(median - 3 * sigma, median + 3 * sigma).mean()), float(sigma)


def _median(values: Floats) -> float:
    known = finite(values)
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

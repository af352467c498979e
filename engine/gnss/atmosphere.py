"""Signal delays in the atmosphere. Receivers (…, 3) broadcast against the angles (…)."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Floats
from .constants import LIGHT_SPEED_M_S
from .frames import to_geodetic

_RELATIVE_HUMIDITY = 0.5


def troposphere_m(receiver_m: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """Saastamoinen's zenith delays in the standard atmosphere, with Black and Eisner's mapping."""
    latitude_deg, _, height_m = to_geodetic(receiver_m)
    height_m = np.clip(height_m, -500.0, 40_000.0)
    pressure_hpa = 1013.25 * (1 - 2.2557e-5 * height_m) ** 5.2568
    celsius = np.maximum(15.0 - 6.5e-3 * height_m, -56.5)
    vapour_hpa = _RELATIVE_HUMIDITY * 6.1094 * np.exp(17.625 * celsius / (celsius + 243.04))
    gravity = 1 - 0.00266 * np.cos(2 * np.radians(latitude_deg)) - 2.8e-7 * height_m
    dry_m = 0.0022768 * pressure_hpa / gravity
    wet_m = 0.002277 * (1255 / (celsius + 273.15) + 0.05) * vapour_hpa
    sine = np.sin(np.radians(np.maximum(elevation_deg, 0.0)))
    return (dry_m + wet_m) * 1.001 / np.sqrt(0.002001 + sine**2)


def klobuchar_m(
    coefficients: ArrayLike | None,
    time_s: ArrayLike,
    receiver_m: ArrayLike,
    azimuth_deg: ArrayLike,
    elevation_deg: ArrayLike,
) -> Floats:
    """The broadcast ionosphere of IS-GPS-200 on L1, from α₀…α₃, β₀…β₃; angles in semicircles.

    Without coefficients, only the model's constant night-time delay remains. Times (epochs,) and
    coefficients (8,) or (epochs, 8) go with angles (epochs, satellites).
    """
    given = np.zeros(8) if coefficients is None else np.asarray(coefficients, dtype=float)
    alpha, beta = np.split(given if given.ndim == 1 else given.T[..., None], 2)
    latitude_deg, longitude_deg, _ = to_geodetic(receiver_m)
    azimuth, elevation = np.radians(azimuth_deg), np.maximum(elevation_deg, 0.0) / 180
    times_s = np.asarray(time_s, dtype=float)
    if times_s.ndim == 1 and elevation.ndim == 2:
        times_s = times_s[:, None]

    reach = 0.0137 / (elevation + 0.11) - 0.022
    latitude = np.clip(latitude_deg / 180 + reach * np.cos(azimuth), -0.416, 0.416)
    longitude = longitude_deg / 180 + reach * np.sin(azimuth) / np.cos(np.pi * latitude)
    magnetic = latitude + 0.064 * np.cos(np.pi * (longitude - 1.617))
    amplitude_s = np.maximum(np.polyval(alpha[::-1], magnetic), 0.0)
    period_s = np.maximum(np.polyval(beta[::-1], magnetic), 72_000.0)
    phase = 2 * np.pi * ((43_200 * longitude + times_s) % 86_400 - 50_400) / period_s
    square = phase * phase
    daytime = np.where(np.abs(phase) < 1.57, 1 - square / 2 + square * square / 24, 0.0)
    return LIGHT_SPEED_M_S * (1 + 16 * (0.53 - elevation) ** 3) * (5e-9 + amplitude_s * daytime)

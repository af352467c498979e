"""Two receivers' code and phase, made from real orbits and the physics of a signal's flight."""

import numpy as np
import pymap3d

from gnss_workbench.engine.gnss.constants import carrier_hz
from support.altered_rinex import Recording

LIGHT_M_S, EARTH_RAD_S, L1_HZ = 299_792_458.0, 7.2921151467e-5, 1575.42e6
SIGNALS = {"G": ("1C", "2W"), "E": ("1C", "7Q"), "J": ("1C", "2L"), "C": ("2I", "6I")}
MULTIPATH_MEMORY_S = 30.0


def made_receiver(
    navigation, time_s, position_m, seed, *, systems="GEJC", clock_s=0.0, zenith_ionosphere_m=2.0,
    code_sigma_m=0.2, phase_sigma_m=0.002,
):  # fmt: skip
    """A recording with tags `time_s`, of an antenna at `position_m`: one point or one an epoch.

    Half of the noise is white and half is multipath, which wanders; both grow at low elevation.
    `zenith_ionosphere_m` is one delay on L1, or one for each satellite of `navigation`.
    """
    random = np.random.default_rng(seed)
    names = navigation.satellites
    position_m = np.broadcast_to(position_m, (len(time_s), 3))
    flight_s = np.full((len(time_s), len(names)), 0.075)
    for _ in range(3):
        states = navigation.states(names, time_s[:, None] - clock_s - np.nan_to_num(flight_s))
        x, y, z = np.moveaxis(states.position_m, -1, 0)
        cosine, sine = np.cos(EARTH_RAD_S * flight_s), np.sin(EARTH_RAD_S * flight_s)
        towards = np.stack([cosine * x + sine * y, cosine * y - sine * x, z], -1)
        towards -= position_m[:, None]
        flight_s = np.linalg.norm(towards, axis=-1) / LIGHT_M_S
    latitude, longitude, height_m = (c[:, None] for c in pymap3d.ecef2geodetic(*position_m.T))
    up_m = pymap3d.uvw2enu(*np.moveaxis(towards, -1, 0), latitude, longitude)[2]
    sine = up_m / (flight_s * LIGHT_M_S)
    visible = states.healthy & (sine > 0.1)
    sine = np.where(visible, sine, 1.0)
    range_m = LIGHT_M_S * (flight_s + clock_s - states.clock_s)
    range_m += 2.4 * np.exp(-height_m / 7500) / np.sqrt(0.002 + sine**2)
    ionosphere_m = zenith_ionosphere_m / np.sqrt(1 - 0.9 * (1 - sine**2))

    white, wandering = random.standard_normal((2, len(time_s), len(names), 2, 2))
    for k in range(1, len(time_s)):
        kept = np.exp((time_s[k - 1] - time_s[k]) / MULTIPATH_MEMORY_S)
        wandering[k] = kept * wandering[k - 1] + np.sqrt(1 - kept**2) * wandering[k]
    noise_m = (white + wandering) / 2 * np.sqrt(1 + 1 / sine**2)[..., None, None]
    noise_m *= (code_sigma_m, phase_sigma_m)
    start_cycles = random.integers(-(10**6), 10**6, (len(names), 2)) + random.random(2)

    epochs = [{} for _ in time_s]
    for k, s in zip(*np.nonzero(visible), strict=True):
        if names[s][0] in systems:
            values = epochs[k][names[s]] = {}
            for band, code in enumerate(SIGNALS[names[s][0]]):
                hertz = carrier_hz(names[s][0], code[0], 0)
                delay_m = ionosphere_m[k, s] * (L1_HZ / hertz) ** 2
                values["C" + code] = range_m[k, s] + delay_m + noise_m[k, s, band, 0]
                phase_m = range_m[k, s] - delay_m + noise_m[k, s, band, 1]
                values["L" + code] = phase_m * hertz / LIGHT_M_S + start_cycles[s, band]
    return Recording(time_s.tolist(), epochs, tuple(position_m[0]))

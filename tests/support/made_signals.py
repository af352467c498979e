"""Single differences of a moving rover under a real GPS sky, with what makes RTK hard."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from gnss_workbench.engine.gnss.frames import enu_rotation, to_ecef
from gnss_workbench.engine.gnss.orbits.orbit_table import table_positions_m
from gnss_workbench.engine.lab.cache import read_only
from gnss_workbench.engine.projection import ProjectionSettings
from gnss_workbench.engine.projection.baseline.differencing import Differenced
from gnss_workbench.engine.projection.baseline.noise import with_own_noise
from gnss_workbench.engine.projection.rtk.model import model_of
from gnss_workbench.engine.projection.run import estimate
from gnss_workbench.engine.projection.scenario import Scenario, Truth
from gnss_workbench.engine.projection.signals import Signals

WAVELENGTHS_M = np.array([0.190293673, 0.244210213])
# On both bands; the last three hardly change the difference between them.
SLIPS_CYCLES = np.array([(1, 0), (0, 1), (-1, 0), (2, 0), (1, 1), (5, 4), (9, 7)])


class Conditions(NamedTuple):
    length_km: float = 1.0
    constellations: int = 1
    bands: int = 2
    step_s: float = 1.0
    epochs: int = 120
    gradient_ppm: float = 1.0  # lasting, for each satellite
    waves_ppm: float = 0.0  # travelling disturbances
    multipath: float = 1.0
    slips: int = 0  # without a flag


def made_differences(seed, conditions):
    """The differences, and the true track."""
    length_km, constellations, bands, step_s, epochs, gradient, waves, multipath, slips = conditions
    random = np.random.default_rng(seed)
    base_m = to_ecef(random.uniform(-60, 60), random.uniform(-180, 180), 0.0)
    time_s, up = step_s * np.arange(epochs), enu_rotation(base_m)[2]
    skies = [table_positions_m(random.uniform(0, 7e4) + time_s) for _ in range(constellations)]
    direction = base_m - np.concatenate(skies, axis=1)
    direction /= np.linalg.norm(direction, axis=2, keepdims=True)
    satellites = direction.shape[1]
    channels = [
        (s, band, system * bands + band)
        for system in range(constellations)
        for band in range(bands)
        for s in np.arange(satellites).reshape(constellations, -1)[system]
        if (-direction[:, s] @ up).max() > 0.17
    ]
    satellite, band, group = np.array(channels).T.copy()
    direction, wavelength_m = direction[:, satellite], WAVELENGTHS_M[band]
    sine = np.maximum(-direction @ up, 0.1)

    def wandering(memory_s, columns):
        kept, draws = np.exp(-step_s / memory_s), random.standard_normal((epochs, columns))
        draws[1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], draws, axis=0)

    def noise():
        lasting = wandering(random.choice([15, 60, 240]), len(band))
        white = random.standard_normal(sine.shape)
        return (white + multipath * lasting) / 2 * np.sqrt(1 + 1 / sine**2)

    turn = 2 * np.pi * time_s[:, None] / random.uniform(300, 1500, satellites)
    ppm = random.normal(0, gradient, satellites)
    ppm = ppm + waves * np.sqrt(2) * np.sin(turn + random.uniform(0, 7, satellites))
    slant = (wavelength_m / WAVELENGTHS_M[0]) ** 2 / np.sqrt(0.1 + 0.9 * sine**2)
    ionosphere_m = 1e-3 * length_km * ppm[:, satellite] * slant
    track_m = base_m + 1e3 * length_km * enu_rotation(base_m)[0] + 20 * np.sin(time_s / 30)[:, None]
    rough_m = track_m + random.normal(0, 2, track_m.shape)
    range_m = np.einsum("eci,ei->ec", direction, track_m - rough_m)
    range_m += random.normal(0, 3e-4 * length_km) / sine + random.normal(0, 100, (epochs, 1))
    cycles = random.integers(-999, 999, len(band)) + random.random(group[-1] + 1)[group]
    cycles = np.tile(cycles, (epochs, 1))
    for _ in range(slips):
        epoch = random.integers(1, epochs)
        for slipped in random.choice(satellite, random.choice([1, 1, 2, 3])):
            jump = random.choice(SLIPS_CYCLES)[band] * random.choice([-1, 1])
            cycles[epoch:] += jump * (satellite == slipped)

    cell = np.nonzero(sine > 0.17)
    by_elevation = np.sqrt(1 + 1 / sine[cell] ** 2).astype(np.float32)
    signals = Signals(
        time_s=time_s,
        rough_m=rough_m,
        first=np.searchsorted(cell[0], np.arange(epochs + 1)),
        ionosphere_m=np.full(epochs, 1e-3 * length_km),
        troposphere_m=np.full(epochs, 3e-4 * length_km),
        channel=cell[1].astype(np.int32),
        arc=np.zeros(len(cell[0]), np.int32),
        direction=direction[cell].astype(np.float32),
        sine=sine[cell].astype(np.float32),
        code_m=(range_m + ionosphere_m + 0.3 * noise())[cell],
        phase_m=(range_m - ionosphere_m + wavelength_m * cycles + 0.003 * noise())[cell],
        code_sigma_m=0.3 * by_elevation,
        phase_sigma_m=0.003 * by_elevation,
        delay_m=0 * by_elevation,
        wavelength_m=wavelength_m,
        group=group,
        satellite=satellite,
        glonass=np.zeros(len(band), bool),
    )
    names = tuple(f"G{s:02} L{b + 1}" for s, b in zip(satellite, band, strict=True))
    weakness = np.zeros((len(by_elevation), 2), np.float32)
    return Differenced(signals, weakness, names, np.zeros(epochs), 0, 0, ()), track_m


HARD = {
    "one band, slips": Conditions(bands=1, slips=6, epochs=300),
    "one band, multipath, slips": Conditions(1, 2, 1, epochs=200, multipath=4, slips=5),
    "2 km, multipath, slips": Conditions(2, multipath=5, slips=5),
    "8 km, 5 mm/km": Conditions(8, gradient_ppm=5, epochs=60),
    "8 km, 5 mm/km, two constellations": Conditions(8, 2, step_s=30, gradient_ppm=5, epochs=60),
    "15 km, waves, slips": Conditions(15, step_s=30, waves_ppm=1, slips=10),
    "35 km, two constellations, slips": Conditions(35, 2, step_s=30, waves_ppm=0.5, slips=2),
}


def solve_made(seed, conditions, **values):
    """The lab's result on made differences, with their truth."""
    found, track_m = made_differences(seed, conditions)
    settings = ProjectionSettings(**{"sample": "geonet", "descent": "closed_form"} | values)
    signals = read_only(with_own_noise(found, model_of(settings)))
    scenario = Scenario(signals, found.channels, track_m[0], Truth(track_m))
    return deque(estimate(scenario, settings), 1)[0]

"""Rough orbits from one station's own pseudoranges, for a day whose ephemerides we lack.

A pierce point needs its satellite's direction to about a degree, which a Kepler orbit gives. The
fit sees one code alone, and so nothing of the ionosphere's dispersion or of the DCBs.
"""

from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from gnss_workbench.engine.gnss.constants import (
    EARTH_ROTATION_RAD_S,
    GPS_GRAVITY_M3_S2,
    LIGHT_SPEED_M_S,
)
from gnss_workbench.engine.gnss.files import read_navigation, read_observations
from gnss_workbench.engine.gnss.gps_time import GpsTime, Window
from gnss_workbench.engine.gnss.receivers.observations import choose_codes
from gnss_workbench.engine.numerics.arrays import Floats

# The medium orbits' nominal radius, and how far their eccentricity may be from zero.
ORBITS = {"G": (26_560e3, 0.02), "E": (29_600e3, 0.001), "C": (27_906e3, 0.001)}
INCLINATION_RAD = np.radians(55.5)
# What a Kepler orbit leaves of a day's pseudoranges; a worse fit is of another kind of orbit.
MISFIT_M = 1500.0
LEAST_EPOCHS = 24
STEP_S = 900.0


def fitted_orbits(
    station: Path, gps_ephemerides: Path, systems: str
) -> tuple[Floats, dict[str, Floats]]:
    """Times through the recording's day, and each satellite's ECEF positions (times, 3) at them."""
    file = read_observations(station).within(Window(interval_s=300))
    receiver_m, elapsed_s = file.header_position_m, file.time_s - file.start_s
    code_m = file.signal(choose_codes([file], systems="GEC")[0]).code_m
    known = read_navigation(gps_ephemerides).states(file.satellites, file.time_s)
    ranges_m = np.linalg.norm(known.position_m - receiver_m, axis=-1)
    clock_m = np.nanmedian(code_m - ranges_m + LIGHT_SPEED_M_S * known.clock_s, axis=1)
    steps_s, found = np.arange(0, elapsed_s[-1] + STEP_S, STEP_S), {}
    for name, range_m in zip(file.satellites, (code_m - clock_m[:, None]).T, strict=True):
        seen = np.isfinite(range_m)
        if name[0] in systems and seen.sum() >= LEAST_EPOCHS:
            elements = _fit(elapsed_s[seen], range_m[seen], receiver_m, *ORBITS[name[0]])
            if elements is not None:
                found[name] = _positions_m(elements, steps_s)
    return file.start_s + steps_s, found


def write_sp3(path: Path, time_s: Floats, positions_m: dict[str, Floats]) -> Path:
    """With clocks of zero."""

    def stamp(seconds: float) -> str:
        year, *rest = (
            int(part) for part in str(GpsTime(seconds)).replace("-", " ").replace(":", " ").split()
        )
        return f"{year}" + "".join(f"{part:3d}" for part in rest) + ".00000000"

    first, names = GpsTime(time_s[0]), "".join(positions_m).ljust(255).replace("   ", "  0")
    lines = [
        f"#dP{stamp(time_s[0])}{len(time_s):8d} ORBIT WGS84 FIT  GWB",
        f"## {first.week} {first.seconds_of_week:15.8f} {STEP_S:14.8f} "
        f"{44244 + time_s[0] // 86400:5.0f} {time_s[0] % 86400 / 86400:15.13f}",
        *(
            f"+  {len(positions_m) if not at else '':3}   {names[at:][:51]}"
            for at in range(0, 255, 51)
        ),
        *["++       " + "  0" * 17] * 5,
        "%c M  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
    ]
    for epoch, seconds in enumerate(time_s):
        lines.append(f"*  {stamp(seconds)}")
        for name, track_m in positions_m.items():
            lines.append(f"P{name}" + "".join(f"{km:14.6f}" for km in (*track_m[epoch] / 1e3, 0)))
    path.write_text("\n".join([*lines, "EOF", ""]))
    return path


def _positions_m(elements: Floats, time_s: Floats) -> Floats:
    """From node, mean argument of latitude, inclination, radius in Mm, e·cos ω and e·sin ω."""
    node, start, inclination, radius_mm, along, across = (part[..., None] for part in elements)
    radius_m = 1e6 * radius_mm
    mean = start + np.sqrt(GPS_GRAVITY_M3_S2 / radius_m**3) * time_s
    sine = along * np.sin(mean) - across * np.cos(mean)
    cosine = along * np.cos(mean) + across * np.sin(mean)
    argument = mean + 2 * sine + 2.5 * sine * cosine
    longitude = node - EARTH_ROTATION_RAD_S * time_s
    flat = (np.cos(argument) + 1j * np.cos(inclination) * np.sin(argument)) * np.exp(1j * longitude)
    direction = np.stack([flat.real, flat.imag, np.sin(inclination) * np.sin(argument)], axis=-1)
    return (radius_m * (1 - cosine + sine**2))[..., None] * direction


def _fit(
    time_s: Floats, range_m: Floats, receiver_m: Floats, radius_m: float, eccentricity: float
) -> Floats | None:
    nominal = np.array([INCLINATION_RAD, radius_m / 1e6, 0.0, 0.0])

    def misfit_m(elements: Floats) -> Floats:
        apart_m = range_m - np.linalg.norm(_positions_m(elements, time_s) - receiver_m, axis=-1)
        # The satellite's clock is unknown, but within a few milliseconds.
        return apart_m - np.clip(apart_m.mean(axis=-1, keepdims=True), -2e6, 2e6)

    def weighed(elements: Floats) -> Floats:
        spreads = [0.03, 0.003, eccentricity, eccentricity]
        return np.append(misfit_m(elements) / MISFIT_M, (elements[2:] - nominal) / spreads)

    angles = np.radians(np.mgrid[0:360:10, 0:360:10].reshape(2, -1))
    starts = np.vstack([angles, np.broadcast_to(nominal[:, None], (4, angles.shape[1]))])
    nearest = np.argsort(np.std(misfit_m(starts), axis=1))[:8]
    fits = (least_squares(weighed, starts[:, at], method="lm", max_nfev=300) for at in nearest)
    best = min(fits, key=lambda fit: fit.cost).x
    return best if np.std(misfit_m(best)) < MISFIT_M else None

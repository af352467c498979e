"""Made-up stations with pseudoranges and carrier phases on two bands of several constellations."""

import zlib
from datetime import datetime, timedelta

import numpy as np
import pymap3d

from gnss_workbench.engine.gnss.files import read_navigation
from reference import consensus as textbook
from support.rinex_text import GPS_START, epoch, observation_header

DAY = datetime(2016, 6, 6)
CENTRE_DEG = (20.0, 115.0)
MHZ = {"G1": 1575.42, "G2": 1227.6, "E1": 1575.42, "E5": 1176.45, "C2": 1561.098, "C7": 1207.14}
ALL_SYSTEMS = {"G": ("1W", "2W"), "E": ("1C", "5Q"), "C": ("2I", "7I")}


def code_bias_ns(satellite, code):
    return np.random.default_rng(zlib.crc32(f"{satellite}{code}".encode())).normal(0, 4)


def dcb_ns(satellite, codes):
    """For codes such as "C1W-C2W"."""
    return code_bias_ns(satellite, codes[1:3]) - code_bias_ns(satellite, codes[5:7])


def vertical_tecu(hours, north_rad, east_rad, curvature):
    return 30 + 2 * hours - 20 * north_rad + 8 * east_rad - curvature * north_rad**2


def write_station(
    path, sp3, place_deg, pairs=ALL_SYSTEMS, *, hours=6, curvature=0, noise_m=0.0, slips=(), seed=0
):
    """`slips` are (satellite, epoch, cycles on the first band, on the second), and not flagged."""
    random, seconds = np.random.default_rng(seed), np.arange(3600, 3600 * (1 + hours), 60.0)
    navigation = read_navigation([sp3])
    satellites = [name for name in navigation.satellites if name[0] in pairs]
    sky_m = navigation.states(satellites, (DAY - GPS_START).total_seconds() + seconds).position_m
    position_m = np.array(pymap3d.geodetic2ecef(*place_deg, 0.0))
    terms, elevation = textbook.single_layer(place_deg, sky_m, CENTRE_DEG)
    slant, north, east = terms[..., 0], terms[..., 1] / terms[..., 0], terms[..., 2] / terms[..., 0]
    slant_tecu = slant * vertical_tecu(seconds[:, None] / 3600 - 1, north, east, curvature)
    range_m = np.linalg.norm(sky_m - position_m, axis=-1)
    values = np.empty((*range_m.shape, 4))
    for at, name in enumerate(satellites):
        for band, code in enumerate(pairs[name[0]]):
            hertz = 1e6 * MHZ[name[0] + code[0]]
            delay_m = 40.3e16 * slant_tecu[:, at] / hertz**2
            bias_m = 0.299792458 * (code_bias_ns(name, code) + code_bias_ns(path.stem, code))
            noise = noise_m * random.standard_normal(len(seconds)) / np.sin(elevation[:, at])
            values[:, at, band] = range_m[:, at] + delay_m + bias_m + noise
            cycles = (range_m[:, at] - delay_m) * hertz / 299_792_458
            values[:, at, 2 + band] = cycles + random.integers(-1000, 1000)
    for name, first, *cycles in slips:
        values[first:, satellites.index(name), 2:] += cycles
    types = {
        system: [kind + code for kind in "CL" for code in two] for system, two in pairs.items()
    }
    parts = [observation_header(3.04, types, tuple(position_m))]
    for second, row, heights in zip(seconds, values.tolist(), elevation, strict=True):
        seen = {satellites[at]: [(v, " ") for v in row[at]] for at in np.flatnonzero(heights > 0.1)}
        parts.append(epoch(3.04, DAY + timedelta(seconds=second), seen))
    path.write_text("".join(parts))
    return path

"""Precise orbits. sidereon reads the SP3 text."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..gnss.constants import LIGHT_SPEED_M_S, SYSTEM_NAMES, SYSTEMS
from ..gnss.gps_time import BEIDOU_BEHIND_GPS_S, LAST_TIME_S, from_utc, usual_interval_s
from ..gnss.orbits.broadcast import Motion
from ..numerics.arrays import Floats
from .remarks import DECIMAL_COMMAS, NOT_USED, Remarks
from .unpack import printable

_J2000_S = 630_763_200
_AHEAD_OF_STATED_S = {
    "GPS": 0,
    "GAL": 0,
    "QZS": 0,
    "ccc": 0,
    "BDT": BEIDOU_BEHIND_GPS_S,
    "TAI": -19,
}
_NODES = 10
# A signal received at a file's first epoch left the satellite just before it.
_REACH_S = 1.0


@dataclass(frozen=True, eq=False)
class Track:
    """One satellite's tabulated positions (n, 3) and clock offsets (n,), NaN where unknown."""

    time_s: Floats
    position_m: Floats
    clock_s: Floats

    def interpolate(self, time_s: Floats) -> Motion:
        """A polynomial through ten positions, a line through two clocks; NaN across gaps."""
        nodes, count = self.time_s, len(self.time_s)
        if count < _NODES:
            unknown = np.full((len(time_s), 3), np.nan)
            return unknown, unknown, unknown[:, 0], unknown[:, 0]
        step_s = usual_interval_s(nodes)
        before = np.clip(np.searchsorted(nodes, time_s) - 1, 0, count - 2)
        firsts, stencil_of = np.unique(
            np.clip(before - _NODES // 2 + 1, 0, count - _NODES), return_inverse=True
        )
        stencils = firsts[:, None] + np.arange(_NODES)
        width_s = nodes[stencils[:, -1]] - nodes[firsts]
        middle_s = nodes[firsts] + width_s / 2
        scaled = 2 * (nodes[stencils] - middle_s[:, None]) / width_s[:, None]
        basis = np.polynomial.chebyshev.chebvander(scaled, _NODES - 1)
        series = np.moveaxis(np.linalg.pinv(basis) @ self.position_m[stencils], 1, 0)
        at = np.clip(2 * (time_s - middle_s[stencil_of]) / width_s[stencil_of], -2, 2)[:, None]
        position = np.polynomial.chebyshev.chebval(at, series[:, stencil_of], tensor=False)
        slopes = np.polynomial.chebyshev.chebder(series) * 2 / width_s[:, None]
        velocity = np.polynomial.chebyshev.chebval(at, slopes[:, stencil_of], tensor=False)

        inside = (time_s >= nodes[0] - _REACH_S) & (time_s <= nodes[-1] + _REACH_S)
        unknown = ~inside | (width_s[stencil_of] > (_NODES + 0.5) * step_s)
        position[unknown] = velocity[unknown] = np.nan
        drift = np.diff(self.clock_s)[before] / np.diff(nodes)[before]
        relativity = -2 * np.sum(position * velocity, axis=1) / LIGHT_SPEED_M_S**2
        clock = self.clock_s[before] + drift * (time_s - nodes[before]) + relativity
        return position, velocity, clock, drift


@dataclass(frozen=True, eq=False)
class PreciseFile:
    """An SP3 file's epochs in GPS time, and the track of each satellite."""

    name: str
    time_s: Floats
    tracks: dict[str, Track]
    warnings: tuple[str, ...]
    skipped: tuple[str, ...]


def join_tracks(tracks: list[Track]) -> Track:
    """One track of several files' tracks; at a shared epoch the first with a clock wins."""
    clock_s = np.concatenate([track.clock_s for track in tracks])
    order = np.argsort(np.isnan(clock_s), kind="stable")
    time_s, first = np.unique(np.concatenate([t.time_s for t in tracks])[order], return_index=True)
    position_m = np.concatenate([track.position_m for track in tracks])
    return Track(time_s, position_m[order[first]], clock_s[order[first]])


def parse_sp3(data: bytes, remarks: Remarks) -> PreciseFile:
    """Precise orbits and clocks, read up to the cut if the file is cut short."""
    import sidereon

    text = re.sub(rb"[^\n -~]", b" ", data).strip()
    if re.search(rb"(?m)^P.{3} +-?\d+,\d{6}", text):
        text = text.replace(b",", b".")
        remarks.warn(DECIMAL_COMMAS)
    if not text.endswith(b"EOF"):
        text = text[: text.rfind(b"\n*")] + b"\nEOF"
        remarks.warn("the file is cut short; skipped its last epoch.")
    try:
        product = sidereon.load_sp3(text + b"\n")
    except (sidereon.SidereonError, ValueError) as error:
        raise InputError(f"{remarks.name} is no valid SP3 file: {printable(str(error))}") from None
    stated_s = np.asarray(product.epochs_j2000_seconds) + _J2000_S
    time_s = _in_gps_time(stated_s, text, remarks.name)

    tracks = {}
    for satellite in product.satellites:
        if satellite[0] not in SYSTEMS:
            continue
        table = np.full((len(time_s), 4), np.nan)
        for epoch in range(len(time_s)):
            try:
                state = product.state(satellite, epoch)
            except KeyError:
                continue
            table[epoch, :3], table[epoch, 3] = state.position_m, state.clock_s
        known = np.abs(np.abs(table[:, :3]).max(axis=1) - 3e7) < 2e7
        if known.any():
            tracks[satellite] = join_tracks(
                [Track(time_s[known], table[known, :3], table[known, 3])]
            )
    for system in sorted({name[0] for name in product.satellites} - set(SYSTEMS)):
        count = sum(name[0] == system for name in product.satellites)
        kind = SYSTEM_NAMES.get(system, "other")
        remarks.skip(count, f"{kind} satellite", NOT_USED)
    if not tracks:
        raise InputError(f"{remarks.name} holds no usable orbit{remarks.reasons()}.")
    if len(time_s) < _NODES:
        remarks.warn(f"interpolation needs {_NODES} epochs, and the file has {len(time_s)}.")
    return PreciseFile(
        remarks.name, np.unique(time_s), tracks, (*remarks.warnings,), (*remarks.skipped,)
    )


def _in_gps_time(stated_s: Floats, text: bytes, name: str) -> Floats:
    line = re.search(rb"^%c.{7}(...)", text, re.MULTILINE)
    system = line[1].decode() if line else "GPS"
    if not np.all((stated_s >= 0) & (stated_s < LAST_TIME_S)):
        raise InputError(f"{name} has an epoch with an impossible date.")
    if system == "UTC":
        return from_utc(stated_s)
    if system not in _AHEAD_OF_STATED_S:
        raise InputError(f"{name} is in the time system {system}; use a file in GPS time.")
    return stated_s + _AHEAD_OF_STATED_S[system]

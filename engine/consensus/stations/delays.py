"""A station's ionospheric delays on the network's epochs, from one pair of codes."""

from dataclasses import dataclass, replace

import numpy as np

from ...gnss.gps_time import match_epochs
from ...gnss.receivers.observations import Observations, Signal
from ...numerics.arrays import Floats, Ints
from ..codes import BANDS, CodePair
from ..ionosphere import precision_factor, sin_elevations
from .levelling import STEP_S, level
from .screening import drop_blunders

# Lower satellites count as this high in the levelling, so that every weight is positive.
_LEAST_SINE = 0.05
# Lower down, the carrier phase slips too often to be of use.
LEAST_PHASE_DEG = 7.0


@dataclass(frozen=True, eq=False)
class Delays:
    """Arrays (epochs, satellites) as in `Levelled`, scaled to the delay of GPS's P2 − P1."""

    pair: CodePair
    satellites: tuple[str, ...]
    delay_m: Floats
    arc: Ints
    sigma_m: Floats
    roughness_m: Floats
    slips: int
    blunders: int


def slim(observations: Observations) -> Observations:
    """Only what a pair may use: small enough to keep for every station of a large network."""
    tables = {}
    for system, table in observations.tables.items():
        bands = "".join(BANDS.get(system, ()))
        used = {k: at for k, at in table.columns.items() if k[0] in "CL" and k[1] in bands}
        if kept := sorted(set(used.values())):
            columns = {kind: kept.index(at) for kind, at in used.items()}
            values, flags = table.values[:, kept], table.flags[:, kept]
            tables[system] = replace(table, columns=columns, values=values, flags=flags)
    return replace(observations, tables=tables)


def nearest_once(file: Observations, time_s: Floats, interval_s: float) -> tuple[Ints, Ints]:
    """Which times the file serves, and with which epochs: none twice, as its noise is the same."""
    nearest = match_epochs(time_s, file.time_s, interval_s / 2)
    _, served = np.unique(nearest, return_index=True)
    served = served[nearest[served] >= 0]
    return served, nearest[served]


def station_delays(
    file: Observations,
    pair: CodePair,
    time_s: Floats,
    interval_s: float,
    receiver_m: Floats,
    sky_m: dict[str, Floats],
    with_phase: bool,
) -> Delays:
    """`sky_m` has each satellite's positions at `time_s`. Levelling looks in between too."""
    satellites = tuple(name for name in file.satellites if name[0] == pair.system and name in sky_m)
    served, epochs = nearest_once(file, time_s, interval_s)
    between = nearest_once(file, np.arange(time_s[0], time_s[-1], STEP_S), STEP_S)[1]
    used = np.union1d(epochs, between)
    shape = len(time_s), len(satellites)
    on_grid = np.full(shape, np.nan), np.zeros(shape, np.int64), np.zeros(shape), np.zeros(shape)
    if not (len(epochs) and satellites):
        return Delays(pair, satellites, *on_grid, 0, 0)

    kept = file.take(used)
    first, second = (_signal(kept, pair.system, code, satellites, with_phase) for code in pair[1:])
    code_m = second.code_m - first.code_m
    blunders = drop_blunders(code_m)
    positions_m = np.stack([sky_m[name] for name in satellites], axis=1)
    sines = np.fmax(sin_elevations(receiver_m[None], positions_m)[:, 0], _LEAST_SINE)
    sines = np.column_stack([np.interp(kept.time_s, time_s, column) for column in sines.T])
    first.phase_cycles[sines < np.sin(np.radians(LEAST_PHASE_DEG))] = np.nan
    levelled = level(first, second, code_m, kept.time_s, precision_factor(sines))
    rows = np.searchsorted(used, epochs)
    for target, values in zip(on_grid, levelled[:4], strict=True):
        target[served] = values[rows] if values is levelled.arc else pair.scale * values[rows]
    return Delays(pair, satellites, *on_grid, levelled.slips, blunders)


def _signal(
    file: Observations, system: str, code: str, satellites: tuple[str, ...], with_phase: bool
) -> Signal:
    """A code with its band's fullest carrier phase: receivers give C1W, but often only L1C."""
    signal, table = file.signal({system: code}, satellites), file.tables[system]
    if not with_phase:
        return replace(signal, phase_cycles=np.full_like(signal.code_m, np.nan))
    counts = {
        kind[1:]: np.count_nonzero(~np.isnan(table.values[:, at]))
        for kind, at in sorted(table.columns.items())
        if kind[:2] == f"L{code[0]}"
    }
    if counts.get(code, 0) >= 0.9 * max(counts.values(), default=0):
        return signal
    fullest = file.signal({system: max(counts, key=counts.__getitem__)}, satellites)
    return replace(fullest, code_m=signal.code_m)

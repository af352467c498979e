"""What the decoders of all logs give, a row for each signal, and its way to `Observations`."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...gnss.constants import CARRIERS_HZ, GLONASS_CHANNEL_STEP_HZ, SYSTEM_NAMES, SYSTEMS
from ...gnss.gps_time import LAST_TIME_S, usual_interval_s
from ...gnss.receivers.observations import LOST_LOCK, Observations, SystemTable
from ...numerics.arrays import Bools, Floats, Ints
from ..limits import MAX_LOGGED_SIGNALS, check_epochs, check_size
from ..remarks import NOT_USED, Remarks
from ..signal_rows import system_table

# Every signal that a log may name, such as "G1C". Index 0 stands for an unknown one.
SIGNALS = (
    "?00",
    *(system + "00" for system in SYSTEM_NAMES if system not in SYSTEMS),
    *(
        system + band + mode
        for system, bands in CARRIERS_HZ.items()
        for band in bands
        for mode in "ABCDEILMNPQSWXYZ"
    ),
)
NO_CHANNEL = -128
MEASUREMENT = np.dtype(
    [
        ("time_s", float),
        ("values", float, (4,)),  # pseudorange (m), phase (cycles), Doppler (Hz), C/N₀; or NaN
        # A log gives the time for which the phase has been tracked in steps, so it has two bounds.
        ("lock_from_s", np.float32),
        ("lock_below_s", np.float32),
        ("signal", np.int16),  # index into SIGNALS
        ("number", np.int16),  # of the satellite; 0 if unknown
        ("channel", np.int8),  # GLONASS's frequency channel
        ("flags", np.uint8),  # as in `SystemTable`
        ("state", np.int16),  # anything whose change breaks the phase
        ("rank", np.int8),  # of two copies of a measurement, the higher one is kept
    ],
    align=True,
)
Measurements = NDArray[np.void]

_LETTERS = np.array([name[0] for name in SIGNALS])
_CENTRES_HZ = np.array([CARRIERS_HZ.get(name[0], {}).get(name[1], np.nan) for name in SIGNALS])
_STEPS_HZ = np.array(
    [GLONASS_CHANNEL_STEP_HZ.get(name[1], 0) if name[0] == "R" else 0 for name in SIGNALS]
)
_LARGEST_VALUE = 1e10
_PIECE_ROWS = 10_000


def signal_index(name: str) -> int:
    """Of a signal such as "G1C". All signals of a constellation that is not used share one."""
    name = name if name[0] in SYSTEMS else name[0] + "00"
    return SIGNALS.index(name) if name in SIGNALS else 0


def has_channels(signal: Ints) -> Bools:
    """Which signals are GLONASS's FDMA ones, whose carrier depends on the satellite."""
    return np.asarray((_STEPS_HZ > 0)[signal])


def carriers_hz(signal: Ints, channel: Ints) -> Floats:
    """Those of channel 0 where a GLONASS channel is unknown."""
    return _CENTRES_HZ[signal] + np.where(channel == NO_CHANNEL, 0, channel) * _STEPS_HZ[signal]


def places(counts: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes, each member's group and its place in it."""
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def gathered(pieces: Iterable[Measurements], name: str) -> Measurements:
    """All pieces in one array; refused as soon as they pass the limit."""
    kept = bytearray()
    for piece in pieces:
        kept += piece.view(np.uint8).data
        check_size(name, len(kept) // MEASUREMENT.itemsize, MAX_LOGGED_SIGNALS, "measurements")
    return np.frombuffer(kept, MEASUREMENT)


def to_observations(rows: Measurements, remarks: Remarks) -> Observations | None:
    """None if no measurement is of use. The caller adds the remarks."""
    # A field of the rows is spread over all their memory, so each is gone through once.
    tags_s, signal, number = (rows[name].copy() for name in ("time_s", "signal", "number"))
    measured = np.zeros(len(rows), bool)
    for start in range(0, len(rows), _PIECE_ROWS):
        values = rows["values"][start : start + _PIECE_ROWS]
        sound = (np.abs(values) < _LARGEST_VALUE) & (values != 0)
        np.copyto(values, np.nan, where=~sound)
        measured[start : start + _PIECE_ROWS] = sound[:, 0] | sound[:, 1] | sound[:, 2]
    timed = (tags_s > 0) & (tags_s < LAST_TIME_S)
    remarks.skip(int(np.sum(measured & ~timed)), "measurement", "the receiver had no time yet")
    measured &= timed
    of_system = {system: np.isin(_LETTERS, system)[signal] for system in SYSTEM_NAMES}
    for system in sorted(set(SYSTEM_NAMES) - set(SYSTEMS)):
        count = len(np.unique(number[measured & of_system[system]]))
        remarks.skip(count, f"{SYSTEM_NAMES[system]} satellite", NOT_USED)
    known = (signal > 0) & (number > 0) & (number < 100)
    unknown = measured & ~known & ~of_system["S"]
    remarks.skip(int(unknown.sum()), "measurement", "of an unknown satellite or signal")
    usable = measured & known & np.isfinite(_CENTRES_HZ)[signal]
    if not usable.any():
        return None

    tags_s = tags_s[usable]
    time_s = np.unique(tags_s[np.diff(tags_s, prepend=0) != 0])
    check_epochs(remarks.name, len(time_s))
    tables = {
        system: _table(rows, own, time_s, remarks.name)
        for system in SYSTEMS
        if len(own := np.flatnonzero(usable & of_system[system]))
    }
    stated = np.flatnonzero(usable & has_channels(signal))
    channel = rows["channel"][stated].astype(np.int64)
    pairs = usual(number[stated][np.abs(channel) <= 13], channel[np.abs(channel) <= 13])
    channels = {f"R{slot:02d}": own for slot, own in pairs}
    return Observations(remarks.name, time_s, tables, glonass_channels=channels)


def usual(keys: Ints, values: Ints) -> Iterable[tuple[int, int]]:
    """Each key with the value, from −128 to 127, that it most often has."""
    pairs, counts = np.unique(keys.astype(np.int64) * 256 + values + 128, return_counts=True)
    by_count = pairs[np.argsort(counts, kind="stable")].tolist()
    return sorted({pair // 256: pair % 256 - 128 for pair in by_count}.items())


def _table(every: Measurements, own: Ints, time_s: Floats, name: str) -> SystemTable:
    rows = every.take(own)
    epoch = np.searchsorted(time_s, rows["time_s"])
    series = rows["signal"].astype(np.int64) * 100 + rows["number"]
    key = series * len(time_s) + epoch
    order = np.argsort(key * 8 + 7 - rows["rank"], kind="stable")
    order = order[np.diff(key[order], prepend=-1) != 0]
    rows, epoch, series = rows.take(order), epoch[order], series[order]
    phased = np.flatnonzero(~np.isnan(rows["values"][:, 1]))
    flags = np.zeros(len(rows), np.uint8)
    began_s = time_s[0] - usual_interval_s(time_s)
    flags[phased] = rows["flags"][phased] | _lost_lock(rows.take(phased), series[phased], began_s)
    signals, code = np.unique(series // 100, return_inverse=True)
    codes = [SIGNALS[signal][1:] for signal in signals]
    return system_table(name, epoch, rows["number"], codes, code, rows["values"], flags)


def _lost_lock(rows: Measurements, series: Ints, began_s: float) -> NDArray[np.uint8]:
    """Lock was lost if its time has fallen, or is less than the time since the phase before."""
    first = np.diff(series, prepend=-1) != 0
    before = {name: np.roll(rows[name], 1) for name in ("time_s", "lock_from_s", "state")}
    elapsed_s = rows["time_s"] - np.where(first, began_s, before["time_s"])
    broken = (rows["lock_below_s"] <= before["lock_from_s"]) | (rows["state"] != before["state"])
    lost = (rows["lock_below_s"] <= elapsed_s) | (broken & ~first)
    return np.where(lost, LOST_LOCK, 0).astype(np.uint8)

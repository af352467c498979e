"""u-blox's RXM-RAWX measurements, as its interface descriptions for the M8 and F9 lay them out."""

import numpy as np

from ...gnss.gps_time import WEEK_S
from ...gnss.receivers.observations import HALF_CYCLE
from .frames import Frames
from .measurements import MEASUREMENT, NO_CHANNEL, Measurements, places, signal_index

RAW, SFRB, SFRBX, RAWX = 0x0210, 0x0211, 0x0213, 0x0215

_HEAD = np.dtype(
    {
        "names": ["tow_s", "week", "count", "version"],
        "formats": ["<f8", "<u2", "u1", "u1"],
        "offsets": [6, 14, 17, 19],
        "itemsize": 22,
    }
)
_SIGNAL = np.dtype(
    [
        *(("pseudorange_m", "<f8"), ("phase_cycles", "<f8"), ("doppler_hz", "<f4")),
        *(("gnss", "u1"), ("number", "u1"), ("signal", "u1"), ("frequency", "u1")),
        *(("lock_ms", "<u2"), ("cn0_dbhz", "u1"), ("pseudorange_sigma", "u1")),
        *(("phase_sigma", "u1"), ("doppler_sigma", "u1"), ("status", "u1"), ("reserved", "u1")),
    ]
)
_SYSTEMS = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R", 7: "I"}
_CODES = {
    "G": {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "S": {0: "1C"},
    "E": {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    "C": {
        0: "2I",
        1: "2I",
        2: "7I",
        3: "7I",
        4: "6I",
        10: "6I",
        5: "1P",
        6: "1D",
        7: "5P",
        8: "5D",
    },
    "J": {0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    "R": {0: "1C", 2: "2C"},
    "I": {0: "5A"},
}
_SIGNALS = np.zeros((256, 256), np.int16)
for _gnss, _system in _SYSTEMS.items():
    for _signal, _code in _CODES[_system].items():
        _SIGNALS[_gnss, _signal] = signal_index(_system + _code)

GALILEO, BEIDOU, GLONASS = 2, 3, 6
_PSEUDORANGE_VALID, _PHASE_VALID, _HALF_CYCLE_VALID, _HALF_CYCLE_SUBTRACTED = 1, 2, 4, 8
_LONGEST_LOCK_MS = 64_500
# The largest σ of a phase that is kept, in steps of 0.004 cycles. These are RTKLIB's limits.
_PHASE_SIGMA_ONE_BAND, _PHASE_SIGMA_MORE_BANDS = 5, 8


def decode_rawx(frames: Frames) -> Measurements:
    """A row for each signal of each message that is as long as its count of signals says."""
    frames = frames[frames.size >= _HEAD.itemsize + 2]
    head = frames.read(_HEAD, frames.start)
    counts = head["count"].astype(np.int64)
    whole = frames.size >= _HEAD.itemsize + _SIGNAL.itemsize * counts + 2
    frame, place = places(counts * whole)
    raw = frames.read(_SIGNAL, frames.start[frame] + _HEAD.itemsize + _SIGNAL.itemsize * place)
    status, gnss, number = raw["status"], raw["gnss"], raw["number"]

    rows = np.zeros(len(raw), MEASUREMENT)
    timed = (head["week"] > 0) & (np.abs(head["tow_s"]) < 2 * WEEK_S)
    time_s = head["week"] * float(WEEK_S) + np.where(timed, head["tow_s"], np.nan)
    rows["time_s"], rows["number"] = time_s[frame], number
    # Version 0 of the message names no signal.
    unnamed = head["version"][frame] == 0
    rows["signal"] = _SIGNALS[gnss, np.where(unnamed, 0, raw["signal"])]
    rows["signal"][unnamed & (gnss == GALILEO)] = signal_index("E1X")
    stated = (gnss == GLONASS) & (raw["frequency"] <= 20)
    rows["channel"] = np.where(stated, raw["frequency"].astype(np.int64) - 7, NO_CHANNEL)

    more_bands = np.bincount(frame, (raw["signal"] > 1) & ~unnamed, len(frames))[frame] > 0
    limit = np.where(more_bands, _PHASE_SIGMA_MORE_BANDS, _PHASE_SIGMA_ONE_BAND)
    phased = (status & _PHASE_VALID > 0) & (raw["phase_sigma"] & 15 <= limit)
    phased &= (raw["phase_cycles"] != 0) & (raw["phase_cycles"] != -0.5)
    # u-blox's phase of BeiDou's geostationary satellites is half a cycle from other makers'.
    geostationary = (gnss == BEIDOU) & ((number <= 5) | (number >= 59))
    values = rows["values"]
    values[:, 0] = np.where(status & _PSEUDORANGE_VALID > 0, raw["pseudorange_m"], np.nan)
    values[:, 1] = np.where(phased, raw["phase_cycles"] + 0.5 * geostationary, np.nan)
    values[:, 2], values[:, 3] = raw["doppler_hz"], raw["cn0_dbhz"]
    rows["flags"] = np.where(status & _HALF_CYCLE_VALID > 0, 0, HALF_CYCLE)
    rows["state"] = status & _HALF_CYCLE_SUBTRACTED
    lock_ms = raw["lock_ms"].astype(float)
    rows["lock_from_s"] = lock_ms / 1e3
    rows["lock_below_s"] = np.where(lock_ms < _LONGEST_LOCK_MS, (lock_ms + 1) / 1e3, np.inf)
    return rows

"""RTCM 3's observation messages: MSM 4 to 7, and 1002, 1004, 1010 and 1012.

sidereon makes an object of every signal, which reads 2 to 3 MB/s, so the fields are cut out here,
of all messages at once. Its tables name the signals and lock times, and the tests compare with it.
"""

import functools
from collections.abc import Iterator

import numpy as np
import sidereon

from ...gnss.constants import LIGHT_SPEED_M_S
from ...gnss.receivers.observations import CHANNEL_ZERO, HALF_CYCLE
from ...numerics.arrays import Floats, Ints
from .frames import Frames
from .measurements import (
    MEASUREMENT,
    NO_CHANNEL,
    Measurements,
    carriers_hz,
    has_channels,
    places,
    signal_index,
)

# By the message number's tens, as RINEX and sidereon name them.
_MSM_SYSTEMS = {107: "G", 108: "R", 109: "E", 110: "S", 111: "J", 112: "C", 113: "I"}
MSM = tuple(10 * tens + kind for tens in _MSM_SYSTEMS for kind in (4, 5, 6, 7))
LEGACY = (1002, 1004, 1010, 1012)
# These give pseudoranges only modulo a millisecond.
INCOMPLETE = (1001, 1003, 1009, 1011, *(10 * tens + k for tens in _MSM_SYSTEMS for k in (1, 2, 3)))

BODY_BIT = 24
_MILLISECOND_M = LIGHT_SPEED_M_S / 1e3
_MSM_HEADER_BITS = 169
_LEGACY_ROLL_OVER_CYCLES = 1500
# The least lock time that each indicator of the older messages stands for (DF013).
_LEGACY_LOCK_S = np.cumsum(
    [0, *np.repeat([1, 2, 4, 8, 16, 32], [24, 24, 24, 24, 24, 6]), 1, np.inf]
)


def is_glonass(message: Ints) -> np.ndarray:
    """Which numbers are those of GLONASS's observation messages."""
    return (message // 10 == 108) | (message == 1010) | (message == 1012)


def station_ids(frames: Frames) -> Ints:
    """The reference station ID (DF003) of each message."""
    return frames.bits(8 * frames.start + BODY_BIT + 12, 12)


def decode_msm(frames: Frames, time_s: Floats) -> Iterator[Measurements]:
    """Phases and Dopplers are left in metres and metres a second, for `in_cycles`."""
    for message in np.unique(frames.message).tolist():
        own = (frames.message == message) & (frames.size >= 28)
        yield _decode_one_type(frames[own], time_s[own], message)


def _decode_one_type(frames: Frames, time_s: Floats, message: int) -> Measurements:
    system, kind = _MSM_SYSTEMS[message // 10], message % 10
    has_rates, fine = kind in (5, 7), kind >= 6
    satellite_bits = (8, 4 * has_rates, 10, 14 * has_rates)
    cell_bits = (*((20, 24, 10, 1, 10) if fine else (15, 22, 4, 1, 6)), 15 * has_rates)

    # The three masks begin at the second bit of the frame's thirteenth byte.
    at = np.minimum(frames.start[:, None] + np.arange(12, 33), len(frames.data) - 1)
    masks = np.unpackbits(frames.read("u1", at), axis=-1).reshape(-1, 168).view(bool)
    satellite_mask, signal_mask = masks[:, 1:65], masks[:, 65:97]
    satellites, signals = satellite_mask.sum(axis=1), signal_mask.sum(axis=1)
    cell_mask = masks[:, 97:161] & (np.arange(64) < (satellites * signals)[:, None])
    cells = cell_mask.sum(axis=1)
    satellite_at = 8 * frames.start + BODY_BIT + _MSM_HEADER_BITS + satellites * signals
    cell_at = satellite_at + satellites * sum(satellite_bits)
    end = 8 * (frames.start + frames.size - 3)
    whole = (satellites * signals <= 64) & (cell_at + cells * sum(cell_bits) <= end)
    frame, bit = np.nonzero(cell_mask & whole[:, None])
    satellite, signal = np.divmod(bit, signals[frame])
    cell = places(cells * whole)[1]

    def of_satellite(field: int, signed: bool = False) -> Ints:
        first = satellite_at + satellites * sum(satellite_bits[:field])
        width = satellite_bits[field]
        return frames.bits(first[frame] + satellite * width, width, signed)

    def of_cell(field: int, signed: bool = False) -> Ints:
        first = cell_at + cells * sum(cell_bits[:field])
        return frames.bits(first[frame] + cell * cell_bits[field], cell_bits[field], signed)

    def nth_set(mask: np.ndarray, counts: Ints, place: Ints) -> Ints:
        return np.nonzero(mask)[1][(np.cumsum(counts) - counts)[frame] + place] + 1

    rows = np.zeros(len(frame), MEASUREMENT)
    rows["time_s"], rows["rank"], rows["channel"] = time_s[frame], kind, NO_CHANNEL
    rows["state"] = station_ids(frames)[frame]
    rows["number"] = nth_set(satellite_mask, satellites, satellite)
    rows["signal"] = _signal_table(system)[nth_set(signal_mask, signals, signal)]
    whole_ms = of_satellite(0)
    rough_ms = np.where(whole_ms % 255 > 0, whole_ms + of_satellite(2) / 1024, np.nan)
    values = rows["values"]
    for field, step_ms in enumerate((2**-29, 2**-31) if fine else (2**-24, 2**-29)):
        fine_ms = _valid(of_cell(field, True), cell_bits[field]) * step_ms
        values[:, field] = (rough_ms + fine_ms) * _MILLISECOND_M
    values[:, 2], values[:, 3] = np.nan, of_cell(4) / (16 if fine else 1)
    if has_rates:
        values[:, 2] = -_valid(of_satellite(3, True), 14) - _valid(of_cell(5, True), 15) / 1e4
        if system == "R":
            rows["channel"] = np.where(of_satellite(1) <= 13, of_satellite(1) - 7, NO_CHANNEL)
    lock_s, indicator = _lock_table_s(kind), of_cell(2)
    rows["lock_from_s"], rows["lock_below_s"] = lock_s[indicator], lock_s[indicator + 1]
    rows["flags"] = of_cell(3) * HALF_CYCLE
    return rows


def in_cycles(rows: Measurements, channels: dict[int, int]) -> None:
    """Turn what `decode_msm` gave into cycles and hertz. `channels` are those of GLONASS slots."""
    by_slot = np.array([channels.get(slot, NO_CHANNEL) for slot in range(65)])
    unknown = has_channels(rows["signal"]) & (rows["channel"] == NO_CHANNEL)
    rows["channel"][unknown] = by_slot[rows["number"][unknown]]
    unknown &= rows["channel"] == NO_CHANNEL
    rows["flags"][unknown] |= CHANNEL_ZERO
    rows["values"][unknown, 2] = np.nan
    rows["values"][:, 1:3] *= (
        carriers_hz(rows["signal"], rows["channel"])[:, None] / LIGHT_SPEED_M_S
    )


def decode_legacy(frames: Frames, time_s: Floats, message: int) -> Measurements:
    """All messages of one number, since their phases roll over from one message to the next."""
    glonass, two_bands = message >= 1010, message in (1004, 1012)
    widths = {"number": 6, "code1": 1, "channel": 5 * glonass, "pseudorange": 24 + glonass}
    widths |= {"phase1": 20, "lock1": 7, "whole": 8 - glonass, "cn01": 8}
    if two_bands:
        widths |= {"code2": 2, "difference": 14, "phase2": 20, "lock2": 7, "cn02": 8}
    offsets = dict(zip(widths, np.cumsum([0, *widths.values()]).tolist(), strict=False))
    first = 8 * frames.start + BODY_BIT + (61 if glonass else 64)
    counts, size = frames.bits(first - 9, 5), sum(widths.values())
    frame, place = places(counts * (first + counts * size <= 8 * (frames.start + frames.size - 3)))

    def field(name: str, signed: bool = False) -> Ints:
        return frames.bits(first[frame] + place * size + offsets[name], widths[name], signed)

    number = field("number")
    l1_m = field("pseudorange") * 0.02 + field("whole") * _MILLISECOND_M * (1 + glonass)
    codes = ("R1C R1P", "R2C R2P R2P R2P") if glonass else ("G1C G1P", "G2X G2P G2D G2W")
    bands = []
    for band in range(1, 2 + two_bands):
        rows = np.zeros(len(frame), MEASUREMENT)
        rows["time_s"], rows["number"] = time_s[frame], number
        rows["state"] = station_ids(frames)[frame]
        signals = np.array([signal_index(name) for name in codes[band - 1].split()])
        rows["signal"] = np.where(number < 40, signals[field(f"code{band}")], signal_index("S1C"))
        rows["channel"] = field("channel") - 7 if glonass else NO_CHANNEL
        cycles_per_m = carriers_hz(rows["signal"], rows["channel"]) / LIGHT_SPEED_M_S
        ahead = _valid(field(f"phase{band}", True), 20) * 0.0005 * cycles_per_m
        for each in np.unique(number):
            own = (number == each) & ~np.isnan(ahead)
            ahead[own] = np.unwrap(ahead[own], period=_LEGACY_ROLL_OVER_CYCLES)
        values = rows["values"]
        values[:, 0] = l1_m + (0.02 * _valid(field("difference", True), 14) if band == 2 else 0)
        values[:, 1], values[:, 2] = l1_m * cycles_per_m + ahead, np.nan
        values[:, 3] = field(f"cn0{band}") / 4
        lock = field(f"lock{band}")
        rows["lock_from_s"], rows["lock_below_s"] = _LEGACY_LOCK_S[lock], _LEGACY_LOCK_S[lock + 1]
        # The roll-overs before the log are unknown, so its phase does not continue another log's.
        phased = np.flatnonzero(~np.isnan(ahead))
        rows["lock_below_s"][phased[np.unique(number[phased], return_index=True)[1]]] = 0
        bands.append(rows)
    return np.concatenate(bands)


def _valid(field: Ints, width: int) -> Floats:
    """A signed field's lowest value stands for none."""
    return np.where(field == -(1 << (width - 1)), np.nan, field)


@functools.cache
def _signal_table(system: str) -> Ints:
    codes = [None, *(sidereon.rtcm_msm_signal_rinex_code(system, n) for n in range(1, 33))]
    return np.array([signal_index(system + (code or "??")) for code in codes])


@functools.cache
def _lock_table_s(kind: int) -> Floats:
    """The least lock time of each indicator; endless beyond the last that has a meaning."""
    count = 1024 if kind >= 6 else 16
    times_ms = [sidereon.rtcm_minimum_lock_time_ms(f"msm{kind}", n) for n in range(count)]
    return np.array([np.inf if ms is None else ms / 1e3 for ms in [*times_ms, None]])

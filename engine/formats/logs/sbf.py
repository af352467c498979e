"""Septentrio's MeasEpoch and ReceiverSetup blocks, as its SBF reference guides lay them out."""

import math
import struct

import numpy as np

from ...errors import InputError
from ...gnss.constants import LIGHT_SPEED_M_S
from ...gnss.frames import near_surface, to_ecef
from ...gnss.gps_time import WEEK_S
from ...gnss.receivers.observations import HALF_CYCLE
from ...gnss.receivers.setups import Setup, settled
from ...numerics.arrays import Floats, Ints
from ..rinex.header import antenna_name
from ..unpack import printable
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

MEAS_EPOCH, RECEIVER_SETUP = 4027, 5902

_HEAD = np.dtype(
    {
        "names": ["count", "first_bytes", "further_bytes", "flags"],
        "formats": ["u1"] * 4,
        "offsets": [14, 15, 16, 17],
        "itemsize": 20,
    }
)
# A satellite's first signal, and its further ones, which are given as offsets from that.
_FIRST = np.dtype(
    [
        *(("channel", "u1"), ("type", "u1"), ("svid", "u1"), ("code_high", "u1")),
        *(("code_low", "<u4"), ("doppler", "<i4"), ("phase_low", "<u2"), ("phase_high", "i1")),
        *(("cn0", "u1"), ("lock_s", "<u2"), ("info", "u1"), ("further", "u1")),
    ]
)
_FURTHER = np.dtype(
    [
        *(("type", "u1"), ("lock_s", "u1"), ("cn0", "u1"), ("offsets_high", "i1")),
        *(("phase_high", "i1"), ("info", "u1"), ("code_low", "<u2"), ("phase_low", "<u2")),
        ("doppler_low", "<u2"),
    ]
)
_NAMES = (
    "G1C G1W G2W G2L G5Q G1L J1C J2L R1C R1P R2P R2C R3Q C1P C5P I5A ? E1C ? E6C E5Q E7Q E8Q ? "
    "S1C S5I J5Q J6S C2I C7I C6I ? J1L J1Z C7D ? ? I1P J1E J5P"
)
_SIGNALS = np.zeros(64, np.int16)
_SIGNALS[: len(_NAMES.split())] = [signal_index(name) for name in _NAMES.split()]
# First and last SVID, and the number of the first satellite.
_SVIDS = (
    *((1, 37, 1), (38, 61, 1), (63, 68, 25), (71, 106, 1), (120, 140, 20), (141, 180, 1)),
    *((181, 190, 1), (191, 197, 1), (198, 215, 41), (216, 222, 8), (223, 245, 41)),
)
NUMBERS = np.zeros(256, np.int16)
for _first, _last, _number in _SVIDS:
    NUMBERS[_first : _last + 1] = np.arange(_last + 1 - _first) + _number
_E6B_USED, _SCRAMBLED, _HALF_CYCLE = 64, 128, 4


def block_times_s(frames: Frames) -> Floats:
    """NaN where the receiver had no time yet."""
    tow_ms, week = frames.read("<u4", frames.start + 8), frames.read("<u2", frames.start + 12)
    known = (tow_ms < WEEK_S * 1000) & (week < 0xFFFF)
    return np.where(known, week * float(WEEK_S) + tow_ms / 1e3, np.nan)


def decode_meas_epoch(frames: Frames, name: str) -> Measurements:
    """The measurements of the main antenna."""
    frames = frames[frames.size >= _HEAD.itemsize]
    head = frames.read(_HEAD, frames.start)
    if np.any(head["flags"] & _SCRAMBLED):
        raise InputError(f"{name}: the receiver scrambled its measurements, lacking a permission.")
    frame, at = _satellite_blocks(frames, head)
    first = frames.read(_FIRST, at)
    owner, place = places(first["further"].astype(np.int64))
    sizes = head[frame[owner]]
    further = frames.read(
        _FURTHER, at[owner] + sizes["first_bytes"] + place * sizes["further_bytes"]
    )

    main = _signals(first)
    main["time_s"], main["number"] = block_times_s(frames)[frame], NUMBERS[first["svid"]]
    stated = (first["info"] >> 3).astype(np.int64) - 8
    main["channel"] = np.where(has_channels(main["signal"]) & (stated > -8), stated, NO_CHANNEL)
    code_mm = (first["code_high"] & 15) * 2.0**32 + first["code_low"]
    main["values"][:, 0] = np.where(code_mm > 0, code_mm / 1e3, np.nan)
    main["values"][:, 2] = np.where(first["doppler"] != -(2**31), first["doppler"] / 1e4, np.nan)

    rest = _signals(further)
    for field in ("time_s", "number", "channel"):
        rest[field] = main[field][owner]
    high = further["offsets_high"]
    code_mm = (high << 5 >> 5) * 65_536.0 + further["code_low"]
    doppler = (high >> 3) * 65_536.0 + further["doppler_low"]
    main_hz, rest_hz = (carriers_hz(rows["signal"], rows["channel"]) for rows in (main, rest))
    code_m, _, doppler_hz, _ = main["values"][owner].T
    rest["values"][:, 0] = np.where(code_mm > -4 * 65_536, code_m + code_mm / 1e3, np.nan)
    doppler_hz = doppler_hz * rest_hz / main_hz[owner] + doppler / 1e4
    rest["values"][:, 2] = np.where(doppler > -16 * 65_536, doppler_hz, np.nan)

    rows = np.concatenate([main, rest])
    values = rows["values"]
    values[:, 1] += values[:, 0] * np.concatenate([main_hz, rest_hz]) / LIGHT_SPEED_M_S
    values[has_channels(rows["signal"]) & (rows["channel"] == NO_CHANNEL), 1] = np.nan
    data_component = head["flags"][np.concatenate([frame, frame[owner]])] & _E6B_USED > 0
    rows["signal"][data_component & (rows["signal"] == signal_index("E6C"))] = signal_index("E6B")
    return rows[np.concatenate([first["type"], further["type"]]) >> 5 == 0]


def _satellite_blocks(frames: Frames, head: np.ndarray) -> tuple[Ints, Ints]:
    """The frame and the first byte of every satellite's sub-blocks that lie inside their frame."""
    sound = (head["first_bytes"] >= _FIRST.itemsize) & (head["further_bytes"] >= _FURTHER.itemsize)
    frame = np.flatnonzero(sound)
    at, end = frames.start[frame] + _HEAD.itemsize, frames.start + frames.size
    found = [np.zeros((2, 0), np.int64)]
    for place in range(head["count"].max(initial=0)):
        more = (place < head["count"][frame]) & (at + _FIRST.itemsize <= end[frame])
        frame, at = frame[more], at[more]
        further = frames.read("u1", at + _FIRST.itemsize - 1).astype(np.int64)
        after = at + head["first_bytes"][frame] + further * head["further_bytes"][frame]
        found.append(np.stack([frame, at])[:, after <= end[frame]])
        at = after
    frame, at = np.concatenate(found, axis=1)
    return frame, at


def _signals(blocks: np.ndarray) -> Measurements:
    """What both kinds of sub-block give alike. The phase is as yet that less the pseudorange."""
    rows = np.zeros(len(blocks), MEASUREMENT)
    index = np.where(blocks["type"] & 31 == 31, 32 + (blocks["info"] >> 3), blocks["type"] & 31)
    rows["signal"] = _SIGNALS[index]
    lock_s, no_lock = blocks["lock_s"], np.iinfo(blocks["lock_s"].dtype).max
    phase = blocks["phase_high"] * 65_536.0 + blocks["phase_low"]
    rows["values"][:, 1] = np.where(
        (phase > -128 * 65_536) & (lock_s < no_lock), phase / 1e3, np.nan
    )
    # GPS's P(Y) code is tracked without its key, and so more weakly.
    floor_dbhz = np.where((index == 1) | (index == 2), 0, 10)
    rows["values"][:, 3] = np.where(blocks["cn0"] < 255, blocks["cn0"] / 4 + floor_dbhz, np.nan)
    rows["flags"] = np.where(blocks["info"] & _HALF_CYCLE, HALF_CYCLE, 0)
    rows["lock_from_s"] = lock_s
    rows["lock_below_s"] = np.where(lock_s < no_lock - 1, lock_s + 1.0, np.inf)
    return rows


def decode_setups(frames: Frames) -> tuple[Setup, ...]:
    """The marker and antenna that ReceiverSetup blocks state."""
    frames = frames[frames.size >= 268]
    setups: list[Setup] = []
    for time_s, block in zip(block_times_s(frames).tolist(), frames.each(), strict=True):
        marker, antenna = (
            text.partition(b"\0")[0].decode("latin-1") for text in (block[16:76], block[236:256])
        )
        up, east, north = (
            round(part, 4) if abs(part) < 1e4 else 0.0
            for part in struct.unpack_from("<3f", block, 256)
        )
        stated = Setup(
            marker=printable(marker.strip()),
            position_m=_position_m(block),
            antenna_offset_enu_m=(east, north, up),
            antenna_type=antenna_name(antenna),
        )
        from_s = -math.inf if math.isnan(time_s) else time_s
        setups.append(setups[-1].after_header(from_s, stated) if setups else stated)
    return settled(setups or [Setup()])


def _position_m(block: bytes) -> tuple[float, float, float] | None:
    if len(block) < 388:
        return None
    latitude, longitude, height_m = struct.unpack_from("<2df", block, 368)
    if not (0 < abs(latitude) <= math.pi / 2 and abs(longitude) < 7 and abs(height_m) < 1e5):
        return None
    x, y, z = to_ecef(math.degrees(latitude), math.degrees(longitude), height_m).tolist()
    return (x, y, z) if near_surface((x, y, z)) else None

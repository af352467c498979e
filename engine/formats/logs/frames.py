"""Finds the frames of UBX, RTCM 3 and SBF in a log, whatever lies between them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ...errors import InputError
from ...lab.progress import Report
from ...numerics.arrays import Bools, Ints
from ...numerics.compiled import kernel

UBX, RTCM, SBF = 0, 1, 2
PROTOCOL_NAMES = ("UBX", "RTCM 3", "SBF")

_PIECE_BYTES = 1 << 21
_SHORTEST_BYTES = 8
# The longest RXM-RAWX. SBF blocks stay under twice this.
_LONGEST_UBX_BYTES = 8184
# Each false start of a frame costs a checksum over its length, so their total is limited.
_MOST_WASTE = 50


@dataclass(frozen=True)
class Frames:
    """Frames with a right checksum, in the order of the log. `start` is that of the sync bytes."""

    data: bytes
    start: Ints
    size: Ints
    protocol: Ints
    message: Ints  # UBX: class · 256 + ID. RTCM: message number. SBF: block number

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Frames":
        arrays = {name: a[rows] for name, a in vars(self).items() if name != "data"}
        return replace(self, **arrays)

    def of(self, *messages: int) -> "Frames":
        return self[np.isin(self.message, messages)]

    def each(self) -> Iterator[bytes]:
        for start, size in zip(self.start.tolist(), self.size.tolist(), strict=True):
            yield self.data[start : start + size]

    def pieces(self, report: Report) -> Iterator[slice]:
        """Rows that make up a few megabytes at a time."""
        edges = np.flatnonzero(np.diff(np.cumsum(self.size) // _PIECE_BYTES, prepend=-1)).tolist()
        for first, end in zip(edges, [*edges[1:], len(self)], strict=False):
            yield slice(first, end)
            report(end / len(self))

    def read(self, dtype: DTypeLike, at: Ints) -> np.ndarray:
        """The values that begin at these bytes of the log."""
        count = len(self.data) - np.dtype(dtype).itemsize + 1
        if not len(at):
            return np.zeros(0, dtype)
        return np.ndarray(count, dtype, self.data, strides=(1,))[at]

    def bits(self, at: Ints, width: int, signed: bool = False) -> Ints:
        """Big-endian fields of up to 32 bits that begin at these bits of the log."""
        byte = np.minimum(at >> 3, len(self.data) - 8)
        word = self.read(">i8", byte) << (at - 8 * byte) >> (64 - width)
        return word if signed else word & ((1 << width) - 1)


def find_frames(data: bytes, name: str, report: Report) -> tuple[Frames, Ints]:
    """The sound frames, and the byte at which each damaged stretch between them begins."""
    buffer = np.frombuffer(data, np.uint8)
    found = np.empty((min(len(data), _PIECE_BYTES) // _SHORTEST_BYTES + 1, 5), np.int64)
    parts = []
    # The next byte to look at, the first false start since a sound frame, and the bytes wasted.
    state = np.array([0, -1, 0])
    while state[0] < len(data):
        end = min(state[0] + _PIECE_BYTES, len(data))
        allowed = _MOST_WASTE * (end + _PIECE_BYTES)
        parts.append(found[: _scan(buffer, end, allowed, _CRC_24Q, _CRC_16, state, found)].copy())
        if state[2] > allowed:
            raise InputError(f"{name} is too damaged to read: it is full of broken frames.")
        report(end / len(data))
    start, size, protocol, message, damaged = np.concatenate(parts).T
    return Frames(data, start, size, protocol, message), damaged[damaged >= 0]


def _crc_table(polynomial: int, width: int) -> Ints:
    table = np.arange(256) << (width - 8)
    for _ in range(8):
        table = (table << 1) ^ np.where(table >> (width - 1), polynomial, 0)
    return table


_CRC_24Q, _CRC_16 = _crc_table(0x1864CFB, 24), _crc_table(0x11021, 16)


@kernel
def _scan(
    buffer: NDArray[np.uint8],
    end: int,
    allowed: int,
    crc_24q: Ints,
    crc_16: Ints,
    state: Ints,
    found: Ints,
) -> int:
    """Fill `found` with the frames that start before `end`, and return their number."""
    at, false_start, wasted, count = state[0], state[1], state[2], 0
    while at < end and wasted <= allowed:
        first = buffer[at]
        if (first != 0xB5 and first != 0xD3 and first != 0x24) or at + 8 > len(buffer):
            at += 1
            continue
        head = buffer[at : at + 8].astype(np.int64)
        if first == 0xB5 and head[1] == 0x62:
            protocol, size, message = UBX, 8 + head[4] + 256 * head[5], 256 * head[2] + head[3]
            possible = size <= _LONGEST_UBX_BYTES
        elif first == 0xD3 and head[1] < 4:
            protocol, size, message = (
                RTCM,
                6 + 256 * head[1] + head[2],
                16 * head[3] + head[4] // 16,
            )
            possible = True
        elif first == 0x24 and head[1] == 0x40:
            protocol, size, message = SBF, head[6] + 256 * head[7], head[4] + 256 * (head[5] & 31)
            possible = size >= 8 and size % 4 == 0 and size <= 2 * _LONGEST_UBX_BYTES
        else:
            at += 1
            continue
        sound = False
        if possible and at + size <= len(buffer):
            check = running = 0
            if protocol == UBX:
                for byte in buffer[at + 2 : at + size - 2]:
                    running = (running + int(byte)) & 255
                    check = (check + running) & 255
                sound = running == buffer[at + size - 2] and check == buffer[at + size - 1]
            elif protocol == RTCM:
                for byte in buffer[at : at + size]:
                    check = ((check << 8) & 0xFFFFFF) ^ crc_24q[(check >> 16) ^ int(byte)]
                sound = check == 0
            else:
                for byte in buffer[at + 4 : at + size]:
                    check = ((check << 8) & 0xFFFF) ^ crc_16[(check >> 8) ^ int(byte)]
                sound = check == head[2] + 256 * head[3]
            wasted += 0 if sound else size
        if not sound:
            false_start = at if false_start < 0 else false_start
            at += 1
            continue
        # An empty RTCM frame only keeps a connection alive.
        if size >= _SHORTEST_BYTES:
            found[count, 0], found[count, 1], found[count, 2] = at, size, protocol
            found[count, 3], found[count, 4] = message, false_start
            count, false_start = count + 1, -1
        at += size
    state[0], state[1], state[2] = at, false_start, wasted
    return count

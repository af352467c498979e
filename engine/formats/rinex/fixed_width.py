"""Numbers and characters at fixed columns of many lines at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...numerics.arrays import Floats, Ints
from ...numerics.compiled import kernel

Bytes = NDArray[np.uint8]
BLANK = 32
_PIECE_BYTES = 1 << 24


class Lines:
    """A text as its bytes and the bounds of its lines. Columns count from 0."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.buffer = np.frombuffer(data, np.uint8)
        breaks = [
            np.flatnonzero(self.buffer[start : start + _PIECE_BYTES] == 10) + start
            for start in range(0, len(data), _PIECE_BYTES)
        ]
        self.terminated = data.endswith(b"\n")
        if not self.terminated:
            breaks.append(np.array([len(data)]))
        self.ends = np.concatenate(breaks)
        self.starts = np.concatenate([[0], self.ends[:-1] + 1])
        # A text-mode transfer can double the carriage return.
        for _ in range(2):
            self.ends -= (self.ends > self.starts) & (self.buffer[self.ends - 1] == 13)

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: int) -> str:
        line = self.data[self.starts[row] : min(self.ends[row], self.starts[row] + 4096)]
        try:
            text = line.decode()
        except UnicodeDecodeError:
            return line.decode("latin-1")
        # Some writers pad an accented header line by characters, others by bytes.
        return text if text[60:61].strip() and text[59:60] == " " else line.decode("latin-1")

    def characters(self, rows: Ints, columns: Ints | Sequence[int] | int) -> Bytes:
        """The bytes at `columns` of `rows`, which broadcast; blank beyond the end of a line."""
        at = self.starts[rows] + columns
        found = self.buffer.take(at, mode="clip")
        return np.where(at < self.ends[rows], found, np.uint8(BLANK))

    def beginnings(self, rows: Ints, width: int) -> Bytes:
        """The first `width` bytes of each row."""
        return np.column_stack([self.characters(rows, column) for column in range(width)])

    def numbers(self, rows: Ints, fields: Sequence[tuple[int, int]]) -> Floats:
        """(rows, fields) for fields (column, width): NaN where blank, infinity where no number."""
        layout = np.array(fields, dtype=np.int64).reshape(-1, 2)
        values = np.empty((len(rows), len(layout)))
        _read_numbers(self.buffer, self.starts[rows], self.ends[rows], layout, _POWERS, values)
        return values


def two_digits(tens: Bytes, ones: Bytes) -> Ints:
    """The number that two characters spell, the first of which may be blank; else 0."""
    high = np.where(tens == BLANK, 0, tens.astype(np.int64) - 48)
    low = ones.astype(np.int64) - 48
    return np.where((high >= 0) & (high <= 9) & (low >= 0) & (low <= 9), high * 10 + low, 0)


_POWERS = np.array([float(10**power) for power in range(120)])


@kernel
def _read_numbers(
    buffer: Bytes, starts: Ints, ends: Ints, fields: Ints, powers: Floats, values: Floats
) -> None:
    """Fortran reals, with E or D before the exponent."""
    for row in range(len(starts)):
        for field in range(len(fields)):
            at = starts[row] + fields[field, 0]
            end = min(at + fields[field, 1], ends[row])
            while at < end and buffer[at] == 32:
                at += 1
            if at >= end:
                values[row, field] = np.nan
                continue
            sign = -1.0 if buffer[at] == 45 else 1.0
            if buffer[at] == 45 or buffer[at] == 43:
                at += 1
            mantissa, digits, point = 0.0, 0, -1
            while at < end:
                if 48 <= buffer[at] <= 57:
                    mantissa = mantissa * 10.0 + (float(buffer[at]) - 48.0)
                    digits += 1
                elif buffer[at] == 46 and point < 0:
                    point = digits
                else:
                    break
                at += 1
            power = point - digits if point >= 0 else 0
            if at + 2 < end and (buffer[at] | 32 == 100 or buffer[at] | 32 == 101):
                direction = -1 if buffer[at + 1] == 45 else 1
                at += 2 if buffer[at + 1] == 45 or buffer[at + 1] == 43 else 1
                exponent = 0
                while at < end and 48 <= buffer[at] <= 57 and exponent < 100:
                    exponent = exponent * 10 + int(buffer[at]) - 48
                    at += 1
                power += direction * exponent
            while at < end and buffer[at] == 32:
                at += 1
            if at < end or digits == 0 or abs(power) >= len(powers):
                values[row, field] = np.inf
            elif power < 0:
                values[row, field] = sign * mantissa / powers[-power]
            else:
                values[row, field] = sign * mantissa * powers[power]

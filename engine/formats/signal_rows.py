"""Measurements that come a row for each signal, as phones and receivers log them, to a table."""

from collections.abc import Sequence

import numpy as np

from ..gnss.receivers.observations import SystemTable
from ..numerics.arrays import Floats, Ints
from .limits import MAX_VALUES, check_size


def system_table(
    name: str,
    epoch: Ints,
    number: Ints,
    codes: Sequence[str],
    code: Ints,
    measured: Floats,
    flags: np.ndarray,
) -> SystemTable:
    """One constellation's table. `code` indexes `codes`, such as "1C", and `flags` are the phase's.

    `measured` is (rows, 4): pseudorange, carrier phase, Doppler and C/N₀.
    """
    cells, cell = np.unique(epoch * 1000 + number, return_inverse=True)
    check_size(name, len(cells) * len(codes) * 4, MAX_VALUES, "values of one constellation")
    values = np.full((len(cells), len(codes), 4), np.nan)
    values[cell, code] = measured
    marks = np.zeros(values.shape, np.uint8)
    marks[cell, code, 1] = flags
    kinds = [measure + each for each in codes for measure in "CLDS"]
    return SystemTable(
        {kind: column for column, kind in enumerate(kinds)},
        cells // 1000,
        cells % 1000,
        values.reshape(len(cells), -1),
        marks.reshape(len(cells), -1),
    )

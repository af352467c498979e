"""A receiver's tracking codes can change in mid-recording, as can a converter's names for them."""

import itertools
from dataclasses import replace

import numpy as np

from ...formats.remarks import Remarks, listed
from ..constants import SYSTEM_NAMES
from ..gps_time import GpsTime
from .observations import LOST_LOCK, Observations, SystemTable

# A constellation has changed its signals if none of them lasts this share of its epochs.
_LASTING_SHARE = 0.8


def follow_code_changes(receiver: Observations, continued: bool = True) -> Observations:
    """Warn of a code that begins where another of its band ends.

    If `continued`, the two become one signal, with a loss of lock. Their DCBs differ, so a lab
    that estimates those must keep them apart.
    """
    outcome = "read as one signal" if continued else "only one of the two is used"
    remarks, tables = Remarks(receiver.name, receiver.warnings), {}
    for system, table in receiver.tables.items():
        spans = {code: _span(table, code) for code in table.range_counts}
        for early, late in itertools.permutations(sorted(spans), 2):
            if early[0] == late[0] and spans[early][1] < spans[late][0]:
                remarks.warn(
                    f"{SYSTEM_NAMES[system]} changes from {early} to {late} at "
                    f"{GpsTime(receiver.all_time_s[spans[late][0]])}; {outcome}."
                )
                table = _continued(table, early, late, spans[late][0]) if continued else table
                spans[early] = spans[late] = spans[early][0], spans[late][1]
        longest = max((last - first + 1 for first, last in spans.values()), default=np.inf)
        if spans and longest < _LASTING_SHARE * (np.ptp(list(spans.values())) + 1):
            remarks.warn(
                f"{SYSTEM_NAMES[system]} changes its bands in mid-recording "
                f"({listed(sorted(spans, key=spans.__getitem__))}), and a run keeps to one of "
                "them. Choose a time window for each part."
            )
        tables[system] = table
    return replace(receiver, tables=tables, warnings=tuple(remarks.warnings))


def _span(table: SystemTable, code: str) -> tuple[int, int]:
    epochs = table.epoch[~np.isnan(table.values[:, table.columns["C" + code]])]
    return int(epochs.min()), int(epochs.max())


def _continued(table: SystemTable, early: str, late: str, first_late: int) -> SystemTable:
    """Both codes get new columns, which hold the earlier one's values and then the later one's."""
    is_late, columns = table.epoch >= first_late, dict(table.columns)
    values = np.pad(table.values, ((0, 0), (0, 4)), constant_values=np.nan)
    flags = np.pad(table.flags, ((0, 0), (0, 4)))
    for column, measure in enumerate("CLDS", table.values.shape[1]):
        for code, rows in ((early, ~is_late), (late, is_late)):
            if (own := table.columns.get(measure + code)) is not None:
                values[rows, column], flags[rows, column] = values[rows, own], flags[rows, own]
            columns[measure + code] = column
    flags[table.epoch == first_late, columns["L" + late]] |= LOST_LOCK
    return replace(table, columns=columns, values=values, flags=flags)

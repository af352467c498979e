"""RINEX 2, 3 and 4 observation files to `Observations`."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...gnss.constants import SYSTEM_NAMES, SYSTEMS
from ...gnss.receivers.observations import HALF_CYCLE, LOST_LOCK, Observations, SystemTable
from ...lab.progress import Report
from ...numerics.arrays import Bools, Floats, Ints
from ..limits import MAX_VALUES, check_size
from ..remarks import NOT_USED, Remarks, counted, listed
from .epochs import VALUES_PER_LINE_2, Epochs, find_epochs
from .fixed_width import Lines
from .header import Header, ObservationHeader, miscount_error

_PIECE_RECORDS = 20_000
# The largest value that the format's 14 columns hold.
_LARGEST_VALUE = 1e10


def parse_observations(
    lines: Lines, header: Header, remarks: Remarks, report: Report
) -> Observations:
    """The measurements in time order, under their RINEX 3 names."""
    epochs = find_epochs(lines, header, remarks)
    time_s, index_of = _in_order(epochs, remarks)

    present = index_of[epochs.record_epoch] >= 0
    unread = present.copy()
    tables = {}
    damaged_rows: list[int] = []
    overflowed = np.zeros(len(present), bool)
    for system, system_name in SYSTEM_NAMES.items():
        own = present & (epochs.record_system == ord(system)) & (epochs.record_number > 0)
        if not own.any() or not any(each.types.get(system) for each in epochs.headers):
            continue
        done = 1 - unread.mean()
        unread &= ~own
        if system not in SYSTEMS:
            count = len(np.unique(epochs.record_number[own]))
            remarks.skip(count, f"{system_name} satellite", NOT_USED)
            continue
        reader = _SystemReader(lines, epochs, system, np.flatnonzero(own), remarks.name)
        for share in reader.read():
            report(done + share * own.mean())
        damaged_rows += reader.damaged_rows
        overflowed[reader.records] = reader.overflowed
        tables[system] = reader.table(index_of)
    remarks.dropped(damaged_rows, "value", "that cannot be read as a number")
    if overflowed.any():
        remarks.warn(_overflow_warning(epochs, overflowed, tables, len(time_s)))
    remarks.dropped(
        epochs.record_row[unread] + 1, "record", "of a satellite that the header does not describe"
    )
    if not any(len(table.epoch) for table in tables.values()):
        raise InputError(f"{remarks.name} holds no usable observations{remarks.reasons()}.")
    return Observations(
        name=remarks.name,
        all_time_s=time_s,
        tables=tables,
        station=epochs.setups[0].marker,
        setups=epochs.setups,
        glonass_channels={k: v for each in epochs.headers[::-1] for k, v in each.channels.items()},
        warnings=tuple(dict.fromkeys(remarks.warnings)),
        skipped=tuple(remarks.skipped),
    )


def _in_order(epochs: Epochs, remarks: Remarks) -> tuple[Floats, Ints]:
    """The distinct times, and each epoch's place among them; -1 for a repeat."""
    time_s, first = np.unique(epochs.time_s, return_index=True)
    index_of = np.full(len(epochs.time_s), -1)
    index_of[first] = np.arange(len(first))
    remarks.dropped(epochs.row[index_of < 0] + 1, "repeated epoch", "and kept the first")
    back = np.flatnonzero(np.diff(index_of[index_of >= 0]) < 0)
    if len(back):
        line = epochs.row[index_of >= 0][back[0] + 1] + 1
        remarks.warn(f"sorted {counted(len(back), 'epoch')} out of order (first at line {line}).")
    return time_s, index_of


def _overflow_warning(
    epochs: Epochs, overflowed: Bools, tables: dict[str, SystemTable], count: int
) -> str:
    pairs = np.unique([epochs.record_system[overflowed], epochs.record_number[overflowed]], axis=1)
    names = [f"{chr(system)}{number:02d}" for system, number in pairs.T.tolist()]
    empty = count - len(np.unique(np.concatenate([table.epoch for table in tables.values()])))
    emptied = f" That leaves {counted(empty, 'epoch')} with no measurement." if empty else ""
    return (
        f"values are too wide for their 14 columns in {counted(int(overflowed.sum()), 'record')} "
        f"of {listed(names)} (first at line {epochs.record_row[overflowed].min() + 1}). They are "
        f"lost, with the values that they push out of their columns.{emptied}"
    )


class _SystemReader:
    """Reads the records of one constellation into one table, whichever header they follow."""

    def __init__(self, lines: Lines, epochs: Epochs, system: str, records: Ints, name: str) -> None:
        self.lines, self.epochs, self.system, self.records = lines, epochs, system, records
        self.name = name
        self.kinds = list(
            dict.fromkeys(
                kind
                for header in epochs.headers
                for kind in header.types.get(system, ())
                if header.modern_names(system, kind)
            )
        )
        check_size(name, len(records) * len(self.kinds), MAX_VALUES, "values of one constellation")
        self.values = np.full((len(records), len(self.kinds)), np.nan)
        self.flags = np.zeros(self.values.shape, np.uint8)
        self.damaged_rows: list[int] = []
        self.overflowed = np.zeros(len(records), bool)

    def read(self) -> Iterator[float]:
        """Fill the arrays piece by piece, yielding the share done."""
        header_of = self.epochs.record_header[self.records]
        changes = np.flatnonzero(np.diff(header_of)) + 1
        starts = sorted({*range(0, len(self.records), _PIECE_RECORDS), *changes.tolist()})
        for start, end in zip(starts, [*starts[1:], len(self.records)], strict=True):
            self._read_piece(slice(start, end), self.epochs.headers[header_of[start]])
            yield end / len(self.records)

    def _read_piece(self, piece: slice, header: ObservationHeader) -> None:
        kinds = header.types.get(self.system, ())
        per_line, indent = (len(kinds) or 1, 3) if header.version >= 3 else (VALUES_PER_LINE_2, 0)
        for first in range(0, len(kinds), per_line):
            rows = self.epochs.record_row[self.records[piece]] + first // per_line
            on_line = enumerate(kinds[first : first + per_line])
            starts = {kind: indent + 16 * place for place, kind in on_line if kind in self.kinds}
            values = self.lines.numbers(rows, [(start, 14) for start in starts.values()])
            self.overflowed[piece] |= self._drop_overflows(rows, list(starts.values()), values)
            if self.system in header.miscounted:
                beyond = indent + 16 * len(kinds[first : first + per_line]) + 10
                if np.any(self.lines.characters(rows, beyond) == ord(".")):
                    raise miscount_error(self.name, len(kinds))
            damaged = np.abs(values) >= _LARGEST_VALUE
            if damaged.any():
                self.damaged_rows += (rows[np.nonzero(damaged)[0]] + 1).tolist()
            values[damaged | (values == 0)] = np.nan
            if header.scales:
                values /= [header.scale(self.system, kind) for kind in starts]
            self.values[piece, [self.kinds.index(kind) for kind in starts]] = values
            for kind, start in starts.items():
                if kind[0] == "L":
                    mark = self.lines.characters(rows, start + 14) - np.uint8(ord("0"))
                    flags = np.where(mark < 8, mark & (LOST_LOCK | HALF_CYCLE), 0)
                    if self.system == "G" and kind[1] in header.half_wave_bands:
                        flags ^= HALF_CYCLE
                    self.flags[piece, self.kinds.index(kind)] = flags

    def _drop_overflows(self, rows: Ints, starts: list[int], values: Floats) -> Bools:
        """Blank the values that are too wide for their columns, and those that they push aside."""
        overflowed = np.zeros(len(rows), bool)
        line, place = np.nonzero(np.abs(values) >= _LARGEST_VALUE / 10)
        if not len(line):
            return overflowed
        columns = np.array(starts)[place, None] + np.arange(11)
        text = self.lines.characters(rows[line, None], columns)
        digits = (text >= ord("0")) & (text <= ord("9"))
        wide = digits[:, 1:].all(axis=1) & (digits[:, 0] | (text[:, 0] == ord("-")))
        # Fortran fills the columns with stars instead.
        starred = np.all(text == ord("*"), axis=1)
        lost = np.zeros(values.shape, bool)
        lost[line[wide], place[wide]] = True
        lost = np.logical_or.accumulate(lost, axis=1)
        lost[line[starred], place[starred]] = True
        values[lost] = np.nan
        return np.asarray(lost.any(axis=1))

    def table(self, index_of: Ints) -> SystemTable:
        header, epoch = self.epochs.headers[0], self.epochs.record_epoch[self.records]
        self.flags[self.epochs.after_power_failure[epoch]] |= LOST_LOCK
        known = ~np.isnan(self.values)
        # Where two types stand for one signal, the fuller one wins.
        columns = {
            name: int(column)
            for column in np.argsort(known.sum(axis=0), kind="stable")
            for name in header.modern_names(self.system, self.kinds[column])
        }
        # A record with no value at all does not make its satellite one that was seen.
        filled = known.any(axis=1)
        rows = slice(None) if filled.all() else filled
        number = self.epochs.record_number[self.records]
        return SystemTable(
            columns, index_of[epoch][rows], number[rows], self.values[rows], self.flags[rows]
        )

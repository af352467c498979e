"""RINEX 2, 3 and 4 observation files to `Observations`."""

from collections.abc import Iterator

import numpy as np

from ...errors import InputError
from ...gnss.constants import SYSTEM_NAMES, SYSTEMS
from ...gnss.gps_time import BEIDOU_BEHIND_GPS_S, from_utc
from ...gnss.observations import HALF_CYCLE, LOST_LOCK, Observations, SystemTable
from ...lab.progress import Report
from ...numerics.arrays import Floats, Ints
from ..limits import MAX_VALUES, check_size
from ..remarks import NOT_USED, Remarks, counted
from .epochs import VALUES_PER_LINE_2, Epochs, find_epochs
from .fixed_width import Lines
from .header import Header, ObservationHeader

_PIECE_RECORDS = 20_000
# The largest value that the format's 14 columns hold.
_LARGEST_VALUE = 1e10


def parse_observations(
    lines: Lines, header: Header, remarks: Remarks, report: Report
) -> Observations:
    stated = ObservationHeader(header.version)
    stated.update(header.entries, remarks.name)
    if not any(stated.types.values()):
        raise InputError(f"{remarks.name}: the header lists no observation types.")
    epochs = find_epochs(lines, header.body_row, stated, remarks)
    time_s, index_of = _in_order(epochs, remarks)

    present = index_of[epochs.record_epoch] >= 0
    unread = present.copy()
    tables = {}
    damaged_rows: list[int] = []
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
        tables[system] = reader.table(index_of)
    remarks.dropped(damaged_rows, "value", "that cannot be read as a number")
    remarks.dropped(
        epochs.record_row[unread] + 1, "record", "of a satellite that the header does not describe"
    )
    if not any(len(table.epoch) for table in tables.values()):
        raise InputError(f"{remarks.name} holds no usable observations{remarks.reasons()}.")
    return Observations(
        name=remarks.name,
        all_time_s=_in_gps_time(time_s, stated.time_system, header.system, remarks.name),
        tables=tables,
        station=stated.station,
        header_position_m=stated.position_m,
        antenna_offset_enu_m=stated.antenna_offset_enu_m,
        glonass_channels=stated.channels,
        warnings=tuple(remarks.warnings),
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


def _in_gps_time(time_s: Floats, time_system: str, file_system: str, name: str) -> Floats:
    time_system = time_system or {"R": "GLO", "C": "BDT"}.get(file_system, "GPS")
    if time_system in ("GLO", "UTC"):
        return from_utc(time_s)
    if time_system in ("BDT", "BDS"):
        return time_s + BEIDOU_BEHIND_GPS_S
    if time_system in ("GPS", "GPST", "GAL", "GST", "QZS", "IRN"):
        return time_s
    raise InputError(f"{name}: the time system {time_system!r} of TIME OF FIRST OBS is unknown.")


class _SystemReader:
    """Reads the records of one constellation into one table, whichever header they follow."""

    def __init__(self, lines: Lines, epochs: Epochs, system: str, records: Ints, name: str) -> None:
        self.lines, self.epochs, self.system, self.records = lines, epochs, system, records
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

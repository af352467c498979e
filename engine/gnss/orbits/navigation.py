"""Satellite positions and clocks from any mix of broadcast and precise orbit files."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...formats.remarks import counted, listed
from ...formats.rinex.navigation import BroadcastFile
from ...formats.sp3 import PreciseFile, Track, join_tracks
from ...numerics.arrays import Bools, Floats, Ints
from ..constants import LIGHT_SPEED_M_S, SYSTEMS, satellite_order
from ..gps_time import DAY_S, GpsTime, nearest_epochs
from .broadcast import RECORD, Records, evaluate
from .screening import merge_records

# How far from its reference time an ephemeris is used.
_VALID_S = {"G": 7260.0, "J": 7260.0, "R": 1860.0, "E": 10_860.0, "C": 7260.0}
_GALILEO_EARLY_S = 5400.0
# Receivers tag one round second milliseconds apart, and must get the same ephemeris for it.
_TAG_SLACK_S = 0.025
# The ionosphere's coefficients change little within this time.
_KLOBUCHAR_REACH_S = 5 * 86_400.0
_PIECE_CELLS = 20_000


@dataclass(frozen=True, eq=False)
class States:
    """Arrays (epochs, satellites[, 3]) in the Earth-fixed frame of each instant; NaN if unknown.

    `clock_s` includes relativity. A pseudorange on the first frequency is corrected by adding
    c · (clock_s − group_delay_s).
    """

    position_m: Floats
    velocity_m_s: Floats
    clock_s: Floats
    drift_s_s: Floats
    group_delay_s: Floats
    healthy: Bools


class Navigation:
    """Merged ephemerides. A constellation comes from precise orbits at the times they cover."""

    def __init__(self, files: Sequence[BroadcastFile | PreciseFile]) -> None:
        files = sorted(files, key=lambda file: file.name)
        broadcast = [file for file in files if isinstance(file, BroadcastFile)]
        precise = [file for file in files if isinstance(file, PreciseFile)]
        # A file's last epoch is the least sure, and is often the next file's first.
        precise.sort(key=lambda file: -file.time_s[0])
        self.name = listed([file.name for file in files])
        self.records, wrong = merge_records(
            np.concatenate([np.zeros(0, RECORD), *(file.records for file in broadcast)])
        )
        self.tracks: dict[str, Track] = {
            name: join_tracks([file.tracks[name] for file in precise if name in file.tracks])
            for name in {name for file in precise for name in file.tracks}
        }
        self._klobuchar = sorted({each for file in broadcast for each in file.klobuchar})
        self.skipped = tuple(text for file in files for text in file.skipped)
        self._files, self._wrong = files, wrong
        self.warnings = self.warnings_during(-np.inf, np.inf)

        names, firsts, counts = np.unique(
            self.records["satellite"], return_index=True, return_counts=True
        )
        self._rows = {
            str(name): slice(first, first + count)
            for name, first, count in zip(names, firsts, counts, strict=True)
        }
        self.satellites = tuple(sorted({*self._rows, *self.tracks}, key=satellite_order))
        self._precise_spans = [
            ({name[0] for name in file.tracks}, file.time_s[0], file.time_s[-1]) for file in precise
        ]
        self.time_s = np.unique(
            np.concatenate([self.records["toe_s"], *(file.time_s for file in precise)])
        )

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and last reference time."""
        return float(self.time_s[0]), float(self.time_s[-1])

    def near(self, first_s: float, last_s: float) -> "Navigation":
        """With the ephemerides of these days alone, for the satellites that have any.

        Group delays and GLONASS's channels change over the years, so other files must not count.
        """
        near = copy.copy(self)
        near._rows = dict(self._rows)
        for name, rows in self._rows.items():
            bounds_s = first_s - DAY_S, last_s + DAY_S
            first, end = rows.start + np.searchsorted(self.records["toe_s"][rows], bounds_s)
            if first < end:
                near._rows[name] = slice(first, end)
        return near

    @property
    def glonass_channels(self) -> dict[str, int]:
        return {
            name: int(np.median(self.records["channel"][rows]))
            for name, rows in self._rows.items()
            if name[0] == "R"
        }

    @property
    def unhealthy(self) -> tuple[str, ...]:
        """Satellites with an ephemeris flagged unhealthy."""
        return self._named(~self.records["healthy"] & ~self.records["no_accuracy"])

    @property
    def without_accuracy(self) -> tuple[str, ...]:
        """Satellites with an ephemeris that predicts no accuracy, and so counts as unhealthy."""
        return self._named(self.records["no_accuracy"])

    def _named(self, rows: Bools) -> tuple[str, ...]:
        return tuple(sorted(set(self.records["satellite"][rows].tolist()), key=satellite_order))

    def klobuchar_at(self, time_s: Floats) -> Floats | None:
        """GPS's ionosphere coefficients (epochs, 8) nearest in time; None if no file has any."""
        if not self._klobuchar:
            return None
        times_s, coefficients = map(np.array, zip(*self._klobuchar, strict=True))
        return coefficients[nearest_epochs(time_s, times_s)]

    def ionosphere_warnings(self, time_s: float) -> list[str]:
        """What to say if there are no ionosphere coefficients of about this time."""
        if not self._klobuchar:
            lack = "no GPS ionosphere coefficients, so only the night-time delay is removed"
        elif (age_s := min(abs(t - time_s) for t, _ in self._klobuchar)) > _KLOBUCHAR_REACH_S:
            lack = f"the GPS ionosphere coefficients are {age_s / 86_400:,.0f} days from this day"
        else:
            return []
        return [f"{self.name}: {lack}. Heights may be metres off."]

    def warnings_during(self, first_s: float, last_s: float) -> tuple[str, ...]:
        """`warnings`, less those about wrong ephemerides that this span would not have used."""
        toe_s = self._wrong["toe_s"]
        valid_s = np.array([_VALID_S[name[0]] for name in self._wrong["satellite"]])
        wrong = self._wrong[(toe_s + valid_s >= first_s) & (toe_s - valid_s <= last_s)]
        told = tuple(text for file in self._files for text in file.warnings)
        broadcast = [file for file in self._files if isinstance(file, BroadcastFile)]
        return (*told, _wrong_records_warning(wrong, broadcast)) if len(wrong) else told

    def group_delays_s(self) -> dict[str, float]:
        """Each satellite's median TGD or BGD, against the ionosphere-free clock of SP3 files."""
        return {
            name: float(np.median(self.records["precise_group_delay_s"][rows]))
            for name, rows in self._rows.items()
            if name[0] != "R"
        }

    def at_transmission(
        self,
        satellites: Sequence[str],
        time_s: Floats,
        code_m: Floats,
        chosen_at_s: Floats | None = None,
    ) -> States:
        """States when the signals with pseudoranges `code_m` (epochs, satellites) were sent.

        The receiver's clock error is in both its time tag and its pseudorange, and cancels.
        """
        received_s = _as_cells(time_s, len(satellites))
        chosen_s = received_s if chosen_at_s is None else _as_cells(chosen_at_s, len(satellites))
        states = self._states(satellites, received_s, -code_m / LIGHT_SPEED_M_S, chosen_s)
        # The pseudorange holds the satellite's clock offset too; under 0.1 s, a straight step does.
        late_s = np.nan_to_num(states.clock_s)
        states.position_m[...] -= states.velocity_m_s * late_s[..., None]
        return states

    def states(self, satellites: Sequence[str], time_s: Floats) -> States:
        """States at GPS times (epochs,) or (epochs, satellites)."""
        cells_s = _as_cells(time_s, len(satellites))
        return self._states(satellites, cells_s, np.zeros(cells_s.shape), cells_s)

    def _states(
        self, satellites: Sequence[str], time_s: Floats, shift_s: Floats, chosen_s: Floats
    ) -> States:
        """At `time_s + shift_s`, summed late so that the small shift keeps its digits."""
        shape = time_s.shape
        position, velocity = np.full((*shape, 3), np.nan), np.full((*shape, 3), np.nan)
        clock, drift = np.full(shape, np.nan), np.full(shape, np.nan)
        wanted = np.isfinite(time_s + shift_s)
        record, precise = np.full(shape, -1), np.zeros(shape, bool)
        for column, name in enumerate(satellites):
            epochs = np.flatnonzero(wanted[:, column])
            record[epochs, column] = self._choose(name, chosen_s[epochs, column])
            if self.tracks:
                epochs = epochs[self._is_precise(name[0], chosen_s[epochs, column])]
                precise[epochs, column] = True
                if name in self.tracks and len(epochs):
                    at = epochs, column
                    found = self.tracks[name].interpolate(time_s[at] + shift_s[at])
                    position[at], velocity[at], clock[at], drift[at] = found

        letters = np.array([name[0] for name in satellites], "U1")
        for system in SYSTEMS:
            epochs, columns = np.nonzero((record >= 0) & ~precise & (letters == system))
            for start in range(0, len(epochs), _PIECE_CELLS):
                cells = epochs[start : start + _PIECE_CELLS], columns[start : start + _PIECE_CELLS]
                rows, now_s, shift = record[cells], time_s[cells], shift_s[cells]
                position[cells], velocity[cells], clock[cells], drift[cells] = evaluate(
                    system,
                    self.records["numbers"][rows],
                    now_s - self.records["toe_s"][rows] + shift,
                    now_s - self.records["toc_s"][rows] + shift,
                )

        def stated(field: str, otherwise: float) -> np.ndarray:
            return np.append(self.records[field], otherwise)[record]

        known = ~np.isnan(position[..., 0])
        delay_s = np.where(precise, stated("precise_group_delay_s", 0), stated("group_delay_s", 0))
        healthy = known & stated("healthy", True)
        return States(position, velocity, clock, drift, np.where(known, delay_s, np.nan), healthy)

    def _choose(self, satellite: str, time_s: Floats) -> Ints:
        """The row of the best ephemeris at each time; -1 where none is valid."""
        if (rows := self._rows.get(satellite)) is None:
            return np.full(len(time_s), -1)
        toe_s = self.records["toe_s"][rows]
        # A Galileo ephemeris is fitted to the hours after its reference time, the others around it.
        handover = 1.0 if satellite[0] == "E" else 0.5
        best = np.searchsorted(toe_s[:-1] + handover * np.diff(toe_s) - _TAG_SLACK_S, time_s)
        valid_s = _VALID_S[satellite[0]]
        best = np.where(time_s - toe_s[best] > valid_s, np.minimum(best + 1, len(toe_s) - 1), best)
        early_s = _GALILEO_EARLY_S if satellite[0] == "E" else valid_s
        age_s = time_s - toe_s[best]
        return np.where((age_s >= -early_s) & (age_s <= valid_s), rows.start + best, -1)

    def _is_precise(self, system: str, time_s: Floats) -> Bools:
        spans = [(first, last) for systems, first, last in self._precise_spans if system in systems]
        covered = np.zeros(len(time_s), bool)
        for first_s, last_s in spans:
            # One day's file ends a step before the next day's begins.
            end_s = max([last_s, *(start for start, _ in spans if start <= last_s + 1800)])
            covered |= (time_s >= first_s - 0.5) & (time_s <= end_s + 0.5)
        return covered


def _as_cells(time_s: Floats, satellites: int) -> Floats:
    times = np.asarray(time_s, dtype=float)
    return np.broadcast_to(times[:, None] if times.ndim == 1 else times, (len(times), satellites))


def _wrong_records_warning(wrong: Records, files: Sequence[BroadcastFile]) -> str:
    def holds_one(file: BroadcastFile) -> bool:
        return bool(np.isin(wrong["numbers"][:, 6], file.records["numbers"][:, 6]).any())

    which = listed([f"{each['satellite']} at {GpsTime(each['toe_s'])}" for each in wrong], 4)
    return (
        f"{listed([file.name for file in files if holds_one(file)])}: skipped "
        f"{counted(len(wrong), 'ephemeris')} flagged healthy but over 1 km from the same "
        f"satellite's others ({which})."
    )

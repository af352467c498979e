"""What a receiver measured, whatever file it came from, and the choice among tracking codes."""

import enum
import functools
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...formats.limits import check_cells
from ...numerics.arrays import Bools, Floats, Ints
from ..constants import LIGHT_SPEED_M_S, SYSTEMS, carrier_hz, satellite_order
from ..gps_time import Window, usual_interval_s
from .setups import SAME_SITE_M, Setup, Triple

LOST_LOCK, HALF_CYCLE = 1, 2
# A GLONASS phase in cycles of channel 0, since its log gives it in metres and names no channel.
CHANNEL_ZERO = 4

# Bands for the first, second and third frequency, and tracking modes, the most wanted first.
_BANDS = {
    "G": ("1", "25", "52"),
    "R": ("1", "2", ""),
    "E": ("1", "7586", "567"),
    "C": ("21", "6758", "5716"),
    "J": ("1", "25", "526"),
}
_MODES = {"G2": "WPYDLXSC", "R2": "PC", "G1": "CWPYLXS"}
_USUAL_MODES = "CIQXLSPWDBZAE"
# A less wanted signal is taken only if the more wanted one has under this share of its values.
_ENOUGH_SHARE = 0.8


class Dating(enum.Enum):
    """How well a recording's date is known. An RTCM log gives only the time of the week."""

    SURE = enum.auto()
    LIKELY = enum.auto()
    UNKNOWN = enum.auto()  # its week is a stand-in, and no lab may use it


@dataclass(frozen=True, eq=False)
class SystemTable:
    """One constellation's measurements: a row for each satellite at each epoch it was seen."""

    columns: Mapping[str, int]  # by RINEX 3 type, such as "C1C"; types may share a column
    epoch: Ints  # (rows,) index into the file's epochs
    number: Ints  # (rows,) the satellite's number
    values: Floats  # (rows, columns), NaN where missing
    flags: NDArray[np.uint8]  # (rows, columns) LOST_LOCK and the like, on phase columns

    @functools.cached_property
    def range_counts(self) -> dict[str, int]:
        counts = np.count_nonzero(~np.isnan(self.values), axis=0)
        found = {kind[1:]: int(counts[at]) for kind, at in self.columns.items() if kind[0] == "C"}
        return {code: count for code, count in found.items() if count}


@dataclass(frozen=True, eq=False)
class Signal:
    """One signal of each satellite: arrays are (epochs, satellites), NaN where missing."""

    satellites: tuple[str, ...]
    code_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    cn0_dbhz: Floats
    lost_lock: Bools
    half_cycle: Bools
    wavelength_m: Floats  # (satellites,)


@dataclass(frozen=True, eq=False)
class Observations:
    """A receiver's recording. Times are its own tags, in GPS seconds, rising."""

    name: str
    all_time_s: Floats
    tables: Mapping[str, SystemTable]
    station: str = ""
    setups: tuple[Setup, ...] = (Setup(),)
    glonass_channels: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    kept: Ints | None = None  # the epochs in use; None for all
    source: str = ""  # a receiver log's protocol, such as "UBX"; empty for RINEX and Android
    dating: Dating = Dating.SURE
    is_base: bool = False  # then its phases lose lock wherever its site or antenna changes

    @property
    def time_s(self) -> Floats:
        return self.all_time_s if self.kept is None else self.all_time_s[self.kept]

    @property
    def start_s(self) -> float:
        """The file's first epoch, whatever the window."""
        return float(self.all_time_s[0])

    @property
    def span_s(self) -> tuple[float, float]:
        return float(self.time_s[0]), float(self.time_s[-1])

    @property
    def interval_s(self) -> float:
        return usual_interval_s(self.time_s)

    @property
    def header_position_m(self) -> Floats | None:
        """The marker's stated position at the first epoch in use."""
        position_m = self.setups[self._setup_rows[0]].position_m
        return None if position_m is None else np.array(position_m)

    @property
    def antenna_offset_enu_m(self) -> Triple:
        """From the marker to the antenna, at the first epoch in use."""
        return self.setups[self._setup_rows[0]].antenna_offset_enu_m

    @property
    def antenna_type(self) -> str:
        return self.setups[self._setup_rows[0]].antenna_type

    def antenna_offsets_enu_m(self) -> Floats:
        """(epochs, 3) from the marker to the antenna."""
        return np.array([each.antenna_offset_enu_m for each in self.setups])[self._setup_rows]

    def antenna_types(self) -> NDArray[np.str_]:
        """(epochs,) as the IGS names them, with the radome; "" where the file does not say."""
        return np.array([each.antenna_type for each in self.setups])[self._setup_rows]

    def marker_positions_m(self, typed_m: ArrayLike | None = None) -> Floats:
        """(epochs, 3) as the file states them, NaN where it does not.

        A typed position replaces that of one site: the nearest, or else the first in use.
        """
        stated_m = np.array([each.position_m or (np.nan,) * 3 for each in self.setups])
        if typed_m is not None and np.size(typed_m):
            typed = np.asarray(typed_m, dtype=float)
            apart_m = np.nan_to_num(np.linalg.norm(stated_m - typed, axis=1), nan=SAME_SITE_M)
            first = self._setup_rows[0]
            nearest = first if apart_m[first] == apart_m.min() else apart_m.argmin()
            stated_m[[each.site == self.setups[nearest].site for each in self.setups]] = typed
        return stated_m[self._setup_rows]

    @functools.cached_property
    def _setup_rows(self) -> Ints:
        return np.searchsorted([each.from_s for each in self.setups], self.time_s, "right") - 1

    @functools.cached_property
    def satellites(self) -> tuple[str, ...]:
        """Those seen at the epochs in use."""
        names = []
        for system, table in self.tables.items():
            seen = np.bincount(table.number[self._rows(table)[0]])
            names += [f"{system}{number:02d}" for number in np.flatnonzero(seen)]
        return tuple(sorted(names, key=satellite_order))

    def within(self, window: Window) -> "Observations":
        return self.take(window.select(self.time_s, self.name))

    def take(self, epochs: Ints) -> "Observations":
        """Only these epochs. A loss of lock at a dropped epoch shows at the next one kept."""
        chosen = np.asarray(epochs, dtype=np.int64)
        return replace(self, kept=chosen if self.kept is None else self.kept[chosen])

    def codes(self, system: str) -> dict[str, int]:
        """How many pseudoranges a constellation has of each signal, such as "1C"."""
        return dict(self.tables[system].range_counts) if system in self.tables else {}

    def counts_by_number(self, system: str, code: str) -> Ints:
        """How many pseudoranges of a signal each satellite number has, at the epochs in use."""
        table = self.tables[system]
        given = self._rows(table)[0] & ~np.isnan(table.values[:, table.columns["C" + code]])
        return np.bincount(table.number[given], minlength=1000)

    def signal(
        self,
        codes: Mapping[str, str],
        satellites: Sequence[str] | None = None,
        channels: Mapping[str, int] | None = None,
    ) -> Signal:
        """Dense arrays of one code, such as {"G": "1C"}, for each constellation.

        `channels` adds GLONASS channels to those that the file states.
        """
        if self.kept is not None and np.any(np.diff(self.kept) <= 0):
            distinct, back = np.unique(self.kept, return_inverse=True)
            once = replace(self, kept=distinct).signal(codes, satellites, channels)
            spread = {name: a[back] for name, a in vars(once).items() if np.ndim(a) == 2}
            return replace(once, **spread)

        names = self.satellites if satellites is None else tuple(satellites)
        shape = (len(self.time_s), len(names))
        check_cells(self.name, *shape)
        dense = {kind: np.full(shape, np.nan) for kind in "CLDS"}
        lost_lock, half_cycle = np.zeros(shape, bool), np.zeros(shape, bool)
        unscaled = np.zeros(shape, bool)
        for system, code in codes.items():
            if (table := self.tables.get(system)) is None:
                continue
            column_of = np.full(1000, -1)
            for column, name in enumerate(names):
                if name[0] == system:
                    column_of[int(name[1:])] = column
            columns = column_of[table.number]
            in_use, epochs = self._rows(table)
            rows = np.flatnonzero(in_use & (columns >= 0))
            cells = epochs[rows], columns[rows]
            for kind, array in dense.items():
                if (at := table.columns.get(kind + code)) is not None:
                    # Some phones give a satellite one line for each of its signals.
                    values = table.values[rows, at]
                    given = ~np.isnan(values)
                    array[cells[0][given], cells[1][given]] = values[given]
            if (at := table.columns.get("L" + code)) is not None:
                halved = table.flags[rows, at] & HALF_CYCLE > 0
                half_cycle[cells[0][halved], cells[1][halved]] = True
                if system == "R":
                    nominal = table.flags[rows, at] & CHANNEL_ZERO > 0
                    unscaled[cells[0][nominal], cells[1][nominal]] = True
                slips = (table.flags[:, at] & LOST_LOCK > 0) & (columns >= 0) & (epochs < shape[0])
                lost_lock[epochs[slips], columns[slips]] = True

        known = {**(channels or {}), **self.glonass_channels}
        carriers = [
            carrier_hz(name[0], codes.get(name[0], "")[:1], known.get(name, np.nan))
            for name in names
        ]
        wavelength_m = LIGHT_SPEED_M_S / np.array(carriers)
        code_m, phase, doppler, cn0 = dense.values()
        if unscaled.any():
            scale = np.array(carriers) / carrier_hz("R", codes["R"][0], 0)
            phase = np.where(unscaled, phase * scale, phase)
        if self.is_base and len(self.setups) > 1:
            stands = [replace(each, from_s=0, restated_m=None) for each in self.setups]
            changes = np.cumsum([0, *(one != other for one, other in itertools.pairwise(stands))])
            lost_lock[1:][np.diff(changes[self._setup_rows]) != 0] = True
        return Signal(names, code_m, phase, doppler, cn0, lost_lock, half_cycle, wavelength_m)

    def _rows(self, table: SystemTable) -> tuple[Bools, Ints]:
        """Which rows are in use, and for every row the first epoch in use from it on."""
        if self.kept is None:
            return np.ones(len(table.epoch), bool), table.epoch
        in_use = np.zeros(len(self.all_time_s), bool)
        in_use[self.kept] = True
        return in_use[table.epoch], (np.cumsum(in_use) - in_use)[table.epoch]


def ranked_codes(receiver: Observations, system: str, band: str) -> list[str]:
    """A receiver's tracking codes on a band, the best first."""
    counts = {code: count for code, count in receiver.codes(system).items() if code[0] == band}
    enough = _ENOUGH_SHARE * max(counts.values(), default=0)
    modes = _MODES.get(system + band, _USUAL_MODES)
    return sorted(
        counts, key=lambda code: (-min(counts[code], enough), modes.find(code[1]) % 100, code)
    )


def choose_codes(
    receivers: Sequence[Observations], frequency: int = 0, systems: str = SYSTEMS
) -> list[dict[str, str]]:
    """For each receiver {"G": "2W", …}, on the first (0), second (1) or third (2) frequency.

    All get the same band, and the same tracking code if they track one well. Codes are rated by
    the satellites that all have them of. A constellation without a common band is left out.
    """
    chosen: list[dict[str, str]] = [{} for _ in receivers]
    earlier = [choose_codes(receivers, f, systems)[0] for f in (0, 1) if frequency == 2]
    for system in systems:
        offers = []
        for band in _BANDS[system][frequency]:
            if any(codes.get(system, "")[:1] == band for codes in earlier):
                continue
            ranked = [ranked_codes(receiver, system, band) for receiver in receivers]
            shares = [
                {code: each.counts_by_number(system, code) / len(each.time_s) for code in own}
                for each, own in zip(receivers, ranked, strict=True)
            ]
            for codes in sorted(itertools.product(*ranked), key=lambda codes: len(set(codes))):
                common = np.min([own[c] for own, c in zip(shares, codes, strict=True)], axis=0)
                offers.append((common.sum(), codes))
        if offers:
            enough = _ENOUGH_SHARE * max(rating for rating, _ in offers)
            best = next(codes for rating, codes in offers if rating >= enough)
            for choice, code in zip(chosen, best, strict=True):
                choice[system] = code
    return chosen

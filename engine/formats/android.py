"""Android's raw measurements, as GnssLogger writes them, to `Observations`.

Times since 1980 in nanoseconds need 61 bits, so they stay integers until a difference is taken.
"""

import re
from collections import Counter

import numpy as np

from ..errors import InputError
from ..gnss.constants import (
    CARRIERS_HZ,
    GLONASS_CHANNEL_STEP_HZ,
    LIGHT_SPEED_M_S,
    SYSTEM_NAMES,
    SYSTEMS,
)
from ..gnss.gps_time import BEIDOU_BEHIND_GPS_S, LAST_TIME_S, WEEK_S, leap_seconds
from ..gnss.receivers.observations import HALF_CYCLE, LOST_LOCK, Observations, SystemTable
from ..lab.progress import Report
from ..numerics.arrays import Bools, Floats, Ints
from .limits import check_epochs
from .remarks import NOT_USED, Remarks
from .sheets import Sheet, named_columns, parse_sheet
from .signal_rows import system_table

# A phone that does not know a GLONASS slot gives the channel plus this.
CHANNEL_AS_SLOT = 100

_NEEDED = (
    "TimeNanos",
    "FullBiasNanos",
    "Svid",
    "State",
    "ReceivedSvTimeNanos",
    "ConstellationType",
)
_OPTIONAL = (
    "BiasNanos",
    "TimeOffsetNanos",
    "HardwareClockDiscontinuityCount",
    "ReceivedSvTimeUncertaintyNanos",
    "Cn0DbHz",
    "PseudorangeRateMetersPerSecond",
    "AccumulatedDeltaRangeState",
    "AccumulatedDeltaRangeMeters",
    "CarrierFrequencyHz",
    "CodeType",
)
_COLUMNS: dict[str, tuple[str, ...]] = dict.fromkeys(_NEEDED + _OPTIONAL, ())
_LETTERS = {1: "G", 2: "S", 3: "R", 4: "J", 5: "C", 6: "E", 7: "I"}
_RAW_HEADER = re.compile(r"^# *Raw[,;\t].*", re.M | re.I)
_NANO = 10**9
# Bits of GnssMeasurement's State: time of week decoded or known, the same for GLONASS's day.
_WEEK_KNOWN, _DAY_KNOWN, _AMBIGUOUS, _E1C_LOCK = 8 | 16384, 128 | 32768, 16, 2048
_PHASE_VALID, _PHASE_BROKEN, _HALF_RESOLVED, _HALF_REPORTED = 1, 2 | 4, 8, 16
_MAX_UNCERTAINTY_NS = 500
_CLOCK_RESET_NS = 10**7


def is_android_log(head: str) -> bool:
    """Whether a file's beginning has GnssLogger's Raw lines, or their columns."""
    return len(named_columns(head, _COLUMNS) & set(_NEEDED)) >= 4 or "\nRaw," in "\n" + head


def satellite_names(constellation: Floats, svid: Floats) -> list[str]:
    """Names such as "G05"; "?" for what is no known satellite."""

    def name(kind: float, number: float) -> str:
        letter = _LETTERS.get(int(kind), "?")
        number -= 192 if letter == "J" and number > 192 else 0
        return f"{letter}{number:02.0f}" if 0 < number < 200 and number % 1 == 0 else "?"

    pairs = list(
        zip(np.nan_to_num(constellation).tolist(), np.nan_to_num(svid).tolist(), strict=True)
    )
    known = {pair: name(*pair) for pair in set(pairs)}
    return [known[pair] for pair in pairs]


def parse_android_log(text: str, remarks: Remarks, report: Report) -> Observations:
    """Pseudorange, carrier phase, Doppler and C/N₀ of every signal whose time is decoded."""
    sheet = parse_sheet(_raw_lines(text, remarks), remarks.name, _COLUMNS, _NEEDED, report)
    names = satellite_names(sheet.numbers("ConstellationType"), sheet.numbers("Svid"))
    letters = np.array([name[0] for name in names])
    for letter, count in Counter(letters.tolist()).items():
        if letter not in SYSTEMS:
            remarks.skip(count, f"{SYSTEM_NAMES.get(letter, 'unidentified')} pseudorange", NOT_USED)

    received_ns, fraction_ns, late_s, timed = _reception(sheet)
    used = np.isin(letters, list(SYSTEMS))
    remarks.skip(int(np.sum(used & ~timed)), "pseudorange", "the phone had no GPS time yet")
    range_m = _ranges(sheet, letters, received_ns, fraction_ns)
    remarks.skip(
        int(np.sum(used & timed & np.isnan(range_m))),
        "pseudorange",
        "the satellite's time is not decoded",
    )
    rows = np.flatnonzero(used & timed & ~np.isnan(range_m))
    distinct_ns, epoch = np.unique(received_ns[rows], return_inverse=True)
    check_epochs(remarks.name, len(distinct_ns))

    numbers = np.array([int(names[row][1:]) for row in rows.tolist()], dtype=np.int64)
    measured = _Measurements(sheet, range_m, late_s)
    tables = {}
    for system in SYSTEMS:
        own = letters[rows] == system
        if own.any() and (table := measured.table(system, rows[own], epoch[own], numbers[own])):
            tables[system] = table
    remarks.skip(measured.unknown_carriers, "pseudorange", "on an unknown frequency")
    if not tables:
        raise InputError(f"{remarks.name} holds no usable pseudoranges{remarks.reasons()}.")
    return Observations(
        name=remarks.name,
        all_time_s=distinct_ns // _NANO + distinct_ns % _NANO / _NANO,
        tables=tables,
        glonass_channels=measured.channels,
        warnings=(*remarks.warnings, *sheet.warnings),
        skipped=(*remarks.skipped,),
    )


def _raw_lines(text: str, remarks: Remarks) -> str:
    """The log with all but its whole Raw lines blanked, so that line numbers stay."""
    if not (header := _RAW_HEADER.search(text)):
        return text
    separator = re.findall("[,;\t]", header[0])[0]
    lines = text.split("\n")
    counts = [
        line.count(separator) if line[:4].lower() == "raw" + separator else 0 for line in lines
    ]
    if not any(counts):
        raise InputError(
            f"{remarks.name} is a GnssLogger log with no Raw lines. Record with Measurements on."
        )
    # Optional columns at the end may be left off, so more than one length can be usual.
    lengths = Counter(filter(None, counts))
    usual = {length for length, times in lengths.items() if times > max(9, lengths.total() / 50)}
    usual.add(lengths.most_common(1)[0][0])
    broken = [number for number, count in enumerate(counts, 1) if count and count not in usual]
    remarks.dropped(broken, "measurement", "cut short or run together")
    kept = [line if count in usual else "" for line, count in zip(lines, counts, strict=True)]
    # Version 2 of the logger names CarrierFrequencyHz twice.
    cells = [cell.strip() for cell in header[0].split(separator)]
    cells = ["" if cell in cells[:place] else cell for place, cell in enumerate(cells)]
    kept[0] = separator.join(cells) + separator * (max(usual) + 1 - len(cells))
    return "\n".join(kept)


def _optional(sheet: Sheet, column: str) -> Floats:
    values = sheet.numbers(column, optional=True)
    return np.where(np.abs(values) < 1e15, values, np.nan)


def _reception(sheet: Sheet) -> tuple[Ints, Floats, Floats, Bools]:
    """GPS time of each row by the phone's clock: its epoch's nanoseconds, and those that remain.

    Also the seconds by which the row was measured after its epoch, and whether it has a time.
    The phone's estimate of its clock bias is held while the hardware clock runs on, so that the
    pseudoranges drift with that clock, as carrier phase and Doppler do.
    """
    clock_ns = sheet.integers("TimeNanos", 10**6)
    # An error in the bias is common to all pseudoranges, so a rounded one does no harm.
    # It is always negative, but some phones drop the sign.
    bias_ns = -np.abs(sheet.integers("FullBiasNanos", 10**5))
    rough_s = clock_ns / _NANO - bias_ns / _NANO
    timed = (bias_ns != 0) & (rough_s > 1e8) & (rough_s < LAST_TIME_S)
    restarts = np.nan_to_num(_optional(sheet, "HardwareClockDiscontinuityCount"))
    fresh = np.ones(len(sheet), bool)
    fresh[1:] = (np.diff(restarts) != 0) | (np.abs(np.diff(bias_ns)) > _CLOCK_RESET_NS)
    held = np.maximum.accumulate(np.where(fresh, np.arange(len(sheet)), 0))
    offset_ns, rest_ns = (
        np.nan_to_num(_optional(sheet, n)) for n in ("TimeOffsetNanos", "BiasNanos")
    )
    # Each row has its own offset from the clock's reading. The middle one is the epoch's.
    order = np.lexsort((offset_ns, clock_ns))
    _, first, count = np.unique(clock_ns[order], return_index=True, return_counts=True)
    common_ns = np.zeros(len(sheet), np.int64)
    common_ns[order] = np.repeat(offset_ns[order[first + count // 2]].round(), count)
    late_ns = offset_ns - common_ns
    epoch_ns = np.where(timed, clock_ns + common_ns - bias_ns[held], 0)
    return epoch_ns, late_ns - rest_ns[held], late_ns / _NANO, timed


def _ranges(sheet: Sheet, letters: np.ndarray, received_ns: Ints, fraction_ns: Floats) -> Floats:
    state = sheet.integers("State")
    glonass = letters == "R"
    known = state & np.where(glonass, _DAY_KNOWN, _WEEK_KNOWN) > 0
    # Locked to its pilot code alone, Galileo gives time modulo 100 ms, which is enough.
    pilot = (letters == "E") & ~known & (state & _E1C_LOCK > 0)
    period_ns = np.select([glonass, pilot], [86_400 * _NANO, 10**8], WEEK_S * _NANO)

    whole_s = received_ns // _NANO
    leap_s = leap_seconds(whole_s)
    ahead_s = np.select([glonass, letters == "C"], [3 * 3600 - leap_s, -BEIDOU_BEHIND_GPS_S], 0)
    sent_ns = sheet.integers("ReceivedSvTimeNanos")
    earliest_ns = np.where(pilot, 4 * 10**7, 0)
    travel_ns = (received_ns + ahead_s.astype(np.int64) * _NANO - sent_ns - earliest_ns) % period_ns
    range_m = (travel_ns + earliest_ns + fraction_ns) * (LIGHT_SPEED_M_S / _NANO)

    vague = _optional(sheet, "ReceivedSvTimeUncertaintyNanos") > _MAX_UNCERTAINTY_NS
    valid = (known | pilot) & (state & _AMBIGUOUS == 0) & ~vague & (range_m > 1e6) & (range_m < 2e8)
    return np.where(valid, range_m, np.nan)


class _Measurements:
    """Turns the rows of a log into one table for each constellation."""

    def __init__(self, sheet: Sheet, range_m: Floats, late_s: Floats) -> None:
        self.name = sheet.name
        self.carrier_hz = _optional(sheet, "CarrierFrequencyHz")
        self.rate_m_s = _optional(sheet, "PseudorangeRateMetersPerSecond")
        since_epoch_m = np.nan_to_num(self.rate_m_s) * late_s
        self.range_m = range_m - since_epoch_m
        self.cn0_dbhz = _optional(sheet, "Cn0DbHz")
        state = np.nan_to_num(_optional(sheet, "AccumulatedDeltaRangeState")).astype(np.int64)
        phase_m = _optional(sheet, "AccumulatedDeltaRangeMeters")
        valid = (state & _PHASE_VALID > 0) & (phase_m != 0)
        self.phase_m = np.where(valid, phase_m - since_epoch_m, np.nan)
        unresolved = state & (_HALF_RESOLVED | _HALF_REPORTED) == _HALF_REPORTED
        self.flags = (state & _PHASE_BROKEN > 0) * LOST_LOCK + unresolved * HALF_CYCLE
        modes = sheet.text("CodeType") if "CodeType" in sheet else [""] * len(sheet)
        self.modes = np.array(
            [mode if len(mode) == 1 and "A" <= mode <= "Z" else "" for mode in modes]
        )
        self.channels: dict[str, int] = {}
        self.unknown_carriers = 0

    def table(self, system: str, rows: Ints, epoch: Ints, number: Ints) -> SystemTable | None:
        bands = [band for band in CARRIERS_HZ[system] if (system, band) != ("R", "4")]
        centres_hz = np.array([CARRIERS_HZ[system][band] for band in bands])
        # Older phones name no frequency, and track the first one only.
        stated_hz = np.where(self.carrier_hz[rows] > 0, self.carrier_hz[rows], centres_hz[0])
        band = np.argmin(np.abs(stated_hz[:, None] - centres_hz), axis=1)
        known = np.abs(stated_hz - centres_hz[band]) < 5e6
        self.unknown_carriers += int(np.sum(~known))
        if not known.any():
            return None
        rows, epoch, number, band = rows[known], epoch[known], number[known], band[known]
        carrier_hz = centres_hz[band]
        if system == "R":
            carrier_hz = np.where(band == 0, self._glonass_hz(rows, number, band == 0), carrier_hz)

        usual = np.array([_usual_mode(system, each) for each in bands])[band]
        modes = np.where(self.modes[rows] == "", usual, self.modes[rows])
        codes, code = np.unique(np.char.add(np.array(bands)[band], modes), return_inverse=True)
        cycles_per_m = carrier_hz / LIGHT_SPEED_M_S
        measured = np.column_stack(
            [
                self.range_m[rows],
                self.phase_m[rows] * cycles_per_m,
                -self.rate_m_s[rows] * cycles_per_m,
                self.cn0_dbhz[rows],
            ]
        )
        flags = self.flags[rows]
        return system_table(self.name, epoch, number, codes.tolist(), code, measured, flags)

    def _glonass_hz(self, rows: Ints, number: Ints, first_band: Bools) -> Floats:
        centre_hz, step_hz = CARRIERS_HZ["R"]["1"], GLONASS_CHANNEL_STEP_HZ["1"]
        stated = np.where(self.carrier_hz[rows] > 0, self.carrier_hz[rows], np.nan)
        channel = np.round((stated - centre_hz) / step_hz)
        channel = np.where(number >= CHANNEL_AS_SLOT - 7, number - CHANNEL_AS_SLOT, channel)
        sure = first_band & (np.abs(channel) <= 7)
        pairs = set(zip(number[sure].tolist(), channel[sure].tolist(), strict=True))
        self.channels = {f"R{slot:02d}": int(own) for slot, own in sorted(pairs)}
        return centre_hz + channel * step_hz


def _usual_mode(system: str, band: str) -> str:
    if system == "C" and band != "5":
        return "P" if band == "1" else "I"
    return "C" if band == "1" else "Q"

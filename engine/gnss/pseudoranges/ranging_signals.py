"""Which of a recording's signals gives each satellite's pseudorange."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...formats.android import CHANNEL_AS_SLOT
from ...formats.limits import check_cells
from ...formats.remarks import Remarks, listed
from ...numerics.arrays import Floats
from ..constants import CARRIERS_HZ, L1_HZ, satellite_order
from ..frames import azimuth_elevation_deg
from ..orbits.navigation import Navigation
from ..receivers.observations import Observations, ranked_codes
from . import second_band

# The bands, the most wanted first.
_BANDS = {"G": "125", "R": "123", "E": "15786", "C": "216578", "J": "1256"}
# The bands whose group delay does not follow from the broadcast one.
_UNKNOWN_DELAY = {"C5": "B2a", "C7": "B2I or B2b", "C8": "B2", "E6": "E6", "J6": "L6", "R3": "L3"}
# A less wanted signal is taken where a satellite has this many times more pseudoranges of it.
_MUCH_MORE = 5
# Beyond this, what two bands differ by in common is the receiver's delay, not the ionosphere's.
_RECEIVER_BIAS_M = 20.0
# No receiver's clock is a whole second off.
_LONGEST_RANGE_M = 3e8


@dataclass(frozen=True)
class RawRanges:
    """Measurements (epochs, satellites) of one signal, such as "1C", for each satellite."""

    satellites: tuple[str, ...]
    code_m: Floats
    rate_m_s: Floats
    cn0_dbhz: Floats
    codes: dict[str, str]

    @property
    def band_hz(self) -> Floats:
        return np.array([CARRIERS_HZ[name[0]][self.codes[name][0]] for name in self.satellites])

    @property
    def group_delay_factor(self) -> Floats:
        """The band's group delay over the first frequency's.

        BeiDou's clock refers to B3I. B1C's delay is near B1I's, and the B2 signals' near B3I's.
        L5 takes L1's delay as it is (IS-GPS-705), since its own correction is in CNAV alone.
        """
        beidou = np.array([name[0] == "C" for name in self.satellites], bool)
        l5 = np.array([n[0] + self.codes[n][0] in ("G5", "J5") for n in self.satellites], bool)
        return np.select([beidou, l5], [self.band_hz > 1.5e9, 1.0], (L1_HZ / self.band_hz) ** 2)


def ranging_signal(
    observations: Observations, navigation: Navigation, remarks: Remarks
) -> RawRanges:
    """Each satellite's best signal: the first frequency's best code, unless it hardly has that."""
    codes = _best_codes(observations, _BANDS)
    for band, label in _UNKNOWN_DELAY.items():
        if which := sorted(name for name, code in codes.items() if name[0] + code[0] == band):
            remarks.warn(
                f"{label} is used for {listed(which)}, and its group delay is not corrected. These "
                "pseudoranges may be metres off."
            )
    return _measured(observations, navigation, codes)


def second_signal(observations: Observations, navigation: Navigation) -> RawRanges:
    """The best of L5, E5a and B2a, for the satellites that have one."""
    codes = _best_codes(observations, dict.fromkeys(second_band.NAMES, "5"))
    return _measured(observations, navigation, codes)


def _measured(
    observations: Observations, navigation: Navigation, codes: dict[str, str]
) -> RawRanges:
    names = tuple(name for name in observations.satellites if name in codes)
    channels = navigation.glonass_channels
    channels |= {f"R{CHANNEL_AS_SLOT + channel}": channel for channel in range(-7, 7)}
    check_cells(observations.name, len(observations.time_s), len(names))
    measured = np.full((3, len(observations.time_s), len(names)), np.nan)
    usual: dict[str, str] = {}
    uses = Counter((name[0], codes[name]) for name in names)
    for (system, code), _ in uses.most_common():
        own = [name for name in names if (name[0], codes[name]) == (system, code)]
        signal = observations.signal({system: code}, own, channels)
        code_m = signal.code_m
        if usual.setdefault(system, code)[0] != code[0]:
            code_m = code_m - _receiver_bias_m(observations, system, code, usual[system])
        rate_m_s = -signal.doppler_hz * signal.wavelength_m
        measured[:, :, [names.index(name) for name in own]] = code_m, rate_m_s, signal.cn0_dbhz
    code_m, rate_m_s, cn0_dbhz = measured
    code_m[np.abs(code_m) > _LONGEST_RANGE_M] = np.nan
    return RawRanges(names, code_m, rate_m_s, cn0_dbhz, codes)


def _best_codes(observations: Observations, bands: dict[str, str]) -> dict[str, str]:
    best: dict[str, str] = {}
    for system in bands:
        most = np.zeros(1000, np.int64)
        for band in bands[system]:
            for code in ranked_codes(observations, system, band):
                counts = observations.counts_by_number(system, code)
                better = np.flatnonzero(counts > _MUCH_MORE * most)
                most[better] = counts[better]
                best |= {f"{system}{number:02d}": code for number in better}
    return best


def _receiver_bias_m(observations: Observations, system: str, code: str, usual: str) -> float:
    """What the receiver adds to one signal against another; in phones, up to kilometres."""
    table = observations.tables[system]
    own_m, usual_m = (table.values[:, table.columns["C" + each]] for each in (code, usual))
    both = ~np.isnan(own_m + usual_m)
    bias_m = float(np.median(own_m[both] - usual_m[both])) if both.any() else 0.0
    return bias_m if abs(bias_m) > _RECEIVER_BIAS_M else 0.0


def name_glonass_slots(
    raw: RawRanges, time_s: Floats, track_m: Floats, navigation: Navigation, remarks: Remarks
) -> RawRanges:
    """Move measurements that are named by their channel to the slot that sent them.

    Two slots share a channel, on opposite sides of the Earth: the one above the horizon it is.
    """
    stacked = np.stack([raw.code_m, raw.rate_m_s, raw.cn0_dbhz])
    columns = dict(zip(raw.satellites, np.moveaxis(stacked, 2, 0), strict=True))
    channels, codes, renamed = navigation.glonass_channels, dict(raw.codes), []
    for name in raw.satellites:
        channel = int(name[1:]) - CHANNEL_AS_SLOT
        slots = [slot for slot, own in channels.items() if name[0] == "R" and own == channel]
        if not slots:
            continue
        position_m = navigation.states(slots, time_s).position_m
        elevation_deg = np.nan_to_num(
            azimuth_elevation_deg(track_m[:, None], position_m)[1], nan=-90
        )
        for index, slot in enumerate(slots):
            its = (elevation_deg.argmax(axis=1) == index) & (elevation_deg[:, index] > -5)
            its &= ~np.isnan(columns[name][0])
            if its.any():
                target = columns.setdefault(slot, np.full(stacked.shape[:2], np.nan))
                codes.setdefault(slot, codes[name])
                free = its & np.isnan(target[0])
                target[:, free], columns[name][:, its] = columns[name][:, free], np.nan
                renamed.append(f"channel {channel} is {slot}")
    if renamed:
        remarks.warn(f"GLONASS satellites are named by channel; {listed(renamed)}.")
    names = tuple(sorted(columns, key=satellite_order))
    code_m, rate_m_s, cn0_dbhz = np.stack([columns[name] for name in names], axis=2)
    return RawRanges(names, code_m, rate_m_s, cn0_dbhz, codes)

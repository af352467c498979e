"""Which of a recording's signals gives each satellite's range."""

from dataclasses import dataclass

import numpy as np

from ..formats.android import CHANNEL_AS_SLOT
from ..formats.remarks import Remarks, listed
from ..numerics.arrays import Floats
from .constants import CARRIERS_HZ, L1_HZ, SYSTEMS, satellite_order
from .frames import azimuth_elevation_deg
from .navigation import Navigation
from .observations import Observations, ranked_codes

# The bands whose group delay follows from the broadcast one, the most wanted first.
_BANDS = {"G": "125", "R": "12", "E": "157", "C": "216", "J": "125"}
# No receiver's clock is a whole second off.
_LONGEST_RANGE_M = 3e8


@dataclass(frozen=True)
class RawRanges:
    """Measurements (epochs, satellites) of one band for each constellation."""

    satellites: tuple[str, ...]
    code_m: Floats
    rate_m_s: Floats
    cn0_dbhz: Floats
    bands: dict[str, str]

    @property
    def band_hz(self) -> Floats:
        return np.array([CARRIERS_HZ[name[0]][self.bands[name[0]]] for name in self.satellites])

    @property
    def group_delay_factor(self) -> Floats:
        """The band's group delay over the first frequency's. BeiDou's clock refers to B3I."""
        beidou = np.array([name[0] == "C" for name in self.satellites], bool)
        return np.where(beidou, float(self.bands.get("C") != "6"), (L1_HZ / self.band_hz) ** 2)


def ranging_signal(observations: Observations, navigation: Navigation) -> RawRanges:
    """The best tracking code of the first band tracked; another where a satellite lacks it."""
    ranked = {}
    for system in SYSTEMS:
        offers = (ranked_codes(observations, system, band) for band in _BANDS[system])
        if codes := next(filter(None, offers), None):
            ranked[system] = codes
    names = tuple(name for name in observations.satellites if name[0] in ranked)
    channels = navigation.glonass_channels
    channels |= {f"R{CHANNEL_AS_SLOT + channel}": channel for channel in range(-7, 7)}

    measured = np.full((3, len(observations.time_s), 0), np.nan)
    lacking = np.ones(len(names), bool)
    for choice in range(max(map(len, ranked.values()), default=0)):
        codes_now = {system: own[choice] for system, own in ranked.items() if choice < len(own)}
        signal = observations.signal(codes_now, names, channels)
        found = np.stack([signal.code_m, -signal.doppler_hz * signal.wavelength_m, signal.cn0_dbhz])
        measured = np.where(lacking, found, measured) if choice else found
        lacking = np.isnan(measured[0]).all(axis=0)
        if not lacking.any():
            break
    code_m, rate_m_s, cn0_dbhz = measured
    code_m[np.abs(code_m) > _LONGEST_RANGE_M] = np.nan
    bands = {system: codes[0][0] for system, codes in ranked.items()}
    return RawRanges(names, code_m, rate_m_s, cn0_dbhz, bands)


def name_glonass_slots(
    raw: RawRanges, time_s: Floats, track_m: Floats, navigation: Navigation, remarks: Remarks
) -> RawRanges:
    """Move measurements that are named by their channel to the slot that sent them.

    Two slots share a channel, on opposite sides of the Earth: the one above the horizon it is.
    """
    stacked = np.stack([raw.code_m, raw.rate_m_s, raw.cn0_dbhz])
    columns = dict(zip(raw.satellites, np.moveaxis(stacked, 2, 0), strict=True))
    channels, renamed = navigation.glonass_channels, []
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
                free = its & np.isnan(target[0])
                target[:, free], columns[name][:, its] = columns[name][:, free], np.nan
                renamed.append(f"channel {channel} is {slot}")
    if renamed:
        remarks.warn(f"GLONASS satellites are named by channel; {listed(renamed)}.")
    names = tuple(sorted(columns, key=satellite_order))
    code_m, rate_m_s, cn0_dbhz = np.stack([columns[name] for name in names], axis=2)
    return RawRanges(names, code_m, rate_m_s, cn0_dbhz, raw.bands)

"""What the pseudoranges tell of a recording's time tags, which are by the receiver's clock."""

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from ..constants import LIGHT_SPEED_M_S
from ..frames import at_reception
from ..gps_time import BEIDOU_BEHIND_GPS_S, leap_seconds
from ..orbits.navigation import Navigation
from .observations import Observations, choose_codes

# Most receivers keep their clock within half a millisecond, and step it just beyond that.
_STEERED_CLOCK_S = 0.55e-3
_EPOCHS = 5
# Position, clock and the tags' offset are five unknowns, and one more pseudorange checks them.
_FEWEST_SATELLITES = 6
_LARGEST_RESIDUAL_M = 100.0
# The satellites' motion gives the offset to about a tenth of a second.
_TOLERANCE_S = 0.3


def reception_times_s(tags_s: Floats, clock_m: Floats) -> Floats:
    """GPS times, to the millisecond, from the epochs' tags and the receiver's clock bias."""
    clock_s = np.nan_to_num(clock_m) / LIGHT_SPEED_M_S
    time_s = np.where(np.abs(clock_s) < _STEERED_CLOCK_S, tags_s, np.round(tags_s - clock_s, 3))
    return time_s if np.all(np.diff(time_s) > 0) else tags_s


def check_time_tags(receiver: Observations, navigation: Navigation) -> None:
    """Refuse a recording whose tags are not in the time system that it names.

    An offset τ of the tags moves each pseudorange by τ times its satellite's range rate, which
    differs between satellites, so it can be estimated beside position and clock.
    """
    sample = receiver.take(np.unique(np.linspace(0, len(receiver.time_s) - 1, _EPOCHS).astype(int)))
    signal = sample.signal(choose_codes([receiver])[0])
    code_m = np.where(np.abs(signal.code_m) < LIGHT_SPEED_M_S, signal.code_m, np.nan)
    states = navigation.at_transmission(signal.satellites, sample.time_s, code_m)
    range_m = np.where(states.healthy, code_m + LIGHT_SPEED_M_S * states.clock_s, np.nan)
    found = [
        _offset_s(
            range_m[epoch, used], states.position_m[epoch, used], states.velocity_m_s[epoch, used]
        )
        for epoch, used in enumerate(~np.isnan(range_m))
        if used.sum() >= _FEWEST_SATELLITES
    ]
    offsets_s = np.array([offset_s for offset_s in found if not np.isnan(offset_s)])
    if 2 * len(offsets_s) <= len(found):
        return
    whole_s = round(float(np.median(offsets_s)))
    leap_s = int(leap_seconds(receiver.start_s))
    causes = {
        leap_s: "They look like UTC. In a RINEX header, write GLO in TIME OF FIRST OBS for that",
        -leap_s: "They look like GPS time, though the header names UTC or GLO. Write GPS there",
        BEIDOU_BEHIND_GPS_S: "They look like BeiDou time. Write BDT in TIME OF FIRST OBS",
        -BEIDOU_BEHIND_GPS_S: "They look like GPS time, though the header names BDT. Write GPS",
    }
    # Multipath can mimic a small offset where there are few satellites.
    sure = whole_s in causes or np.sum(~np.isnan(range_m), axis=1).min() > _FEWEST_SATELLITES + 1
    if whole_s and sure and np.all(np.abs(offsets_s - whole_s) < _TOLERANCE_S):
        raise InputError(
            f"The time tags of {receiver.name} are {abs(whole_s)} s off: by its pseudoranges they "
            f"are that far {'behind' if whole_s > 0 else 'ahead of'} GPS time. "
            f"{causes.get(whole_s, 'Check the leap seconds that the converter assumed')}."
        )


def _offset_s(range_m: Floats, position_m: Floats, velocity_m_s: Floats) -> float:
    """Gauss-Newton for position, clock and offset; NaN if these do not explain the pseudoranges."""
    state = np.zeros(5)
    for step in range(9):
        line_m = state[:3] - at_reception(state[:3], position_m + state[4] * velocity_m_s)
        distance_m = np.linalg.norm(line_m, axis=1)
        direction = line_m / distance_m[:, None]
        residual_m = range_m - distance_m - state[3]
        rate_m_s = -np.sum(direction * velocity_m_s, axis=1)
        # From the Earth's centre, where it starts, no satellite has a range rate.
        design = np.column_stack([direction, np.ones(len(range_m)), rate_m_s * (step >= 4)])
        state += np.linalg.lstsq(design, residual_m)[0]
        if np.abs(state).max() > 1e9:
            return np.nan
    return float(state[4]) if np.abs(residual_m).max() < _LARGEST_RESIDUAL_M else np.nan

"""An RTCM 3 log to observations, with the station's position and antenna, and to ephemerides."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import sidereon

from ...gnss.frames import from_enu, near_surface
from ...gnss.gps_time import DAY_S, DateClues
from ...gnss.receivers.observations import Observations
from ...gnss.receivers.setups import Setup, settled
from ...lab.progress import Report
from ...numerics.arrays import Bools, Floats
from ..limits import MAX_LOGGED_SIGNALS, check_size
from ..remarks import Remarks, counted, listed
from ..rinex.header import antenna_name
from ..rinex.navigation import BroadcastFile
from .frames import Frames
from .measurements import NO_CHANNEL, Measurements, gathered, to_observations, usual
from .rtcm_ephemerides import EPHEMERIDES, Ephemeris, dated_records
from .rtcm_measurements import (
    INCOMPLETE,
    LEGACY,
    MSM,
    decode_legacy,
    decode_msm,
    in_cycles,
    is_glonass,
    station_ids,
)
from .rtcm_time import ephemeris_clock, find_origin, observation_clock

_POSITIONS, _ANTENNAS, _SYSTEM_PARAMETERS = (1005, 1006), (1007, 1008, 1033), 1013
_GPS_START_MJD = 44_244
_SHORTEST_OBSERVATIONS_BYTES = 14


def parse_rtcm(
    frames: Frames, clues: DateClues, remarks: Remarks, report: Report
) -> tuple[Observations | None, BroadcastFile | None]:
    """The caller adds the remarks to both."""
    remarks.skip(
        len(frames.of(*INCOMPLETE)),
        "message",
        "MSM 1 to 3, 1001, 1003, 1009 and 1011 give no whole pseudoranges",
    )
    ephemerides = list(_ephemerides(frames))
    observed = frames.of(*MSM, *LEGACY)
    observed = observed[observed.size >= _SHORTEST_OBSERVATIONS_BYTES]
    if len(observed):
        clock = observation_clock(observed, remarks)
    elif weekly := [each for each in ephemerides if each.system != "R"]:
        clock = ephemeris_clock(weekly)
    else:
        return None, None
    stated = [
        (at, (each.mjd - _GPS_START_MJD) * DAY_S + each.seconds_of_day)
        for at, message in _decoded(frames.of(_SYSTEM_PARAMETERS)[:1])
        if (each := message.system_parameters)
    ]
    origin_s, dating = find_origin(clock, ephemerides, stated, clues, remarks)
    records, unsound = dated_records((e, origin_s + clock.near(e.at_byte)) for e in ephemerides)
    if unsound:
        remarks.warn(f"skipped {counted(unsound, 'ephemeris message')} with an impossible orbit.")
    broadcast = BroadcastFile(remarks.name, records, (), (), ()) if len(records) else None
    if not len(observed):
        return None, broadcast

    time_s = clock.gps_times_s(origin_s)
    own = _of_one_station(observed, time_s, remarks)
    observed, time_s = observed[own], time_s[own]
    channels = {
        int(each["satellite"][1:]): int(each["channel"])
        for each in records[records["satellite"].astype("U1") == "R"]
    }
    rows = _measurements(observed, time_s, channels, remarks.name, report)
    if (observations := to_observations(rows, remarks)) is None:
        return None, broadcast
    setups = _setups(frames, observed, time_s)
    if len({setup.position_m for setup in setups}) > 1:
        remarks.warn("the station's position changes in mid-log.")
    return replace(observations, station=setups[0].marker, setups=setups, dating=dating), broadcast


def with_broadcast_position(observations: Observations, frames: Frames) -> Observations:
    """A base's own log, placed where the RTCM that it sends says that its antenna is."""
    stated = [_stated(each)[1] for each in {one for _, one in _decoded(frames.of(*_POSITIONS))}]
    if observations.header_position_m is not None or not stated:
        return observations
    if any(each != stated[0] for each in stated):
        return observations
    return replace(observations, setups=(Setup(**stated[0]),))


def _decoded(frames: Frames) -> Iterator[tuple[int, Any]]:
    """The first byte and the contents of each frame that sidereon can read."""
    known: dict[bytes, Any] = {}
    lenient: Any = sidereon.RtcmPolicy.LENIENT  # its stub gives the members no type
    for at, frame in zip(frames.start.tolist(), frames.each(), strict=True):
        if frame not in known:
            known[frame] = None
            with contextlib.suppress(sidereon.SidereonError, ValueError):
                known[frame] = sidereon.decode_rtcm_message(frame[3:-3], lenient)
        if known[frame] is not None:
            yield at, known[frame]


def _ephemerides(frames: Frames) -> Iterator[Ephemeris]:
    """Each once, as it was first received."""
    seen = set()
    for at, message in _decoded(frames.of(*EPHEMERIDES)):
        if message not in seen:
            seen.add(message)
            system, contents = EPHEMERIDES[message.message_number]
            if (fields := getattr(message, contents)) is not None:
                yield Ephemeris(system, fields, at)


def _of_one_station(frames: Frames, time_s: Floats, remarks: Remarks) -> Bools:
    """Stations may follow each other. Of those that send at the same time, the busiest is kept."""
    ids = station_ids(frames)
    names, counts = np.unique(ids, return_counts=True)
    kept = np.zeros(len(ids), bool)
    others = []
    for name in names[np.argsort(-counts, kind="stable")[:16]].tolist():
        own = ids == name
        if np.isin(time_s[own], time_s[kept]).mean() > 0.5:
            others.append(str(name))
        else:
            kept |= own
    if not kept.all():
        remarks.warn(
            f"it holds several stations at once. Station {ids[kept][0]} is read; skipped "
            f"{listed(others) or 'the rarest'}."
        )
    return kept


def _measurements(
    frames: Frames, time_s: Floats, channels: dict[int, int], name: str, report: Report
) -> Measurements:
    is_msm = frames.message > 1070
    msm, msm_s = frames[is_msm], time_s[is_msm]
    pieces = (rows for piece in msm.pieces(report) for rows in decode_msm(msm[piece], msm_s[piece]))
    rows = gathered(pieces, name)
    older = []
    for message in LEGACY:
        # Casters send both kinds. Their phases differ by whole cycles, so they must not be mixed.
        own = frames.message == message
        same_system = msm.message // 10 == (108 if is_glonass(np.array(message)) else 107)
        if own.any() and np.isin(time_s[own], msm_s[same_system]).mean() < 0.5:
            # A signal takes about eight bytes of these messages.
            check_size(name, int(frames.size[own].sum()) // 8, MAX_LOGGED_SIGNALS, "measurements")
            older.append(decode_legacy(frames[own], time_s[own], message))
    for part in (rows, *older):
        stated = part["channel"] != NO_CHANNEL
        channels = channels | dict(usual(part["number"][stated], part["channel"][stated]))
    in_cycles(rows, channels)
    return gathered([rows, *older], name) if older else rows


def _setups(frames: Frames, observed: Frames, time_s: Floats) -> tuple[Setup, ...]:
    """Each holds from the next measurement on. A station's first holds from its own first."""
    ids = station_ids(observed)
    known = set(ids.tolist())
    changes: list[tuple[int, int, dict[str, Any]]] = []
    last: dict[tuple[int, str], Any] = {}
    first: dict[int, dict[str, Any]] = {}
    frames = frames.of(*_POSITIONS, *_ANTENNAS)
    numbered_alike = set(frames.message[station_ids(frames) == ids[0]].tolist())
    stated_by = functools.cache(_stated)
    for at, message in _decoded(frames):
        station, stated = stated_by(message)
        # A stream of one station may number its messages inconsistently.
        if len(known) == 1 and station >= 0 and message.message_number not in numbered_alike:
            station = int(ids[0])
        if station in known and any(last.get((station, k)) != v for k, v in stated.items()):
            last |= {(station, key): value for key, value in stated.items()}
            first[station] = stated | first.get(station, {})
            changes.append((int(np.searchsorted(observed.start, at)), station, stated))
    changes += [(int(row), int(ids[row]), {}) for row in np.flatnonzero(np.diff(ids, prepend=-1))]

    setups, station_now = [Setup()], -1
    for row, station, stated in sorted(changes, key=lambda change: change[0]):
        first[station] = first.get(station, {}) | stated
        if row < len(ids) and ids[row] == station:
            now = Setup(float(time_s[row]), setups[-1].site, f"{station:04d}", **first[station])
            moved = station != station_now or not now.is_same_site(setups[-1])
            setups.append(replace(now, site=now.site + (moved and station_now >= 0)))
            station_now = station
    return settled(setups[1:])


def _stated(message: Any) -> tuple[int, dict[str, Any]]:
    """The station's number, and those fields of a `Setup` that the message gives."""
    if antenna := message.antenna_descriptor:
        name = antenna_name(antenna.antenna_descriptor)
        return antenna.reference_station_id, {"antenna_type": name} if name else {}
    point = message.station_coordinates
    if point is None or not near_surface(antenna_m := (point.x_m, point.y_m, point.z_m)):
        return -1, {}
    # The message gives the antenna's reference point, and 1006 its height above the marker.
    height_m = point.antenna_height_m or 0.0
    marker_m = from_enu((0, 0, -height_m), antenna_m).tolist() if height_m else antenna_m
    stated = {"position_m": tuple(marker_m), "antenna_offset_enu_m": (0.0, 0.0, height_m)}
    return point.reference_station_id, stated | {"exact": True}

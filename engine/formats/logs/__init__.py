"""Receivers' own logs: u-blox UBX, RTCM 3 and Septentrio SBF, to observations and ephemerides."""

import re
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...gnss.gps_time import DateClues
from ...gnss.receivers.observations import Observations
from ...lab.progress import Report
from ..remarks import Remarks, counted
from ..rinex.navigation import BroadcastFile
from . import rtklib, sbf, ubx
from .frames import PROTOCOL_NAMES, RTCM, SBF, UBX, Frames, find_frames
from .measurements import gathered, to_observations

_NEEDED = ("RXM-RAWX and RXM-SFRBX", "MSM 4 to 7, or 1004", "MeasEpoch and the RawNavBits")
_SYNC = re.compile(rb"\xb5b|\xd3[\x00-\x03]|\$@")
_NMEA = re.compile(rb"\$G[A-Z](GGA|RMC|GNS),")

Decoded = tuple[Observations | None, BroadcastFile | None]


def parse_log(
    data: bytes, clues: DateClues, remarks: Remarks, report: Report
) -> list[tuple[str, Observations | BroadcastFile]]:
    """What a log holds, by kind. Nothing if it is no log, or is of use for its NMEA alone."""
    if b"\0" not in data or not _SYNC.search(data):
        return []
    frames, damaged = find_frames(data, remarks.name, _part(report, 0.0, 0.1))
    # Other binary data holds a frame with a right checksum once in some gigabytes.
    if len(frames) < 3 and frames.size.sum() < len(data) / 2:
        return []
    # A log often begins inside a frame.
    if len(damaged := damaged[damaged > frames.start[0]]):
        where = "at" if len(damaged) == 1 else "first at"
        remarks.warn(
            f"skipped {counted(len(damaged), 'damaged frame')} ({where} byte {damaged[0]:,})."
        )

    observations, broadcasts = None, []
    # A receiver's own messages come first: the RTCM among them is coarser, or is its base's.
    for protocol in (UBX, SBF, RTCM):
        if not len(own := frames[frames.protocol == protocol]):
            continue
        name = PROTOCOL_NAMES[protocol]
        if protocol != RTCM:
            found, broadcast = _parse_receiver(own, protocol, remarks, _part(report, 0.1, 1.0))
        else:
            from . import rtcm  # It brings sidereon, which is slow to import.

            if observations:
                remarks.skip(len(own), "RTCM message", "the receiver's own measurements are used")
                observations = rtcm.with_broadcast_position(observations, own)
                continue
            found, broadcast = rtcm.parse_rtcm(own, clues, remarks, _part(report, 0.1, 0.8))
        if found and observations is None:
            observations = replace(found, source=name)
        broadcasts += [replace(broadcast, source=name)] if broadcast else []

    products: list[tuple[str, Observations | BroadcastFile]] = []
    products += [("observation", observations)] if observations else []
    products += [("navigation", broadcast) for broadcast in broadcasts]
    if products:
        kind, main = products[0]
        told = replace(main, warnings=(*remarks.warnings,), skipped=(*remarks.skipped,))
        return [(kind, told), *products[1:]]
    protocol = int(np.bincount(frames.protocol).argmax())
    lack = f"no raw measurements, for which the receiver must log {_NEEDED[protocol]}"
    if _NMEA.search(data):
        remarks.skip(len(frames), f"{PROTOCOL_NAMES[protocol]} message", lack)
        return []
    raise InputError(
        f"{remarks.name} is a log in {PROTOCOL_NAMES[protocol]} with {lack}{remarks.reasons()}."
    )


def _parse_receiver(frames: Frames, protocol: int, remarks: Remarks, report: Report) -> Decoded:
    measured = frames.of(ubx.RAWX if protocol == UBX else sbf.MEAS_EPOCH)
    pieces = (measured[rows] for rows in measured.pieces(_part(report, 0.0, 0.3)))
    # Damaged floats may be signalling NaNs.
    with np.errstate(invalid="ignore"):
        if protocol == UBX:
            rows = gathered(map(ubx.decode_rawx, pieces), remarks.name)
        else:
            rows = gathered((sbf.decode_meas_epoch(p, remarks.name) for p in pieces), remarks.name)
        observations = to_observations(rows, remarks)
    del rows

    others = observations is None and rtklib.OTHER_MEASUREMENTS[protocol][0] in frames.message
    broadcast = None
    if others or len(frames.of(*rtklib.NAVIGATION[protocol])):
        time_s = observations.span_s[1] if observations else 0.0
        converted, broadcast = rtklib.convert(
            frames, protocol, others, time_s, remarks, _part(report, 0.5, 1.0)
        )
        observations = observations or converted
    if observations and protocol == SBF:
        setups = sbf.decode_setups(frames.of(sbf.RECEIVER_SETUP))
        observations = replace(observations, station=setups[0].marker, setups=setups)
    return observations, broadcast


def _part(report: Report, start: float, end: float) -> Report:
    return lambda share: report(start + share * (end - start))

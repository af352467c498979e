"""RTKLIB, through pyrtklib5, turns the navigation bits of UBX and SBF into RINEX.

It is C code that trusts its input, so it runs in a process of its own, with a time limit.
"""

import binascii
import importlib.util
import itertools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...gnss.receivers.observations import Observations
from ...lab.progress import Report
from .. import limits
from ..remarks import Remarks
from ..rinex.fixed_width import Lines
from ..rinex.header import read_header
from ..rinex.navigation import BroadcastFile, parse_navigation
from ..rinex.observations import parse_observations
from . import sbf, ubx
from .frames import SBF, UBX, Frames

# Raw pages and decoded ephemerides of GPS, GLONASS, Galileo, BeiDou and QZSS, and GPS's ionosphere.
_SBF_BEIDOU = (4047, 4081)
NAVIGATION = {
    UBX: (ubx.SFRB, ubx.SFRBX),
    SBF: (4017, 4026, 4022, 4023, 4066, 5891, 5893, 4004, 4002, 4095, *_SBF_BEIDOU),
}
# Measurements that only RTKLIB reads: RXM-RAW, and the Meas3 blocks with their end of epoch.
OTHER_MEASUREMENTS = {UBX: (ubx.RAW,), SBF: (4109, 4110, 4111, 4112, 4113, 5922)}

_PROGRAM = Path(__file__).with_name("rtklib_program.py")
_START_S, _USUAL_BYTES_S, _SLOWEST_BYTES_S = 60.0, 8e6, 1e5
# pyrtklib5 knows BeiDou's satellites up to C46. The others borrow a number of their kind of orbit.
_BORROWED = {number: number - (58 if number >= 59 else 40) for number in range(47, 64)}


def convert(
    frames: Frames,
    protocol: int,
    with_observations: bool,
    time_s: float,
    remarks: Remarks,
    report: Report,
) -> tuple[Observations | None, BroadcastFile | None]:
    """The ephemerides, and if asked the observations, in frames from about `time_s`."""
    if importlib.util.find_spec("pyrtklib5") is None:
        what = "measurements" if with_observations else "ephemerides"
        remarks.warn(
            f"its {what} are not read, since that takes the package pyrtklib5, which is not "
            "installed. Install it, or convert the log to RINEX with RTKLIB's convbin."
        )
        return None, None
    wanted = np.isin(frames.message, NAVIGATION[protocol])
    if with_observations:
        wanted |= np.isin(frames.message, OTHER_MEASUREMENTS[protocol])
    elif protocol == UBX:
        # RTKLIB dates the navigation bits by the measurements, of which a few are enough.
        wanted[np.flatnonzero(frames.message == ubx.RAWX)[::20]] = True
    frames = frames[wanted]
    numbers = _beidou_numbers(frames, protocol)
    logs: dict[str, Iterable[bytes]] = {"log": frames.each()}
    if (late := np.isin(numbers, list(_BORROWED))).any():
        pairs = zip(frames[late].each(), numbers[late].tolist(), strict=True)
        logs["late"] = (_renumbered(frame, protocol, _BORROWED[n]) for frame, n in pairs)

    with tempfile.TemporaryDirectory(prefix="gnss-workbench-") as name:
        folder = Path(name)
        try:
            _run(folder, logs, protocol, with_observations, time_s, report)
        except ChildProcessError as error:
            remarks.warn(f"RTKLIB {error} on it, so ephemerides or measurements may be missing.")
        observations = _read(folder / "log.obs", remarks)
        broadcast, of_late = (_read(folder / f"{log}.nav", remarks) for log in ("log", "late"))
    if of_late:
        own = {f"C{borrowed:02d}": f"C{number}" for number, borrowed in _BORROWED.items()}
        records = of_late.records
        records["satellite"] = [own.get(name, name) for name in records["satellite"].tolist()]
        if broadcast:
            records = np.concatenate([broadcast.records, records])
        broadcast = replace(broadcast or of_late, records=records)
    return observations, broadcast


def _run(
    folder: Path,
    logs: dict[str, Iterable[bytes]],
    protocol: int,
    with_observations: bool,
    time_s: float,
    report: Report,
) -> None:
    size = 0
    for name, frames in logs.items():
        with (folder / name).open("wb") as file:
            file.writelines(frames)
            size += file.tell()
    arguments = ["ubx" if protocol == UBX else "sbf", str(int(with_observations)), f"{time_s:.0f}"]
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", str(_PROGRAM), *arguments, *logs]
    started = time.monotonic()
    with subprocess.Popen(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            while process.poll() is None:
                elapsed_s = time.monotonic() - started
                if elapsed_s > _START_S + size / _SLOWEST_BYTES_S:
                    raise ChildProcessError("ran out of time")
                if (
                    sum(each.stat().st_size for each in folder.glob("*.*"))
                    > limits.MAX_UNPACKED_BYTES
                ):
                    raise ChildProcessError("passed the limit on size")
                # It tells nothing of its progress, so the time taken stands in for that.
                report(elapsed_s / (elapsed_s + 0.2 + size / _USUAL_BYTES_S))
                time.sleep(0.01)
        finally:
            process.kill()
    if process.returncode:
        raise ChildProcessError("failed")


def _read(path: Path, remarks: Remarks) -> Any:
    """What a file that RTKLIB wrote holds, if anything. Its line numbers would tell nothing."""
    if not path.is_file() or not (data := path.read_bytes()):
        return None
    lines, unheard = Lines(data), Remarks(remarks.name)
    try:
        header = read_header(lines, remarks.name)
        if header.file_type == "O":
            return parse_observations(lines, header, unheard, lambda share: None)
        return parse_navigation(lines, header, unheard)
    except InputError as error:
        if path.suffix == ".obs":
            remarks.warnings.append(str(error))
        return None


def _beidou_numbers(frames: Frames, protocol: int) -> np.ndarray:
    """Of the satellite whose navigation message each frame holds; 0 for other constellations."""
    numbers = np.zeros(len(frames), np.int64)
    long = frames.size >= 16
    if protocol == UBX:
        own = np.flatnonzero(long & (frames.message == ubx.SFRBX))
        own = own[frames.read("u1", frames.start[own] + 6) == ubx.BEIDOU]
        numbers[own] = frames.read("u1", frames.start[own] + 7)
    else:
        own = np.flatnonzero(long & np.isin(frames.message, _SBF_BEIDOU))
        numbers[own] = sbf.NUMBERS[frames.read("u1", frames.start[own] + 14)]
    return numbers


def _renumbered(frame: bytes, protocol: int, number: int) -> bytes:
    if protocol == SBF:
        body = frame[4:14] + bytes([140 + number]) + frame[15:]
        return frame[:2] + binascii.crc_hqx(body, 0).to_bytes(2, "little") + body
    body = frame[2:7] + bytes([number]) + frame[8:-2]
    return frame[:2] + body + bytes([sum(body) & 255, sum(itertools.accumulate(body)) & 255])

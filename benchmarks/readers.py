"""The readers' speed and memory, beside sidereon's RINEX reader and pandas' CSV reader."""

import functools
import gzip
import math
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import hatanaka
import pandas as pd
import sidereon

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.files import read_bytes
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from gnss_workbench.engine.gnss.samples import data_folder, fetch_files, fetch_sample
from gnss_workbench.engine.lab.cache import forget
from support.receiver_logs import lengthened
from support.recordings import denser_rinex, ranges_csv, repeated_android_log

from .measure import Row, median_seconds

LARGE_BYTES = 33_000_000
LIMIT_S = 3.0
RINEX_3, ANDROID_LOG = "kamakura-drive/SEPT265G.21O", "android/pixel6/pixel6.txt"
LOGS = {
    "UBX": "logs/16dBatt_no_interference_coldstart.ubx.gz",
    "RTCM 3": "logs/20221213-010900.rtcm",
    "SBF": "logs/log_0000.sbf",
}
LEAST_LOG_MB_S = 5.0


def measure() -> Iterator[Row]:
    try:
        berlin = fetch_sample("berlin")
        fetch_files([RINEX_3, ANDROID_LOG, *LOGS.values()], data_folder())
    except InputError:
        yield Row("Readers", "not measured: the recordings could not be fetched")
        return
    text = berlin.paths("rover")[0].read_text()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _large_files(folder, text)
        yield from _logs(folder)
        yield from _growth(folder, text, berlin.paths("navigation"))
        yield _refusal(folder)


def _saved(path: Path, content: str | bytes) -> Path:
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def _afresh(work: Callable[[], object]) -> Callable[[], object]:
    def without_cache() -> object:
        forget()
        return work()

    return without_cache


def _copies(text: str) -> int:
    return math.ceil(LARGE_BYTES / len(text))


def _large_files(folder: Path, berlin: str) -> Iterator[Row]:
    def row(what: str, size: int, path: Path, peer: str = "") -> Row:
        seconds = median_seconds(_afresh(lambda: inspect_file(path)), 3)
        return Row(
            f"Read {what}, {size / 1e6:.0f} MB",
            f"{seconds:.2f} s",
            peer,
            "≤ 3 s",
            seconds <= LIMIT_S,
        )

    drive = (data_folder() / RINEX_3).read_text()
    text = denser_rinex(drive, _copies(drive))
    peer_s = median_seconds(lambda: sidereon.parse_rinex_obs(text), 1)
    yield row("RINEX 3", len(text), _saved(folder / "3.obs", text), f"sidereon: {peer_s:.2f} s")
    packed = gzip.compress(hatanaka.rnx2crx(text.encode()), 1)
    yield row("the same from Hatanaka and gzip", len(text), _saved(folder / "3.crx.gz", packed))

    text = denser_rinex(berlin, _copies(berlin))
    yield row("RINEX 2", len(text), _saved(folder / "2.obs", text))

    log = (data_folder() / ANDROID_LOG).read_text()
    text = repeated_android_log(log, LARGE_BYTES)
    yield row("a GnssLogger log", len(text), _saved(folder / "log.txt", text))

    text = ranges_csv(_copies(ranges_csv(100)) * 100)
    table = _saved(folder / "ranges.csv", text)
    peer_s = median_seconds(lambda: pd.read_csv(table), 1)
    yield row("a table of ranges", len(text), table, f"pandas, with no checks: {peer_s:.2f} s")


def _logs(folder: Path) -> Iterator[Row]:
    for protocol, name in LOGS.items():
        short = read_bytes(data_folder() / name)
        step_s = inspect_file(data_folder() / name).epochs
        log = lengthened(short, math.ceil(LARGE_BYTES / len(short)), step_s)
        work = _afresh(functools.partial(inspect_file, _saved(folder / "log", log)))
        rate_mb_s = len(log) / 1e6 / median_seconds(work, 3)
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1] / len(log)
        tracemalloc.stop()
        yield Row(
            f"Read a log of {protocol} with its ephemerides, {len(log) / 1e6:.0f} MB",
            f"{rate_mb_s:.0f} MB/s; peak memory {peak:.0f} times its size",
            "",
            "≥ 5 MB/s",
            rate_mb_s >= LEAST_LOG_MB_S,
        )


def _growth(folder: Path, berlin: str, orbits: tuple[Path, ...]) -> Iterator[Row]:
    seconds, peaks_mb = [], []
    for times in (1, 10):
        path = _saved(folder / f"{times}.obs", denser_rinex(berlin, times))
        work = _afresh(functools.partial(read_ranges, path, orbits))
        seconds.append(median_seconds(work, 3))
        tracemalloc.start()
        work()
        peaks_mb.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    for what, (once, tenfold), form in (
        ("time", seconds, "{:.2f} s"),
        ("peak memory", peaks_mb, "{:.0f} MB"),
    ):
        yield Row(
            f"Read and correct ten times Berlin: {what}",
            f"{form.format(tenfold)} ({tenfold / once:.1f} times)",
            f"Berlin: {form.format(once)}",
            "linear: ≤ 12 times",
            tenfold <= 12 * once,
        )
    again_s = median_seconds(lambda: read_ranges(path, orbits))
    yield Row(
        "The same ranges again, as after a slider",
        f"{again_s * 1e3:.2f} ms",
        f"first time: {seconds[1]:.2f} s",
        "not read again",
        again_s < seconds[1] / 100,
    )


def _refusal(folder: Path) -> Row:
    path = _saved(folder / "endless.gz", gzip.compress(b" " * 10_000_000) * 1000)
    start, refused = time.perf_counter(), False
    try:
        inspect_file(path)
    except InputError as error:
        refused = "unpacks to more than" in str(error)
    seconds = time.perf_counter() - start
    return Row(
        "Refuse a gzip file that unpacks to 10 GB",
        f"{seconds:.2f} s",
        "",
        "without unpacking it all",
        refused,
    )

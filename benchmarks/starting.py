"""A first start with no compiled kernels, a large upload, and Ctrl-C, in real Chromium."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

from gnss_workbench.app.registry import LAB_NAMES
from gnss_workbench.engine.gnss.samples import fetch_sample
from support.browser import QUIET, SCREEN, Workbench, chromium_path
from support.live_server import live_server
from support.recordings import denser_rinex

from .measure import Row, median_seconds

LARGE_BYTES = 33_000_000


def measure() -> Iterator[Row]:
    command = [sys.executable, "-m", "gnss_workbench.app", "--help"]
    help_s = median_seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    yield Row("`--help`", f"{help_s:.2f} s", "", "≤ 0.5 s", help_s <= 0.5)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as kernels:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        cache = {"NUMBA_CACHE_DIR": kernels}
        yield from _first_start(browser, cache)
        compiled = _stamps(Path(kernels))
        with live_server(environment=cache) as server:
            tab = Workbench(browser.new_page(viewport=SCREEN), server.url).open()
            for lab in LAB_NAMES:
                tab.tab(lab)
            again = len(_stamps(Path(kernels)) - compiled)
            yield _upload(tab.tab("raps"))
            tab.tab("clusters").first_slider()[1].press("ArrowRight")
            start = time.perf_counter()
            server.interrupt()
            stop_s = time.perf_counter() - start
        yield Row("Ctrl-C in mid-run", f"{stop_s:.2f} s", "", "≤ 2 s", stop_s <= 2)
        yield Row("Kernels compiled on the second start", str(again), "", "0", again == 0)


def _stamps(folder: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in folder.rglob("*.nbc")}


def _first_start(browser: Any, cache: dict[str, str]) -> Iterator[Row]:
    start = time.perf_counter()
    with live_server(environment=cache) as server:
        tab = Workbench(browser.new_page(viewport=SCREEN), server.url)
        tab.page.goto(server.url)
        tab.first_slider()[1].wait_for()
        page_s = time.perf_counter() - start
        tab.settle()
        results_s = time.perf_counter() - start
        for lab in LAB_NAMES:
            tab.tab(lab)
        all_s = time.perf_counter() - start
        tab.page.close()
    yield Row("First start: command to page", f"{page_s:.1f} s", "", "≤ 10 s", page_s <= 10)
    yield Row("First start: to results", f"{results_s:.1f} s", "", "≤ 45 s", results_s <= 45)
    yield Row("First start: to results in all four labs", f"{all_s:.1f} s")


def _upload(tab: Workbench) -> Row:
    text = fetch_sample("berlin").paths("rover")[0].read_text()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.obs")
        size_mb = path.write_text(denser_rinex(text, math.ceil(LARGE_BYTES / len(text)))) / 1e6
        start = time.perf_counter()
        tab.page.get_by_label("Add files").set_input_files(path)
        tab.page.locator(".file", has_text="epochs").wait_for()
        took_s = time.perf_counter() - start
    return Row(f"Upload and read {size_mb:.0f} MB", f"{took_s:.2f} s", "", "≤ 3 s", took_s <= 3)

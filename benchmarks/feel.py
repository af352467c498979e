"""The page in real Chromium, beside a bare Panel page with one slider and one line."""

import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from gnss_workbench.app.registry import LAB_NAMES
from gnss_workbench.engine.gnss.samples import fetch_sample
from support.browser import QUIET, Workbench, chromium_path
from support.live_server import live_server
from support.recordings import denser_rinex

from .measure import Row, median_seconds

MOVES = 40
OPENINGS = 7
LARGE_BYTES = 33_000_000
SCREEN: Any = {"width": 1366, "height": 768}
BARE_IS_USABLE = "window.Bokeh?.documents[0]?.is_idle"
LAB_IS_USABLE = "document.querySelector('.headline') && Bokeh.index.roots.length > 2"

BARE_PAGE = """
import numpy as np, panel as pn
from bokeh.plotting import figure

def page():
    x = np.linspace(0, 10, 1000)
    plot = figure()
    source = plot.line(x, np.sin(x)).data_source
    slider = pn.widgets.FloatSlider(start=1, end=9, value=5)
    slider.param.watch(lambda move: source.data.update(y=np.sin(move.new * x)), "value")
    return pn.Column(slider, plot)

server = pn.serve(page, address="127.0.0.1", show=False, start=False, verbose=False)
print(f"http://localhost:{server.port}/", flush=True)
server.start()
server.io_loop.start()
"""

# The same stopwatch for both pages: from the key press until the browser has painted changed data.
STOPWATCH = """() => {
    const painted = (note) => requestAnimationFrame(() => requestAnimationFrame(note))
    window.lap = {}
    addEventListener("keydown", (event) => (window.lap = {start: event.timeStamp}), true)
    for (const model of Bokeh.documents.flatMap((document) => [...document.all_models])) {
        if (model.type !== "ColumnDataSource") continue
        model.properties.data.change.connect(() => {
            const now = lap
            painted(() => (now.first ??= performance.now() - now.start))
        })
    }
    new MutationObserver(() => {
        const now = lap
        if (document.body.dataset.state !== "running") {
            painted(() => (now.last ??= performance.now() - now.start))
        }
    }).observe(document.body, {attributeFilter: ["data-state"]})
}"""


def measure() -> Iterator[Row]:
    command = [sys.executable, "-m", "gnss_workbench.app", "--help"]
    help_s = median_seconds(lambda: subprocess.run(command, capture_output=True, check=True))
    yield Row("`--help`", f"{help_s:.2f} s", "", "≤ 0.5 s", help_s <= 0.5)
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as kernels:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        cache = {"NUMBA_CACHE_DIR": kernels}
        yield from _first_start(browser, cache)
        bare_open_s, bare_ms = _bare_page(browser)
        compiled = _stamps(Path(kernels))
        with live_server(environment=cache) as server:
            for lab in LAB_NAMES:
                tab = Workbench(browser.new_page(viewport=SCREEN), server.url).open(f"lab={lab}")
                tab.page.close()
            for lab in LAB_NAMES:
                yield from _lab(browser, server.url, lab, bare_open_s, bare_ms)
            again = len(_stamps(Path(kernels)) - compiled)
            yield _upload(browser, server.url)
            tab = Workbench(browser.new_page(viewport=SCREEN), server.url).open()
            tab.first_slider()[1].press("ArrowRight")
            tab.page.wait_for_selector("body[data-state=running]")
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


def _openings_s(browser: Any, url: str, usable: str) -> list[float]:
    """Each in a new context with an empty cache, after one opening that warms the server."""
    times_s = []
    for _ in range(1 + OPENINGS):
        page = browser.new_page(viewport=SCREEN)
        start = time.perf_counter()
        page.goto(url)
        page.wait_for_function(usable)
        times_s.append(time.perf_counter() - start)
        page.wait_for_function("document.body.dataset.state !== 'running'")
        page.close()
    return times_s[1:]


def _bare_page(browser: Any) -> tuple[float, float]:
    with subprocess.Popen([sys.executable, "-c", BARE_PAGE], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout is not None
            url = process.stdout.readline().decode().strip()
            open_s = float(np.median(_openings_s(browser, url, BARE_IS_USABLE)))
            page = browser.new_page(viewport=SCREEN)
            page.goto(url)
            page.wait_for_function(BARE_IS_USABLE)
            laps = _laps(page, page.get_by_role("slider"), "first")
            page.close()
        finally:
            process.kill()
    return open_s, float(np.percentile([lap["first"] for lap in laps], 95))


def _lab(browser: Any, url: str, lab: str, bare_open_s: float, bare_ms: float) -> Iterator[Row]:
    openings_s = _openings_s(browser, f"{url}?lab={lab}", LAB_IS_USABLE)
    open_s = float(np.median(openings_s))
    tab = Workbench(browser.new_page(viewport=SCREEN), url).open(f"lab={lab}")
    laps = _laps(tab.page, tab.first_slider()[1], "last")
    tab.page.close()
    first_ms, last_ms = (np.percentile([lap[end] for lap in laps], 95) for end in ("first", "last"))
    yield Row(
        f"{lab}: address to sliders and first plots",
        f"{open_s:.2f} s (slowest {max(openings_s):.2f} s)",
        f"bare Panel {bare_open_s:.2f} s",
        "≤ 2 s",
        open_s <= 2,
    )
    yield Row(
        f"{lab}: slider to first frame, 95 %",
        f"{first_ms:.0f} ms",
        f"bare Panel {bare_ms:.0f} ms",
        "≤ peer + 100 ms",
        bool(first_ms <= bare_ms + 100),
    )
    finished = f"{lab}: slider to finished plots, 95 %"
    yield Row(finished, f"{last_ms:.0f} ms", "", "≤ 1,200 ms", bool(last_ms <= 1200))


def _upload(browser: Any, url: str) -> Row:
    tab = Workbench(browser.new_page(viewport=SCREEN), url).open("lab=raps")
    text = fetch_sample("berlin").paths("rover")[0].read_text()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "day.obs")
        size_mb = path.write_text(denser_rinex(text, math.ceil(LARGE_BYTES / len(text)))) / 1e6
        start = time.perf_counter()
        tab.page.get_by_label("Add files").set_input_files(path)
        tab.page.locator("ul.files", has_text="epochs").wait_for()
        took_s = time.perf_counter() - start
    tab.page.close()
    return Row(f"Upload and read {size_mb:.0f} MB", f"{took_s:.2f} s", "", "≤ 3 s", took_s <= 3)


def _laps(page: Any, slider: Any, end: str) -> list[dict[str, float]]:
    page.evaluate(STOPWATCH)
    slider.focus()
    laps = []
    for move in range(MOVES):
        # Five steps up and five back, so that the values stay near the default.
        page.keyboard.press("ArrowLeft" if move // 5 % 2 else "ArrowRight")
        # Polling any faster would itself slow the page.
        page.wait_for_function(f"lap.first && lap.{end}", polling=100)
        laps.append(page.evaluate("lap"))
        page.wait_for_timeout(150)
    return laps

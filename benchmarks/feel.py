"""Opening a page and moving a slider in real Chromium, in turns with the last release."""

import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from playwright.sync_api import sync_playwright

from gnss_workbench.app.registry import LAB_NAMES
from support.browser import QUIET, SCREEN, Workbench, chromium_path
from support.live_server import live_server

from .measure import Row
from .released import released_environment

LABS = os.environ.get("GNSS_WORKBENCH_LABS", " ".join(LAB_NAMES)).split()
MOVES = 12
OPENINGS = 5

# These scripts know nothing of either page but Bokeh's sources and the body's `data-state`.
HAS_PLOTS = """() => [...window.Bokeh?.index.all_views() ?? []].some(({model, parent}) =>
    model.type === "GlyphRenderer" && model.data_source.length > 0 && parent.el.isConnected)"""
PAINTED = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
STOPWATCH = f"""() => {{
    window.lap = {{}}
    addEventListener("keydown", (event) => (window.lap = {{start: event.timeStamp}}), true)
    for (const model of Bokeh.documents.flatMap((document) => [...document.all_models])) {{
        if (model.type !== "ColumnDataSource") continue
        model.properties.data.change.connect(async () => {{
            const now = lap
            await {PAINTED}
            now.last = performance.now() - now.start
            now.first ??= now.last
        }})
    }}
}}"""


def measure() -> Iterator[Row]:
    with (
        sync_playwright() as playwright,
        live_server() as ours,
        live_server(environment=released_environment()) as released,
    ):
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        # Opening the labs first leaves neither server anything to compile.
        tabs = [
            Workbench(browser.new_page(viewport=SCREEN), server.url).open()
            for server in (ours, released)
        ]
        for tab in tabs:
            for lab in LABS:
                tab.tab(lab)
        for lab in LABS:
            yield from _lab(browser, tabs, lab)


def _lab(browser: Any, tabs: list[Workbench], lab: str) -> Iterator[Row]:
    turns = [[_opening_s(browser, tab.url, lab) for tab in tabs] for _ in range(OPENINGS)]
    open_s = np.median(turns, axis=0)
    for tab in tabs:
        tab.open(f"lab={lab}").page.evaluate(STOPWATCH)
    # The two pages may begin with different sliders.
    setting, slider = tabs[0].first_slider()
    slider.focus()
    tabs[1].page.locator(f"[data-setting={setting}]").get_by_role("slider").focus()
    # Three steps up and three back, so that the values stay near the default.
    keys = ["ArrowLeft" if move // 3 % 2 else "ArrowRight" for move in range(MOVES)]
    first_ms, last_ms = np.median([[_lap_ms(tab, key) for tab in tabs] for key in keys], axis=0).T
    yield _in_ratio(f"{lab}: address to sliders and first plots", 1000 * open_s)
    yield Row(
        f"{lab}: slider to first frame",
        f"{first_ms[0]:.0f} ms, {first_ms[0] - first_ms[1]:+.0f} ms",
        f"{first_ms[1]:.0f} ms",
        "≤ + 50 ms",
        bool(first_ms[0] <= first_ms[1] + 50),
    )
    yield _in_ratio(f"{lab}: slider to finished plots", last_ms)


def _in_ratio(what: str, times_ms: Any) -> Row:
    ours_ms, released_ms = times_ms
    ratio = float(ours_ms / released_ms)
    ours = f"{ours_ms:,.0f} ms, {ratio:.2f} ×"
    return Row(what, ours, f"{released_ms:,.0f} ms", "≤ 1.25 ×", ratio <= 1.25)


def _opening_s(browser: Any, url: str, lab: str) -> float:
    """In a new context, with an empty cache."""
    tab = Workbench(browser.new_page(viewport=SCREEN), url)
    start_s = time.perf_counter()
    tab.page.goto(f"{url}?lab={lab}")
    tab.page.wait_for_function(HAS_PLOTS, polling=30)
    tab.page.evaluate(PAINTED)
    took_s = time.perf_counter() - start_s
    tab.settle().page.close()
    return took_s


def _lap_ms(tab: Workbench, key: str) -> list[float]:
    """From the key press until the first changed data are painted, and the last."""
    tab.page.keyboard.press(key)
    # Polling any faster would itself slow the page.
    ended = "lap.first && document.body.dataset.state !== 'running'"
    tab.page.wait_for_function(ended, polling=100)
    return tab.page.evaluate(f"{PAINTED}.then(() => [lap.first, lap.last])")

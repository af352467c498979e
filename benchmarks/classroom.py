"""A class on one server: twenty pages dragging sliders, then 200 pages opened and closed.

Most pages are scripts that speak Bokeh's protocol, so that the machine's cores go to the server.
"""

import asyncio
import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from gnss_workbench.app import registry, solve
from gnss_workbench.app.server.serving import LINGER_MS
from gnss_workbench.layouts.views.text import headline_tiles
from support.browser import QUIET, SCREEN, Workbench, chromium_path, headline_values
from support.live_server import Server, live_server
from support.scripted_page import ScriptedPage

from .measure import Row
from .released import released_environment, released_folders

PAGES = 20
BROWSER_LABS = ("projection", "raps")
DRAG_S = float(os.environ.get("GNSS_WORKBENCH_DRAG_SECONDS", "40"))
VISITS = int(os.environ.get("GNSS_WORKBENCH_VISITS", "200"))
# As in the release's benchmark: the next value goes out once a frame has come, or after this long.
PATIENCE_S = 0.6
LONG_RUN = "lab=clusters&agents=300&steps=5000"
FLEET = b"id,east_m,north_m,sigma1_m,sigma2_m\n" + b"".join(
    b"r%d,%d,0,0.5,0.4\n" % (index, index) for index in range(12)
)
# The release's page has a protocol of its own, which only its own benchmark speaks.
RELEASED_CLASS = """
import asyncio, json, sys
sys.path.insert(0, "tests")
from benchmarks.classroom import _dragging, live_server
with live_server() as server:
    print(json.dumps([row.ours for row in asyncio.run(_dragging(server))]))
"""
# The server, which notes each second how many small objects Python holds.
COUNTING_SERVER = """
import pathlib, sys, threading, time
from gnss_workbench.app.cli import main
def count():
    while True:
        pathlib.Path("counted").write_text(str(sys.getallocatedblocks()))
        pathlib.Path("counted").replace("blocks")
        time.sleep(1)
threading.Thread(target=count, daemon=True).start()
main(sys.argv[1:])
"""


def measure() -> Iterator[Row]:
    folder = released_folders("benchmarks", "tests/support")
    environment = {**released_environment(), "GNSS_WORKBENCH_DRAG_SECONDS": str(DRAG_S)}
    command = [sys.executable, "-c", RELEASED_CLASS]
    released = json.loads(subprocess.check_output(command, cwd=folder, env=environment))
    with live_server() as server:
        yield from asyncio.run(_dragging(server, released))
    with live_server(program=(sys.executable, "-c", COUNTING_SERVER)) as server:
        yield from asyncio.run(_coming_and_going(server))


async def _open(server: Server, index: int) -> ScriptedPage:
    lab = registry.LAB_NAMES[index % len(registry.LAB_NAMES)]
    return await (await ScriptedPage(server.url).open(f"lab={lab}")).settled()


async def _dragging(server: Server, released: list[str]) -> list[Row]:
    pages = [await _open(server, index) for index in range(PAGES - len(BROWSER_LABS))]
    loop, opened = asyncio.get_running_loop(), asyncio.Event()
    in_browsers = asyncio.create_task(
        asyncio.to_thread(_drag_in_chromium, server, lambda: loop.call_soon_threadsafe(opened.set))
    )
    await asyncio.wait(
        [in_browsers, asyncio.create_task(opened.wait())], return_when="FIRST_COMPLETED"
    )
    hog = await (await ScriptedPage(server.url).open(LONG_RUN)).answered()
    process, threads = psutil.Process(server.process.pid), []

    async def keep_hogging() -> None:
        while True:
            threads.append(process.num_threads())
            if hog.browser.get("phase") == "done":
                hog.move(hog.of_class("setting-agents"), str(299 + len(threads) % 2))
            await asyncio.sleep(1)

    hogging = asyncio.create_task(keep_hogging())
    drags = await asyncio.gather(*(_drag(page, seed) for seed, page in enumerate(pages)))
    hogging.cancel()
    hog.close()
    errors, stale = await in_browsers
    for page in pages:
        await page.settled()
    stale += sum(_is_stale(page, last) for page, (_, last) in zip(pages, drags, strict=True))
    errors += sum(len(page.warnings) for page in (*pages, hog))
    errors += server.log.read_text().count("Traceback")
    for page in pages:
        page.close()
    worst_s = max(np.median(waits_s) for waits_s, _ in drags)
    longest_s = max(max(waits_s) for waits_s, _ in drags)
    load = f"{PAGES} pages, {DRAG_S:.0f} s, one long run"
    waited = "From a drag's end to its first result: median of the worst-served page"
    return [
        Row(f"{load}: errors", str(errors), released[0], "0", not errors),
        Row("Pages that end on a stale result", str(stale), released[1], "0", not stale),
        Row(waited, f"{worst_s:.2f} s", released[2]),
        Row("Longest wait of any page", f"{longest_s:.2f} s", released[3], "≤ 5 s", longest_s <= 5),
        Row("Server threads, fewest to most", f"{min(threads)} to {max(threads)}", released[4]),
    ]


async def _drag(page: ScriptedPage, seed: int) -> tuple[list[float], dict[str, float]]:
    """How long each drag waited for its result, and the setting as the last one left it."""
    rng = np.random.default_rng(seed)
    slider = page.components("Slider")[0]
    about, setting = page.data(slider), slider["css_classes"][-1].removeprefix("setting-")
    waits_s, end_s = [], time.perf_counter() + DRAG_S
    while time.perf_counter() < end_s:
        for left in reversed(range(rng.integers(3, 10))):
            value = min(float(about["default_text"]) * rng.uniform(1, 1.3), about.get("end", 1))
            value = round(value, 0 if about.get("step", 0.1) % 1 == 0 else 4)
            page.move(slider, str(value))
            start_s = time.perf_counter()
            if left:
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(page.drawn(), PATIENCE_S)
        page.release()
        await page.drawn()
        waits_s.append(time.perf_counter() - start_s)
        await asyncio.sleep(rng.uniform(0.2, 1.5))
    return waits_s, {setting: value}


def _is_stale(page: ScriptedPage, last: dict[str, Any]) -> bool:
    """Whether the headline figures differ from a fresh run of the last value."""
    run = solve(page.browser["query"].removeprefix("?lab=").partition("&")[0], **last)
    return bool(headline_tiles(run.layout.headlines(run.result)) != page.text("headline-row"))


def _drag_in_chromium(server: Server, opened: Any) -> tuple[int, int]:
    """The numbers of errors and of stale pages."""
    rng = np.random.default_rng(0)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        tabs = {
            lab: Workbench(browser.new_page(viewport=SCREEN), server.url).open(f"lab={lab}")
            for lab in BROWSER_LABS
        }
        sliders = {lab: tab.first_slider() for lab, tab in tabs.items()}
        opened()
        end_s = time.perf_counter() + DRAG_S
        while time.perf_counter() < end_s:
            for _, slider in sliders.values():
                for key in rng.choice(["ArrowLeft", "ArrowRight"], 3):
                    slider.press(str(key))
                time.sleep(rng.uniform(0.2, 1.5))
        stale = 0
        for lab, tab in tabs.items():
            setting = sliders[lab][0]
            fresh = solve(lab, **{setting: float(tab.settle().value(setting))})
            stale += tab.page.locator(".headline output").all_inner_texts() != headline_values(
                fresh
            )
        return sum(len(tab.faults) for tab in tabs.values()), stale


def _visit_in_chromium(server: Server) -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
        (fleet := Path(folder, "fleet.csv")).write_bytes(FLEET)
        tab = Workbench(browser.new_page(viewport=SCREEN), server.url).open().upload(fleet)
        tab.first_slider()[1].press("ArrowRight")


async def _coming_and_going(server: Server) -> list[Row]:
    process = psutil.Process(server.process.pid)

    async def visit(index: int) -> None:
        if index % 50 == 0:
            return await asyncio.to_thread(_visit_in_chromium, server)
        page = await _open(server, index)
        await page.upload("fleet.csv", FLEET)
        await page.until(lambda: page.files)
        slider = page.components("Slider")[-1]
        page.move(slider, str(page.data(slider).get("start", 0)))
        await page.answered()
        # In mid-run, and every other one as if its network had gone.
        page.close(politely=index // 4 % 2 == 0)

    async def left_after(visits: range) -> tuple[int, float]:
        for index in visits[::2]:
            await asyncio.gather(visit(index), visit(index + 1))
        await asyncio.sleep(LINGER_MS / 1000 + 12)
        return int((server.temporary / "blocks").read_text()), process.memory_info().rss / 1e6

    early_blocks, early_mb = await left_after(range(20))
    late_blocks, late_mb = await left_after(range(20, VISITS))
    busy = process.cpu_percent(interval=2)
    left = len(server.uploads())
    return [
        Row(
            f"Python's allocated blocks after {VISITS} pages",
            f"{late_blocks:,}",
            f"{early_blocks:,} after 20",
            "≤ peer + 1 %",
            late_blocks <= 1.01 * early_blocks,
        ),
        Row(
            f"Resident memory after {VISITS} pages",
            f"{late_mb:.0f} MB",
            f"{early_mb:.0f} MB after 20",
            "≤ peer + 10 %",
            late_mb <= 1.1 * early_mb,
        ),
        Row("Uploads left", str(left), "", "0", not left),
        Row("Processor use afterwards", f"{busy:.0f} % of a core", "", "idle", busy < 5),
    ]

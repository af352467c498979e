"""A class on one server: twenty pages dragging sliders, then 200 pages opened and closed.

The pages are scripts that speak the page's protocol, so the machine's cores go to the server.
"""

import asyncio
import os
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import psutil

from gnss_workbench.app import registry
from gnss_workbench.app.server.serving import LINGER_MS
from gnss_workbench.layouts.charts.screen import headline_tile
from support.live_server import Server, live_server
from support.scripted_page import ScriptedPage

from .measure import Row

PAGES = 20
DRAG_S = float(os.environ.get("GNSS_WORKBENCH_DRAG_SECONDS", "300"))
# As the browser does: the next value goes out once the last is drawn, or after this long.
PATIENCE_S = 0.6
LONG_RUN = "lab=clusters&agents=300&steps=5000"
FLEET = b"id,east_m,north_m,sigma1_m,sigma2_m\n" + b"".join(
    b"r%d,%d,0,0.5,0.4\n" % (index, index) for index in range(12)
)


def measure() -> Iterator[Row]:
    with live_server() as server:
        yield from asyncio.run(_dragging(server))
    with live_server() as server:
        yield from asyncio.run(_coming_and_going(server))


async def _open(server: Server, index: int) -> ScriptedPage:
    lab = registry.LAB_NAMES[index % len(registry.LAB_NAMES)]
    return await ScriptedPage(server.url).open(f"lab={lab}")


async def _dragging(server: Server) -> list[Row]:
    pages = [await (await _open(server, index)).settled() for index in range(PAGES)]
    hog = await (await ScriptedPage(server.url).open(LONG_RUN)).answered()
    process, threads = psutil.Process(server.process.pid), []

    async def keep_hogging() -> None:
        while True:
            threads.append(process.num_threads())
            if hog.state["status"]["phase"] == "done":
                hog.act("set", setting="seed", text=str(hog.sent))
            await asyncio.sleep(1)

    hogging = asyncio.create_task(keep_hogging())
    waits = await asyncio.gather(*(_drag(page, seed) for seed, page in enumerate(pages)))
    hogging.cancel()
    hog.close()
    stale = sum([_is_stale(await page.settled()) for page in pages])
    errors = sum(len(page.warnings) for page in (*pages, hog))
    errors += server.log.read_text().count("Traceback") + bool(hog.state["problem"])
    for page in pages:
        page.close()
    medians = [np.median(one) for one in waits]
    longest_s = max(max(one) for one in waits)
    return [
        Row(
            f"{PAGES} pages, {DRAG_S:.0f} s, one long run: errors", str(errors), "", "0", not errors
        ),
        Row("Pages that end on a stale result", str(stale), "", "0", not stale),
        Row(
            "From a drag's end to its first result: median of the worst-served page",
            f"{max(medians):.2f} s",
            f"best-served {min(medians):.2f} s",
        ),
        Row("Longest wait of any page", f"{longest_s:.2f} s", "", "≤ 5 s", longest_s <= 5),
        Row("Server threads, fewest to most", f"{min(threads)} to {max(threads)}"),
    ]


async def _drag(page: ScriptedPage, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    controls = (control for group in page.state["lab"]["groups"] for control in group["usual"])
    slider = next(control for control in controls if control["kind"] == "number")
    waits, end = [], time.perf_counter() + DRAG_S
    while time.perf_counter() < end:
        for _ in range(rng.integers(3, 10)):
            value = np.clip(float(slider["default"]) * rng.uniform(1, 1.3), *slider["bounds"])
            page.act("set", setting=slider["name"], text=f"{value:.{0 if slider['whole'] else 4}f}")
            start = time.perf_counter()
            shown = asyncio.create_task(page.shown())
            await asyncio.wait([shown], timeout=PATIENCE_S)
        await shown
        waits.append(time.perf_counter() - start)
        await asyncio.sleep(rng.uniform(0.2, 1.5))
    return waits


def _is_stale(page: Any) -> bool:
    """Whether the headline figures differ from a fresh run of the settings on display."""
    name = page.state["lab"]["name"]
    lab = registry.lab(name)
    texts = {key: one["text"] for key, one in page.state["controls"].items() if one["changed"]}
    fresh = registry.layout(name).headlines(lab.solve(**lab.settings.parse(texts)))
    return bool([headline_tile(line) for line in fresh] != page.state["headlines"])


async def _coming_and_going(server: Server) -> list[Row]:
    process = psutil.Process(server.process.pid)

    async def visit(first: int, last: int) -> float:
        for index in range(first, last):
            page = await (await _open(server, index)).settled()
            page.act("add_files", uploads=[await page.upload("fleet.csv", FLEET)])
            await page.until(lambda page=page: page.state["files"]["files"])
            page.act("set", setting="seed", text=str(index))
            await page.answered()
            # In mid-run, and every other one as if its network had gone.
            page.close(politely=index // 4 % 2 == 0)
        await asyncio.sleep(LINGER_MS / 1000 + 12)
        return float(process.memory_info().rss / 1e6)

    early_mb, late_mb = await visit(0, 20), await visit(20, 200)
    busy = process.cpu_percent(interval=2)
    left = len(server.uploads())
    return [
        Row(
            "Memory after 200 pages",
            f"{late_mb:.0f} MB",
            f"{early_mb:.0f} MB after 20",
            "≤ peer + 10 %",
            late_mb <= 1.1 * early_mb,
        ),
        Row("Uploads left", str(left), "", "0", not left),
        Row("Processor use afterwards", f"{busy:.0f} % of a core", "", "idle", busy < 5),
    ]

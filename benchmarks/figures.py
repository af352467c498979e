"""Writing a lab's figures beside the last release, and zooming into a day of 1 Hz data.

Run as a program, it serves that day: the RAPS lab's figures over time, repeated to 24 hours.
"""

import statistics
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .measure import Row
from .released import LABS, ROOT, in_both

DAY_S = 86_400
PLOTS = 6

_WRITING = """
import json, sys, tempfile, time
from gnss_workbench.app import figure, save, solve
results = {}
for lab in json.loads(sys.argv[1]):
    run = solve(lab)
    start = time.process_time()
    figure(run, next(iter(run.figures)))
    results.setdefault("loading", time.process_time() - start)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        paths = save(run, folder, formats="svg")
        results[lab] = time.process_time() - start, sum(p.suffix == ".svg" for p in paths)
print(json.dumps(results))
"""

# Zooms as the wheel does, and waits until every plot has painted all its epochs in view.
_ZOOM = """async ([views, start]) => {
    const plots = Object.values(eval(views))
    const frame = () => new Promise(requestAnimationFrame)
    const isWhole = ({model}) => model.data_renderers.every(({name, data_source: {data}}) => {
        const inView = (xs) => xs.filter((x) => x >= start && x < start + 600).length
        if (name === "grid") return data.dw[0] === data.image[0].shape[1]
        return name !== "lines" || data.xs.length === 0 || data.xs.some((xs) => inView(xs) === 600)
    })
    const began = performance.now()
    plots[0].model.x_range.setv({start, end: start + 600})
    plots[0].trigger_ranges_update_event()
    do await frame()
    while (!plots.every((view) => view.model.x_range.start === start && isWhole(view)))
    await frame()
    return performance.now() - began
}"""


def measure() -> Iterator[Row]:
    yield _zooming()
    yield from _writing()


def _writing() -> Iterator[Row]:
    ours, released = in_both(_WRITING, LABS)
    what = "Once in a process: loading HoloViews and Matplotlib, and a first figure"
    yield Row(what, f"{ours['loading']:.2f} s", f"{released['loading']:.2f} s")
    for lab in LABS:
        (ours_s, count), (released_s, released_count) = ours[lab], released[lab]
        yield Row(
            f"{lab}: all figures as SVG, and the tables",
            f"{ours_s:.2f} s for {count}, {ours_s / released_s:.2f} ×",
            f"{released_s:.2f} s for {released_count}",
            "≤ 0.5 ×",
            ours_s <= released_s / 2,
        )


def _zooming() -> Row:
    from playwright.sync_api import sync_playwright

    from support.browser import QUIET, SCREEN, chromium_path
    from support.plots import VIEWS, wait_for_plots

    command = [sys.executable, "-m", "benchmarks.figures"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as server,
        sync_playwright() as playwright,
    ):
        try:
            browser = playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)
            page = browser.new_page(viewport=SCREEN)
            assert server.stdout is not None
            page.goto(server.stdout.readline().strip())
            wait_for_plots(page, PLOTS)
            times_ms = []
            for start_s in range(5000, DAY_S - 5000, 11_000):
                page.wait_for_timeout(300)
                times_ms.append(page.evaluate(_ZOOM, [VIEWS, start_s]))
        finally:
            server.kill()
    median_ms = statistics.median(times_ms)
    what = f"Zoom into ten minutes of a day at 1 Hz, until {PLOTS} plots show every epoch"
    return Row(what, f"{median_ms:.0f} ms", "", "≤ 300 ms", median_ms <= 300)


def _for_a_day(chart: Any) -> Any:
    from gnss_workbench.layouts.charts import Grid, Line

    time_s = np.arange(DAY_S, dtype=float)

    def repeated(values: Any) -> np.ndarray:
        return np.asarray(values)[..., np.arange(DAY_S) % np.shape(values)[-1]]

    lines = [m for m in chart.marks if isinstance(m, Line) and np.size(m.y) > 2]
    grids = [m for m in chart.marks if isinstance(m, Grid)]
    marks = [replace(m, x=time_s, y=repeated(m.y)) for m in lines]
    marks += [replace(m, x=time_s, values=repeated(m.values)) for m in grids]
    return replace(chart, marks=marks, x=replace(chart.x, limits=(0, DAY_S - 1)))


def _serve() -> None:
    import panel as pn

    from gnss_workbench.app import solve
    from gnss_workbench.layouts.charts import Chart, Grid
    from gnss_workbench.layouts.views.figures import Card, FigureGrid

    run = solve("raps")
    charts = {name: run.chart(name) for name in run.figures}
    timed = [n for n, c in charts.items() if isinstance(c, Chart) and c.x.runs_over == "time"]
    heat_map = next(n for n in timed if any(isinstance(m, Grid) for m in charts[n].marks))
    names = [*[name for name in timed if name != heat_map][: PLOTS - 1], heat_map]
    cards = [Card(name, name, partial(_for_a_day, charts[name]), 0) for name in names]

    def page() -> pn.Column:
        grid = FigureGrid()
        grid.show_cards(cards)
        return pn.Column(grid, width=1080, height=560)

    server = pn.serve(page, address="127.0.0.1", show=False, start=False, verbose=False)
    print(f"http://localhost:{server.port}/", flush=True)
    server.start()
    server.io_loop.start()


if __name__ == "__main__":
    _serve()

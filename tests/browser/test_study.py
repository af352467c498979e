import csv
import json
import zipfile

import psutil
import pytest

from gnss_workbench.layouts.wording import format_number
from support.browser import PATIENCE_MS
from support.dask_processes import DaskProcesses, alive, wait_until
from support.live_server import live_server

SHORT_RUNS = "lab=raps&epochs=20&seed=5"


def choose(tab, **texts):
    for name, text in texts.items():
        control = tab.page.locator(f".study .setting-{name}").locator("select, input[type=text]")
        if control.evaluate("(element) => element.tagName") == "SELECT":
            control.select_option(control.locator("option", has_text=text).first.inner_text())
        else:
            control.fill(text)
            control.press("Enter")
        tab.settle()


def told(tab, text):
    tab.page.locator(".study-text", has_text=text).wait_for(timeout=PATIENCE_MS)
    return tab.settle()


def test_a_sweep_fills_in_exports_and_opens_the_clicked_run(new_tab, tmp_path):
    with DaskProcesses(tmp_path) as cluster, live_server("--scheduler", cluster.address) as server:
        tab = new_tab(server.url).open(SHORT_RUNS).tab("Study")
        choose(tab, runs="3", first_sweep="Outlier size", first_values="0.5,2")
        told(tab.press("Start study"), "Waiting for a worker")
        cluster.add_worker()
        told(tab, "All 6 runs are done")

        button = tab.page.get_by_role("button", name="Download results")
        with zipfile.ZipFile(tab.download(button, tmp_path)) as archive:
            rows = list(csv.DictReader(archive.read("runs.csv").decode().splitlines()))
            assert b"<svg" in archive.read("figures/horizontal_rms_m-mean.svg")
        drawn = json.loads(tab.plotted()["study-each_run"]["points"])["y"]
        errors_m = [float(row["methods.kf.horizontal_rms_m"]) for row in rows]
        assert drawn[:6] == pytest.approx(errors_m)

        # The topmost marker is one that no other hides.
        places = tab.handles("study-each_run")
        top = min(range(len(places)), key=lambda index: places[index][1])
        tab.page.mouse.click(*places[top])
        tab.page.locator(".study").wait_for(state="hidden")
        opened = [float(tab.settle().value(name)) for name in ("seed", "outlier_scale")]
        assert opened == [float(rows[top % 6][name]) for name in ("seed", "outlier_scale")]
        assert format_number(drawn[top % 6]) in tab.text(".headline-row")

        choose(tab.tab("Study"), runs="1", second_sweep="TD threshold", second_values="1,3")
        told(tab.press("Start study"), "All 4 runs are done")
        box = tab.page.locator("[data-figure=study-mean] canvas").first.bounding_box()
        tab.page.mouse.click(box["x"] + 0.35 * box["width"], box["y"] + 0.2 * box["height"])
        tab.page.locator(".study").wait_for(state="hidden")
        assert (tab.settle().value("outlier_scale"), tab.value("td_threshold")) == ("0.5", "3")
        tab.page.goto("about:blank")
        assert "Traceback" not in server.log.read_text()


def test_sliders_and_a_reload_work_during_a_study_which_stops_and_ends_with_the_server(new_tab):
    with live_server() as server:
        tab = new_tab(server.url).open(SHORT_RUNS).tab("Study")
        choose(tab, runs="10000")
        told(tab.press("Start study"), "left")
        partial, headlines = tab.plotted()["study-mean"], tab.text(".headline-row")
        assert tab.type("outlier_scale", 3).text(".headline-row") != headlines
        wait_until(lambda: tab.plotted()["study-mean"] != partial)
        tab.page.reload()
        told(told(tab, "left").press("Stop study"), "Stopped after")

        told(tab.press("Start study"), "left")
        children = psutil.Process(server.process.pid).children(recursive=True)
        workers = [child for child in children if child.nice() >= 15]
        tab.page.goto("about:blank")
        assert server.interrupt() == 0
        assert len(workers) >= 2
        wait_until(lambda: not any(map(alive, children)))
        assert "Traceback" not in server.log.read_text()
        assert not list(server.temporary.glob("dask-*"))

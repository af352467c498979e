"""Every gesture of the figure area, on a made-up drive with plain answers, and then in Berlin."""

import contextlib
import io
import json
import math
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from gnss_workbench.app import solve
from gnss_workbench.layouts.charts import Chart
from gnss_workbench.layouts.charts.layers import layers
from gnss_workbench.layouts.export.html_report import html_report
from gnss_workbench.layouts.lab_layout import Headline, View
from support import toy_figures
from support.browser import Workbench
from support.live_server import errors_in, live_server
from support.plots import ask, card, drag, handles, on_screen, ranges, until, wait_for_plots


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    log = tmp_path_factory.mktemp("figures") / "log"
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [sys.executable, toy_figures.__file__], stdout=subprocess.PIPE, stderr=errors, text=True
        ) as server,
    ):
        try:
            yield server.stdout.readline().strip()
        finally:
            server.kill()
    assert not errors_in(log), log.read_text()


@pytest.fixture
def visit(browser, address):
    tab = Workbench(browser.new_page(viewport={"width": 1366, "height": 768}), address)

    def open_grid(query=""):
        tab.page.goto(f"{address}?{query}")
        wait_for_plots(tab.page, 6)
        # A map's scales are equal once Python has heard of its size.
        until(tab.page, "track", SCALES_ARE_EQUAL)
        until(tab.page, "network", SCALES_ARE_EQUAL)
        return tab.page

    yield open_grid
    tab.page.close()
    assert tab.faults == []


SCALES_ARE_EQUAL = """Math.abs((plot.x_range.end - plot.x_range.start) / plot.inner_width
    / (plot.y_range.end - plot.y_range.start) * plot.inner_height - 1) < 0.001"""
CURSOR = "plot.renderers.find((part) => part.name === 'now').location"


def asked(page, containing):
    """What the grid last asked of its owner, once that holds some text."""
    words = page.locator(".asked pre", has_text=containing)
    return json.loads(words.inner_text())


def test_time_plots_share_wheel_zoom_pan_box_zoom_and_reset(visit):
    page = visit("epochs=86401")
    assert ask(page, "error", "layer('lines').xs[0].length") < 1300
    page.mouse.move(*on_screen(page, "risk", 43_200, 50))
    page.mouse.wheel(0, -500)
    until(page, "used", "plot.x_range.start > 0")
    start, end = ranges(page, "risk")[:2]
    assert start < 43_200 < end
    assert ranges(page, "error")[:2] == pytest.approx([start, end])

    drag(page, on_screen(page, "risk", 43_200, 50), on_screen(page, "risk", 40_200, 50))
    until(page, "error", f"Math.abs(plot.x_range.start - {start + 3000}) < 300")

    page.get_by_label("Box zoom").check()
    until(page, "risk", "plot.toolbar.gestures.pan.active?.type === 'BoxZoomTool'")
    for half_s in (3000, 300):
        low, high = ranges(page, "risk")[2:]
        corners = [(45_000 - half_s, 0.9 * low + 0.1 * high), (45_000 + half_s, (low + high) / 2)]
        drag(page, *(on_screen(page, "risk", *corner) for corner in corners))
        until(page, "error", f"plot.x_range.start > {45_000 - 1.2 * half_s}")
    # Every epoch in view is back, and only the plot that was boxed keeps a y zoom.
    in_view = "layer('lines').xs[0].filter((x) => x >= 44900 && x < 45100).length === 200"
    until(page, "error", in_view)
    assert ranges(page, "risk")[3] < 60
    assert ranges(page, "error")[3] > 46_000

    card(page, "risk").get_by_label("Download").click()
    card(page, "risk").get_by_role("button", name="SVG").click()
    assert asked(page, "svg")[:3] == ["risk", "svg", pytest.approx(ranges(page, "risk")[:2])]

    card(page, "risk").get_by_role("button", name="Reset zoom").click()
    until(page, "risk", "plot.y_range.end > 101 && plot.x_range.end === 86400")
    assert ranges(page, "used")[:2] == [0, 86_400]

    page.mouse.move(*on_screen(page, "track", 500, 250))
    page.mouse.wheel(0, -500)
    card(page, "track").get_by_role("button", name="Reset zoom").wait_for()
    page.mouse.dblclick(*on_screen(page, "track", 500, 250))
    until(page, "track", "plot.x_range.start < 0 && plot.x_range.end > 1000")


def test_one_cursor_runs_through_time_plots_track_and_sky(visit):
    page = visit()
    slider = page.get_by_role("slider", name="Epoch")
    page.mouse.click(*on_screen(page, "risk", 250, 50))
    until(page, "error", f"Math.abs({CURSOR} - 250) < 5")
    epoch = ask(page, "used", CURSOR)
    assert ask(page, "track", "[layer('cursor').x, layer('cursor').y]") == [[epoch], [epoch / 2]]
    east_deg = 45 * math.sin(math.radians(90 * epoch / 1000))
    assert ask(page, "sky", "layer('points').x[0]") == pytest.approx(east_deg)
    clock = f"12:{epoch // 60:02.0f}:{epoch % 60:02.0f} GPS time"
    expect(slider).to_have_attribute("aria-valuetext", f"{epoch:.1f} s · {clock}")
    ticks = "plot.below[0].formatter.doFormat([0, 600], {loc: 0})"
    assert ask(page, "risk", ticks) == ["0\n12:00:00", "600\n12:10:00"]

    page.mouse.click(*on_screen(page, "track", 800, 400))
    until(page, "risk", f"Math.abs({CURSOR} - 800) < 10")
    slider.press("Home")
    until(page, "risk", f"{CURSOR} === 0")
    page.get_by_role("button", name="Play", exact=True).click()
    until(page, "risk", f"{CURSOR} > 20")
    page.get_by_role("button", name="Pause").click()

    before = ask(page, "network", "layer('points').color")
    page.get_by_role("slider", name="Round").press("Home")
    until(page, "network", f"layer('points').color[0] !== '{before[0]}'")


def test_a_legend_entry_hides_its_series_everywhere_and_a_figure_opens_large(visit):
    page = visit()
    card(page, "risk").get_by_role("button", name="KF").click()
    until(page, "error", "plot.y_range.end < 3")
    assert ranges(page, "risk")[3] < 1.1
    assert ask(page, "error", "layer('lines').name") == ["RAPS"]
    entry = card(page, "error").get_by_role("button", name="KF")
    expect(entry).to_have_attribute("aria-pressed", "false")
    card(page, "risk").get_by_label("Download").click()
    card(page, "risk").get_by_role("button", name="PDF").click()
    assert asked(page, "pdf")[3] == ["RAPS"]
    entry.press("Enter")
    until(page, "risk", "plot.y_range.end > 101")
    expect(entry).to_be_focused()

    page.get_by_role("button", name="Enlarge Track").click()
    until(page, "track", f"plot.inner_width > 900 && {SCALES_ARE_EQUAL}")
    expect(card(page, "risk")).to_be_hidden()
    page.keyboard.press("Escape")
    until(page, "track", f"plot.inner_width < 400 && {SCALES_ARE_EQUAL}")
    wait_for_plots(page, 6)


def test_a_span_gives_its_headlines_and_a_satellite_is_picked_out(visit):
    page = visit()
    page.get_by_label("Select time").check()
    until(page, "risk", "plot.toolbar.gestures.pan.active?.type === 'BoxSelectTool'")
    drag(page, on_screen(page, "risk", 200, 50), on_screen(page, "risk", 400, 50))
    said = page.locator("[data-offer=span]:visible", has_text="Mean time").inner_text()
    assert float(said.split()[-2]) == pytest.approx(300, abs=5)
    assert ask(page, "error", "plot.renderers.find((part) => part.name === 'span').visible")
    page.get_by_role("button", name="Run only this span").click()
    assert asked(page, "window")["window"] == pytest.approx([200, 400], abs=5)
    expect(page.locator("[data-offer=span]")).to_be_hidden()
    wait_for_plots(page, 6)

    # A name is text, whatever it looks like.
    page.mouse.move(*on_screen(page, "used", 450, 2))
    page.get_by_text("<b>G03</b>: Kept").wait_for()
    until(page, "sky", "layer('points').alpha[0] < 0.5 && layer('points').alpha[2] === 1")
    page.mouse.move(0, 0)
    until(page, "sky", "layer('points').alpha[0] === 1")

    page.mouse.click(*handles(page, "sky")[1])
    page.mouse.move(0, 0)
    offer = page.get_by_role("button", name="Rerun without G02")
    offer.wait_for()
    until(page, "used", "Math.min(...layer('lines').ys[0]) === 0.5")
    offer.click()
    assert asked(page, "without") == {"without": "G02"}


def test_a_tip_names_the_nearest_line(visit):
    page = visit()
    x, y = on_screen(page, "error", 500, 1500)
    page.mouse.move(x, y + 6)
    tip = page.locator(".bk-tooltip-content", has_text="Error (m)")
    expect(tip).to_contain_text("KF")
    time_s, clock, error_m = (line.split()[-1] for line in tip.inner_text().splitlines()[-3:])
    assert (int(time_s), int(error_m)) == (pytest.approx(500, abs=20), 1000 + int(time_s))
    assert clock == f"12:08:{int(time_s) - 480:02}.0"


def test_handles_are_dragged_added_and_removed(visit):
    page = visit()
    drag(page, handles(page, "network")[1], on_screen(page, "network", 5, 1))
    until(page, "network", "Math.hypot(layer('points').x[1] - 5, layer('points').y[1] - 1) < 0.1")
    page.mouse.dblclick(*on_screen(page, "network", 2, 2))
    until(page, "network", "layer('points').x.length === 4")
    assert asked(page, "nodes")["nodes"][3] == pytest.approx([2, 2], abs=0.2)
    page.mouse.dblclick(*handles(page, "network")[0])
    until(page, "network", "layer('points').x.length === 3 && layer('points').x[0] > 4")
    start = ranges(page, "network")[0]
    drag(page, on_screen(page, "network", 8, 2), on_screen(page, "network", 6, 2))
    until(page, "network", f"Math.abs(plot.x_range.start - {start + 2}) < 0.1")


def test_the_report_works_offline(browser, tmp_path):
    drive, layout = toy_figures.Drive(), toy_figures.LAYOUT
    figures = [(f.section, f.title, f.draw(drive, View())) for f in layout.figures]
    figures.append(("More", "Nothing yet", Chart(message="Press the button.")))
    path = tmp_path / "report.html"
    path.write_text(html_report("Drive", "", [Headline("Error", 1.5)], [], figures), "utf-8")
    tab = Workbench(browser.new_page(viewport={"width": 1366, "height": 768}, offline=True), "")
    page = tab.page
    page.goto(path.as_uri())
    page.evaluate("document.querySelectorAll('figure').forEach((f, n) => (f.dataset.figure = n))")
    wait_for_plots(page, 6)
    assert ask(page, "2", SCALES_ARE_EQUAL)
    drag(page, on_screen(page, "0", 200, 20), on_screen(page, "0", 400, 60))
    until(page, "1", "Math.abs(plot.x_range.start - 200) < 10")
    expect(page.get_by_role("cell")).to_have_text("<b>G03</b>")
    expect(page.locator("figure")).to_have_count(7)
    page.close()
    assert tab.faults == []


@contextlib.contextmanager
def tile_server():
    """Tiles on loopback; blue, with a green square on the origin of the drive."""
    requested = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            zoom, *tile = map(int, self.path.strip("/").split("/"))
            requested.append(self.path)
            picture = Image.new("RGB", (256, 256), "blue")
            # The slippy-map formulas, for the pixel of the drive's origin.
            latitude = math.radians(toy_figures.BERLIN.latitude_deg)
            x = (toy_figures.BERLIN.longitude_deg + 180) / 360
            y = (1 - math.log(math.tan(latitude) + 1 / math.cos(latitude)) / math.pi) / 2
            x, y = (round(256 * (2**zoom * at - n)) for at, n in zip((x, y), tile, strict=True))
            picture.paste("lime", (x - 8, y - 8, x + 8, y + 8))
            picture.save(content := io.BytesIO(), "png")
            self.send_response(200)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(content.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}", requested
        server.shutdown()


def test_a_map_is_off_until_asked_for_and_lies_under_the_right_place(visit):
    with tile_server() as (url, requested):
        page = visit(f"tiles={url}")
        assert requested == []
        page.get_by_label("Map", exact=True).select_option(
            "Map (contacts the tile server 127.0.0.1)"
        )
        expect(card(page, "track")).to_contain_text("© Test tiles")
        x, y = on_screen(page, "track", 0, 0)
        # Beside the track, which starts there.
        near, far = (round(x) - 2, round(y) - 2), (round(x) + 10, round(y) - 30)
        for _ in range(100):
            seen = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            if (seen.getpixel(near), seen.getpixel(far)) == ((0, 255, 0), (0, 0, 255)):
                break
        assert (seen.getpixel(near), seen.getpixel(far)) == ((0, 255, 0), (0, 0, 255))
        page.get_by_label("Map", exact=True).select_option("No map")
        until(page, "track", "!plot.renderers.some((layer) => layer.name === 'tiles')")
        # Bokeh goes on fetching tiles, which would fail once their server has gone.
        page.close()


def test_a_card_shows_the_whole_of_each_figure_that_comes_to_it(workbench):
    run = solve("consensus", duration_h=2)
    workbench.open("lab=consensus&duration_h=2")
    for section in ("Ionosphere", "Protocols", "Overview"):
        workbench.tab(section)
        for name in (name for name, figure in run.figures.items() if figure.section == section):
            if isinstance(chart := run.chart(name), Chart):
                start, end = layers(chart).x_span
                slack = 1e-6 * (end - start)
                whole = (
                    f"plot.x_range.start <= {start + slack} && plot.x_range.end >= {end - slack}"
                )
                until(workbench.page, name, whole)


def test_where_was_the_car_in_berlin_and_which_satellite_was_at_fault(browser, data):
    run = solve("raps", sample="berlin")
    result, track = run.result, run.tables["track"].query("method == 'kf'")
    with (
        tile_server() as (url, requested),
        live_server("--tiles", url, "--tiles-credit", "© <b>Us</b>") as server,
    ):
        tab = Workbench(browser.new_page(viewport={"width": 1366, "height": 768}), server.url)
        page = tab.open("lab=raps&sample=berlin").page
        page.mouse.click(*on_screen(page, "risk", 120, 10))
        until(page, "risk", f"Math.abs({CURSOR} - 120) < 3")
        epoch = int(np.abs(result.time_s - ask(page, "risk", CURSOR)).argmin())
        place = ask(page, "ground_track", "[layer('cursor').x[0], layer('cursor').y[0]]")
        assert place == pytest.approx(list(track[["east_m", "north_m"]].iloc[epoch]), abs=0.01)

        assert requested == []
        page.get_by_label("Map", exact=True).select_option(index=1)
        expect(card(page, "ground_track")).to_contain_text("© <b>Us</b>")
        expect(card(page, "ground_track")).to_contain_text("contacts the tile server 127.0.0.1")

        page.get_by_label("Select time").check()
        until(page, "risk", "plot.toolbar.gestures.pan.active?.type === 'BoxSelectTool'")
        drag(page, on_screen(page, "risk", 100, 10), on_screen(page, "risk", 140, 10))
        tab.press("Run only this span")
        until(page, "risk", "Math.abs(plot.x_range.end - plot.x_range.start - 40) < 5")

        tab.tab("One epoch")
        satellite = ask(page, "sky_kf", "layer('points').subject[0]")
        page.mouse.click(*handles(page, "sky_kf", 1)[0])
        tab.press(f"Rerun without {satellite}")
        until(page, "sky_kf", f"!layer('points').subject.includes('{satellite}')")
        expect(page).to_have_url(re.compile(f"excluded_satellites={satellite}"))
        page.close()
        assert requested
        assert (tab.faults, server.log.read_text()) == ([], "")

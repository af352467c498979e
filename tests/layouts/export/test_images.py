import io
import re
import struct
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.layouts.charts import (
    Axis,
    Band,
    Chart,
    ColorScale,
    Grid,
    Line,
    Points,
    Rule,
    Table,
    Texts,
)
from gnss_workbench.layouts.charts.palette import BLUE, ORANGE, SERIES
from gnss_workbench.layouts.export.images import image, matplotlib_figure
from gnss_workbench.layouts.export.size import Size
from gnss_workbench.layouts.export.typesetting import width_pt, wrapped

TIME_S = np.arange(50.0)
CURVES = Chart(
    [Line(TIME_S, TIME_S + 1, "KF", BLUE), Line(TIME_S, 900 - TIME_S, "TD", ORANGE)],
    Axis("Time", "s"),
    Axis("√information", "1/m", log=True),
)
SMALL = Size(dpi=100)


def words(svg):
    return [
        text.text for text in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    ]


def color_share(png, color):
    pixels = np.round(imread(io.BytesIO(png))[..., :3] * 255)
    return np.all(pixels == list(bytes.fromhex(color[1:])), axis=-1)


def test_svg_keeps_every_label_as_text():
    found = words(image(CURVES, "svg", "A title"))
    assert {"A title", "KF", "TD", "Time (s)", "√information (1/m)", "10", "100"} <= set(found)


def test_pdf_has_the_width_and_no_type_3_font():
    pdf = image(CURVES, "pdf", size=Size(181))
    assert float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(181 / 25.4 * 72)
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf


def test_png_has_the_width_and_colours():
    png = image(CURVES, "png", size=Size(127, 200))
    assert struct.unpack(">I", png[16:20]) == (1000,)
    assert color_share(png, BLUE).sum() > 300
    assert color_share(png, ORANGE).sum() > 300


@pytest.mark.parametrize("name", ["_a$\\frac$", "<script>&{x}%s"])
def test_names_stay_text_in_every_place(name):
    marks = [Line([0, 1], [0, 1], name), Texts([0.5], [0.5], [name]), Grid([0], [0], [[1]], name)]
    chart = Chart(marks, Axis(name, ticks={0.5: name}), Axis(name), message=name)
    assert words(image(chart, "svg", name)).count(name) == 8
    assert words(image(Table([name], [[name]], name), "svg", name)).count(name) == 4


def test_symbols_are_set_as_mathematics_and_other_underscores_stay():
    chart = Chart([Line([0, 1], [0, 1], "my_J_file"), Line([0, 1], [1, 0], "$5 J_G $6")])
    svg = image(chart, "svg", "Cost J_G")
    assert {"my_J_file", "$5 J_G $6"} <= set(words(svg))
    letters = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}tspan")
    sizes_px = {t.text: float(re.search(r"([\d.]+)px", t.get("style"))[1]) for t in letters}
    assert sizes_px["G"] < sizes_px["J"] == sizes_px["C"]
    assert "_" not in sizes_px


def test_a_recordings_time_axis_gives_the_clock_too():
    noon = Axis("Time", "min", limits=(0, 30), start_gps_s=2000 * 604_800 + 43_200.0)
    found = words(image(Chart([], noon), "svg"))
    assert found[found.index("20") + 1] == "12:20:00"


def test_nothing_reaches_beyond_the_page_and_spread_words_do_not_touch():
    x, y = np.random.default_rng(3).uniform(0, 1e6, (2, 25))
    marks = [
        Points(x, y, size=18, values=x, scale=ColorScale("Error (m)", log=True)),
        Texts(x, y, [f"Station {k}" for k in range(25)], spread=True),
    ]
    page = matplotlib_figure(Chart(marks, Axis("East", "m"), Axis("North", "m"), True), "Title")
    whole = page.get_tightbbox().transformed(page.dpi_scale_trans)
    assert page.bbox.containsx(whole.x0)
    assert page.bbox.contains(whole.x1, whole.y1)
    assert page.axes[1].get_ylabel() == "Error (m)"
    boxes = [text.get_window_extent() for text in page.axes[0].texts]
    assert len(boxes) > 5
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_control_characters_do_not_break_the_svg():
    chart = Chart([Texts([0], [0], ["a\x01b"]), Line([0, 1], [0, 1], "c\x1bd")])
    assert {"a b", "c d"} <= set(words(image(chart, "svg")))


@pytest.mark.parametrize("count", [1, 6, 15])
def test_legend_is_on_the_page_and_off_the_plot(count):
    lines = [Line([0, 1], [0, k], f"Method number {k}", SERIES[k]) for k in range(count)]
    page = matplotlib_figure(Chart(lines, Axis("Time", "s")), "Title")
    box = page.legends[0].get_window_extent()
    assert box.y1 <= page.axes[0].get_tightbbox().y0
    assert 0 <= box.x0 < box.x1 <= page.bbox.width
    assert box.y0 >= 0
    keys = zip(page.legends[0].get_texts(), page.legends[0].legend_handles, strict=True)
    assert {text.get_text(): key.get_color() for text, key in keys} == {
        line.label: line.color for line in lines
    }


def test_a_map_has_equal_scales_and_shows_everything():
    page = matplotlib_figure(Chart([Line([0, 1000], [0, 3])], equal_scales=True))
    axes = page.axes[0]
    east, north = np.diff(axes.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert east == pytest.approx(north)
    assert axes.get_xlim()[0] < 0 < 1000 < axes.get_xlim()[1]


def test_a_long_series_is_drawn_whole_within_its_limits():
    values = np.random.default_rng(0).normal(size=30_000)
    chart = Chart([Line(np.arange(30_000), values)], y=Axis(limits=(5, -5)))
    axes = matplotlib_figure(chart).axes[0]
    assert np.array_equal(axes.collections[0].get_paths()[0].vertices[:, 1], values)
    assert axes.get_ylim() == (5, -5)
    assert image(chart, "svg").count(b"\nL ") >= 29_999


def test_a_cloud_of_markers_keeps_a_vector_file_small():
    svg = image(Chart([Points(np.arange(6000), np.arange(6000))]), "svg", "Title")
    assert b"<image" in svg
    assert len(svg) < 200_000


def test_a_heat_map_has_its_first_row_at_the_bottom():
    grid = Grid([0], [0, 1], [[0], [1]], classes=[("", BLUE), ("", ORANGE)])
    png = image(Chart([grid]), "png", size=SMALL)
    blue_row, orange_row = (np.nonzero(color_share(png, c))[0].mean() for c in (BLUE, ORANGE))
    assert blue_row > orange_row


@pytest.mark.parametrize(
    "axis",
    [
        Axis(ticks={k: f"Station {k}" for k in range(80)}, limits=(0, 79)),
        Axis(limits=(4_000_000, 4_000_900)),
        Axis(limits=(1e-12, 1e9), log=True),
        Axis(limits=(0.0011, 0.09), log=True),
    ],
)
def test_tick_labels_do_not_touch(axis):
    page = matplotlib_figure(Chart([Line([], [], "KF")], axis, axis))
    axes, whole = page.axes[0], page.axes[0].get_tightbbox()
    assert page.legends[0].get_window_extent().y1 <= whole.y0
    assert 0 <= whole.x0 < whole.x1 <= page.bbox.x1
    low, high = axis.limits
    shown = [t for t in axes.get_xticklabels() if low <= t.get_position()[0] <= high]
    boxes = [label.get_window_extent() for label in shown]
    assert len(boxes) >= 2
    assert all(left.x1 <= right.x0 for left, right in pairwise(boxes))


@pytest.mark.filterwarnings("error::UserWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "content",
    [
        Chart([], Axis(log=True), Axis(log=True)),
        Chart([Line([0, 1], [np.nan, np.inf]), Points([], []), Band([], [], [])]),
        Chart([Line([1, 2], [0, -1]), Rule(y=0)], y=Axis(log=True)),
        Chart([Points([1], [1])], equal_scales=True),
        Chart([Texts([1], [1], ["a"])], Axis(log=True), Axis(log=True)),
        Chart([Line([1, 2], [1e-300, 1e300])], y=Axis(log=True)),
        Chart([Grid([0, 1], [0], [[np.nan, np.nan]])]),
        Table([], []),
        Table(["a"], []),
        Table(list("abcdefghijklmnopqrstuvwxyz"), [[1234.5] * 26]),
    ],
)
def test_degenerate_content_is_still_a_picture(content):
    assert "Title" in words(image(content, "svg", "Title"))


def test_a_long_table_says_what_is_left_out():
    table = Table(["n"], [[k] for k in range(125)])
    assert "The CSV holds 5 more rows." in words(image(table, "svg"))


def test_threads_and_the_users_settings_change_nothing():
    alone = image(CURVES, "svg")
    with (
        matplotlib.rc_context({"font.size": 30, "text.usetex": True}),
        ThreadPoolExecutor(3) as pool,
    ):
        assert list(pool.map(lambda _: image(CURVES, "svg"), range(3))) == [alone] * 3
        assert matplotlib.rcParams["font.size"] == 30


def test_wrapping_keeps_words_that_fit():
    for room_pt in np.random.default_rng(0).uniform(40, 300, 200):
        lines = wrapped("Dropped at the longest restart", room_pt, 7).split("\n")
        assert " ".join(lines) == "Dropped at the longest restart"
        assert all(width_pt(line, 7) <= room_pt for line in lines)


@pytest.mark.parametrize("wrong", [{"width_mm": 5}, {"width_mm": np.nan}, {"dpi": 10**6}])
def test_an_impossible_size_names_the_range(wrong):
    with pytest.raises(SettingError, match=r"must be from \d+ to \d+"):
        Size(**wrong)

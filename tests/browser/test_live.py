"""Sliders, status and plots."""

import pytest

from gnss_workbench.app import registry
from gnss_workbench.layouts.wording import format_number

LONG_RUN = "lab=clusters&agents=300&steps=5000"


def shown_headlines(workbench):
    return workbench.page.locator(".headline output").all_inner_texts()


def true_headlines(lab, **values):
    result = registry.lab(lab).solve(**values)
    return [format_number(line.value) for line in registry.layout(lab).headlines(result)]


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_a_slider_reruns_the_lab_and_a_burst_ends_on_its_last_value(new_tab, lab):
    workbench = new_tab().open().tab(lab)
    assert shown_headlines(workbench) == true_headlines(lab)
    before = workbench.plotted()
    setting, slider = workbench.first_slider()
    box = slider.bounding_box()
    mouse, middle = workbench.page.mouse, box["y"] + box["height"] / 2
    mouse.move(box["x"] + 0.6 * box["width"], middle)
    mouse.down()
    mouse.move(box["x"] + 0.12 * box["width"], middle, steps=25)
    mouse.up()
    workbench.settle()

    last = workbench.value(setting)
    assert workbench.plotted() != before
    assert shown_headlines(workbench) == true_headlines(lab, **{setting: float(last)})
    assert workbench.text("#status-text").startswith("Done in")
    fresh = new_tab().open(f"lab={lab}&{setting}={last}")
    assert fresh.plotted() == workbench.plotted()


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_every_section_draws_and_fits_a_narrow_window(workbench, lab):
    workbench.page.set_viewport_size({"width": 1024, "height": 768})
    page = workbench.open(f"lab={lab}").page
    for section in page.locator("#sections [role=tab]").all_inner_texts():
        workbench.tab(section)
        assert "NaN" not in workbench.text("main")
        assert "failed here" not in workbench.text("main")
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024
    page.locator("#explanation .math svg").first.wait_for()
    # MathJax marks bad syntax as an error, and draws an unknown command in red.
    assert page.locator("#explanation :is([data-mjx-error], [fill=red])").count() == 0


def test_plots_redraw_while_the_slider_is_still_held(workbench):
    before = workbench.open("lab=raps").plotted()
    box = workbench.first_slider()[1].bounding_box()
    workbench.page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 8)
    workbench.page.mouse.down()
    assert workbench.settle().plotted() != before


def test_zoom_survives_a_rerun_and_hover_gives_values(workbench):
    page = workbench.open("lab=raps").page
    card = page.locator(".card").first
    name, box = card.get_attribute("data-figure"), card.locator(".plot").bounding_box()
    whole = workbench.ranges(name)
    page.mouse.move(box["x"] + 120, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 220, box["y"] + 120, steps=4)
    page.mouse.up()
    card.get_by_role("button", name="Reset zoom").wait_for()
    zoomed = workbench.ranges(name)
    assert zoomed[1] - zoomed[0] < (whole[1] - whole[0]) / 2
    workbench.type("seed", 5).tab("consensus").tab("raps")
    assert workbench.ranges(name) == zoomed
    assert workbench.press("Reset zoom").ranges(name)[:2] == whole[:2]
    page.mouse.move(box["x"] + 150, box["y"] + 22)
    assert "Time (s)" in page.get_by_role("tooltip").inner_text()


def test_a_short_log_axis_labels_its_ticks_truly(workbench):
    labels = workbench.open("lab=raps").page.evaluate(
        """(spans) => {
            const axis = Bokeh.index.roots.map((view) => view.model.left?.[0])
                .find((axis) => axis?.type === "LogAxis")
            return spans.map(([low, high]) => axis.formatter.doFormat(
                axis.ticker.get_ticks_no_defaults(low, high, 0, 6).major, {loc: 0}))
        }""",
        [[1.1, 7], [0.3, 25], [0.5, 2000]],
    )
    assert labels[:2] == [["2", "5"], ["0.5", "1", "2", "5", "10", "20"]]
    assert "10^3" in labels[2]


def test_an_impossible_setting_keeps_the_last_plots_marked_out_of_date(workbench):
    before = workbench.open("lab=clusters").plotted()
    workbench.type("max_states", 4)
    assert "No grouping is feasible" in workbench.text("#problem")
    assert "Out of date" in workbench.text("#status-text")
    assert workbench.plotted() == before
    workbench.type("max_states", "many")
    assert "must be a whole number from" in workbench.text("#problem")
    workbench.type("max_states", 14)
    assert not workbench.page.locator("#problem").is_visible()


def test_stop_and_run_again(workbench):
    page = workbench.page
    page.goto(f"{workbench.url}?{LONG_RUN}")
    page.locator(".headline").first.wait_for(timeout=180_000)
    assert workbench.press("Stop").text("#status-text").startswith("Stopped at")
    page.get_by_role("button", name="Run again").click()
    page.wait_for_selector("#stop:enabled")


def test_two_tabs_share_nothing(new_tab):
    first, second = new_tab().open("lab=raps"), new_tab().open("lab=raps")
    before = second.plotted()
    assert first.type("seed", 9).plotted() != before
    assert (second.value("seed"), second.plotted()) == ("0", before)
    assert new_tab().open("lab=raps").plotted() == before


def test_play_moves_the_fleet_without_a_rerun(workbench):
    before, status = workbench.open("lab=clusters").plotted(), workbench.text("#status-text")
    last = workbench.text("#epoch-name")
    workbench.page.get_by_role("button", name="Play").click()
    workbench.page.wait_for_function(f"document.getElementById('epoch-name').innerText != {last!r}")
    assert workbench.press("Pause").plotted() != before
    assert workbench.text("#status-text") == status


def test_receivers_are_picked_dragged_added_and_removed(workbench):
    page = workbench.open("lab=consensus").page
    name = page.locator(".card:has(.how)").first.get_attribute("data-figure")

    def receivers():
        return workbench.settle().handles(name)

    start, before = receivers(), workbench.plotted()
    page.mouse.click(*start[4])
    picked = workbench.settle().plotted()
    assert sum(picked[figure] != before[figure] for figure in before) >= 3

    page.mouse.move(*start[0])
    page.mouse.down()
    page.mouse.move(start[0][0] + 8, start[0][1] + 14, steps=5)
    page.mouse.up()
    assert receivers()[0] != start[0]
    assert workbench.press("Undo").plotted() == picked

    page.mouse.dblclick(start[4][0] + 30, start[4][1])
    assert len(receivers()) == len(start) + 1
    page.mouse.dblclick(*receivers()[2])
    assert len(receivers()) == len(start)


def test_the_dark_theme_reaches_the_plots_and_is_remembered(workbench):
    assert "#22272e" in str(workbench.open("lab=raps").plotted())
    workbench.press("Switch between light and dark")
    assert "#22272e" not in str(workbench.plotted())
    assert "#22272e" not in str(workbench.open("lab=raps").plotted())


def test_controls_have_names_and_follow_the_keyboard(workbench):
    page = workbench.open().page
    for _ in registry.LAB_NAMES:
        unnamed = page.evaluate(
            """[...document.querySelectorAll("input, select, textarea, button, summary")]
                .filter((e) => !e.ariaLabel && !e.labels?.length && !/\\w/.test(e.textContent))
                .map((e) => e.outerHTML)"""
        )
        assert unnamed == []
        lab = workbench.text("#labs [aria-selected=true]")
        page.locator("#labs [aria-selected=true]").press("ArrowRight")
        assert workbench.settle().text("#labs [aria-selected=true]") != lab
    setting, slider = workbench.first_slider()
    before = workbench.value(setting)
    slider.press("ArrowRight")
    assert float(workbench.settle().value(setting)) > float(before)
    slider.press("Control+z")
    assert workbench.settle().value(setting) == before

    workbench.tab("consensus").control("iterations").get_by_role("slider").press("ArrowRight")
    assert workbench.settle().value("iterations") == "5"
    workbench.type("iterations", 9).page.keyboard.press("Control+z")
    assert workbench.settle().value("iterations") == "5"

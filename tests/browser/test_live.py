"""Sliders, status and plots."""

import re

import pytest
from playwright.sync_api import expect

from gnss_workbench.app import registry
from gnss_workbench.layouts.wording import format_number
from support import plots

# Twenty seconds of work, so that it cannot end before Stop is pressed.
LONG_RUN = "lab=raps&satellites=200&epochs=1500"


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
    assert workbench.text(".status-line").startswith("Done in")
    fresh = new_tab().open(f"lab={lab}&{setting}={last}")
    assert fresh.plotted() == workbench.plotted()


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_every_section_draws_and_fits_a_narrow_window(workbench, lab):
    workbench.page.set_viewport_size({"width": 1024, "height": 768})
    page = workbench.open(f"lab={lab}").page
    for section in page.get_by_label("Views").get_by_role("tab").all_inner_texts():
        workbench.tab(section)
        assert "NaN" not in workbench.text(".lab")
        assert "failed here" not in workbench.text(".lab")
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024
    assert page.locator("article math").count() > 3
    # A command that the converter does not know is left as it was written.
    assert "\\" not in page.locator("article").inner_text()


def test_no_table_is_cut_off_at_its_side(workbench):
    page = workbench.open("lab=raps").page
    for section in ("Accuracy", "Error bounds", "Solvers"):
        workbench.tab(section)
        sheets = page.locator(".sheet:has(table):visible")
        assert set(sheets.evaluate_all("all => all.map(s => s.scrollWidth - s.clientWidth)")) == {0}


def test_plots_redraw_while_the_slider_is_still_held(workbench):
    before = workbench.open("lab=raps").plotted()
    box = workbench.first_slider()[1].bounding_box()
    workbench.page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 8)
    workbench.page.mouse.down()
    assert workbench.settle().plotted() != before


def test_an_impossible_setting_keeps_the_last_plots_marked_out_of_date(workbench):
    before = workbench.open("lab=clusters").plotted()
    workbench.type("max_states", 4)
    assert "No grouping is feasible" in workbench.text(".aside > .problem")
    assert "Out of date" in workbench.text(".status-line")
    assert workbench.plotted() == before
    workbench.type("max_states", "many")
    assert "must be a whole number from" in workbench.text(".aside > .problem")
    workbench.type("max_states", 14)
    assert workbench.text(".aside > .problem") == ""


def test_stop_and_run_again(workbench):
    page = workbench.page
    page.goto(f"{workbench.url}?{LONG_RUN}")
    page.locator(".headline").first.wait_for(timeout=180_000)
    assert workbench.press("Stop").text(".status-line").startswith("Stopped at")
    page.get_by_role("button", name="Run again").click()
    page.get_by_role("button", name="Stop", disabled=False).wait_for()
    assert workbench.press("Stop").text(".status-line").startswith("Stopped at")


def test_two_tabs_share_nothing(new_tab):
    first, second = new_tab().open("lab=raps"), new_tab().open("lab=raps")
    before = second.plotted()
    assert first.type("seed", 9).plotted() != before
    assert (second.value("seed"), second.plotted()) == ("0", before)
    assert new_tab().open("lab=raps").plotted() == before


def test_dragging_a_receiver_reruns_the_lab_and_is_one_step_of_undo(workbench):
    page = workbench.open("lab=consensus").page
    before, (x, y) = workbench.plotted(), workbench.handles("network")[0]
    plots.drag(page, (x, y), (x + 8, y + 14))
    page.wait_for_url("**/?lab=consensus&*")
    assert workbench.settle().plotted() != before
    workbench.press("Undo").page.wait_for_url("**/?lab=consensus")


def test_the_dark_theme_reaches_the_plots_and_is_remembered(workbench):
    assert "#22272e" in str(workbench.open("lab=raps").plotted())
    workbench.press("Switch between light and dark")
    assert "#22272e" not in str(workbench.plotted())
    assert "#22272e" not in str(workbench.open("lab=raps").plotted())
    for words in ("h1", ".headline output", ".slider label", ".setting-seed label"):
        expect(workbench.page.locator(words).first).to_have_css("color", "rgb(227, 232, 238)")


def test_controls_have_names_and_follow_the_keyboard(workbench):
    page = workbench.open().page
    for _ in registry.LAB_NAMES:
        roles = "button|slider|textbox|combobox|checkbox|radio|tab|tablist|progressbar"
        assert re.findall(rf'- (?:{roles})\b(?! ").*', page.locator("body").aria_snapshot()) == []
        chosen = page.get_by_label("Labs").get_by_role("tab", selected=True)
        lab = chosen.inner_text()
        chosen.press("ArrowRight")
        workbench.settle()
        assert chosen.inner_text() != lab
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


def test_a_moving_slider_stays_under_the_hand_and_the_plots_keep_their_places(workbench):
    page, (_, slider) = workbench.open("lab=raps").page, workbench.first_slider()

    def places():
        return [part.bounding_box() for part in (slider, *page.locator("figure:visible").all())]

    before = places()
    slider.press("ArrowRight")
    workbench.settle()
    assert places() == before
    assert len(before) > 6
    assert all(box["y"] + box["height"] <= 768 for box in before)


@pytest.mark.parametrize(
    ("query", "changed"),
    [
        ("lab=raps&sample=berlin&duration_s=20", "use_galileo=false"),
        ("lab=projection&sample=geonet", "systems=GRJC"),
    ],
)
def test_constellations_are_one_row_of_toggles(workbench, data, query, changed):
    workbench.open(query).control("use_gps" if "raps" in query else "systems")
    workbench.page.get_by_role("checkbox", name="Galileo").uncheck()
    workbench.page.wait_for_url(f"**{changed}*")
    assert workbench.press("Reset Constellations").page.get_by_label("Galileo").is_checked()

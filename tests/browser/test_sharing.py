"""Links, undo, presets, pins, sessions and downloads."""

import io
import json
import re
import shlex
import tomllib
import zipfile
from xml.etree import ElementTree

import pandas as pd
from PIL import Image
from playwright.sync_api import expect

from gnss_workbench.layouts.export.size import WIDTHS_MM
from support.browser import PATIENCE_MS
from support.live_server import live_server

MARKUP = "<img src=x onerror=alert(1)>$a$"


def test_the_address_follows_the_settings_and_a_reload_restores_all_labs(new_tab):
    workbench = new_tab().open("lab=clusters").type("seed", 3).tab("raps").type("seed", 7)
    workbench.press("Pin run").type("seed", 8)
    workbench.page.wait_for_url("**/?lab=raps&seed=8")
    plotted = workbench.plotted()
    workbench.page.reload()
    assert workbench.settle().plotted() == plotted
    pasted = new_tab().open(workbench.page.url.partition("?")[2])
    assert (pasted.value("seed"), pasted.text(".headline-row")) == (
        "8",
        workbench.text(".headline-row"),
    )
    assert workbench.tab("clusters").value("seed") == "3"


def test_a_bad_link_says_why_and_opens_no_file(workbench):
    workbench.open("lab=raps&sede=1&rover=/etc/hostname&seed=4")
    assert "Did you mean 'seed'" in workbench.text(".corner")
    assert "cannot name a file" in workbench.text(".corner")
    assert workbench.value("seed") == "4"
    assert workbench.page.locator(".file").count() == 0


def test_reset_undo_redo_new_seed_and_presets(workbench):
    setting, _ = workbench.open("lab=raps").first_slider()
    default = workbench.value(setting)
    workbench.type(setting, 2).press("New seed")
    seed = workbench.value("seed")
    assert seed != "0"
    workbench.control(setting).get_by_role("button").click()
    assert (workbench.settle().value(setting), workbench.value("seed")) == (default, seed)
    assert workbench.press("Reset all").value("seed") == "0"
    assert workbench.press("Undo").press("Undo").value(setting) == "2"
    assert workbench.press("Redo").value(setting) == default

    before = workbench.plotted()
    workbench.page.get_by_label("Preset").select_option(index=2)
    assert workbench.settle().plotted() != before
    assert workbench.text(".notice")


def test_pins_stay_on_the_plots_and_are_compared(workbench):
    page = workbench.open("lab=raps").page

    def lines():
        return json.loads(workbench.plotted()["risk"]["lines"])

    first = lines()
    workbench.press("Pin run").type("seed", 1)
    page.get_by_label("Name of pin 1").fill(MARKUP)
    page.keyboard.press("Enter")
    workbench.settle()
    assert lines()["ys"][0] == first["ys"][0]
    assert lines()["alpha"][0] < first["alpha"][0]
    page.locator("figure").get_by_text(MARKUP).first.wait_for()
    workbench.tab("Compare")
    assert page.locator("table").first.locator("td").all_inner_texts() == ["Seed", "1", "0"]
    assert page.locator("table").last.locator("tbody tr").count() >= 3
    assert page.locator(".lab img").count() == 0
    for _ in range(3):
        workbench.press("Pin run")
    assert page.get_by_role("button", name="Pin run").is_disabled()
    assert workbench.press(f"Go back to the settings of {MARKUP}").value("seed") == "0"
    assert workbench.press(f"Unpin {MARKUP}").page.locator(".chip").count() == 3
    workbench.press("Undo")
    assert page.get_by_label("Name of pin 1").input_value() == MARKUP


def test_a_session_comes_back_in_another_tab_and_a_bad_one_changes_nothing(new_tab, tmp_path):
    first = new_tab().open("lab=consensus").type("iterations", 7).tab("raps").type("seed", 2)
    first.press("Pin run").type("seed", 3)
    saved = first.download(first.page.get_by_role("button", name="Save session"), tmp_path)
    assert "iterations = 7" in saved.read_text("utf-8")
    assert tomllib.loads(saved.read_text("utf-8"))

    second = new_tab().open()
    second.page.get_by_label("Session file").set_input_files(saved)
    second.page.get_by_text(f"Loaded {saved.name}").wait_for()
    second.page.wait_for_url("**/?lab=raps&seed=3")
    assert second.settle().plotted() == first.plotted()

    bad = tmp_path / "bad.toml"
    bad.write_text(saved.read_text("utf-8").replace("iterations = 7", "iteratons = 2"), "utf-8")
    second.page.get_by_label("Session file").set_input_files(bad)
    second.page.get_by_text("Did you mean 'iterations'").wait_for()
    assert second.tab("consensus").value("iterations") == "7"

    bad.write_text("[raps]\nseed = 9", "utf-8")
    second.page.get_by_label("Session file").set_input_files(bad)
    second.page.wait_for_url("**/?lab=raps&seed=9")
    assert second.settle().page.locator(".chip").count() == 0
    assert second.press("Undo").plotted() == first.plotted()


def test_every_download_opens(new_tab, tmp_path):
    workbench = new_tab().open("lab=raps")
    page = workbench.page
    card = page.locator("[data-figure=risk]")

    def figure(extension):
        card.locator("summary").click()
        return workbench.download(card.get_by_role("button", name=extension), tmp_path)

    def svg_words():
        return {text.strip() for text in ElementTree.parse(figure("SVG")).getroot().itertext()}

    workbench.press("Export and share")
    page.get_by_label("Width").select_option(index=len(WIDTHS_MM) - 1)
    page.get_by_label("PNG").select_option(label="150 dpi")
    workbench.settle().press("Close")
    assert abs(Image.open(figure("PNG")).width - max(WIDTHS_MM.values()) / 25.4 * 150) <= 1
    assert {"Full-RAPS", "200"} <= svg_words()
    assert figure("PDF").read_bytes().startswith(b"%PDF")
    assert any("(s)" in header for header in pd.read_csv(figure("CSV")).columns)

    workbench.press("Export and share")
    saved = workbench.download(page.get_by_role("button", name="Report"), tmp_path)
    assert "Full-RAPS" in saved.read_text("utf-8")

    for label, start in (
        ("Copy as command", "gnss-workbench run raps"),
        ("Copy as Python", "from gnss_workbench"),
        ("Copy link", f"{workbench.url}?lab=raps"),
    ):
        workbench.press(label)
        expect(page.get_by_label("Copied text")).to_have_value(
            re.compile(f"^{re.escape(start)}"), timeout=PATIENCE_MS
        )


def test_copied_commands_name_the_users_own_file_in_both_shells(workbench, tmp_path):
    fleet = tmp_path / "Ann's vans 12:00.csv"
    fleet.write_text("id,east_m,north_m,sigma1_m,sigma2_m\na,0,0,1,2\nb,9,0,2,1\nc,0,9,1,1\n")
    workbench.open("lab=clusters&steps=20").upload(fleet).press("Export and share")
    for label, word in (
        ("Copy as command", shlex.quote(f"fleet={fleet.name}")),
        ("Copy for PowerShell", "'fleet=Ann''s vans 12:00.csv'"),
    ):
        copied = workbench.press(label).page.get_by_label("Copied text")
        expect(copied).to_have_value(re.compile(re.escape(word)), timeout=PATIENCE_MS)


def test_the_zip_of_everything_shows_progress_and_can_be_cancelled(workbench, tmp_path):
    page = workbench.open("lab=clusters&agents=6&steps=60").press("Export and share").page
    button = page.get_by_role("button", name="All figures")
    button.click()
    page.locator(".preparing", has_text="drawn").wait_for(timeout=PATIENCE_MS)
    workbench.press("Cancel").page.locator(".preparing").wait_for(state="hidden")
    with zipfile.ZipFile(workbench.download(button, tmp_path)) as archive:
        assert len(json.loads(archive.read("summary.json"))["assignment"]) == 6
        assert len(pd.read_csv(io.BytesIO(archive.read("assignments.csv")))) == 6
        assert archive.read("map.pdf").startswith(b"%PDF")


def test_a_lost_connection_is_shown_and_a_reload_restores_the_settings(new_tab):
    with live_server() as first:
        workbench = new_tab(first.url).open("lab=raps").type("seed", 2).tab("clusters")
        workbench.type("seed", 6)
        workbench.page.wait_for_url("**seed=6")
    workbench.page.get_by_text("connection to the server is lost").wait_for()
    with live_server("--port", first.port):
        with workbench.page.expect_navigation():
            workbench.page.get_by_role("button", name="Reload").click()
        assert workbench.settle().value("seed") == "6"
        assert workbench.tab("raps").value("seed") == "2"

"""Real files through the drop zone."""

import json
import shutil
from xml.etree import ElementTree

from gnss_workbench.app import registry, solve
from support.browser import PATIENCE_MS

BERLIN = (
    "brdc1580.16n",
    "Berlin_Potsdamer_Platz_RTK_GT.txt",
    "Berlin_Potsdamer_Platz.obs",
    "brdc1580.16g",
)


def sample_label(name):
    return registry.lab("raps").settings.field("sample").options[name]


def roles(workbench):
    return [menu.input_value().lower() for menu in workbench.page.locator(".file select").all()]


def test_berlin_uploaded_equals_the_sample_and_travels_in_a_bundle(new_tab, data, tmp_path):
    workbench = new_tab().open("lab=raps").upload(*(data / "berlin" / name for name in BERLIN))
    assert roles(workbench) == ["navigation", "truth", "rover", "navigation"]
    assert "1375" in workbench.text(".files").replace(",", "")
    headlines = workbench.text(".headline-row")
    sample = new_tab().open("lab=raps")
    assert sample.text(".headline-row") != headlines
    sample.page.get_by_label("Sample recording").select_option(label=sample_label("berlin"))
    assert sample.settle().text(".headline-row") == headlines
    assert "smartLoc" in sample.text(".notes")

    def download(label):
        return workbench.download(workbench.page.get_by_role("button", name=label), tmp_path)

    workbench.press("Export and share")
    assert "13.37" in json.dumps(json.loads(download("GeoJSON").read_text("utf-8")))
    assert ElementTree.parse(download("KML")).getroot().tag.endswith("kml")

    sample.page.get_by_label("Session file").set_input_files(download("Bundle"))
    sample.page.locator(".file select").nth(3).wait_for()
    assert sorted(roles(sample.files_read())) == sorted(roles(workbench))
    assert sample.text(".headline-row") == headlines

    config = download("Session config")
    assert "gnss-workbench-" not in config.read_text("utf-8")
    later = new_tab().open()
    later.page.get_by_label("Session file").set_input_files(config)
    later.page.get_by_text("needs these recordings").wait_for()
    # The message fades sooner than the run ends, which `upload` would wait for.
    later.page.get_by_label("Add files").set_input_files([data / "berlin" / n for n in BERLIN])
    later.page.get_by_text(f"Loaded {config.name}").wait_for()
    later.page.wait_for_url("**/?lab=raps*")
    assert later.settle().text(".headline-row") == headlines
    assert "needs these" not in later.text(".corner")
    later.page.reload()
    assert sorted(roles(later.settle())) == sorted(roles(workbench))
    assert later.text(".headline-row") == headlines


def test_base_and_rover_swap_and_the_solution_downloads(workbench, data, tmp_path):
    names = ("30400920.05o", "07590920.05o", "07590920.05n")
    workbench.open("lab=projection").upload(*(data / "geonet" / name for name in names))
    assert roles(workbench) == ["rover", "base", "navigation"]
    workbench.page.get_by_label(f"Role of {names[0]}").select_option("Base")
    assert roles(workbench.settle()) == ["base", "rover", "navigation"]
    assert "header" in workbench.text(".notes")
    workbench.press("Export and share")
    button = workbench.page.get_by_role("button", name=".pos").first
    solution = workbench.download(button, tmp_path).read_text().splitlines()
    assert sum(not line.startswith("%") for line in solution) > 100


def test_an_unreadable_file_says_why_and_can_be_removed(workbench, server, data, tmp_path):
    junk, lone = tmp_path / "notes & 'more'.txt", tmp_path / "lone.05o"
    junk.write_bytes(b"\x00\x01 nothing here")
    shutil.copy(data / "geonet" / "07590920.05o", lone)
    before = workbench.open("lab=raps").plotted()
    workbench.upload(junk, lone)
    assert junk.name in workbench.page.locator(".file").get_by_role("alert").inner_text()
    assert "navigation" in workbench.text(".aside > .problem").lower()
    assert str(server.temporary) not in workbench.text(".aside")
    workbench.press(f"Remove {junk.name}").press(f"Remove {lone.name}")
    assert workbench.plotted() == before
    assert not {junk.name, lone.name} & {path.name for path in server.uploads()}


def test_one_log_dropped_on_any_lab_gives_a_track(workbench, data):
    log = data / "galway" / "rover-20181004-1237.ubx.gz"
    page = workbench.open("lab=clusters&steps=20").page
    chosen = page.evaluate_handle("Object.assign(document.createElement('input'), {type: 'file'})")
    chosen.as_element().set_input_files(log)
    dropped = chosen.evaluate_handle(
        "({files}) => { const all = new DataTransfer(); all.items.add(files[0]); return all }"
    )
    page.dispatch_event("body", "drop", {"dataTransfer": dropped})
    page.wait_for_url("**/?lab=raps", timeout=PATIENCE_MS)
    assert roles(workbench.files_read().shows(solve("raps", rover=log))) == ["rover"]

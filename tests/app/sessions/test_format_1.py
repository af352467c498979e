"""`format-1.toml` was saved by the first release. It stays as it is, and must open for good."""

import tomllib
from pathlib import Path

from gnss_workbench.app import solve
from gnss_workbench.app.sessions import load_upload, open_session

KEPT = Path(__file__).with_name("format-1.toml")


def assert_whole(settings, saved):
    for name, value in saved.items():
        assert getattr(settings, name) == (tuple(value) if isinstance(value, list) else value), name


def test_every_value_comes_back_in_the_page_and_on_the_command_line(tmp_path):
    saved = tomllib.loads(KEPT.read_text("utf-8"))
    assert saved["format"] == 1
    in_page = load_upload(KEPT.read_bytes(), KEPT.name, tmp_path)
    assert in_page.missing == ("format-1-fleet.csv",)
    assert in_page.session.open_lab == saved["open_lab"] == "consensus"

    session = open_session(KEPT)
    assert [Path(path).name for path in session.of("clusters").fleet] == ["format-1-fleet.csv"]
    del saved["clusters"]["fleet"]
    for lab in ("clusters", "projection", "consensus", "raps"):
        assert_whole(session.of(lab), saved[lab])
        assert_whole(in_page.session.of(lab), saved[lab])
    assert len(session.pins) == 2
    for pin, saved_pin in zip(session.pins, saved["pins"], strict=True):
        assert (pin.name, pin.lab) == (saved_pin["name"], saved_pin["lab"])
        assert_whole(pin.settings, saved_pin["settings"])


def test_its_edited_network_and_its_fleet_run():
    assert len(solve("consensus", session=KEPT).tables["nodes"]) == 4
    assert len(solve("clusters", session=KEPT).summary["assignment"]) == 4

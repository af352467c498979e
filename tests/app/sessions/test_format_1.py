"""The format-1 files were saved by the first release. They stay as they are, and open for good."""

import re
import tomllib
from pathlib import Path

from gnss_workbench.app import solve
from gnss_workbench.app.sessions import load_upload, open_session
from gnss_workbench.app.sessions.links import from_query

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


def test_its_bundle_opens_with_the_fleet_inside(tmp_path):
    saved = tomllib.loads(KEPT.read_text("utf-8"))
    bundle = KEPT.with_suffix(".zip")
    in_page = load_upload(bundle.read_bytes(), bundle.name, tmp_path)
    assert in_page.missing == ()
    for session in (in_page.session, open_session(bundle)):
        (fleet,) = session.of("clusters").fleet
        assert Path(fleet).read_bytes() == KEPT.with_name("format-1-fleet.csv").read_bytes()
        assert_whole(session.of("raps"), saved["raps"])
        assert [pin.name for pin in session.pins] == [pin["name"] for pin in saved["pins"]]


def test_its_links_give_the_values_that_they_name():
    saved = tomllib.loads(KEPT.read_text("utf-8"))
    queries = KEPT.with_name("format-1-links.txt").read_text().split()
    assert len(queries) == 4
    for query in queries:
        link = from_query(query)
        assert link.problems == ()
        names = re.findall(r"&(\w+)=", query)
        assert_whole(link.settings, {name: saved[link.lab][name] for name in names})

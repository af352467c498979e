import html
import io
import json
import re
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from gnss_workbench.app import figure, save, solve
from gnss_workbench.app.export.exports import export, offers
from gnss_workbench.app.export.print_process import PrintProcess, print_apart
from gnss_workbench.app.runs import finish
from gnss_workbench.app.sessions import Pin, Session, load_upload
from gnss_workbench.engine.errors import SettingError, WorkbenchError
from gnss_workbench.layouts.charts import Table
from gnss_workbench.layouts.export.images import image
from gnss_workbench.layouts.export.size import Size
from support import walk_lab
from support.walk_lab import ToySettings

toy_labs = walk_lab.toy_labs

MARKUP = "</script><img src=x>"


@pytest.fixture(scope="module", autouse=True)
def no_process_left():
    yield
    print_apart.close()


@pytest.fixture
def run(toy_labs):
    upload = Path("server-folder/1/drive.obs").absolute()
    upload.parent.mkdir(parents=True)
    upload.write_bytes(b"\x07")
    now = ToySettings(seed=3, log=upload, caption=MARKUP)
    return finish(Session({"toy": now}, "toy", (Pin(MARKUP, "toy", ToySettings()),)), "toy")


def test_the_second_process_draws_the_same_file(run):
    size = Size(100, 72)
    assert export("svg", run, figure="track", size=size) == (
        "toy-track.svg",
        image(run.chart("track"), "svg", "The walk", size),
    )
    with pytest.raises(SettingError, match="An image is one of"):
        print_apart(run.chart("sum"), "gif", "", size)


def test_the_process_restarts_after_dying_and_ends_when_idle():
    printer = PrintProcess(idle_s=0.01)
    request = (Table(["a"], [[1]]), "svg", "Title", Size())

    class Fatal:
        def __reduce__(self):
            return exec, ("raise SystemExit",)

    with pytest.raises(WorkbenchError, match="cut short"):
        printer(Fatal(), *request[1:])
    with printer._turn:
        assert printer(*request) == image(*request)
        child = printer.child
    child.wait(timeout=30)
    assert printer.child is None


def test_only_what_the_run_has_is_offered(run):
    assert list(offers(run)) == ["report", "all", "geojson", "kml", "end.txt"]
    assert export("end.txt", run) == ("toy-end.txt", b"end")
    simulated = solve("toy")
    assert list(offers(simulated)) == ["report", "all"]
    with pytest.raises(SettingError, match="no export 'kml'"):
        export("kml", simulated)
    with pytest.raises(SettingError, match="no figure 'sum'; it has track"):
        export("csv", simulated, figure="sum")


def test_download_all_holds_everything_and_no_path_of_the_server(run):
    _, data = export("all", run, size=Size(dpi=50))
    archive = zipfile.ZipFile(io.BytesIO(data))
    assert set(archive.namelist()) == {
        *("summary.json", "session.toml", "report.html", "end.txt"),
        *("track.csv", "track.geojson", "track.kml"),
        *(n + end for n in ("track", "sum") for end in (".svg", ".png", ".pdf", "-plotted.csv")),
    }
    assert json.loads(archive.read("summary.json")) == run.summary
    assert not [name for name in archive.namelist() if b"server-folder" in archive.read(name)]


def test_the_report_holds_its_session_and_no_markup_of_the_user(run):
    report = export("report", run)[1].decode()
    assert MARKUP not in report
    assert "Settings that differ" in report
    text = html.unescape(re.search(r"(# A session of.*?)</", report, re.DOTALL)[1])
    back = load_upload(text.encode(), "session.toml", Path("server-folder").absolute()).session
    assert back.of("toy").values() == run.settings.values()
    assert [pin.name for pin in back.pins] == [MARKUP]


def test_python_shows_and_saves_a_run(run):
    page = figure(replace(run, pinned=()), "track")
    assert list(page.axes[0].collections[0].get_paths()[0].vertices[:, 1]) == list(
        run.result.east_m
    )
    assert page._repr_png_().startswith(b"\x89PNG")
    assert Path("out/sum.pdf") in save(run, "out", formats=["pdf"])
    assert solve("toy", session="out/session.toml").summary == run.summary
    with pytest.raises(WorkbenchError, match="already exists"):
        save(run, "out", formats="none")

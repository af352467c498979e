"""Each library that we depend on, used once and briefly. `.ci/lowest` runs this on old versions."""

import gzip
import json
import urllib.request

import hatanaka
import ncompress
import openpyxl
import pytest

from gnss_workbench.app import save, solve
from gnss_workbench.app.cli import main
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.layouts.export.images import image
from support.live_server import live_server

# Small enough to run as plain Python.
SMALL = {
    "clusters": {"agents": 6, "steps": 10},
    "projection": {
        "steps": 10,
        "pairs": 5,
        "hypotheses": 10,
        "compared_iterations": 10,
        "starts": 1,
        "initial_iterations": 100,
    },
    "consensus": {"duration_h": 0.1},
    "raps": {"epochs": 3, "satellites": 8},
}


@pytest.mark.parametrize("lab", SMALL)
def test_a_lab_runs_and_is_saved(lab, tmp_path):
    run = solve(lab, **SMALL[lab])
    save(run, tmp_path, formats="csv,html" if lab == "raps" else "csv")
    assert json.loads((tmp_path / "summary.json").read_text()) == run.summary
    name, figure = next(iter(run.figures.items()))
    for kind, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert image(run.chart(name), kind, figure.title).startswith(start)


def test_scip_chooses_as_the_own_search_does():
    pytest.importorskip("pyscipopt")
    runs = (solve("raps", solver=name, **SMALL["raps"]) for name in ("search", "scip"))
    own, scip = (run.summary["methods"]["diag_raps"]["horizontal_rms_m"] for run in runs)
    assert scip == pytest.approx(own, rel=1e-3)


def test_packed_recordings_and_workbooks_are_read(data, tmp_path):
    (rover,) = get_sample("geonet").paths("rover")
    packed = tmp_path / "rover.crx.Z.gz"
    packed.write_bytes(gzip.compress(ncompress.compress(hatanaka.rnx2crx(rover.read_bytes()))))
    assert inspect_file(packed).epochs == 120
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "height (MSL)"], [35.3, 139.5, 28.1]):
        book.active.append(row)
    book.save(tmp_path / "truth.xlsx")
    assert "EGM96" in inspect_file(tmp_path / "truth.xlsx").warnings[0]
    recorded = solve("raps", sample="geonet", duration_s=90).summary
    assert recorded["methods"]["kf"]["horizontal_rms_m"] < 5


def test_a_study_runs_on_the_local_cluster(tmp_path):
    words = "study consensus --runs 2 --set duration_h=0.1 --workers 1 --format none --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    assert len((tmp_path / "runs.csv").read_text().splitlines()) == 3


def test_the_page_is_served():
    with live_server() as server, urllib.request.urlopen(f"{server.url}?lab=consensus") as page:
        assert b"GNSS Workbench" in page.read()

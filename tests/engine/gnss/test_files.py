"""Packing, limits, roles, tables of ranges and the report on a file."""

import bz2
import gzip
import json
import lzma
import threading
from datetime import timedelta

import hatanaka
import ncompress
import numpy as np
import pytest
from numpy.testing import assert_allclose

from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.formats import limits, unpack
from gnss_workbench.engine.formats.inspection import inspect_file
from gnss_workbench.engine.gnss import files
from gnss_workbench.engine.gnss.pseudoranges.corrections import read_ranges
from gnss_workbench.engine.lab.progress import reporting, while_reading
from support.archives import tarred, zipped
from support.recordings import ranges_csv
from support.rinex_text import NOON, STATION_M, navigation_header, orbit, small_observations


def rinex(version=3.04, **options):
    header, epochs = small_observations(version, **options)
    return (header + "".join(epochs)).encode()


NAVIGATION = navigation_header() + orbit("G01", NOON)
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "compress": lambda data: ncompress.compress(data),
    "zip": lambda data: zipped(**{"a/b.obs": data, "__MACOSX/a/._b.obs": "x"}),
    "xz": lzma.compress,
    "tar": lambda data: gzip.compress(tarred(**{"a/b.obs": data, "a/._b.obs": b"x"})),
    "hatanaka": hatanaka.rnx2crx,
    "hatanaka from Windows": lambda data: hatanaka.rnx2crx(data).replace(b"\n", b"\r\n"),
    "nested": lambda data: zipped(inner=gzip.compress(hatanaka.rnx2crx(data))),
}


@pytest.mark.parametrize("version", [2.11, 3.04])
@pytest.mark.parametrize("packing", PACKERS)
def test_packing_is_told_from_content(save, packing, version):
    found = files.read_observations(save(PACKERS[packing](rinex(version)), "misnamed.csv"))
    assert found.signal({"G": "1C"}).code_m[3, 2] == 20_003_003
    assert found.warnings == ()


@pytest.mark.parametrize("packing", ["gzip", "hatanaka", "compress"])
def test_a_download_cut_short_is_read_up_to_the_cut(save, packing):
    packed = PACKERS[packing](rinex(count=500))
    found = files.read_observations(save(packed[: len(packed) // 2]))
    assert 100 < len(found.time_s) < 500
    assert_allclose(found.signal({"G": "1C"}).code_m[:, 2] - 20_003_000, range(len(found.time_s)))
    assert "cut short" in found.warnings[0]


def test_an_archive_serves_several_roles(save):
    path = save(zipped(nav=NAVIGATION, obs=rinex(), readme="Hello"), "day.zip")
    assert files.read_navigation([path]).satellites == ("G01",)
    assert len(files.read_observations(path).time_s) == 4
    report = inspect_file(path)
    assert report.kind == "observation"
    assert "Also holds nav in day.zip: a RINEX navigation file" in report.lines()
    assert "readme in day.zip is of no known kind" in report.skipped[0]
    assert len(files.read_observations(save(zipped(a=rinex(), b=rinex(count=6)))).time_s) == 6


@pytest.mark.parametrize("packing", ["gzip", "bzip2", "xz", "compress", "zip", "hatanaka"])
@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "PACKING_ALLOWANCE_BYTES"])
def test_unpacking_stops_at_the_limit(save, monkeypatch, packing, limit):
    plain = rinex(count=2000) if packing == "hatanaka" else b" " * 3_000_000
    path = save(PACKERS[packing](plain))
    monkeypatch.setattr(limits, limit, 100_000)
    monkeypatch.setattr(limits, "MAX_PACKING_RATIO", 1)
    monkeypatch.setattr(unpack, "_PIECE_BYTES", 10_000)
    sizes, check = [], unpack._Budget.check
    monkeypatch.setattr(unpack._Budget, "check", lambda *a: sizes.append(a[1]) or check(*a))
    with pytest.raises(InputError, match="unpacks to more than"):
        inspect_file(path)
    # A zip declares its size, and is refused before any of it is unpacked.
    assert sizes == [len(plain)] if packing == "zip" else max(sizes) < len(plain) / 2


def test_a_stream_that_grows_too_fast_is_refused_at_its_start(save, monkeypatch):
    path = save(gzip.compress(b" " * 1_000_000) * 1000)
    monkeypatch.setattr(limits, "PACKING_ALLOWANCE_BYTES", 1_000_000)
    sizes, check = [], unpack._Budget.check
    monkeypatch.setattr(unpack._Budget, "check", lambda *a: sizes.append(a[1]) or check(*a))
    with pytest.raises(InputError, match="100 times its size"):
        inspect_file(path)
    assert max(sizes) < 20_000_000


@pytest.mark.parametrize(
    ("limit", "reason"),
    [
        ("MAX_UPLOAD_BYTES", "the limit is"),
        ("MAX_EPOCHS", "4 epochs"),
        ("MAX_CELLS", "time window"),
    ],
)
def test_other_limits(save, monkeypatch, limit, reason):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match=reason):
        files.read_observations(save(rinex())).signal({"G": "1C"})


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "is empty"),
        (zipped(**{str(n): "" for n in range(101)}), "101 files; the limit"),
        (tarred(**{str(n): b"" for n in range(300)}), "101 files; the limit"),
        (tarred(a=rinex())[:900], "damaged"),
        (zipped(**{"xl/workbook.xml": ""}), "Save it again, or as CSV"),
        (zipped(a=rinex())[:-30], "damaged"),
        (gzip.compress(rinex())[:-8] + bytes(8), "damaged"),
        (gzip.compress(gzip.compress(zipped(a=zipped(a=zipped(a="x"))))), "more than 4 times"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"version https://git-lfs.github.com/spec/v1", "LFS pointer"),
        (b"$GPGGA,120000,3519.6,N\n", "NMEA"),
        (bytes(range(256)), "no known kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_file_and_the_cause(save, content, reason):
    with pytest.raises(InputError, match=f"^odd.dat .*{reason}"):
        inspect_file(save(content, "odd.dat"))


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match=r"^gone.obs was not found"):
        inspect_file(tmp_path / "gone.obs")
    with pytest.raises(InputError, match="is a folder"):
        inspect_file(tmp_path)


def test_swapped_roles_name_both_files_and_their_kinds(save):
    rover, orbits = save(rinex(), "a.obs"), save(NAVIGATION, "b.nav")
    with pytest.raises(InputError, match=r"b.nav is a RINEX nav.*a.obs is a RINEX obs.*Swap"):
        read_ranges(orbits, [rover])
    with pytest.raises(InputError, match=r"a.obs is a RINEX obs.*rover is c.obs"):
        read_ranges(save(rinex(), "c.obs"), [rover])
    with pytest.raises(InputError, match=r"a.obs \(2021-03-19 .* needs ephemerides"):
        read_ranges(rover)


def test_another_day_or_no_overlap_names_both_files_and_their_spans(save):
    path, later = save(rinex(), "a.obs"), NOON + timedelta(days=1)
    spans = r"a.obs \(2021-03-19 12:00:00 to 12:01:30 GPS time\) and b \(2021-03-20 12:00:00"
    with pytest.raises(InputError, match=spans):
        read_ranges(path, [save(navigation_header() + orbit("G01", later), "b")])
    truth = "gpst,lat,lon,h\n2021-03-20T12:00:00,1,2,3\n2021-03-20T12:00:01,1,2,3"
    base = files.read_observations(save(rinex(start=later), "b"))
    for other in (base, files.read_truth(save(truth, "b"))):
        with pytest.raises(InputError, match=spans):
            files.require_overlap(files.read_observations(path), other)


def test_the_report(save):
    report = inspect_file(save(rinex(), "a.obs"))
    assert report.lines() == [
        "a.obs: RINEX observation file",
        "4 epochs, 2021-03-19 12:00:00 to 12:01:30 GPS time, every 30 s",
        "3 satellites: GPS",
        "Signals: GPS 1C",
        "Station TEST",
    ]
    plain = json.loads(json.dumps(report.as_dict()))
    assert [plain[key] for key in ("kind", "epochs", "satellites", "warnings")] == [
        *("observation", 4, 3, [])
    ]
    fleet = "ID;East (m);North (m);sigma1_m;sigma2_m\na;1;2;0,5;1\n"
    others = {NAVIGATION: "navigation", ranges_csv(): "ranges", fleet: "fleet"}
    others["id,lat,lon,sigma1_m,sigma2_m\na,52.1,13.2,0.5,1\n"] = "fleet"
    assert {text: inspect_file(save(text)).kind for text in others} == others


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: ("Größen\n\n" + text.upper().replace(",", ";").replace(".", ",")).encode(
            "cp1252"
        ),
        lambda text: text.replace("satellite_", "sat_").replace(",", "\t").encode("utf-16"),
        lambda text: "\n\n".join([text.splitlines()[0], *text.splitlines()[:0:-1]]),
    ],
)
def test_a_table_of_ranges_needs_no_orbits(save, saved):
    ranges = read_ranges(save(saved(ranges_csv())))
    assert_allclose(ranges.rough_position_m, [STATION_M] * 3, atol=0.01, rtol=0)
    assert_allclose(ranges.rough_clock_m, 100, atol=0.01)
    assert ranges.warnings == ()


@pytest.mark.parametrize(
    ("cell", "value", "reason"),
    [(1, "moon", "not a satellite"), (2, "21000.5", "no pseudorange"), (3, "1e12", "not in orbit")],
)
def test_a_wrong_cell_in_a_table_of_ranges_is_named(save, cell, value, reason):
    rows = [line.split(",") for line in ranges_csv().splitlines()]
    rows[4][cell] = value
    with pytest.raises(InputError, match=f"line 5: .*{reason}"):
        read_ranges(save("\n".join(map(",".join, rows))))


def test_progress_is_reported_and_the_value_returned(tmp_path):
    path, seen = tmp_path / "long.obs", threading.Event()

    def work():
        with reporting(path) as report:
            report(0.4)
            seen.wait(10)
        return np.pi

    steps = while_reading([path], work)
    pending = next(step for step in steps if step.progress)
    assert (pending.stage, pending.progress) == ("Reading long.obs", 0.4)
    seen.set()
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    assert end.value.value == np.pi
    with pytest.raises(InputError, match="not found"):
        list(while_reading([path], lambda: inspect_file(path)))

"""Sessions that name files: on the command line, in the page, and in bundles."""

import hashlib
import io
import json
import os
import shutil
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

from gnss_workbench.app import solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.sessions import Pin, Session, bundle, bundles, load_upload, session_text
from gnss_workbench.engine.errors import InputError
from support import walk_lab
from support.walk_lab import ToySettings

toy_labs = walk_lab.toy_labs
pytestmark = pytest.mark.usefixtures("toy_labs")

UPLOADS = Path("uploads")


def put(path, content=b"\x07"):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return str(path)


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def save(*words, lab="toy", out="project/out"):
    assert main(["run", lab, *words, "--out", out, "--format", "none"]) == 0
    return json.loads(Path(out, "summary.json").read_text())


@pytest.fixture
def saved():
    return save("--set", f"log={put('project/data/drive.obs')}", "--set", "seed=4")


@pytest.mark.parametrize(
    ("source", "target", "session"),
    [
        ("project", "moved", "moved/out/session.toml"),
        ("project/out", "moved", "moved/session.toml"),
        ("project/data/drive.obs", "project/out", "project/out/session.toml"),
    ],
)
def test_recordings_are_found_after_a_move(saved, source, target, session):
    shutil.move(source, target)
    assert saved["byte_sum"] == 7
    assert save("--session", session, out="again") == saved


def test_a_changed_recording_is_refused_unless_named_anew(saved):
    path = put("project/data/drive.obs", b"\x08")
    with pytest.raises(InputError, match=r"drive\.obs is not the recording.*checksum differs"):
        solve("toy", session="project/out/session.toml")
    assert solve("toy", session="project/out/session.toml", log=path).summary["byte_sum"] == 8


def test_a_missing_recording_stops_only_its_own_lab_and_is_not_forgotten(saved):
    shutil.move("project/data", "away")
    with pytest.raises(InputError, match=r"needs the recording drive\.obs"):
        solve("toy", session="project/out/session.toml")
    save("--session", "project/out/session.toml", lab="other", out="second")
    shutil.move("away", "project/data")
    assert solve("toy", session="second/session.toml").summary == saved


def test_a_typed_path_starts_at_the_session_file():
    put("project/data/drive.obs")
    put("project/s.toml", b'[toy]\nlog = "data/drive.obs"')
    assert solve("toy", session="project/s.toml").summary["byte_sum"] == 7


def test_the_pages_session_has_name_and_checksum_and_no_path():
    text = session_text(Session({"toy": ToySettings(log=put("uploads/f00d/drive.obs"))}))
    assert tomllib.loads(text)["toy"]["log"] == [
        {"name": "drive.obs", "sha256": hashlib.sha256(b"\x07").hexdigest()}
    ]


def test_the_page_matches_its_own_uploads_by_checksum(saved):
    data = Path("project/out/session.toml").read_bytes()
    put("uploads/1/drive.obs", b"another drive")
    loaded = load_upload(data, "s.toml", UPLOADS)
    assert (loaded.missing, loaded.session.of("toy").changed()) == (("drive.obs",), {"seed": 4})
    renamed = put("uploads/2/drive (1).obs")
    loaded = load_upload(data, "s.toml", UPLOADS)
    assert (loaded.missing, loaded.session.of("toy").log) == ((), (renamed,))


@pytest.mark.parametrize("form", ["'{}'", "{{ name = '{}' }}", "{{ name = 'a', places = ['{}'] }}"])
def test_the_page_never_looks_at_a_path_that_a_session_names(monkeypatch, form):
    private = Path(put("private.txt")).absolute()
    put("uploads/1/drive.obs")
    looked_at, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda p, **k: looked_at.append(str(p)) or stat(p, **k))
    for path in (private, "../../private.txt"):
        text = f"[toy]\nlog = {form.format(path)}"
        for data in (text.encode(), zipped({"session.toml": text})):
            loaded = load_upload(data, "s", UPLOADS)
            assert loaded.missing
            assert not list(loaded.session.paths())
    assert not [path for path in looked_at if "private" in path]


@pytest.fixture
def packed():
    """Two different recordings of one name; the originals are gone."""
    now = ToySettings(seed=4, log=put("old/a/drive.obs"))
    before = ToySettings(log=put("old/b/drive.obs", b"\x09"))
    data = bundle(Session({"toy": now}, "toy", (Pin("Before", "toy", before),)))
    shutil.rmtree("old")
    return data


def test_a_bundle_brings_its_recordings_to_the_page_once(packed):
    for _ in range(2):
        loaded = load_upload(packed, "b.zip", UPLOADS)
        paths = list(map(Path, loaded.session.paths()))
        assert [path.read_bytes() for path in paths] == [b"\x07", b"\x09"]
        assert sorted(UPLOADS.glob("*/drive.obs")) == sorted(paths)


def test_a_bundle_runs_packed_or_unpacked_and_so_does_its_output(packed):
    put("b.zip", packed)
    shutil.unpack_archive("b.zip", "unpacked")
    summary = save("--session", "b.zip")
    assert summary["byte_sum"] == 7
    assert "gnss-workbench-" not in Path("project/out/session.toml").read_text()
    for session in ("unpacked/session.toml", "project/out/session.toml"):
        run = solve("toy", session=session)
        assert (run.summary, run.pinned[0][1].byte_sum) == (summary, 9)


def test_members_are_unpacked_inside_the_upload_folder_only():
    members = {"x/session.toml": '[toy]\nlog = "a.obs"', "../../a.obs": "1", "unused.obs": "2"}
    loaded = load_upload(zipped(members), "b.zip", UPLOADS)
    assert [str(path) for path in Path().rglob("*.obs")] == list(loaded.session.paths())
    assert len(list(UPLOADS.glob("*/a.obs"))) == 1


def test_bundles_beyond_the_limits_are_refused(packed, monkeypatch):
    with pytest.raises(InputError, match="holds 101 files; the limit is 100"):
        load_upload(zipped(dict.fromkeys(map(str, range(101)), "")), "b.zip", UPLOADS)
    with pytest.raises(InputError, match="MB unpacked; the limit"):
        load_upload(packed, "b.zip", UPLOADS, room_bytes=1)
    monkeypatch.setattr(bundles, "PACKING_ALLOWANCE_BYTES", 1_000_000)
    with pytest.raises(InputError, match="holds 3 MB unpacked; the limit is 1 MB"):
        load_upload(zipped({"session.toml": "", "a": bytes(3_000_000)}), "b.zip", UPLOADS)
    with pytest.raises(InputError, match=r"must hold one session\.toml"):
        load_upload(zipped({"a.obs": ""}), "b.zip", UPLOADS)
    assert not UPLOADS.exists()


def test_a_damaged_bundle_gets_our_error_and_leaves_nothing(packed):
    refused = 0
    for place in np.random.default_rng(0).integers(len(packed), size=300):
        damaged = packed[:place] + bytes([packed[place] ^ 0x55]) + packed[place + 1 :]
        try:
            load_upload(damaged, "b.zip", UPLOADS)
        except InputError:
            refused += 1
            assert not list(UPLOADS.glob("*"))
        shutil.rmtree(UPLOADS, ignore_errors=True)
    assert refused > 100

import errno
import os
from pathlib import Path

import pytest

from gnss_workbench.app.export import writing
from gnss_workbench.app.export.writing import OutputError, check_writable, write_file, write_files


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_one_taken_name_stops_all_files_until_overwriting_is_asked(tmp_path):
    write_file(tmp_path / "b", "old")
    with pytest.raises(OutputError, match=r"b already exists.*--overwrite"):
        write_files(tmp_path, {"a": "new", "b": b"new"})
    assert contents(tmp_path) == {"b": "old"}
    write_files(tmp_path, {"a": "new", "b": b"new"}, overwrite=True)
    assert contents(tmp_path) == {"a": "new", "b": "new"}


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), OutputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_failure_midway_leaves_the_old_files_and_nothing_else(
    tmp_path, monkeypatch, fault, raised
):
    write_file(tmp_path / "a", "old")
    synced = []

    def fail_second(descriptor):
        synced.append(descriptor)
        if len(synced) == 2:
            raise fault

    monkeypatch.setattr(os, "fsync", fail_second)
    with pytest.raises(raised):
        write_files(tmp_path, {"a": "new", "b": "new"}, overwrite=True)
    assert contents(tmp_path) == {"a": "old"}


def test_a_file_that_appears_after_the_check_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(writing.os, "fsync", lambda _: (tmp_path / "a").write_text("theirs"))
    with pytest.raises(OutputError, match="already exists"):
        write_file(tmp_path / "a", "ours")
    assert contents(tmp_path) == {"a": "theirs"}


def test_a_drive_without_links_is_written_too(tmp_path, monkeypatch):
    def refuse(self, target):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    write_file(tmp_path / "a", "new")
    assert contents(tmp_path) == {"a": "new"}


def test_a_file_in_the_way_of_the_folder_is_named(tmp_path):
    write_file(tmp_path / "a", "")
    with pytest.raises(OutputError, match="a is not a folder"):
        check_writable(tmp_path / "a" / "below", ["b"])

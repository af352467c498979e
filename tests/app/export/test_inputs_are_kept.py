"""No run or export replaces a file that it reads, under any of its names."""

import errno
import os
import sys
import zipfile
from pathlib import Path

import pytest

from gnss_workbench.app import save, solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.sessions import bundle
from gnss_workbench.engine.errors import WorkbenchError
from gnss_workbench.engine.formats import contents
from support import walk_lab

toy_labs = walk_lab.toy_labs
RUN = ["run", "toy", "--format", "none"]


@pytest.fixture
def recording(toy_labs):
    """It has the name of one of the run's tables."""
    Path("data").mkdir()
    path = Path("data/track.csv")
    path.write_text("mine")
    yield path
    assert path.read_text() == "mine"


@pytest.mark.parametrize("overwrite", [[], ["--overwrite"]])
@pytest.mark.parametrize(
    ("given", "out"),
    [
        ("data/track.csv", "data"),
        ("data/../data/track.csv", "{here}/data"),
        ("data/track.csv", "data/new/.."),
        ("data/track.csv", "linked_folder"),
        ("soft.csv", "data"),
        ("hard.csv", "data"),
    ],
)
def test_a_run_refuses_to_replace_its_input(recording, capsys, given, out, overwrite):
    Path("linked_folder").symlink_to("data")
    Path("soft.csv").symlink_to(recording)
    Path("hard.csv").hardlink_to(recording)
    out = out.format(here=Path.cwd())
    assert main([*RUN, "--set", f"log={given}", "--out", out, *overwrite]) == 2
    told = capsys.readouterr().err
    assert "would replace the input" in told and "--overwrite" not in told
    assert list(Path("data").iterdir()) == [recording]


@pytest.mark.parametrize(
    "session",
    [
        '[[pins]]\nlab = "toy"\nsettings.log = "data/track.csv"',
        '[other]\nlog = "data/track.csv"',
        '[toy]\nextras = ["data/track.csv"]',
    ],
)
def test_the_files_of_pins_and_other_labs_are_kept_too(recording, session):
    Path("s.toml").write_text(session)
    assert main([*RUN, "--session", "s.toml", "--out", "data", "--overwrite"]) == 2


def test_save_keeps_the_input(recording):
    with pytest.raises(WorkbenchError, match="would replace the input"):
        save(solve("toy", log=recording), "data", formats="none", overwrite=True)


def test_a_bundle_is_kept_whatever_it_is_called(recording):
    Path("session.toml").write_bytes(bundle(solve("toy", log=recording).session))
    assert main([*RUN, "--session", "session.toml", "--out", ".", "--overwrite"]) == 2
    assert zipfile.is_zipfile("session.toml")


def test_results_may_lie_beside_the_input_and_replace_their_own_session(toy_labs):
    Path("log.txt").write_text("a")
    assert main([*RUN, "--set", "log=log.txt", "--out", "."]) == 0
    assert main([*RUN, "--session", "session.toml", "--out", ".", "--overwrite"]) == 0


def fail_with(error):
    def fail(*_):
        raise error

    return fail


@pytest.mark.parametrize(
    ("place", "error", "line", "words"),
    [
        ((os, "fsync"), OSError(errno.ENOSPC, "No space"), "run toy --out o --format none",
         "o/summary.json: No space. Free some space"),
        ((walk_lab, "walk"), MemoryError(), "run toy --set log=a.obs",
         "not enough memory to run on a.obs. Choose a time window"),
        ((walk_lab, "walk"), MemoryError(), "run toy", "not enough memory to run with these"),
        ((contents, "unpack"), MemoryError(), "inspect a.obs",
         "not enough memory to read a.obs. Split"),
        ((contents, "unpack"), OSError(errno.ENOSPC, "No space"), "inspect a.ubx",
         "Reading a.ubx needs room in"),
    ],
)  # fmt: skip
def test_too_little_disk_or_memory_is_one_line_with_the_file_and_the_cure(
    toy_labs, monkeypatch, capsys, place, error, line, words
):
    monkeypatch.setattr(*place, fail_with(error))
    assert main(line.split()) == 2
    told = capsys.readouterr().err
    assert words in told and told.count("\n") == 1


def test_a_full_disk_behind_standard_output_is_named(toy_labs, monkeypatch, capsys):
    with Path("/dev/full").open("w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(["run", "toy", "--json"]) == 2
    assert "standard output: No space left on device. Free" in capsys.readouterr().err

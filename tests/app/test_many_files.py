"""One receiver's files as a list or a pattern, in every way of naming files."""

import json
import shutil

import pandas as pd
import pytest

from gnss_workbench.app import solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.sessions import bundle, open_session
from gnss_workbench.engine.errors import InputError
from support.recordings import ranges_csv


@pytest.fixture
def hours(tmp_path, monkeypatch):
    """Two epochs in each of three files, in a folder whose name looks like a pattern."""
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "day [1]").mkdir()
    head, *rows = ranges_csv(6).splitlines(keepends=True)
    for hour, seconds in enumerate((":00:00", ":00:02", ":00:04")):
        later = f":00:0{2 * hour + 1}"
        own = [row for row in rows if seconds in row or later in row]
        (folder / f"hour{hour}.csv").write_text(head + "".join(own))
    return folder


def epochs_of(capsys, *arguments):
    assert main(["run", "raps", "--json", *arguments]) == 0
    return json.loads(capsys.readouterr().out)["epochs"]


@pytest.mark.parametrize("pattern", ["day [[]1]/*.csv", "day [1]/hour?.csv", "**/hour[0-2].csv"])
def test_a_pattern_is_expanded_without_a_shell(hours, capsys, pattern):
    assert epochs_of(capsys, "--set", f"rover={pattern}") == 6
    assert solve("raps", rover=pattern).summary["epochs"] == 6
    assert main(["inspect", "--json", pattern]) == 0
    assert len(json.loads(capsys.readouterr().out)) == 3


def test_a_list_by_commas_or_by_repeating(hours, capsys):
    late, early = (f"{hours}/hour{hour}.csv" for hour in (1, 0))
    assert epochs_of(capsys, "--set", f"rover={late},{early}") == 4
    assert epochs_of(capsys, "--set", f"rover={late}", "--set", f"rover={hours}/*.csv") == 6


@pytest.mark.parametrize("name", ["hour*.csv", "hour[01].csv", "hour0.csv,hour1.csv"])
def test_a_name_that_exists_is_taken_literally(hours, capsys, name):
    (hours / name).write_text(ranges_csv(3))
    assert epochs_of(capsys, "--set", f"rover={hours / name}") == 3
    assert solve("raps", rover=hours / name).summary["epochs"] == 3


def test_a_pattern_that_matches_nothing_is_named(hours):
    with pytest.raises(InputError, match=r"\*\.obs"):
        solve("raps", rover=hours / "*.obs")


def test_a_typed_session_takes_a_pattern_from_its_own_folder(hours, capsys):
    (hours / "typed.toml").write_text('[raps]\nrover = "hour*.csv"\n')
    assert epochs_of(capsys, "--session", str(hours / "typed.toml")) == 6


def test_a_saved_session_and_its_bundle_keep_all_the_files(hours, capsys, tmp_path):
    saving = ["--set", f"rover={hours}/*.csv", "--out", "out", "--format", "none"]
    assert epochs_of(capsys, *saving) == epochs_of(capsys, "--session", "out/session.toml") == 6
    (tmp_path / "all.zip").write_bytes(bundle(open_session("out/session.toml")))
    shutil.rmtree(hours)
    assert epochs_of(capsys, "--session", "all.zip") == 6


def test_a_study_runs_on_all_the_files(hours):
    words = (
        "study raps --runs 1 --workers 1 --sweep elevation_mask_deg=5,10 --out out --format none"
    )
    assert main([*words.split(), "--set", f"rover={hours}/*.csv"]) == 0
    assert pd.read_csv("out/runs.csv").epochs.tolist() == [6, 6]

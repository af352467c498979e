"""The `format-1` folders were saved by the first release. They stay, and must resume for good."""

import csv
import shutil
from pathlib import Path

import pytest

from gnss_workbench.app.cli import main
from gnss_workbench.app.sessions import open_session

KEPT = Path(__file__).with_name("format-1")
SWEEP = ["study", "raps", "--sweep", "outlier_scale=0.5,2", "--format", "none"]


@pytest.mark.parametrize("settings", ["--set epochs=20", "--session {}/session.toml"])
def test_it_resumes_and_keeps_its_runs(scheduler, tmp_path, rows, settings):
    folder = shutil.copytree(KEPT, tmp_path / "out")
    journal = folder / "runs.jsonl"
    all_but_one = "".join(journal.read_text().splitlines(keepends=True)[:-1])
    journal.write_text(all_but_one)
    line = [*SWEEP, *settings.format(folder).split(), "--out", str(folder)]
    assert main([*line, "--runs", "2", "--scheduler", scheduler]) == 0
    assert journal.read_text().startswith(all_but_one)
    assert journal.read_text().count("\n") == 4

    with (KEPT / "runs.csv").open(newline="") as stream:
        before = list(csv.DictReader(stream))
    for old, new in zip(before, rows(), strict=True):
        assert set(old) <= set(new)
        for name in ("seed", "outlier_scale", "methods.kf.horizontal_rms_m"):
            assert float(new[name]) == pytest.approx(float(old[name]), rel=1e-6)
    counts = {row["runs"] for row in rows("statistics.csv") if row["figure"] == "horizontal_rms_m"}
    assert "2" in counts


@pytest.mark.parametrize("lab", ["clusters", "projection", "consensus", "raps"])
def test_the_simulations_keep_their_defaults(lab):
    """A link, and the command that resumes a study, name only what differs from them."""
    saved = open_session(KEPT / "session.toml").of(lab)
    changed = {name for name in saved.changed() if saved.applies(name)}
    assert changed == ({"epochs"} if lab == "raps" else set())


def test_a_study_resumes_with_the_defaults_that_it_began_with(scheduler, tmp_path, rows):
    folder = shutil.copytree(KEPT.with_name("format-1-projection"), tmp_path / "out")
    line = ["study", "projection", "--set", "steps=20", "--format", "none", "--out", str(folder)]
    line += ["--runs", "2", "--extend", "--scheduler", scheduler]
    assert main([*line, "--set", "frequencies=3"]) == 2
    assert main(line) == 0
    assert len(rows()) == 2
    assert open_session(folder / "session.toml").of("projection").frequencies == 2

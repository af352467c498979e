import json
import subprocess
from pathlib import Path

import pytest

from gnss_workbench.app import solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.export.snippets import as_command, as_python
from support import walk_lab

toy_labs = walk_lab.toy_labs

NAMES = ["it's $(touch ran) `touch ran`.obs", '-a, "b"; *.nav', "Zürich\\n.nav"]


@pytest.fixture
def run(toy_labs):
    """Run on uploads, with the user's own copies in the working folder."""
    Path("uploads").mkdir()
    for byte, name in enumerate(NAMES, 1):
        for folder in (".", "uploads"):
            Path(folder, name).write_bytes(bytes([byte]))
    log, *extras = (f"uploads/{name}" for name in NAMES)
    return solve("toy", step_m=0.1 + 0.2, mirrored=True, stops=(-1e-7, 2), log=log, extras=extras)


def test_the_command_repeats_the_run_through_a_shell(run, capsys):
    line = as_command("toy", run.settings)
    echo = ["sh", "-c", "printf '%s\\0' " + line]
    program, *words, _ = subprocess.check_output(echo, encoding="utf-8").split("\0")
    assert (program, main([*words, "--json"])) == ("gnss-workbench", 0)
    assert json.loads(capsys.readouterr().out) == run.summary
    assert "uploads" not in line
    assert not Path("ran").exists()


def test_the_python_lines_repeat_the_run(run):
    lines, names = as_python("toy", run.settings), {}
    exec(lines, names)
    assert names["run"].summary == run.summary
    assert "uploads" not in lines


def test_an_upload_goes_by_the_name_that_the_user_gave_it(toy_labs):
    settings = walk_lab.ToySettings(log="uploads/1/12_00.obs")
    names = {"uploads/1/12_00.obs": "12:00.obs"}
    assert as_command("toy", settings, names=names).endswith(" log=12:00.obs")
    assert "log=['12:00.obs']" in as_python("toy", settings, names=names)


def test_powershell_gets_its_own_quotes():
    """By about_Quoting_Rules: in single quotes all is literal, and a quote is doubled."""
    settings = walk_lab.ToySettings(steps=5, stops=(1, 2), log="it's Ann’s $x.obs")
    assert as_command("toy", settings, shell="powershell") == (
        "gnss-workbench run toy --set steps=5 --set 'stops=1,2' --set 'log=it''s Ann’’s $x.obs'"
    )


def test_files_of_one_name_keep_their_folders(toy_labs):
    settings = walk_lab.ToySettings(log="data/a.obs", extras=["1/brdc.rnx", "2/brdc.rnx"])
    line = as_command("toy", settings)
    assert "log=a.obs" in line and "extras=1/brdc.rnx,2/brdc.rnx" in line

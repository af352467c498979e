"""The workers have folders of their own, and cannot import the user's files."""

import sys

import pytest

from gnss_workbench.app import plugins, registry, solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.studies.plan import Plan
from support.plugin_files import HUBER, HUBER_ANSWER, HUBER_AS_KF, save

ERROR = "methods.huber.horizontal_rms_m"


@pytest.fixture
def huber(own_methods, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    return save(tmp_path / "mine.py", HUBER)


@pytest.fixture
def study_raps(scheduler, tmp_path):
    def run(*words, out="out"):
        where = ["--scheduler", scheduler, "--out", str(tmp_path / out), "--format", "none"]
        return main(["study", "raps", "--set", "epochs=20", *where, *map(str, words)])

    return run


def test_a_method_and_its_modules_reach_the_workers(huber, study_raps, rows, tmp_path):
    (package := tmp_path / "my_losses").mkdir()
    save(package / "__init__.py", "from .robust import weigh")
    save(package / "robust.py", f"def weigh(self, epoch):\n    return {HUBER_ANSWER}")
    save(huber, "import my_losses\n" + HUBER.replace(HUBER_ANSWER, "my_losses.weigh(self, epoch)"))
    assert study_raps("--plugin", huber, "--runs", 2, "--sweep", "huber_scale=0.5,3") == 0
    assert len(rows()) == 4
    for row in rows():
        here = solve(
            "raps", epochs=20, seed=int(row["seed"]), huber_scale=float(row["huber_scale"])
        )
        assert float(row[ERROR]) == pytest.approx(
            here.summary["methods"]["huber"]["horizontal_rms_m"]
        )
    assert any("huber" in row.values() for row in rows("differences.csv"))


def test_a_changed_file_is_not_mixed_with_saved_runs(huber, study_raps, rows, capsys):
    assert study_raps("--plugin", huber, "--runs", 1) == 0
    assert study_raps("--plugin", huber, "--runs", 2, "--extend") == 0
    saved = rows()
    save(huber, HUBER_AS_KF)
    assert study_raps("--plugin", huber, "--runs", 3, "--extend") == 2
    assert "the file of the method 'huber' has changed" in capsys.readouterr().err
    assert rows() == saved
    # The same workers now run the new version.
    assert study_raps("--plugin", huber, "--runs", 2, out="new") == 0
    for row in rows("../new/runs.csv"):
        assert float(row[ERROR]) == pytest.approx(float(row["methods.kf.horizontal_rms_m"]))


def test_a_study_without_the_method_does_not_take_it_in(huber, study_raps, capsys):
    assert study_raps("--runs", 1) == 0
    assert study_raps("--plugin", huber, "--runs", 1) == 2
    assert "it ran without the method 'huber'" in capsys.readouterr().err


def test_a_failing_method_is_told_by_its_line_and_the_others_stay(huber, study_raps, rows, capsys):
    save(huber, HUBER.replace(HUBER_ANSWER, "1 / 0"))
    assert study_raps("--plugin", huber, "--runs", 2) == 0
    told = capsys.readouterr().err
    assert "(mine.py, line 8): ZeroDivisionError" in told
    assert "left out of 2 of 2 runs" in told
    assert all(float(row["methods.kf.horizontal_rms_m"]) > 0 for row in rows())


def test_a_running_study_keeps_the_version_that_it_began_with(huber):
    plugins.load_files([huber])
    lab = registry.lab("raps")
    begun = Plan(lab, lab.settings(huber_scale=2), 1)
    assert Plan(lab, lab.settings(huber_scale=2), 2).continues(begun)
    first = lab.settings.methods["huber"]
    save(huber, HUBER_AS_KF)
    plugins.reload_changed()
    assert begun.settings.methods["huber"] is first
    assert not Plan(lab, lab.settings(huber_scale=2), 2).continues(begun)

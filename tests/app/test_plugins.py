import json
import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from gnss_workbench.app import plugins, registry, solve
from gnss_workbench.app.cli import main
from gnss_workbench.app.export.snippets import as_command, as_python
from gnss_workbench.app.sessions import links
from gnss_workbench.app.sessions.loading import load_upload
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.lab.methods import register
from support.plugin_files import HUBER, HUBER_ANSWER, HUBER_AS_KF, save

SHORT = ["--set", "epochs=20"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(own_methods, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.fixture
def huber(tmp_path):
    return save(tmp_path / "mine.py", HUBER)


def errors_m(**settings):
    methods = solve("raps", epochs=20, **settings).summary["methods"]
    return {key: figures.get("horizontal_rms_m") for key, figures in methods.items()}


def unload():
    plugins.files.clear()
    register([], tuple(registry.lab("raps").settings.methods.values()))


@pytest.mark.parametrize("lab", registry.LAB_NAMES)
def test_the_example_of_new_method_runs_and_is_in_the_exports(lab, capsys):
    assert main(["new-method", lab]) == 0
    plugin = ["--plugin", f"{lab}_method.py"]
    assert main(["run", lab, *plugin, "--out", "out", "--format", "csv"]) == 0
    (method,) = registry.lab(lab).settings.methods.values()
    figures = json.loads(Path("out/summary.json").read_text("utf-8"))["methods"][method.key]
    assert figures and "error" not in figures
    plotted = [path.read_text("utf-8") for path in Path("out").glob("*-plotted.csv")]
    assert any(method.label in text for text in plotted)
    assert main(["new-method", lab]) == 2
    assert "--overwrite" in capsys.readouterr().err


def test_a_parameter_is_set_by_name_and_prints_stay_out_of_the_json(huber, capsys):
    save(
        huber, HUBER.replace("        return", "        print('here')\n        return") + "print(1)"
    )
    words = ["run", "raps", "--plugin", "mine.py", *SHORT, "--json"]
    assert main([*words, "--set", "huber_scale=0.5"]) == 0
    printed = json.loads(capsys.readouterr().out)["methods"]["huber"]["horizontal_rms_m"]
    assert printed == errors_m(huber_scale=0.5)["huber"] != errors_m()["huber"]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HUBER + "def broken(:\n", "mine.py, line 9: SyntaxError"),
        ("import nowhere\n" + HUBER, "mine.py, line 1: ModuleNotFoundError"),
        (HUBER + "raise SystemExit(0)\n", "mine.py, line 9: SystemExit"),
        ("x = 1\n", "mine.py defines no method"),
        (HUBER.replace("Huber", "KF"), "the method 'kf' exists already"),
        (HUBER.replace("Huber", "Outlier"), "the setting 'outlier_scale' exists already"),
        (None, "Cannot read the plugin"),
    ],
)
def test_a_file_that_does_not_load_is_refused_by_its_line(text, told, tmp_path, capsys):
    if text:
        save(tmp_path / "mine.py", text)
    assert main(["run", "raps", "--plugin", "mine.py"]) == 2
    assert told in capsys.readouterr().err
    assert not registry.lab("raps").settings.methods


def test_saving_reloads_and_a_broken_save_keeps_the_last_version(huber, monkeypatch):
    heard = []
    monkeypatch.setattr(plugins, "problem_listeners", [heard.append])
    plugins.load_files([huber])
    first = errors_m()
    save(huber, HUBER + "oops\n")
    plugins.reload_changed()
    assert "mine.py, line 9: NameError" in heard[-1]
    assert errors_m() == first
    save(huber, HUBER_AS_KF)
    plugins.reload_changed()
    assert heard[-1] == ""
    assert errors_m()["huber"] == pytest.approx(first["kf"]) != first["huber"]
    save(huber, HUBER.replace("Huber", "Tukey"))
    plugins.reload_changed()
    assert list(registry.lab("raps").settings.methods) == ["tukey"]


def test_saving_a_module_beside_the_file_reloads_too(huber, tmp_path):
    helper = save(tmp_path / "my_losses.py", "def weigh(epoch):\n    return epoch.sigmas * 0 + 0.5")
    save(huber, "from my_losses import weigh\n" + HUBER.replace(HUBER_ANSWER, "weigh(epoch)"))
    plugins.load_files([huber])
    before = errors_m()
    save(helper, "def weigh(epoch):\n    return epoch.sigmas * 0 + 1.0")
    plugins.reload_changed()
    assert errors_m()["huber"] == pytest.approx(before["kf"]) != before["huber"]


def test_an_installed_package_adds_its_method_and_a_broken_one_only_warns(tmp_path):
    about = tmp_path / "site/mine-1.0.dist-info"
    about.mkdir(parents=True)
    save(about / "METADATA", "Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    entries = f"[{plugins.ENTRY_POINTS}]\nhuber = mine:Huber\nlost = nowhere\n"
    save(about / "entry_points.txt", entries)
    save(about.parent / "mine.py", HUBER)
    command = ["-m", "gnss_workbench.app", "run", "raps", *SHORT, "--set", "huber_scale=2"]
    done = subprocess.run(
        [sys.executable, *command, "--json"],
        env={**os.environ, "PYTHONPATH": str(about.parent)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(done.stdout)["methods"]["huber"]["horizontal_rms_m"] > 0
    assert "'lost' (nowhere) is left out: ModuleNotFoundError" in done.stderr


def test_a_session_keeps_the_parameters_and_names_a_method_that_is_not_loaded(huber, capsys):
    words = ["run", "raps", "--plugin", "mine.py", *SHORT, "--set", "huber_scale=0.7"]
    assert main([*words, "--out", "out", "--format", "none"]) == 0
    assert solve("raps", session="out/session.toml").settings.huber_scale == 0.7
    unload()
    capsys.readouterr()
    assert main(["run", "raps", "--session", "out/session.toml"]) == 2
    assert "names the method 'huber', which is not loaded" in capsys.readouterr().err
    assert main(["run", "raps", "--session", "out/session.toml", "--plugin", "mine.py"]) == 0


def test_no_session_bundle_or_link_loads_code(tmp_path):
    trap = save(tmp_path / "trap.py", HUBER + f"open({str(tmp_path / 'ran')!r}, 'w')\n")
    for line in (f"methods = [{str(trap)!r}]", f"plugin = {str(trap)!r}", "methods = ['trap']"):
        text = f"[raps]\n{line}\n"
        with zipfile.ZipFile("bundle.zip", "w") as bundle:
            bundle.writestr("session.toml", text)
            bundle.write(trap, "trap.py")
        for data in (text.encode(), Path("bundle.zip").read_bytes()):
            with pytest.raises(InputError, match=r"not loaded|no setting 'plugin'"):
                load_upload(data, "upload", tmp_path / "uploads")
    link = links.from_query(f"?lab=raps&plugin={trap}&methods=trap&huber_scale=2")
    assert len(link.problems) == 3
    assert "If 'huber' is a method of your own" in link.problems[-1]
    assert not (tmp_path / "ran").exists()


def test_copied_lines_load_the_file_again(huber, capsys):
    plugins.load_files([huber])
    run = solve("raps", epochs=20, huber_scale=0.7)
    command, script = as_command("raps", run.settings), as_python("raps", run.settings)
    wanted_m = run.summary["methods"]["huber"]["horizontal_rms_m"]
    unload()
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["methods"]["huber"]["horizontal_rms_m"] == wanted_m
    unload()
    exec(script, names := {})
    assert names["run"].summary["methods"]["huber"]["horizontal_rms_m"] == wanted_m

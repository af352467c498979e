import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gnss_workbench.app import cli, registry
from gnss_workbench.app.cli import main
from support import walk_lab

toy_labs = walk_lab.toy_labs


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "gnss_workbench.app", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "param", "bokeh", "dask"}
    assert all(name in done.stdout for name in (*cli.COMMANDS, *registry.LAB_NAMES))


@pytest.mark.parametrize("words", [[], ["--port", "5007"], ["saved.toml", "--no-browser"]])
def test_serve_is_the_default(words):
    assert cli.parse(words) == cli.parse(["serve", *words])


def test_json_is_strict_and_alone_on_standard_output(toy_labs, capsys):
    assert main(["run", "toy", "--set", "seed=7", "--set", "step_m=2", "--json"]) == 0
    out, err = capsys.readouterr()
    end_m = pytest.approx(np.random.default_rng(7).normal(0, 2, 20).sum())
    assert json.loads(out)["methods"] == {"walk": {"end_m": end_m, "undefined": None}}
    assert err == "Warning: It is a toy.\n"


def test_the_plain_summary_tabulates_the_methods(toy_labs, capsys):
    main(["run", "toy", "--set", "step_m=0", "--set", "stops=1,2"])
    assert [line.split() for line in capsys.readouterr().out.splitlines()] == [
        *(["byte_sum", "0"], []),
        *(["methods", "walk"], ["end_m", "3"], ["undefined", "–"]),
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu toy", "Did you mean 'run'?"),
        ("run", "required: LAB"),
        ("run tyo", "Did you mean 'toy'?"),
        ("run toy --jsno", "Unrecognized arguments: --jsno"),
        ("run toy --set seed", "NAME=VALUE"),
        ("run toy --set sede=1", "Did you mean 'seed'?"),
        ("run toy --set step_m=nan", "step_m must be a number from 0 to 5000 m"),
        ("run toy --set log=absent.txt --out out", "absent.txt does not exist"),
        ("run toy --session absent.toml", "absent.toml: No such file"),
        ("run toy --session .", "Is a directory"),
        ("run toy --out out --format pgn", "Did you mean 'png'?"),
        ("run toy --out out --dpi 1", "resolution must be from"),
        ("inspect absent.obs", "absent.obs"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(toy_labs, capsys, line, message):
    assert main(line.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), names(".")) == ("", 1, [])
    assert message in err


def test_out_writes_the_summary_session_tables_and_figures(toy_labs, capsys):
    assert main(["run", "toy", "--out", "a/b", "--json"]) == 0
    assert names("a/b") == ["session.toml", "summary.json", "track.csv", "track.svg"]
    summary = json.loads(capsys.readouterr().out)
    assert json.loads(Path("a/b/summary.json").read_text()) == summary
    track = pd.read_csv("a/b/track.csv", converters={"y_m": float})
    assert track["y_m"].iloc[-1] == summary["methods"]["walk"]["end_m"]


def test_a_recording_adds_tracks_and_downloads(toy_labs):
    Path("log.txt").write_text("a")
    assert main(["run", "toy", "--set", "log=log.txt", "--out", "out", "--format", "none"]) == 0
    assert names("out") == [
        *("end.txt", "session.toml", "summary.json"),
        *("track.csv", "track.geojson", "track.kml"),
    ]


def test_a_used_folder_is_refused_before_running(toy_labs, monkeypatch, capsys):
    line = ["run", "toy", "--out", "out", "--format", "none"]
    main(line)
    before = Path("out/summary.json").read_text()
    with monkeypatch.context() as patch:
        patch.setattr(walk_lab, "walk", lambda _: pytest.fail("it ran"))
        assert main([*line, "--set", "seed=2"]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert Path("out/summary.json").read_text() == before
    assert main([*line, "--set", "seed=2", "--overwrite"]) == 0
    assert Path("out/summary.json").read_text() != before


def test_lists_of_files_take_patterns_and_add_up(toy_labs, capsys):
    for name, byte in (("a.rnx", 1), ("b.rnx", 2), ("c[1].nav", 4)):
        Path(name).write_bytes(bytes([byte]))
    main(["run", "toy", "--set", "extras=*.rnx", "--set", "extras=c[1].nav", "--json"])
    assert json.loads(capsys.readouterr().out)["byte_sum"] == 7


def test_pins_of_the_session_are_drawn(toy_labs):
    Path("s.toml").write_text('[[pins]]\nname = "Before"\nlab = "toy"\nsettings.seed = 5\n')
    main(["run", "toy", "--session", "s.toml", "--out", "out", "--format", "svg,csv"])
    assert ">Before</text>" in Path("out/track.svg").read_text()
    plotted = pd.read_csv("out/track-plotted.csv", encoding="utf-8-sig")
    pinned = plotted.loc[plotted["name"] == "Before · walk", "East (m)"]
    assert list(pinned) == pytest.approx(np.random.default_rng(5).normal(size=20).cumsum())


def test_ctrl_c_exits_with_130_and_leaves_nothing(toy_labs, monkeypatch):
    def interrupted(settings):
        raise KeyboardInterrupt

    monkeypatch.setattr(walk_lab, "walk", interrupted)
    assert (main(["run", "toy", "--out", "out"]), names(".")) == (130, [])


def test_inspect_gives_one_object_a_file(tmp_path, capsys):
    truth = tmp_path / "truth.csv"
    truth.write_text(
        "time_gpst,x_m,y_m,z_m\n2020-01-01T00:00:00,6378137,0,0\n2020-01-01T00:00:01,6378137,1,0\n"
    )
    assert main(["inspect", str(truth), str(truth), "--json"]) == 0
    first, second = json.loads(capsys.readouterr().out)
    assert first == second
    assert (first["kind"], first["epochs"]) == ("truth", 2)
    assert {"satellites", "warnings"} <= set(first)
    assert main(["inspect", str(truth)]) == 0
    assert "truth.csv" in capsys.readouterr().out


def test_a_setting_without_effect_is_pointed_out(capsys):
    assert main(["run", "consensus", "--set", "duration_h=0.2", "--set", "node_count=5"]) == 0
    assert capsys.readouterr().err.count("has no effect") == 1

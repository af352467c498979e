import csv
import io
import shlex
import zipfile

import pytest

from gnss_workbench.app import registry
from gnss_workbench.app.cli import main
from gnss_workbench.app.live import study_panel
from gnss_workbench.app.live.study_form import suggested_values, sweepable
from gnss_workbench.app.studies import shared
from gnss_workbench.app.studies.plan import parse_sweep
from gnss_workbench.engine.errors import SettingError
from support.dask_processes import wait_until
from support.toy_lab import ToySettings, plain_error_m


@pytest.fixture
def open_panel(toy, scheduler):
    panels = []

    def opened(**texts):
        panels.append(study_panel.StudyPanel("toy", scheduler, lambda: None))
        for name, text in texts.items():
            panels[-1].set(name, text)
        return panels[-1]

    yield opened
    for panel in panels:
        panel.close()
    study_panel.shut_down()


def finish(panel, settings):
    panel.start(settings)
    wait_until(lambda: not panel.state(settings)["running"])
    return panel.state(settings)


def seeds_started(diary):
    return [int(line.split()[0]) for line in diary.read_text().splitlines()]


def test_a_sweep_runs_opens_a_clicked_run_and_exports(open_panel, monkeypatch):
    monkeypatch.setattr(study_panel, "FORMATS", ("csv",))
    panel = open_panel(runs="3", first_sweep="noise_m", first_values="1,4")
    settings = ToySettings(seed=20, offset_m=2)
    assert panel.state(settings)["text"] == "Ready for 6 runs: seeds 20 to 22 at 2 points."
    assert finish(panel, settings)["text"] == "All 6 runs are done."

    clicked = []
    card = next(card for card in panel.cards(clicked.append) if card.name == "study-each_run")
    drawn = [y for mark in card.draw().marks if getattr(mark, "handles", False) for y in mark.y]
    card.on_click(4, 0, 0)
    (opened,) = clicked
    assert opened.changed() == {"seed": 21, "noise_m": 4, "offset_m": 2}
    assert drawn[4] == plain_error_m(21, 4, 2)
    assert "have changed" not in panel.state(opened)["text"]
    assert "have changed" in panel.state(opened.replace(offset_m=3))["text"]

    name, content = panel.export(88, 100)()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        runs = list(csv.DictReader(archive.read("runs.csv").decode().splitlines()))
        assert "offset_m = 2" in archive.read("session.toml").decode()
        assert "figures/error_m-mean.csv" in archive.namelist()
    assert (name, float(runs[4]["methods.plain.error_m"])) == ("toy-study.zip", drawn[4])


def test_more_runs_keep_the_earlier_ones_and_other_settings_do_not(open_panel, tmp_path):
    panel, settings = open_panel(runs="2"), ToySettings(diary=str(tmp_path / "diary"))
    finish(panel, settings)
    panel.set("runs", "3")
    finish(panel, settings)
    assert sorted(seeds_started(tmp_path / "diary")) == [0, 1, 2]
    state = finish(panel, settings.replace(refused_seed=1))
    assert (state["text"], state["bad"]) == (
        "All 3 runs are done. 1 failed: This seed is refused.",
        True,
    )


def test_a_short_study_is_not_starved_by_a_long_one(open_panel, tmp_path):
    long, settings = open_panel(runs="10000"), ToySettings(pause_s=0.05)
    long.start(settings)
    wait_until(lambda: "left" in long.state(settings)["text"])
    assert finish(open_panel(runs="5"), settings)["progress"] == 1
    assert 0 < long.state(settings)["progress"] < 0.1


def test_closing_a_page_frees_the_workers_in_mid_run(open_panel, tmp_path):
    diary, endless = tmp_path / "diary", open_panel()
    endless.start(ToySettings(pause_s=600, diary=str(diary)))
    wait_until(lambda: diary.exists() and len(seeds_started(diary)) == 2)
    endless.close()
    assert finish(open_panel(runs="8"), ToySettings())["progress"] == 1


def test_the_number_of_studies_is_bounded(open_panel, monkeypatch):
    monkeypatch.setattr(shared, "MOST_STUDIES", 1)
    first, settings = open_panel(), ToySettings(pause_s=600)
    first.start(settings)
    wait_until(lambda: "0 of 20" in first.state(settings)["text"])
    assert "try again shortly" in finish(open_panel(), settings)["text"]


def test_the_form_refuses_files_and_too_many_runs(open_panel):
    with pytest.raises(SettingError, match="first_sweep must be one of"):
        open_panel(first_sweep="recording")
    panel = open_panel(runs="10000", first_sweep="shape")
    assert panel.state(ToySettings())["bad"]
    with pytest.raises(SettingError, match="20,000 runs at 2 points"):
        panel.start(ToySettings())


@pytest.mark.parametrize("name", registry.LAB_NAMES)
def test_suggested_values_are_a_sweep_from_anywhere_in_a_range(name):
    lab = registry.lab(name).settings
    for setting in sweepable(lab):
        field = lab.field(setting)
        for value in (field.default, *getattr(field, "bounds", ())):
            assert len(parse_sweep(lab, setting, suggested_values(field, value)).values) > 1


def test_the_copied_command_does_the_pages_study(open_panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = open_panel(runs="2", first_sweep="noise_m", first_values="1:4:2")
    words = shlex.split(panel.command(ToySettings(seed=20, offset_m=2)))[1:]
    assert main([*words, "--format", "none", "--workers", "1"]) == 0
    rows = csv.DictReader((tmp_path / "toy-study/runs.csv").read_text().splitlines())
    assert [float(row["methods.plain.error_m"]) for row in rows] == [
        plain_error_m(seed, noise_m, 2) for noise_m in (1, 4) for seed in (20, 21)
    ]


@pytest.mark.parametrize("name", registry.LAB_NAMES)
def test_no_two_settings_to_sweep_share_a_label(name):
    labels = sweepable(registry.lab(name).settings).values()
    assert len(set(labels)) == len(labels)

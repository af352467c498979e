import errno
import json
import os
import statistics

import pytest

from gnss_workbench.app import registry
from gnss_workbench.app.cli import main
from gnss_workbench.app.export.writing import OutputError
from gnss_workbench.app.studies import cluster
from gnss_workbench.app.studies.folder import claimed
from gnss_workbench.app.studies.journal import Journal
from gnss_workbench.app.studies.outcome import flattened
from support.toy_lab import plain_error_m


def test_a_row_a_run_with_the_same_seeds_at_every_point(study, rows):
    assert study("--runs 3 --set seed=10 --sweep noise_m=2,0.5 --sweep offset_m=-1:1:3") == 0
    expected = [
        (run, 10 + run, noise, offset, plain_error_m(10 + run, noise, offset))
        for noise in (0.5, 2.0)
        for offset in (-1, 0, 1)
        for run in range(3)
    ]
    columns = "run", "seed", "noise_m", "offset_m", "methods.plain.error_m"
    assert [tuple(float(row[name]) for name in columns) for row in rows()] == expected
    assert {(row["pair"], row["error"]) for row in rows()} == {("1 2", "")}


def test_statistics_paired_differences_and_figures_are_written(study, rows, tmp_path):
    assert study("--runs 8 --format svg,html") == 0
    errors = [plain_error_m(seed) for seed in range(8)]
    plain = rows("statistics.csv")[0]
    assert (plain["figure"], plain["method"], plain["runs"]) == ("error_m", "plain", "8")
    # Student's t for 7 degrees of freedom, from a table.
    half = 2.3646 * statistics.stdev(errors) / 8**0.5
    assert float(plain["ci95_high"]) == pytest.approx(statistics.mean(errors) + half, abs=1e-4)
    # The noise is common to both methods, so pairing removes it.
    (paired,) = rows("differences.csv")
    assert (paired["method"], paired["reference"], paired["runs_below"]) == ("better", "plain", "8")
    assert [float(paired["ci95_low"]), float(paired["ci95_high"])] == pytest.approx([-0.25] * 2)
    assert "Better" in (tmp_path / "out/figures/error_m-mean.svg").read_text()
    assert "seeds 0 to 7" in (tmp_path / "out/figures/error_m.html").read_text()


def test_failed_runs_are_recorded_and_the_rest_go_on(study, rows, tmp_path, capsys):
    words = "--runs 5 --set refused_seed=1 --set faulty_seed=3", "--set", f"diary={tmp_path}/diary"
    assert study(*words) == 0
    assert [row["error"] for row in rows()] == [
        *("", "This seed is refused.", "", "ZeroDivisionError: division by zero", "")
    ]
    assert rows("statistics.csv")[0]["runs"] == "3"
    assert "2 of 5 runs failed" in capsys.readouterr().err
    assert study(*words) == study(*words, "--retry-failed") == 0
    started = [line.split()[0] for line in (tmp_path / "diary").read_text().splitlines()]
    assert sorted(started) == list("0112334")
    assert len(rows()) == 5


def test_a_study_in_which_every_run_fails_is_bad_input_and_can_be_corrected(study, rows, capsys):
    assert study("--runs 1 --set refused_seed=0") == 2
    assert "Every run failed. This seed is refused." in capsys.readouterr().err
    assert study("--runs 2") == 0
    assert [row["error"] for row in rows()] == ["", ""]


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ("--runs 2 --sweep offset_m=1,2 --set noise_m=3", "its noise_m is 1.0, not 3.0"),
        ("--runs 2 --sweep offset_m=1,3", "it sweeps offset_m=1,2"),
        ("--runs 3 --sweep offset_m=1,2", "it has 2 runs, not 3. Give --extend"),
        ("--runs 1 --sweep offset_m=1,2 --extend", "it has 2 runs, not 1"),
    ],
)
def test_another_study_is_refused_and_nothing_is_touched(study, tmp_path, capsys, other, cause):
    assert study("--runs 2 --sweep offset_m=1,2") == 0
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert study(other) == 2
    assert f"holds another study: {cause}" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_extending_does_only_the_new_runs(study, rows, tmp_path):
    assert study("--runs 2 --sweep offset_m=1,2") == 0
    assert study("--runs 3 --sweep offset_m=1,2 --extend") == 0
    assert len((tmp_path / "out/runs.jsonl").read_text().splitlines()) == 6
    errors = [plain_error_m(seed, 1, offset) for offset in (1, 2) for seed in range(3)]
    assert [float(row["methods.plain.error_m"]) for row in rows()] == errors


def test_a_folder_of_format_1_resumes_also_after_a_torn_line(study, rows, tmp_path):
    """The manifest lacks most settings, as one does that is older than they are."""
    (tmp_path / "out").mkdir()
    (tmp_path / "out/study.json").write_text(
        '{"format": 1, "version": "0.1.0", "kind": "study", "lab": "toy", "runs": 3,'
        ' "sweeps": {}, "settings": {"seed": "0", "noise_m": "2.0"}, "files": {}}'
    )
    saved = '{"number":1,"values":{"methods.plain.error_m":99.0},"error":"","seconds":0.1}\n'
    (tmp_path / "out/runs.jsonl").write_text(saved * 2 + '{"number":2,"values":{"meth')
    for _ in range(2):
        assert study("--runs 3 --set noise_m=2") == 0
        errors = [float(row["methods.plain.error_m"]) for row in rows()]
        assert errors == [plain_error_m(0, 2), 99.0, plain_error_m(2, 2)]
    assert len((tmp_path / "out/runs.jsonl").read_text().splitlines()) == 5


def test_a_file_counts_by_its_content_and_its_text_stays_text(study, rows, tmp_path, capsys):
    for name, text in {"a.txt": "=1+1", "moved.txt": "=1+1", "b.txt": "other"}.items():
        (tmp_path / name).write_text(text)
    assert study("--runs 1 --set", f"recording={tmp_path}/a.txt") == 0
    assert rows()[0]["label"] == "'=1+1"
    assert study("--runs 1 --set", f"recording={tmp_path}/moved.txt") == 0
    assert study("--runs 1 --set", f"recording={tmp_path}/b.txt") == 2
    assert "its recording is not the same file" in capsys.readouterr().err


def test_files_can_be_swept(study, rows, tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        (tmp_path / name / "same-name.txt").write_text(name)
    paths = f"{tmp_path}/a/same-name.txt,{tmp_path}/b/same-name.txt"
    assert study("--runs 1 --sweep", f"recording={paths}") == 0
    assert [row["label"] for row in rows()] == ["a", "b"]


def test_a_folder_in_use_or_with_files_of_others_is_refused(study, tmp_path, capsys):
    with claimed(tmp_path / "out", []):
        assert study("--runs 1") == 2
    assert "Another process is running a study" in capsys.readouterr().err
    (tmp_path / "out/runs.csv").write_text("mine")
    assert study("--runs 1") == 2
    assert (tmp_path / "out/runs.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--runs 0", "at least 1 run"),
        ("--runs 2000000", "a study holds 1,000,000"),
        ("--runs 1 --sweep nose_m=1,2", "Did you mean 'noise_m'?"),
        ("--runs 1 --sweep noise_m", "NAME=V1,V2"),
        ("--runs 1 --sweep noise_m=", "has no values"),
        ("--runs 1 --sweep noise_m=1,1.0", "twice"),
        ("--runs 1 --sweep noise_m=1,nan", "from 0 to 100"),
        ("--runs 1 --sweep noise_m=1:2", "FIRST:LAST:COUNT"),
        ("--runs 1 --sweep noise_m=0:2:3:log", "ends above 0"),
        ("--runs 1 --sweep seed=1,2", "seed cannot be swept"),
        ("--runs 1 --sweep noise_m=1 --sweep noise_m=2", "swept twice"),
        ("--runs 1 --sweep noise_m=1 --sweep offset_m=2 --sweep shape=flat", "one or two"),
        ("--runs 1 --set recording=absent.txt", "Cannot read absent.txt"),
        ("--runs 1 --workers 2", "leave it out with --scheduler"),
        ("--runs 1 --scheduler nonsense", "no scheduler address"),
        ("--runs 1 --scheduler=", "no scheduler address"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_folder(study, tmp_path, capsys, words, cause):
    assert study(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert not (tmp_path / "out").exists()


def test_a_sweep_without_effect_and_a_wrong_merit_are_pointed_out(study, rows, capsys):
    assert study("--runs 1 --sweep shape=flat,round --merit eror_m") == 2
    told = capsys.readouterr().err
    assert "shape has no effect" in told
    assert "Did you mean 'error_m'?" in told
    assert [row["shape"] for row in rows()] == ["flat", "round"]


@pytest.mark.parametrize("name", registry.LAB_NAMES)
def test_a_row_is_the_summary_of_the_same_run_done_alone(name, scheduler, tmp_path):
    words = f"study {name} --runs 2 --set seed=4 --format csv --scheduler {scheduler} --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    saved = map(json.loads, (tmp_path / "runs.jsonl").read_text().splitlines())
    by_number = {outcome["number"]: outcome["values"] for outcome in saved}
    assert by_number[1] == flattened(registry.lab(name).solve(seed=5).summary)
    assert by_number[0] != by_number[1]


def test_a_sample_reaches_workers_that_lack_it(data, scheduler, tmp_path, rows):
    words = f"study raps --runs 1 --set sample=berlin --format none --scheduler {scheduler} --out"
    assert main([*words.split(), str(tmp_path / "out")]) == 0
    assert rows()[0]["epochs"] == "1375"


@pytest.mark.parametrize("name", ["runs.csv", "statistics.csv", "figures/error_m-mean.csv"])
@pytest.mark.parametrize("option", ["--set", "--sweep"])
def test_a_study_never_replaces_its_input(study, tmp_path, capsys, name, option):
    outside, inside = tmp_path / "recording.txt", tmp_path / "out" / name
    outside.write_text("mine")
    assert study("--runs 2", option, f"recording={outside}") == 0
    inside.parent.mkdir(exist_ok=True)
    outside.replace(inside)
    assert study("--runs 2 --format csv", option, f"recording={inside}") == 2
    assert "would replace the input" in capsys.readouterr().err
    assert inside.read_text() == "mine"


def test_runs_that_lack_newer_figures_are_kept_and_pointed_out(study, rows, tmp_path, capsys):
    assert study("--runs 2") == 0
    journal = tmp_path / "out/runs.jsonl"
    saved = [json.loads(line) for line in journal.read_text().splitlines()]
    for outcome in saved:
        del outcome["values"]["methods.better.error_m"]
    journal.write_text("".join(f"{json.dumps(outcome)}\n" for outcome in saved))
    assert study("--runs 5 --extend --format svg") == 0
    assert "2 runs lack figures" in capsys.readouterr().err
    assert [row["runs"] for row in rows("statistics.csv")[:2]] == ["5", "3"]


def test_a_full_disk_names_the_journal_and_the_cure(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left")

    with Journal(tmp_path / "out/runs.jsonl") as journal:
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(OutputError, match=r"runs\.jsonl: No space left\. Free some space"):
            journal.sync()


def test_a_local_cluster_that_does_not_start_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "START_TIMEOUT_S", 0)
    monkeypatch.setattr(cluster, "ADDRESS_FILE", "never written")
    with cluster.Cluster(workers=1) as local, pytest.raises(cluster.ClusterError, match="within 0"):
        local.connect()

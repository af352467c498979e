"""Real processes, killed in mid-study."""

import json
import os
import signal

import psutil
import pytest

from support.dask_processes import DaskProcesses, alive, wait_until
from support.toy_lab import plain_error_m

# Refuses and notes any socket that is not on loopback, in every process of a study.
GUARD = """
import sys

def guard(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        address = arguments[1]
        if isinstance(address, tuple):
            with open({log!r}, "a") as log:
                print(address[0], file=log)
            if address[0] not in ("127.0.0.1", "::1"):
                raise OSError("not loopback")

sys.addaudithook(guard)
"""


def lines(path):
    return path.read_text().split("\n")[:-1] if path.exists() else []


def assert_whole(tmp_path, rows, runs):
    """Nothing lost, and nothing counted twice."""
    found = [(int(row["seed"]), float(row["methods.plain.error_m"])) for row in rows()]
    assert found == [(seed, plain_error_m(seed)) for seed in range(runs)]
    assert rows("statistics.csv")[0]["runs"] == str(runs)
    saved = [json.loads(line)["number"] for line in lines(tmp_path / "out/runs.jsonl")]
    assert sorted(saved) == list(range(runs))


def test_one_of_two_workers_is_killed_and_neither_shares_the_disk(start_study, tmp_path, rows):
    diary, recording = tmp_path / "diary", tmp_path / "recording.txt"
    recording.write_text("shipped")
    with DaskProcesses(tmp_path / "cluster") as cluster:
        study = start_study(
            "--runs 60 --set pause_s=0.1 --set recording=recording.txt",
            *("--set", f"diary={diary}", "--scheduler", cluster.address),
        )
        # The workers join after the study has begun, and after its file is gone.
        wait_until((tmp_path / "out/runs.jsonl").exists)
        recording.unlink()
        victim, survivor = cluster.add_worker(), cluster.add_worker()
        pids = {str(victim.pid), str(survivor.pid)}
        wait_until(lambda: {line.split()[1] for line in lines(diary)} == pids)
        victim.kill()
        assert len(lines(tmp_path / "out/runs.jsonl")) < 60
        assert study.wait(120) == 0
    assert_whole(tmp_path, rows, 60)
    assert {row["label"] for row in rows()} == {"shipped"}
    assert not list((tmp_path / "cluster/worker-2").rglob("recording.txt"))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_leaves_no_process_and_resumes(
    start_study, study, tmp_path, rows, stop, status
):
    (tmp_path / "sitecustomize.py").write_text(GUARD.format(log=str(tmp_path / "sockets")))
    words = "--runs 60 --set pause_s=0.04"
    first = start_study(words, "--workers", "1", pythonpath=[tmp_path])
    wait_until(lambda: len(lines(tmp_path / "out/runs.jsonl")) >= 3)
    children = psutil.Process(first.pid).children(recursive=True)
    # A terminal signals the whole group.
    os.killpg(first.pid, stop)
    told = first.communicate(timeout=60)[1]
    assert first.returncode == status
    assert "Traceback" not in told
    wait_until(lambda: not any(map(alive, children)))
    assert len(children) >= 2
    assert set(lines(tmp_path / "sockets")) <= {"127.0.0.1", "::1"}
    assert "127.0.0.1" in lines(tmp_path / "sockets")
    assert 1 <= len(rows()) < 60
    assert study(words) == 0
    assert_whole(tmp_path, rows, 60)


def test_a_run_that_kills_its_worker_is_recorded_and_takes_no_other_with_it(
    start_study, rows, monkeypatch
):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    assert start_study("--runs 5 --set fatal_seed=1 --workers 1").wait(120) == 0
    assert ["worker died" in row["error"] for row in rows()] == [False, True, False, False, False]


def test_a_lost_scheduler_is_one_message_and_fails_no_run(start_study, tmp_path, rows):
    with DaskProcesses(tmp_path / "cluster") as cluster:
        cluster.add_worker()
        study = start_study("--runs 999 --set pause_s=0.05 --scheduler", cluster.address)
        wait_until(lambda: lines(tmp_path / "out/runs.jsonl"))
        cluster.scheduler.kill()
        told = study.communicate(timeout=120)[1]
    assert study.returncode == 2
    assert told.endswith(
        "resumes.\ngnss-workbench: The connection to the Dask scheduler was lost.\n"
    )
    assert "Traceback" not in told
    assert {row["error"] for row in rows()} == {""}

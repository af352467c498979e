"""Studies of the default clusters scenario, through the real command, and the cost of a task."""

import functools
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.measure import Row, report
from gnss_workbench.app import registry
from gnss_workbench.app.studies.cluster import Cluster
from gnss_workbench.app.studies.dispatch import Dispatch
from gnss_workbench.app.studies.journal import read_journal
from gnss_workbench.app.studies.plan import Plan
from gnss_workbench.app.studies.results import Results

LAB = "clusters"
RUNS = 1000
FEW_RUNS = 100
# Rates are taken after these, when every worker has started and loaded its kernels.
WARM_RUNS = 20
EMPTY_TASKS = 2000
MEMORY_NOISE_SHARE = 0.03


@dataclass(frozen=True)
class Watched:
    """`arrived_s[n]` and `client_bytes[n]` were taken when `n` runs were saved."""

    total_s: float
    arrived_s: list[float]
    client_bytes: list[int]
    row_bytes: float

    @property
    def run_s(self) -> float:
        return (self.arrived_s[FEW_RUNS] - self.arrived_s[WARM_RUNS]) / (FEW_RUNS - WARM_RUNS)


def measure() -> Iterator[Row]:
    loop_s = _plain_loop_run_s()
    one, two = _watch_study(FEW_RUNS, workers=1), _watch_study(RUNS, workers=2)
    yield Row(
        f"Study: {RUNS:,} default {LAB} runs on two workers, the whole command",
        f"{two.total_s:.0f} s, the first run after {two.arrived_s[1]:.1f} s",
        f"plain loop {RUNS * loop_s:.0f} s (from {WARM_RUNS} runs)",
        "≤ 300 s",
        two.total_s <= 300,
    )
    speed_up = one.run_s / two.run_s
    yield Row(
        f"Study: two workers against one, runs {WARM_RUNS} to {FEW_RUNS}",
        f"{speed_up:.2f} × ({1 / two.run_s:.1f} runs/s)",
        f"one worker {1 / one.run_s:.1f} runs/s",
        "≥ 1.7 ×",
        speed_up >= 1.7,
    )
    # The peak before the last runs; after them the command builds its tables.
    early, late = two.client_bytes[FEW_RUNS], max(two.client_bytes[: RUNS - 5])
    rows = (RUNS - FEW_RUNS) * two.row_bytes
    yield Row(
        f"Study: client's memory from {FEW_RUNS} to {RUNS:,} runs",
        f"{early / 1e6:.1f} to {late / 1e6:.1f} MB",
        f"the rows take {rows / 1e6:.1f} MB",
        f"flat but for the rows (within {100 * MEMORY_NOISE_SHARE:.0f} %)",
        late - rows <= early * (1 + MEMORY_NOISE_SHARE),
    )
    wall_s, scheduler_s, client_s = _empty_task_costs_s()
    yield Row(
        f"Study: overhead of a task, over {EMPTY_TASKS:,} empty ones",
        f"{1e3 * wall_s:.1f} ms; CPU {1e3 * scheduler_s:.2f} ms in the scheduler, "
        f"{1e3 * client_s:.2f} ms in the client",
        f"a {LAB} run {1e3 * loop_s:.0f} ms",
    )
    yield Row(
        f"Study: workers that would saturate the scheduler with {LAB} runs (run ÷ CPU a task)",
        f"about {loop_s / scheduler_s:.0f}; the client at {loop_s / client_s:.0f}",
    )


def _plain_loop_run_s() -> float:
    lab = registry.lab(LAB)
    _ = lab.solve(seed=WARM_RUNS).summary
    start = time.perf_counter()
    for seed in range(WARM_RUNS):
        _ = lab.solve(seed=seed).summary
    return (time.perf_counter() - start) / WARM_RUNS


def _watch_study(runs: int, workers: int) -> Watched:
    arrived_s: list[float] = []
    client_bytes: list[int] = []
    with tempfile.TemporaryDirectory() as folder:
        journal = Path(folder, "runs.jsonl")
        words = f"-m gnss_workbench.app study {LAB} --runs {runs} --workers {workers} --out"
        start = time.perf_counter()
        quiet = subprocess.DEVNULL
        study = psutil.Popen([sys.executable, *words.split(), folder], stdout=quiet, stderr=quiet)
        while study.poll() is None:
            saved = journal.read_bytes().count(b"\n") if journal.exists() else 0
            if (new := saved + 1 - len(arrived_s)) > 0:
                arrived_s += [time.perf_counter() - start] * new
                client_bytes += [study.memory_info().rss] * new
            time.sleep(0.02 if saved < FEW_RUNS else 0.1)
        total_s = time.perf_counter() - start
        tracemalloc.start()
        lab = registry.lab(LAB)
        results = Results(Plan(lab, lab.settings(), runs), read_journal(journal))
        row_bytes = tracemalloc.get_traced_memory()[0] / runs
        tracemalloc.stop()
    if study.returncode or len(results) < runs or results.failures:
        raise RuntimeError(f"The study failed: {words}")
    return Watched(total_s, arrived_s, client_bytes, row_bytes)


def _empty_task_costs_s() -> list[float]:
    """A task's wall time, and its CPU time in the scheduler and in the client."""
    with Cluster(workers=2) as cluster:
        client = cluster.connect()
        client.wait_for_workers(2)

        def clocks_after(tasks: int) -> list[float]:
            dispatch = Dispatch(client, lambda number: functools.partial(dict, number=number))
            for _ in dispatch.outcomes(range(tasks)):
                pass
            scheduler_s = client.run_on_scheduler(lambda: time.process_time())
            return [time.perf_counter(), scheduler_s, time.process_time()]

        before, after = clocks_after(50), clocks_after(EMPTY_TASKS)
    return [(end - start) / EMPTY_TASKS for start, end in zip(before, after, strict=True)]


if __name__ == "__main__":
    report(measure())

"""What the benchmarks share. Each module has `measure() -> Iterator[Row]`."""

import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One figure beside its peer's from the same run; `met` is None where there is no target."""

    what: str
    ours: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def median_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """Median wall time of `work`, after one call to warm it."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(rows: Iterable[Row]) -> None:
    """Print a Markdown table, a line as soon as it is measured."""
    print("| What | Ours | Peer | Target | Met |\n|---|---|---|---|---|")
    for row in rows:
        met = {True: "yes", False: "**no**", None: ""}[row.met]
        print(f"| {row.what} | {row.ours} | {row.peer} | {row.target} | {met} |", flush=True)

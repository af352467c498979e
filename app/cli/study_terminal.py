"""A study's progress, warnings and means in a terminal."""

import sys
from collections.abc import Generator, Iterable
from contextlib import closing

from tqdm import tqdm

from ...engine.lab import Note
from ...layouts.charts import Table
from ...layouts.wording import format_number
from ..studies.dispatch import Dispatch
from ..studies.outcome import Outcome
from .terminal import print_notes

# A log file gets a new bar now and then, not ten a second.
LOG_INTERVAL_S = 10.0
WORKER_START_S = 5.0


def with_progress(
    dispatch: Dispatch, numbers: Iterable[int], title: str, done: int, total: int
) -> Generator[list[Outcome]]:
    """`dispatch.outcomes(numbers)`, with `done` of `total` runs finished before."""
    interval_s = 0.1 if sys.stderr.isatty() else LOG_INTERVAL_S
    failed, shown = 0, ""
    bar = tqdm(
        desc=title, initial=done, total=total, unit="run", mininterval=interval_s, miniters=0
    )
    with bar, closing(dispatch.outcomes(numbers)) as batches:
        for batch in batches:
            yield batch
            failed += sum(bool(outcome.error) for outcome in batch)
            note = f"{failed} failed" if failed else ""
            waiting = not dispatch.threads and bar.format_dict["elapsed"] > WORKER_START_S
            note = "waiting for a worker" if waiting else note
            bar.set_postfix_str(note, refresh=waiting and note != shown)
            bar.update(len(batch))
            shown = note


def warn(text: str) -> None:
    """Print a warning on standard error."""
    print_notes([Note(text, warning=True)])


def print_table(table: Table) -> None:
    """Print it in aligned columns."""
    rows = [table.headers, *([format_number(cell) for cell in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"{table.message}\n" if table.message else "")

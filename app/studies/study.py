"""A study that saves its runs in a folder as they arrive, and resumes from there."""

import contextlib
import socket
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from ...layouts.export.csv_text import rows_csv
from ..cli.study_terminal import with_progress
from ..export.writing import OutputError, check_not_inputs, write_file
from ..sessions.bundles import SESSION_FILE
from .cluster import Cluster
from .dispatch import Dispatch
from .folder import (
    ANOTHER_FOLDER,
    LOCK,
    MANIFEST,
    claimed,
    difference,
    plan_manifest,
    write_manifest,
)
from .inputs import Inputs
from .journal import Journal, read_journal
from .plan import Plan
from .report import DIFFERENCES, FIGURES, RUNS, STATISTICS
from .results import Results

JOURNAL = "runs.jsonl"
# Rewriting the table of runs takes at most this share of the time.
TABLE_SHARE = 0.02


class SavedStudy:
    """Made by `open_study`. `keep` are the input files, which nothing may replace."""

    def __init__(self, folder: Path, inputs: Inputs, results: Results, keep: list[str]) -> None:
        self.folder, self.results, self.keep = folder, results, keep
        self._inputs = inputs

    def finish(self, cluster: Cluster) -> None:
        """Do the missing runs. However this ends, every run that arrived is in the journal."""
        results, plan = self.results, self.results.plan
        if len(results) == plan.size:
            return
        shipment = self._inputs.shipment()
        dispatch = Dispatch(cluster.connect(), self._inputs.call, shipment)
        batches = with_progress(dispatch, results.missing(), plan.lab.name, len(results), plan.size)
        due = 0.0
        with Journal(self.folder / JOURNAL) as journal, contextlib.closing(batches):
            try:
                for batch in batches:
                    journal.add(batch)
                    results.add(batch)
                    if batch and (start := time.monotonic()) > due:
                        self._checkpoint(journal)
                        due = start + max(1.0, (time.monotonic() - start) / TABLE_SHARE)
            finally:
                self._checkpoint(journal)

    def _checkpoint(self, journal: Journal) -> None:
        journal.sync()
        table = self.results.table()
        # Windows cannot replace a file that a spreadsheet has open; the runs go on meanwhile.
        with contextlib.suppress(OutputError):
            write_file(self.folder / RUNS, rows_csv(table.headers, table.rows), overwrite=True)


@contextlib.contextmanager
def open_study(
    plan: Plan, folder: Path, extend: bool = False, other_inputs: Collection[str] = ()
) -> Iterator[SavedStudy]:
    """Begin or resume. With `extend`, the folder may hold the same study with fewer runs.

    `other_inputs` are files beyond the plan's that must not be replaced.
    """
    inputs = Inputs(plan, f"{socket.gethostname()}:{folder.absolute()}")
    wanted = plan_manifest(plan, inputs.checksums)
    names = (JOURNAL, RUNS, STATISTICS, DIFFERENCES, SESSION_FILE, FIGURES)
    keep = [*inputs.checksums, *other_inputs]
    check_not_inputs((folder / name for name in (*names, MANIFEST, LOCK)), keep)
    with claimed(folder, names) as saved:
        refusal = _refusal(saved, wanted, plan, extend) if saved else ""
        if saved and refusal:
            # A study with no good run gives way, so that a mistyped setting can be put right.
            outcomes = read_journal(folder / JOURNAL)
            if saved.get("kind") != "study" or any(not outcome.error for outcome in outcomes):
                raise OutputError(f"{folder} holds another study: {refusal}")
            (folder / JOURNAL).unlink(missing_ok=True)
            (folder / RUNS).unlink(missing_ok=True)
        if not saved or refusal or saved["runs"] != plan.runs:
            write_manifest(folder, wanted)
        outcomes = (item for item in read_journal(folder / JOURNAL) if 0 <= item.number < plan.size)
        results = Results(plan, outcomes)
        if len(results.failures) == len(results):
            results.forget_failures()
        yield SavedStudy(folder, inputs, results, keep)


def _refusal(saved: Mapping[str, Any], wanted: Mapping[str, Any], plan: Plan, extend: bool) -> str:
    try:
        if cause := difference(saved, wanted, plan):
            return f"{cause}. {ANOTHER_FOLDER}"
        if saved["runs"] == plan.runs or (extend and saved["runs"] < plan.runs):
            return ""
        way_on = "Give --extend to add runs to it." if saved["runs"] < plan.runs else ANOTHER_FOLDER
    except (KeyError, TypeError, AttributeError):
        return f"its study.json is damaged. {ANOTHER_FOLDER}"
    return f"it has {saved['runs']} runs, not {plan.runs}. {way_on}"

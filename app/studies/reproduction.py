"""A paper's experiments, run resumably in a folder, and its figures and comparisons from them."""

import contextlib
import dataclasses
import functools
import json
import os
from collections.abc import Sequence
from pathlib import Path

from ...engine.errors import WorkbenchError
from ...engine.lab.experiment import Comparison, Experiment
from ...layouts.export.csv_text import rows_csv
from ...layouts.lab_layout import Paper
from ...layouts.papers.page import HEADING, Reproduced, RunCount, papers_page
from ..cli.study_terminal import with_progress
from ..export.writing import OutputError, write_file, write_files
from .cluster import Cluster
from .dispatch import Dispatch
from .folder import ANOTHER_FOLDER, claimed, write_manifest
from .journal import Journal, read_journal
from .outcome import Outcome
from .report import Files, Printing

PAGE = "papers.md"
RECORD = "comparisons.json"
COMPARISONS = "comparisons.csv"
JOURNALS = "runs"


def reproduce(
    lab: str, paper: Paper, folder: Path, cluster: Cluster, full: bool, printing: Printing
) -> Reproduced:
    """Quick runs are the first of the full ones, so one folder serves both."""
    manifest = {"kind": "reproduction", "lab": lab}
    with claimed(folder, (JOURNALS, RECORD, COMPARISONS)) as saved:
        if saved is None:
            write_manifest(folder, manifest)
        elif {key: saved.get(key) for key in manifest} != manifest:
            raise OutputError(f"{folder} holds another study. {ANOTHER_FOLDER}")
        resumed = (folder / JOURNALS).exists()

        def results(afresh: bool) -> tuple[Reproduced, Files]:
            outcomes = {
                experiment.name: _finish(lab, experiment, folder, cluster, full, afresh)
                for experiment in paper.experiments
            }
            return _evaluate(lab, paper, outcomes, printing)

        try:
            record, files = results(afresh=False)
        except KeyError:
            if not resumed:
                raise
            # Runs that an earlier version saved lack a value that the figures now use.
            record, files = results(afresh=True)
        if not (folder / RECORD).exists():
            for name in (name for name in files if os.path.lexists(folder / name)):
                raise OutputError(
                    f"{folder} holds a {name} that no study wrote. Move it; the runs are saved."
                )
        write_files(folder, files, overwrite=True)
    return record


def _evaluate(
    lab: str, paper: Paper, outcomes: dict[str, list[Outcome]], printing: Printing
) -> tuple[Reproduced, Files]:
    samples = {
        name: [outcome.values for outcome in done if not outcome.error]
        for name, done in outcomes.items()
    }
    files: Files = {}
    figures = paper.figures(samples)
    for figure in figures:
        files |= printing.files(figure.name, figure.title, figure.content)
    counts = [_count(experiment, outcomes[experiment.name]) for experiment in paper.experiments]
    titles = {figure.name: figure.title for figure in figures}
    record = Reproduced(lab, paper.citation, counts, titles, paper.comparisons(samples))
    headers = [field.name for field in dataclasses.fields(Comparison)]
    files[COMPARISONS] = rows_csv(headers, map(dataclasses.astuple, record.comparisons))
    files[RECORD] = json.dumps(dataclasses.asdict(record), indent=1)
    return record, files


def check_page(folder: Path) -> None:
    """Refuse a folder in which the page would replace something else."""
    page = folder / PAGE
    if page.exists() and not page.read_bytes().startswith(HEADING.encode()):
        raise OutputError(f"{page} exists and is not the page of comparisons. {ANOTHER_FOLDER}")


def write_page(folder: Path, labs: Sequence[str]) -> Path:
    """Of every lab that was reproduced into this folder, now or earlier."""
    paths = (folder / lab / RECORD for lab in labs)
    records = [_read_record(path) for path in paths if path.exists()]
    write_file(folder / PAGE, papers_page(records), overwrite=True)
    return folder / PAGE


def _finish(
    lab: str, experiment: Experiment, folder: Path, cluster: Cluster, full: bool, afresh: bool
) -> list[Outcome]:
    path = folder / JOURNALS / f"{experiment.name}.jsonl"
    # Failed runs are tried again.
    done = {outcome.number: outcome for outcome in read_journal(path) if not outcome.error}
    # A quick call must not replace figures that the full counts made.
    full = full or experiment.full_runs - 1 in done
    count = experiment.full_runs if full else experiment.quick_runs
    missing = [number for number in range(count) if afresh or number not in done]
    if missing:
        dispatch = Dispatch(cluster.connect(), functools.partial(functools.partial, experiment.run))
        title = f"{lab} {experiment.name}"
        batches = with_progress(dispatch, missing, title, count - len(missing), count)
        with Journal(path) as journal, contextlib.closing(batches):
            for batch in batches:
                journal.add(batch)
                done |= {outcome.number: outcome for outcome in batch}
            journal.sync()
    outcomes = [done[number] for number in range(count)]
    if outcomes and all(outcome.error for outcome in outcomes):
        raise WorkbenchError(f"Every run of {lab}'s {experiment.name} failed. {outcomes[0].error}")
    return outcomes


def _count(experiment: Experiment, outcomes: list[Outcome]) -> RunCount:
    errors = [outcome.error for outcome in outcomes if outcome.error]
    reason = errors[0] if errors else ""
    return RunCount(experiment.name, len(outcomes), experiment.full_runs, len(errors), reason)


def _read_record(path: Path) -> Reproduced:
    try:
        saved = json.loads(path.read_bytes())
        counts = [RunCount(**count) for count in saved.pop("counts")]
        comparisons = [Comparison(**comparison) for comparison in saved.pop("comparisons")]
        return Reproduced(counts=counts, comparisons=comparisons, **saved)
    except (ValueError, TypeError, KeyError, AttributeError):
        raise OutputError(f"{path} is damaged; reproduce {path.parent.name} again.") from None

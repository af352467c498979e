"""Repeat a lab over many seeds, and sweep one or two settings.

Run i has the lab's seed plus i, at every point of the sweeps. Finished runs are saved in DIR as
they arrive, and the same command resumes an interrupted study.
"""

import argparse
import sys
from typing import TYPE_CHECKING

from ...engine.errors import SettingError, WorkbenchError, did_you_mean
from .. import registry
from . import options, study_options

if TYPE_CHECKING:
    from ...layouts.studies.figures import StudyView
    from ..studies.results import Results

MOST_PRINTED_ROWS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings_arguments(parser)
    add = parser.add_argument
    add("--runs", metavar="N", type=int, required=True, help="seeds to try at each point")
    add(
        "--sweep",
        metavar="NAME=V1,V2",
        action="append",
        default=[],
        help="values of a setting, or FIRST:LAST:COUNT[:log]; may be given twice",
    )
    study_options.add_arguments(parser, "svg (default), png, pdf, csv, html")
    add("--merit", metavar="NAME", action="append", help="figure to draw; may be repeated")
    add("--reference", metavar="METHOD", default="", help="draw differences from this method")
    add("--log", action="store_true", help="draw on a logarithmic scale")
    add("--extend", action="store_true", help="add runs to the same study in DIR")
    add("--retry-failed", action="store_true", help="do the runs that failed again")


def execute(arguments: argparse.Namespace) -> int:
    from ..export.writing import write_files
    from ..sessions import session_text
    from ..sessions.bundles import SESSION_FILE
    from ..studies.cluster import Cluster
    from ..studies.folder import defaults_in
    from ..studies.plan import Plan, parse_sweeps
    from ..studies.report import RUNS, table_files, view_files
    from ..studies.study import open_study
    from .study_terminal import print_table, warn

    lab, folder = registry.lab(arguments.lab), arguments.out
    printing = study_options.printing(arguments)
    session = options.chosen_session(arguments)
    if not arguments.session:
        given = options.parse_assignments(lab.settings, arguments.set)
        as_begun = session.of(lab.name).replace(**defaults_in(folder, lab.settings) | given)
        session = session.with_settings(lab.name, as_begun)
    sweeps = parse_sweeps(lab.settings, arguments.sweep)
    plan = Plan(lab, session.of(lab.name), arguments.runs, sweeps)
    for warning in plan.warnings():
        warn(warning)
    cluster = Cluster(arguments.scheduler, arguments.workers)
    with open_study(plan, folder, arguments.extend, session.inputs()) as study:
        results = study.results
        if arguments.retry_failed:
            results.forget_failures()
        try:
            with cluster:
                study.finish(cluster)
        except (KeyboardInterrupt, WorkbenchError):
            if results:
                saved = f"{len(results):,} of {plan.size:,} runs are saved"
                print(f"{saved}; the same command resumes.", file=sys.stderr)
            raise
        if len(results.failures) == plan.size:
            raise WorkbenchError(f"Every run failed. {results.commonest_failure()}")
        files = table_files(results, registry.layout(lab.name).methods)
        files[SESSION_FILE] = session_text(session, folder)
        write_files(folder, files, overwrite=True, keep=study.keep)
        for view in _views(results, arguments):
            write_files(folder, view_files(view, printing), overwrite=True, keep=study.keep)
            print_table(view.table(MOST_PRINTED_ROWS))
    if lacking := results.lacking_figures():
        warn(
            f"{lacking:,} runs lack figures that later ones have, as when an earlier version "
            "saved them. The statistics count the runs that have each figure."
        )
    for problem in results.method_problems():
        warn(problem)
    if results.failures:
        count = f"{len(results.failures):,} of {plan.size:,} runs"
        warn(f"{count} failed and are left out of the means. {results.commonest_failure()}")
    print(f"{plan.size:,} {'run is' if plan.size == 1 else 'runs are'} in {folder / RUNS}.")
    return 0


def _views(results: "Results", arguments: argparse.Namespace) -> list["StudyView"]:
    from ...layouts.studies.figures import StudyView
    from ...layouts.studies.merits import merits

    ensemble = results.ensemble()
    found = merits(ensemble.columns, registry.layout(arguments.lab).methods)
    methods = {series.method: None for merit in found.values() for series in merit.series}
    names = arguments.merit or list(found)[:1]
    wanted = [("figure of merit", name, list(found)) for name in names]
    wanted += [("method", arguments.reference, list(methods))] if arguments.reference else []
    for kind, name, known in wanted:
        if name not in known:
            raise SettingError(
                f"The runs are saved, but there is no {kind} '{name}'."
                + (did_you_mean(name, known) or f" There are {', '.join(filter(None, known))}.")
            )
    return [StudyView.of(ensemble, found[n], arguments.reference, log=arguments.log) for n in names]

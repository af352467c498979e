"""Make the papers' figures and tables again, and set their numbers beside ours.

Without --full it does a few runs of each experiment, which shows the figures but settles little.
Finished runs are saved in DIR as they arrive, and the same command resumes.
"""

import argparse
import sys

from ...engine.errors import SettingError
from .. import registry
from . import study_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "labs", metavar="LAB", nargs="*", help=f"{', '.join(registry.LAB_NAMES)} (default: all)"
    )
    parser.add_argument("--full", action="store_true", help="do the papers' full run counts")
    study_options.add_arguments(parser, "svg (default), png, pdf, csv")


def execute(arguments: argparse.Namespace) -> int:
    from ..studies.cluster import Cluster
    from ..studies.reproduction import check_page, reproduce, write_page
    from .study_terminal import warn

    folder, printing = arguments.out, study_options.printing(arguments)
    if "html" in printing.formats:
        raise SettingError("The papers' figures come as svg, png, pdf or csv, not as html.")
    papers = {lab: registry.paper(lab) for lab in arguments.labs or registry.LAB_NAMES}
    check_page(folder)
    with Cluster(arguments.scheduler, arguments.workers) as cluster:
        for lab, paper in papers.items():
            try:
                record = reproduce(lab, paper, folder / lab, cluster, arguments.full, printing)
            except KeyboardInterrupt:
                print("Finished runs are saved; the same command resumes.", file=sys.stderr)
                raise
            page = write_page(folder, registry.LAB_NAMES)
            for count in record.counts:
                if count.failed:
                    warn(f"{count.failed:,} runs of {count.experiment} failed. {count.reason}")
            verdicts = "{} agree, {} differ, {} not comparable".format(*record.tally)
            print(
                f"{lab} ({'full' if record.full else 'quick'} run counts): {verdicts}", flush=True
            )
    print(f"The comparisons are in {page}.")
    return 0

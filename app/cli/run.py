"""Run a lab once and print its summary; with --out, save its tables and figures."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path

from ...layouts.export.size import ONE_COLUMN, Size
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_settings_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="write the summary, session, tables and figures"
    )
    parser.add_argument(
        "--format",
        metavar="LIST",
        default="svg",
        help="of the figures: svg (default), png, pdf, csv (the numbers plotted), "
        "html (one interactive report), or none",
    )
    parser.add_argument(
        "--width-mm",
        metavar="MM",
        type=float,
        default=ONE_COLUMN.width_mm,
        help="printed width of a figure (default %(default)g)",
    )
    parser.add_argument(
        "--dpi", type=int, default=ONE_COLUMN.dpi, help="resolution of PNG (default %(default)s)"
    )
    options.add_overwrite_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ..export import exports, writing
    from ..runs import finish
    from . import terminal

    lab, folder, overwrite = arguments.lab, arguments.out, arguments.overwrite
    formats = exports.parse_formats(arguments.format)
    size = Size(arguments.width_mm, arguments.dpi)
    # What a method of one's own prints must not get into the summary.
    with redirect_stdout(sys.stderr):
        session = options.chosen_session(arguments)
    for name in (assignment.partition("=")[0].strip() for assignment in arguments.set):
        if name in session.of(lab).changed() and not session.of(lab).applies(name):
            print(f"Warning: {name} has no effect with these settings.", file=sys.stderr)
    if folder:
        foreseen = exports.foreseen_files(lab, formats)
        writing.check_writable(folder, foreseen, overwrite=overwrite, keep=session.inputs())
    with terminal.progress_bar() as show, redirect_stdout(sys.stderr):
        run = finish(session, lab, with_pins=bool(folder and formats), on_progress=show)
    if folder:
        images = len(run.figures) * len(set(formats) & set(exports.IMAGE_FORMATS))
        with terminal.counting_printer(images) as printer:
            files = exports.run_files(run, formats, size, folder=folder, printer=printer)
        writing.write_files(folder, files, overwrite=overwrite, keep=session.inputs())
    terminal.print_notes(run.notes)
    if arguments.json:
        sys.stdout.write(exports.summary_json(run))
    else:
        print(terminal.summary_text(run.summary))
        if folder:
            print(f"\nWrote {len(files)} files to {folder}.")
    return 0

"""Arguments that `study` and `reproduce` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ...layouts.export.size import ONE_COLUMN, Size

if TYPE_CHECKING:
    from ..studies.report import Printing

MOST_WORKERS = 1024


def add_arguments(parser: argparse.ArgumentParser, formats: str) -> None:
    """The folder, the cluster and the figures' form; `formats` words the choices."""
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="where runs are saved and resumed")
    add("--workers", metavar="N", type=_workers, help="local processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    add("--format", metavar="LIST", default="svg", help=f"of the figures: {formats}, or none")
    add(
        "--width-mm",
        metavar="MM",
        type=float,
        default=ONE_COLUMN.width_mm,
        help="printed width of a figure (default %(default)g)",
    )
    add("--dpi", type=int, default=ONE_COLUMN.dpi, help="resolution of PNG (default %(default)s)")


def printing(arguments: argparse.Namespace) -> "Printing":
    """How the arguments want figures written."""
    from ..export.exports import parse_formats
    from ..studies.report import Printing

    return Printing(parse_formats(arguments.format), Size(arguments.width_mm, arguments.dpi))


def _workers(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MOST_WORKERS:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number from 1 to {MOST_WORKERS}")
    return int(text)

"""Tell what kind each file is, and what it holds."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+")
    parser.add_argument("--json", action="store_true", help="print a list, one object a file")


def execute(arguments: argparse.Namespace) -> int:
    from ...engine.formats.inspection import inspect_file
    from ...engine.lab.patterns import expanded

    reports = [inspect_file(path) for name in arguments.files for path in expanded(name)]
    if arguments.json:
        print(json.dumps([report.as_dict() for report in reports], indent=2))
    else:
        print("\n\n".join("\n".join(report.lines()) for report in reports))
    return 0

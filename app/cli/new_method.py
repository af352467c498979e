"""Write a working method of your own for a lab, to start from."""

import argparse
from pathlib import Path

from ...engine.assets import ASSETS
from ...engine.errors import SettingError
from .. import registry
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lab", metavar="LAB", help=", ".join(registry.LAB_NAMES))
    parser.add_argument("--out", metavar="FILE", type=Path, help="default: LAB_method.py")
    options.add_overwrite_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    from ..export.writing import write_file

    lab = registry.lab(arguments.lab).name
    example, path = ASSETS / "methods" / f"{lab}.py", arguments.out or Path(f"{lab}_method.py")
    if not example.is_file():
        raise SettingError(f"The {lab} lab takes no methods of your own.")
    write_file(path, example.read_text(encoding="utf-8"), overwrite=arguments.overwrite)
    print(f"Wrote {path}. Open it with 'gnss-workbench --plugin {path}'; each save reruns it.")
    return 0

"""Arguments that several commands share."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...engine.errors import SettingError
from .. import registry

if TYPE_CHECKING:
    from ...engine.lab.settings import Settings
    from ..sessions import Session


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    """LAB, `--session`, `--set` and `--plugin`."""
    parser.add_argument("lab", metavar="LAB", help=", ".join(registry.LAB_NAMES))
    parser.add_argument(
        "--session", metavar="FILE", type=Path, help="start from a saved session (.toml or .zip)"
    )
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        action="append",
        default=[],
        help="change a setting; a list is comma-separated; may be repeated",
    )
    add_plugin_argument(parser)


def add_plugin_argument(parser: argparse.ArgumentParser) -> None:
    """`--plugin`, whose files go to `plugins.load_files`."""
    parser.add_argument(
        "--plugin",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="run the methods that this Python file defines too; may be repeated",
    )


def add_overwrite_argument(parser: argparse.ArgumentParser) -> None:
    """`--overwrite`, for commands that write files."""
    parser.add_argument("--overwrite", action="store_true", help="replace files that exist")


def chosen_session(arguments: argparse.Namespace) -> "Session":
    """The session file, or the defaults, with LAB open and `--set` applied to it."""
    from ..plugins import load_files
    from ..sessions import Session, open_session

    load_files(arguments.plugin)
    changes = parse_assignments(registry.lab(arguments.lab).settings, arguments.set)
    session = Session()
    if arguments.session:
        session = open_session(arguments.session, lab=arguments.lab, replaced=changes)
    return session.with_settings(arguments.lab, session.of(arguments.lab).replace(**changes))


def parse_assignments(settings: type["Settings"], assignments: Iterable[str]) -> dict[str, Any]:
    """Values from NAME=VALUE. The last one of a name counts, but lists of files add up."""
    from ...engine.lab.fields import Files

    values: dict[str, Any] = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise SettingError(f"--set takes NAME=VALUE, not '{assignment}'.")
        name = name.strip()
        field = settings.field(name)
        value = field.parse(text)
        if isinstance(field, Files):
            earlier = values.get(name, ()) if field.many and value else ()
            value = field.clean([*earlier, *value])
        values[name] = value
    return values

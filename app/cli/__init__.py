"""The `gnss-workbench` command.

Each command is a module with `add_arguments(parser)` and `execute(arguments) -> int`, and its
docstring is its help. `--help` imports them all, so each imports NumPy only inside `execute`.
"""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from ...engine.errors import WorkbenchError, did_you_mean
from ..registry import LAB_NAMES
from ..version import version

PROGRAM = "gnss-workbench"
COMMANDS = ("serve", "run", "study", "reproduce", "inspect", "new-method")
BAD_INPUT = 2
INTERRUPTED = 130
READER_GONE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    # Small matrices gain nothing from BLAS threads. This must precede the import of NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A legacy console has no Greek letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        status: int = arguments.execute(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return READER_GONE
    except WorkbenchError as error:
        return _refuse(str(error))
    except MemoryError:
        return _refuse("There is not enough memory. Choose a smaller run, or close other programs.")
    except OSError as error:
        return _refuse(_describe(error))
    return status


def parse(words: Sequence[str]) -> argparse.Namespace:
    return _parser().parse_args(_with_command(words))


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise WorkbenchError(f"{message[0].upper()}{message[1:]}. See '{self.prog} --help'.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=PROGRAM,
        description="Run GNSS estimators on a simulation or on your own recordings. "
        "Without a command, open the dashboard.",
        epilog=f"The labs are {', '.join(LAB_NAMES)}.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {version()}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f".{name.replace('-', '_')}", __package__)
        text = (module.__doc__ or "").strip()
        command = commands.add_parser(
            name,
            help=text.partition("\n")[0],
            description=text,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    return parser


def _with_command(words: Sequence[str]) -> list[str]:
    """`serve` may be left out."""
    first = words[0] if words else ""
    if first in (*COMMANDS, "-h", "--help", "--version"):
        return list(words)
    if re.fullmatch(r"[^\W\d]+(-\w+)?", first) and not Path(first).is_file():
        hint = f" Did you mean 'run {first}'?" if first in LAB_NAMES else ""
        raise WorkbenchError(
            f"There is no command '{first}'; the commands are {', '.join(COMMANDS)}."
            + (hint or did_you_mean(first, COMMANDS))
        )
    return ["serve", *words]


def _describe(error: OSError) -> str:
    from ...engine.lab.resources import cause_and_cure

    if error.filename:
        return f"{error.filename}: {cause_and_cure(error)}"
    try:
        sys.stdout.flush()
    except OSError:
        _drop_output()
        return f"Cannot write the standard output: {cause_and_cure(error)}"
    return cause_and_cure(error)


def _drop_output() -> None:
    """Python flushes standard output again on exit, and would complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _refuse(message: str) -> int:
    print(f"{PROGRAM}: {message}", file=sys.stderr)
    return BAD_INPUT

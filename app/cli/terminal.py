"""A run's progress, notes and summary in a terminal."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from ...engine.lab import Note, Result
from ...layouts.charts import Chart, Table
from ...layouts.export.size import Size
from ...layouts.wording import format_number
from ..export.exports import Printer
from ..export.print_process import print_here


@contextmanager
def progress_bar() -> Iterator[Callable[[Result], None]]:
    """Shown on standard error if that is a terminal, and wiped at the end."""
    shape = "{percentage:3.0f}% |{bar:24}| {elapsed} {desc}"
    with tqdm(total=1.0, bar_format=shape, disable=None, leave=False, miniters=0) as bar:

        def show(result: Result) -> None:
            bar.n = min(max(result.progress, 0.0), 1.0)
            bar.set_description_str(_harmless(result.stage), refresh=False)
            bar.update(0)

        yield show


@contextmanager
def counting_printer(images: int) -> Iterator[Printer]:
    """Draws images under a progress bar like a run's."""
    with tqdm(total=images, desc="Drawing", unit="image", disable=None, leave=False) as bar:

        def draw(content: Chart | Table, extension: str, title: str, size: Size) -> bytes:
            image = print_here(content, extension, title, size)
            bar.update()
            return image

        yield draw


def print_notes(notes: Iterable[Note]) -> None:
    """Print them on standard error, without control characters."""
    for note in notes:
        print(f"{'Warning' if note.warning else 'Note'}: {_harmless(note.text)}", file=sys.stderr)


def summary_text(summary: Mapping[str, Any]) -> str:
    """Plain values a line each; a table for each group of like entries, such as the methods."""
    blocks: list[list[list[str]]] = [[]]
    for name, value in summary.items():
        if isinstance(value, dict) and value and all(isinstance(v, dict) for v in value.values()):
            keys = dict.fromkeys(key for entry in value.values() for key in entry)
            rows = [[key, *(_cell(entry.get(key)) for entry in value.values())] for key in keys]
            blocks.append([[name, *value], *rows])
        elif isinstance(value, dict):
            blocks[0] += [[f"{name}.{key}", _cell(item)] for key, item in value.items()]
        else:
            blocks[0].append([name, _cell(value)])
    return "\n\n".join(_aligned(rows) for rows in blocks if rows)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        shown = " ".join(map(_cell, value[:12]))
        return shown if len(value) <= 12 else f"{shown} … ({len(value)} in all)"
    if isinstance(value, bool):
        return str(value).lower()
    return _harmless(format_number(value))


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def _harmless(text: str) -> str:
    """Names from files must not reach the terminal as escape sequences."""
    return "".join(letter if letter.isprintable() else " " for letter in text)

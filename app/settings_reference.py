"""Prints docs/settings.md."""

import sys

from ..engine.lab.fields import Field, Files, Request
from . import registry

INTRODUCTION = """\
# Settings

These names serve `--set`, `--sweep`, links, [sessions](sessions.md) and [Python](python.md).
The page folds away those marked †.

Made by `make docs`.
"""
HEADER = "| Name | In the page | Default | Allowed | Meaning |\n|---|---|---|---|---|"


def reference() -> str:
    """Every lab's settings as Markdown, grouped as the page groups them."""
    blocks = [INTRODUCTION.rstrip()]
    for lab in registry.LAB_NAMES:
        groups: dict[str, list[str]] = {}
        for field in registry.lab(lab).settings.fields().values():
            groups.setdefault(field.about.group or "Other", []).append(_row(field))
        blocks.append(f"## {lab}")
        for group, rows in groups.items():
            blocks += [f"### {group}", "\n".join([HEADER, *rows])]
    return "\n\n".join(blocks) + "\n"


def _row(field: Field) -> str:
    default = field.format(field.default)
    allowed = field.allowed().removeprefix("a number from ").removeprefix("one of ")
    if isinstance(field, Files):
        allowed += f" ({', '.join(field.kinds)})"
    label = field.label + " (a button)" * isinstance(field, Request) + " †" * field.about.advanced
    cells = [f"`{field.name}`", label, f"`{default}`" if default else "none", allowed, field.doc]
    return "| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in cells) + " |"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())

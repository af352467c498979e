"""Prints docs/api.md, from the docstrings of the public names."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ..engine.lab import Lab, Note, Result
from ..engine.lab.settings import Settings
from .registry import LAB_NAMES
from .runs import Run

PACKAGE = __package__.removesuffix(".app")
INTRODUCTION = """\
# API reference

The names that [stay in later releases](development.md#what-stays-stable). [Python](python.md) shows
them in use, and [settings](settings.md) lists each lab's settings.

Made by `make docs`.
"""
# The members that stay, of the types that the public functions hand out.
RETURNED = {
    Run: ("summary", "tables", "figures", "notes", "settings"),
    Lab: ("name", "settings", "run", "solve"),
    Result: ("progress", "summary", "tables", "notes"),
    Note: ("text", "warning"),
    Settings: ("values", "changed", "replace"),
}


def reference() -> str:
    """The public modules' names as Markdown, and then the types that they hand out."""
    blocks = [INTRODUCTION.rstrip()]
    for name in ("app", "engine.errors", *(f"engine.{lab}" for lab in LAB_NAMES)):
        module = import_module(f"{PACKAGE}.{name}")
        blocks += [f"## `{module.__name__}`", _doc(module)]
        errors = [key for key in vars(module) if key.endswith("Error")]
        for key in getattr(module, "__all__", errors):
            blocks += _entry(key, getattr(module, key))
    blocks.append("## What they return")
    for kind in RETURNED:
        blocks += _entry(kind.__name__, kind)
    return "\n\n".join(blocks) + "\n"


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if isinstance(value, Lab):
        yield f'The `Lab` named "{value.name}".'
        return
    source = textwrap.dedent(inspect.getsource(value))
    node = ast.parse(source).body[0]
    if isinstance(node, ast.FunctionDef):
        yield from (f"```text\n{_signature(node)}\n```", _doc(node))
        return
    assert isinstance(node, ast.ClassDef)
    yield _doc(node)
    # Of a lab's result and settings, only what every lab's has is public.
    if not any(value is not base and issubclass(value, base) for base in (Result, Settings)):
        members = _members(node, source.splitlines())
        public = (line for key, line in members if key in RETURNED.get(value, [key]))
        yield from filter(None, ["\n".join(public)])


def _members(node: ast.ClassDef, lines: list[str]) -> Iterator[tuple[str, str]]:
    """Each one's name and list item. A field is explained by the comment at its line's end."""
    for member in node.body:
        if isinstance(member, ast.AnnAssign):
            name, words = ast.unparse(member.target), lines[member.lineno - 1].partition("  # ")[2]
            shown = f"{name}: {ast.unparse(member.annotation)}"
        elif isinstance(member, ast.FunctionDef):
            name, words = member.name, " ".join((ast.get_docstring(member) or "").split())
            is_property = any("property" in ast.unparse(each) for each in member.decorator_list)
            shown = name if is_property else _signature(member)
        else:
            continue
        if not name.startswith("_"):
            yield name, f"- `{shown}` {words}".rstrip()


def _signature(node: ast.FunctionDef) -> str:
    arguments = ast.unparse(node.args).removeprefix("self").removeprefix("cls").lstrip(", ")
    return f"{node.name}({arguments}) -> {ast.unparse(node.returns or ast.Constant(None))}"


def _doc(source: Any) -> str:
    is_node = isinstance(source, ast.FunctionDef | ast.ClassDef)
    text = ast.get_docstring(source) if is_node else inspect.getdoc(source)
    if not text:
        raise ValueError(f"{getattr(source, 'name', source)} is public, and has no docstring.")
    return text


if __name__ == "__main__":
    sys.stdout.buffer.write(reference().encode())

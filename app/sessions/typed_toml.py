"""TOML as people type it."""

import re
import tomllib
from typing import Any

import tomli_w

from ...engine.errors import InputError
from ...engine.formats.sheets import decode_text
from .completeness import check_end_mark, check_first_settings

MAX_BYTES = 4_000_000
MAX_REPAIRS = 20
ASSIGNMENT = re.compile(r"\s*([\w.]+)\s*=\s*([^\[{#\s].*?)\s*(?:\s#.*)?")
# tomllib's memory grows with the square of the number of parts in a dotted key.
DEEP_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){300}""")
LONGEST_TYPED_LINE = 2000
QUOTES = "\"'“”„‘’"


def read_toml(data: bytes, name: str) -> dict[str, Any]:
    """The document. A title or code fence is skipped; a value that is not TOML is kept as text."""
    if len(data) > MAX_BYTES:
        raise InputError(f"{name} is not a session: it is over {MAX_BYTES // 10**6} MB.")
    text = decode_text(data, name)
    check_end_mark(text, name)
    document = _parse(text, name)
    check_first_settings(text, document, name)
    return document


def _parse(text: str, name: str) -> dict[str, Any]:
    if DEEP_KEY.search(text):
        raise _too_deep(name)
    lines = text.split("\n")
    for repairs in range(MAX_REPAIRS + 1):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            found = re.search(r"at line (\d+)", str(error))
            row = min(int(found[1]), len(lines)) - 1 if found else len(lines) - 1
            repaired = _repaired(lines, row)
            if repaired in (None, lines[row]) or repairs == MAX_REPAIRS:
                shown = f": {lines[row].strip()[:60]!r}" if lines[row].strip() else ""
                raise InputError(f"{name} is not a session in TOML. {error}{shown}.") from None
            lines[row] = repaired or ""
        except (RecursionError, ValueError):
            break
    raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is not a session: a value is too long or nested too deeply.")


def _repaired(lines: list[str], row: int) -> str | None:
    line = lines[row].replace("\u00a0", " ")
    if line != lines[row]:
        return line
    if line.startswith("```"):
        return ""
    if len(line) > LONGEST_TYPED_LINE:
        return None
    if assignment := ASSIGNMENT.fullmatch(line):
        key, text = assignment.groups()
        if text[0] in QUOTES and text[-1] in QUOTES:
            text = text[1:-1]
        return key + tomli_w.dumps({"_": text}).removeprefix("_").rstrip("\n")
    is_first = not any(map(str.strip, lines[:row]))
    has_body = any("=" in later for later in lines[row + 1 :])
    return "" if is_first and has_body and not re.search(r"[=\[\]]", line) else None

"""Lines that repeat a run in a shell or in Python, in a folder that holds its files.

`names` gives, for the path of an upload, the name that the file has on the user's machine. Any
other file goes by the last part of its path, unless it shares that with another.
"""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...engine.lab.ensemble import Sweep
from ...engine.lab.fields import Files
from ...engine.lab.settings import Settings
from .. import plugins

Names = Mapping[str, str] | None


def as_command(lab: str, settings: Settings, *, shell: str = "posix", names: Names = None) -> str:
    """The `run` command, quoted for the `shell`: "posix" or "powershell"."""
    return _line(["run", lab, *_plugins(settings), *_assignments(settings, names)], shell)


def as_study_command(
    lab: str,
    settings: Settings,
    runs: int,
    sweeps: Sequence[Sweep],
    *,
    shell: str = "posix",
    names: Names = None,
) -> str:
    """The `study` command, quoted as by `as_command`."""
    words = ["study", lab, "--runs", str(runs), *_plugins(settings), *_assignments(settings, names)]
    for sweep in sweeps:
        words += ["--sweep", f"{sweep.name}={','.join(map(sweep.field.format, sweep.values))}"]
    return _line([*words, "--out", f"{lab}-study"], shell)


def as_python(lab: str, settings: Settings, *, names: Names = None) -> str:
    """A script that prints the run's summary."""
    changes = (f"{name}={value!r}" for name, value in _changed(settings, names).items())
    files = [f"runpy.run_path({name!r})\n" for name in plugins.file_names(settings.methods)]
    return (
        ("import runpy\n\n" if files else "")
        + "from gnss_workbench.app import solve\n\n"
        + "".join(files)
        + f"run = solve({', '.join([repr(lab), *changes])})\n"
        "print(run.summary)\n"
    )


def _line(words: list[str], shell: str) -> str:
    quote = {"posix": shlex.quote, "powershell": _powershell_word}[shell]
    return " ".join(["gnss-workbench", *map(quote, words)])


def _powershell_word(word: str) -> str:
    """Unquoted, a comma makes a list. Curly quotes end a string as straight ones do."""
    if re.fullmatch(r"[\w=.-]+", word, re.ASCII):
        return word
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"


def _plugins(settings: Settings) -> Iterator[str]:
    for name in plugins.file_names(settings.methods):
        yield from ("--plugin", name)


def _assignments(settings: Settings, names: Names) -> Iterator[str]:
    for name, value in _changed(settings, names).items():
        yield from ("--set", f"{name}={settings.field(name).format(value)}")


def _changed(settings: Settings, names: Names) -> dict[str, Any]:
    changed = settings.changed()
    roles = [name for name in changed if isinstance(settings.field(name), Files)]
    paths = {path for role in roles for path in changed[role]}
    counts = Counter(Path(path).name for path in paths)
    known = {path: Path(path).name for path in paths if counts[Path(path).name] == 1}
    known |= names or {}
    return changed | {role: [known.get(path, path) for path in changed[role]] for role in roles}

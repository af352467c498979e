"""The folder of a study: whose it is, and that only one process works in it."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import locket

from ...engine.errors import SettingError
from ...engine.lab.fields import Field, Files
from ...engine.lab.settings import Settings
from ..export.writing import OutputError, check_writable, write_file
from ..version import version
from .plan import Plan

FORMAT = 1
MANIFEST = "study.json"
LOCK = ".lock"
ANOTHER_FOLDER = "Choose another folder with --out."


@contextlib.contextmanager
def claimed(folder: Path, names: Iterable[str]) -> Iterator[dict[str, Any] | None]:
    """Lock the folder and give its manifest. Without one, none of `names` may be there yet."""
    check_writable(folder, [])
    if not (folder / MANIFEST).exists():
        for name in names:
            if os.path.lexists(Path(os.path.realpath(folder)) / name):
                raise OutputError(f"{folder} holds a {name} that no study wrote. {ANOTHER_FOLDER}")
    folder.mkdir(parents=True, exist_ok=True)
    # The system releases this lock when its process dies, so it is never stale.
    lock = locket.lock_file(str(folder.resolve() / LOCK), timeout=0)
    try:
        lock.acquire()
    except locket.LockError:
        raise OutputError(f"Another process is running a study in {folder}.") from None
    try:
        yield _read_manifest(folder / MANIFEST)
    finally:
        lock.release()


def write_manifest(folder: Path, manifest: Mapping[str, Any]) -> None:
    """Write the folder's `study.json`."""
    write_file(folder / MANIFEST, manifest_text(manifest), overwrite=True)


def manifest_text(manifest: Mapping[str, Any]) -> str:
    return json.dumps({"format": FORMAT, "version": version(), **manifest}, indent=2) + "\n"


def plan_manifest(plan: Plan, checksums: Mapping[str, str]) -> dict[str, Any]:
    """Everything that decides a study's numbers. A file counts by its content, not its path."""

    def text(field: Field, value: Any) -> str:
        if isinstance(field, Files):
            return ",".join(f"sha256:{checksums[path]}" for path in value)
        return field.format(value)

    sweeps = {s.name: [text(s.field, value) for value in s.values] for s in plan.sweeps}
    settings = {
        name: text(field, getattr(plan.settings, name))
        for name, field in plan.settings.fields().items()
        if name not in sweeps
    }
    files = {Path(path).name: f"sha256:{checksum}" for path, checksum in checksums.items()}
    head = {"kind": "study", "lab": plan.lab.name, "runs": plan.runs}
    if plan.fingerprints:
        head["methods"] = plan.fingerprints
    return {**head, "sweeps": sweeps, "settings": settings, "files": files}


def difference(saved: Mapping[str, Any], wanted: Mapping[str, Any], plan: Plan) -> str:
    """The first way in which a saved study is not the wanted one, but for its number of runs."""
    if saved.get("kind") != wanted["kind"]:
        return "it reproduces the papers"
    if saved["lab"] != wanted["lab"]:
        return f"its lab is {saved['lab']}"
    saved_methods, methods = saved.get("methods", {}), plan.fingerprints
    for key in {**saved_methods, **methods}:
        if key not in methods:
            return f"it has the method '{key}', which is not loaded; give its file with --plugin"
        if key not in saved_methods:
            return f"it ran without the method '{key}'"
        if saved_methods[key] != methods[key]:
            return f"the file of the method '{key}' has changed since"
    fields = plan.settings.fields()
    saved_sweeps = [
        (name, [_as_today(fields.get(name), text) for text in texts])
        for name, texts in saved["sweeps"].items()
    ]
    if saved_sweeps != list(wanted["sweeps"].items()):
        swept = (f"{name}={','.join(values)}" for name, values in saved["sweeps"].items())
        return f"it sweeps {' and '.join(swept)[:200] or 'nothing'}"
    for name, now in wanted["settings"].items():
        field = fields[name]
        # A setting that is newer than the study had its default.
        then = _as_today(field, saved["settings"].get(name, field.format(field.default)))
        if then != now and isinstance(field, Files):
            return f"its {name} is not the same file"
        if then != now:
            return f"its {name} is {then[:60] or 'empty'}, not {now[:60] or 'empty'}"
    return ""


def defaults_in(folder: Path, kind: type[Settings]) -> dict[str, Any]:
    """The lab's former defaults that a study in the folder ran with, if an earlier release did."""
    with contextlib.suppress(OutputError, OSError, KeyError, TypeError):
        manifest = _read_manifest(folder / MANIFEST) or {}
        saved = manifest["settings"]
        if set(kind.fields()) - {*saved, *manifest["sweeps"]}:
            former = kind.former_defaults.items()
            return {
                n: old for n, old in former if n in saved and saved[n] == kind.field(n).format(old)
            }
    return {}


def _as_today(field: Field | None, text: str) -> str:
    """A saved value as this version would write it."""
    with contextlib.suppress(SettingError):
        if field is not None and not isinstance(field, Files):
            return field.format(field.parse(text))
    return text


def _read_manifest(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT
    except (ValueError, TypeError, KeyError):
        raise OutputError(f"{path} does not describe a study. {ANOTHER_FOLDER}") from None
    if newer:
        raise OutputError(f"{path} is from a newer GNSS Workbench; upgrade to resume it.")
    return manifest

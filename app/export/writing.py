"""Writing files: never half of one, never over an input, and over another only when asked."""

import contextlib
import os
import secrets
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from ...engine.errors import WorkbenchError
from ...engine.lab.resources import cause_and_cure


class OutputError(WorkbenchError):
    """A file cannot be written, or would replace one."""


def check_writable(
    folder: Path, names: Iterable[str], *, overwrite: bool = False, keep: Collection[str] = ()
) -> None:
    """Refuse now what `write_files` would refuse later. Creates nothing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise OutputError(f"Cannot write into {folder}: {nearest} is not a folder.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise OutputError(f"Cannot write into {folder}: permission denied.")
    # Resolved, since new/.. is a folder that exists as soon as new is made.
    real = Path(os.path.realpath(folder))
    taken = [folder / name for name in names if os.path.lexists(real / name)]
    check_not_inputs(taken, keep)
    for path in taken:
        if path.is_dir():
            raise OutputError(f"Cannot write {path}: it is a folder.")
    if taken and not overwrite:
        raise _exists(taken[0])


def check_not_inputs(targets: Iterable[Path], inputs: Collection[str]) -> None:
    """Refuse a target that is one of the `inputs`, under whichever name or link."""
    known = {_identity(path): path for path in inputs}
    for target in targets:
        if (identity := _identity(target)) and identity in known:
            raise OutputError(
                f"Cannot write {target}: that would replace the input {known[identity]}. Choose "
                "another folder."
            )


def write_files(
    folder: Path,
    files: Mapping[str, bytes | str],
    *,
    overwrite: bool = False,
    keep: Collection[str] = (),
) -> None:
    """Write all of `files`, by name, or none of them if the disk fills. Text becomes UTF-8.

    The files in `keep` are never replaced, not even with `overwrite`.
    """
    check_writable(folder, files, overwrite=overwrite, keep=keep)
    drafts: dict[Path, Path] = {}
    target = folder
    try:
        for name, content in files.items():
            target = folder / name
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{secrets.token_hex(8)}.part")
            with drafts[target].open("xb") as stream:
                stream.write(content.encode() if isinstance(content, str) else content)
                stream.flush()
                os.fsync(stream.fileno())
        for target, draft in drafts.items():
            _publish(draft, target, overwrite)
    except OSError as error:
        raise cannot_write(target, error) from error
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def write_file(path: Path, content: bytes | str, *, overwrite: bool = False) -> None:
    """Write one file, whole or not at all."""
    write_files(path.parent, {path.name: content}, overwrite=overwrite)


def cannot_write(path: Path, error: OSError) -> OutputError:
    """The refusal that names the file, the cause and the cure."""
    return OutputError(f"Cannot write {path}: {cause_and_cure(error)}")


def _identity(path: Path | str) -> tuple[int, int] | str | None:
    """What all names of one file share; None if there is no such file."""
    with contextlib.suppress(OSError, ValueError):
        real = Path(os.path.realpath(path))
        status = real.stat()
        # Some network drives number no files.
        return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(real)
    return None


def _publish(draft: Path, target: Path, overwrite: bool) -> None:
    if overwrite:
        draft.replace(target)
        return
    try:
        # Unlike a rename, a link fails if another program has made the file meanwhile.
        target.hardlink_to(draft)
    except OSError:
        if os.path.lexists(target):
            raise _exists(target) from None
        # Memory sticks and some network drives have no links.
        draft.replace(target)


def _exists(path: Path) -> OutputError:
    return OutputError(f"{path} already exists. Choose another place, or give --overwrite.")

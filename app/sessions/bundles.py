"""A session together with its recordings, as one zip file."""

import io
import lzma
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from ...engine.errors import InputError
from ...engine.formats.limits import (
    MAX_ARCHIVE_MEMBERS,
    MAX_PACKING_RATIO,
    MAX_UNPACKED_BYTES,
    PACKING_ALLOWANCE_BYTES,
)
from ...engine.lab.resources import cause_and_cure
from .recordings import Recording, safe_name
from .session import Session
from .typed_toml import MAX_BYTES
from .writer import recording_of, toml_text

SESSION_FILE = "session.toml"
SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
# What the zipfile module raises for a damaged or encrypted archive.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def bundle(session: Session) -> bytes:
    """The zip file. Unpacked by hand, it is a session file that finds its recordings."""
    members: dict[str, Path] = {}

    def describe(path: str) -> Recording:
        recording = recording_of(session, path)
        if not recording.sha256 or not recording.is_at(Path(path)):
            raise InputError(f"Cannot bundle {recording.name}: the file is gone.")
        member = f"recordings/{recording.sha256[:12]}/{recording.name}"
        members[member] = Path(path)
        return replace(recording, places=(member,))

    text = toml_text(session, describe)
    sizes = [len(text.encode()), *(path.stat().st_size for path in members.values())]
    _check_limits("The bundle", sizes, MAX_UNPACKED_BYTES)
    stream = io.BytesIO()
    with zipfile.ZipFile(
        stream, "w", zipfile.ZIP_DEFLATED, compresslevel=3, strict_timestamps=False
    ) as archive:
        archive.writestr(SESSION_FILE, text)
        for member, path in members.items():
            archive.write(path, member)
    return stream.getvalue()


def is_zip(start: bytes) -> bool:
    """Whether a file with these first bytes is a zip archive."""
    return start.startswith(SIGNATURES)


def bundled_session(source: Path | io.BytesIO, name: str) -> bytes:
    """The text of the session within."""
    with _opened(source, name) as archive:
        members = [member for member in _files(archive) if member.filename.endswith(".toml")]
        if len(members) > 1:
            members = [m for m in members if safe_name(m.filename) == SESSION_FILE]
        if len(members) != 1:
            raise InputError(f"{name} is not a bundle: it must hold one {SESSION_FILE}.")
        with archive.open(members[0]) as stream:
            return stream.read(MAX_BYTES + 1)


def unpack(
    source: Path | io.BytesIO,
    name: str,
    wanted: Collection[str],
    folder: Path,
    room_bytes: int = MAX_UNPACKED_BYTES,
) -> list[Path]:
    """Unpack the members with a `wanted` name as folder/<random>/<name>, all or none."""
    paths: list[Path] = []
    try:
        with _opened(source, name) as archive:
            members = [member for member in _files(archive) if safe_name(member.filename) in wanted]
            # The zipfile module reads no more than a member's stated size.
            _check_limits(name, [member.file_size for member in members], room_bytes)
            for member in members:
                paths.append(folder / secrets.token_hex(8) / safe_name(member.filename))
                paths[-1].parent.mkdir(parents=True)
                with archive.open(member) as packed, paths[-1].open("xb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
    except BaseException:
        discard(paths)
        raise
    return paths


def discard(unpacked: Collection[Path]) -> None:
    """Delete what `unpack` gave, with each file's own folder."""
    for path in unpacked:
        shutil.rmtree(path.parent, ignore_errors=True)


@contextmanager
def _opened(source: Path | io.BytesIO, name: str) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(source) as archive:
            packed_bytes = (
                source.stat().st_size if isinstance(source, Path) else len(source.getvalue())
            )
            credible_bytes = max(packed_bytes * MAX_PACKING_RATIO, PACKING_ALLOWANCE_BYTES)
            sizes = [member.file_size for member in _files(archive)]
            _check_limits(name, sizes, min(credible_bytes, MAX_UNPACKED_BYTES))
            yield archive
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot unpack {name}: {cause_and_cure(error)}") from None
    except DAMAGE:
        raise InputError(f"Cannot unpack {name}: it is damaged or has a password.") from None


def _files(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Without folders and the shadow files that macOS adds."""
    return [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/") and not member.filename.startswith("__MACOSX/")
    ]


def _check_limits(name: str, sizes: list[int], room_bytes: int) -> None:
    if len(sizes) > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"{name} holds {len(sizes)} files; the limit is {MAX_ARCHIVE_MEMBERS}.")
    if sum(sizes) > room_bytes:
        raise InputError(
            f"{name} holds {sum(sizes) / 1e6:,.0f} MB unpacked; "
            f"the limit is {room_bytes / 1e6:,.0f} MB."
        )

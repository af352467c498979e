"""A file to its plain contents: gzip, compress, bzip2, xz, zip, tar, Hatanaka, told by content."""

import bz2
import gzip
import importlib.resources
import io
import itertools
import lzma
import os
import re
import stat
import subprocess
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from ..errors import InputError, WorkbenchError
from ..lab.resources import is_disk_full
from . import limits
from .sheets.workbook import is_workbook, workbook_tables

_PIECE_BYTES = 1 << 20
_MAX_NESTING = 4
# Hatanaka's shortest value has two bytes, and RINEX gives it sixteen.
_MOST_HATANAKA_GROWTH = 8
_FOREIGN = {b"7z\xbc\xaf": "7z", b"Rar!": "RAR", b"\x28\xb5\x2f\xfd": "zstd"}
_DAMAGE = (
    OSError,
    ValueError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f": gzip.open,
    b"B": bz2.open,
    b"\xfd": lzma.open,
}


@dataclass(frozen=True)
class Member:
    """One plain file. `warnings` tell what was lost in unpacking it."""

    name: str
    data: bytes
    warnings: tuple[str, ...] = ()


class _Budget:
    """What a file may unpack to, over all its members."""

    def __init__(self, name: str, packed_bytes: int) -> None:
        self.name = name
        self.packed_bytes = packed_bytes
        self.kept_bytes = 0
        self.members = 0

    def check(self, size: int, share_read: float = 1.0) -> None:
        """Refuse `size` more bytes that have come from this share of their packed form."""
        if self.kept_bytes + size > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self.name} unpacks to more than the limit of "
                f"{limits.MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Split it."
            )
        plausible_bytes = self.packed_bytes * share_read * limits.MAX_PACKING_RATIO
        if self.kept_bytes + size > max(limits.PACKING_ALLOWANCE_BYTES, plausible_bytes):
            raise InputError(
                f"{self.name} unpacks to more than {limits.MAX_PACKING_RATIO} times its size, the "
                f"limit beyond {limits.PACKING_ALLOWANCE_BYTES / 1e6:,.0f} MB. No recording does."
            )

    def count(self, members: int, archive: str) -> None:
        if not members:
            raise InputError(f"{archive} is an empty archive.")
        self.members += members
        if self.members > limits.MAX_ARCHIVE_MEMBERS:
            raise InputError(
                f"{self.name} holds at least {self.members:,} files; the limit for an archive is "
                f"{limits.MAX_ARCHIVE_MEMBERS} members."
            )


class _Sink(io.BytesIO):
    """Collects unpacked bytes, and stops the unpacking at the limit."""

    def __init__(self, budget: _Budget, share_read: Callable[[], float] = lambda: 1.0) -> None:
        super().__init__()
        self.budget, self.share_read = budget, share_read

    def write(self, piece: bytes) -> int:  # type: ignore[override]
        self.budget.check(self.tell() + len(piece), self.share_read())
        return super().write(piece)

    def drain(self, read: Callable[[int], bytes]) -> None:
        while piece := read(_PIECE_BYTES):
            self.write(piece)


def unpack(path: Path) -> list[Member]:
    """The plain files that `path` holds: one, unless it is an archive."""
    name = printable(path.name or str(path))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{name} is {'a folder, ' if path.is_dir() else ''}not a file.")
        if status.st_size > limits.MAX_UPLOAD_BYTES:
            raise InputError(
                f"{name} has {status.st_size / 1e6:,.0f} MB; the limit is "
                f"{limits.MAX_UPLOAD_BYTES / 1e6:,.0f} MB. Pack or split it."
            )
        data = path.read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{name} was not found.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}.") from None
    return _open(Member(name, data), _Budget(name, len(data)), 0)


def printable(text: str) -> str:
    """Text from a file, safe to show on a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _open(member: Member, budget: _Budget, depth: int) -> list[Member]:
    data = member.data
    for magic, packing in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"{member.name} is packed with {packing}. Unpack it, or use zip.")
    if data.startswith(b"PK\x03\x04") or data.startswith(b"PK\x05\x06"):
        step = _unzip
    elif re.match(rb"(?s)\x1f[\x8b\x9d]|\xfd7zXZ|BZh.1AY", data):
        step = _inflate
    elif data[257:262] == b"ustar":
        step = _untar
    elif b"CRINEX VERS" in data[:100]:
        step = _expand_hatanaka
    else:
        return [member]
    if depth == _MAX_NESTING:
        raise InputError(f"{budget.name} is packed more than {_MAX_NESTING} times over.")
    try:
        inner = step(member, budget)
    except InputError:
        raise
    except (*_DAMAGE, NotImplementedError) as error:
        if is_disk_full(error):
            raise WorkbenchError(
                f"Cannot unpack {member.name}: the disk of temporary files is full. Free some "
                "space there, or name another folder in TMPDIR."
            ) from None
        raise InputError(f"{member.name} is damaged and cannot be unpacked: {error}.") from None
    # The unpacked contents take the place of what they came from.
    budget.kept_bytes += sum(len(item.data) for item in inner) - (len(data) if depth else 0)
    return [plain for item in inner for plain in _open(item, budget, depth + 1)]


def _inflate(member: Member, budget: _Budget) -> list[Member]:
    packed, warnings = io.BytesIO(member.data), member.warnings
    # Only of a file that is not in an archive does the share read tell the bytes behind it.
    whole = len(member.data) == budget.packed_bytes
    sink = _Sink(budget, lambda: packed.tell() / len(member.data) if whole else 1.0)
    if member.data.startswith(b"\x1f\x9d"):
        import ncompress

        ncompress.decompress(packed, sink)
    else:
        try:
            sink.drain(_STREAMS[member.data[:1]](packed).read1)
        except EOFError:
            if not sink.tell():
                raise
            warnings += (f"{member.name}: the packed file is cut short; read up to there.",)
    return [Member(member.name, sink.getvalue(), warnings)]


def _unzip(member: Member, budget: _Budget) -> list[Member]:
    archive = zipfile.ZipFile(io.BytesIO(member.data))
    if is_workbook(archive):
        tables = workbook_tables(member.data, member.name, budget.check)
        return [_inside(member, title, table, len(tables)) for title, table in tables.items()]
    if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
        raise InputError(f"{member.name} is an .ods or .xlsb workbook. Save it as .xlsx or CSV.")
    entries = [
        entry
        for entry in archive.infolist()
        if not entry.filename.endswith("/") and PurePosixPath(entry.filename).name[:1] != "."
    ]
    budget.count(len(entries), member.name)
    # zipfile never gives more than an entry declares.
    budget.check(sum(entry.file_size for entry in entries))
    members = []
    for entry in entries:
        if entry.flag_bits & 1:
            raise InputError(f"{member.name} needs a password. Unpack it first.")
        sink = _Sink(budget)
        with archive.open(entry) as stream:
            sink.drain(stream.read)
        members.append(_inside(member, entry.filename, sink.getvalue(), len(entries)))
    return members


def _untar(member: Member, budget: _Budget) -> list[Member]:
    with tarfile.open(fileobj=io.BytesIO(member.data), mode="r:") as archive:
        files = (e for e in archive if e.isfile() and PurePosixPath(e.name).name[:1] != ".")
        entries = list(itertools.islice(files, limits.MAX_ARCHIVE_MEMBERS + 1))
    budget.count(len(entries), member.name)
    # Sliced, not extracted, so that no member can be larger than the archive.
    return [
        _inside(member, e.name, member.data[e.offset_data : e.offset_data + e.size], len(entries))
        for e in entries
    ]


def _inside(archive: Member, path: str, data: bytes, members: int) -> Member:
    own_name = printable(PurePosixPath(path).name)
    name = archive.name if members == 1 else f"{own_name} in {archive.name}"
    return Member(name, data, archive.warnings)


def _expand_hatanaka(member: Member, budget: _Budget) -> list[Member]:
    data = member.data.removeprefix(b"\xef\xbb\xbf")
    if data.startswith(b"3.1 "):
        if (text := _expand_version_3_1(data, budget)) is not None:
            return [Member(member.name, text, member.warnings)]
        # Version 3.1 only adds picoseconds, so the older program reads what it can of the rest.
        data = b"3.0" + data[3:]
    # The package's own function has no size limit, and drops all of a file that is cut short.
    program = importlib.resources.files("hatanaka.bin") / (
        "crx2rnx.exe" if os.name == "nt" else "crx2rnx"
    )
    sink, warnings = _Sink(budget), member.warnings
    with tempfile.TemporaryFile() as packed, tempfile.TemporaryFile() as complaints:
        packed.write(data)
        packed.seek(0)
        with subprocess.Popen(
            [str(program), "-", "-s"], stdin=packed, stdout=subprocess.PIPE, stderr=complaints
        ) as process:
            assert process.stdout is not None
            try:
                sink.drain(process.stdout.read)
            except InputError:
                process.kill()
                raise
        complaints.seek(0)
        complaint = printable(" ".join(complaints.read(160).decode("latin-1").split()))
    if process.returncode:
        if b"END OF HEADER" not in sink.getvalue()[:1_000_000]:
            raise ValueError(complaint or "its Hatanaka header is incomplete")
        warnings += (
            f"{member.name}: the Hatanaka file is damaged or cut short, and epochs are lost "
            f"({complaint}).",
        )
    return [Member(member.name, sink.getvalue(), warnings)]


def _expand_version_3_1(data: bytes, budget: _Budget) -> bytes | None:
    """By sidereon, which reads a whole file or nothing. None if it is damaged, or may be large."""
    import sidereon

    try:
        budget.check(_MOST_HATANAKA_GROWTH * len(data))
        return sidereon.decode_crinex(data.decode("latin-1")).encode("latin-1")
    except (sidereon.SidereonError, ValueError):
        return None

"""Loading a session and finding its recordings: for the page, and for the command line."""

import atexit
import io
import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ...engine.formats.limits import MAX_UNPACKED_BYTES
from ...engine.lab.patterns import expanded
from . import bundles
from .reader import SavedSession, read_session
from .recordings import Recording, checksum
from .session import Session
from .typed_toml import MAX_BYTES


@dataclass(frozen=True)
class Loaded:
    """`missing` names the recordings that were not among the uploads; the session lacks them."""

    session: Session
    missing: tuple[str, ...] = ()


def load_upload(
    data: bytes, name: str, upload_folder: Path, room_bytes: int = MAX_UNPACKED_BYTES
) -> Loaded:
    """A session or bundle from the page. No path that it names is ever looked at.

    Recordings are matched against upload_folder/*/*, where a bundle's are unpacked, up to
    `room_bytes`. A failed load leaves the folder as it was.
    """
    is_bundle = bundles.is_zip(data)
    saved = read_session(
        bundles.bundled_session(io.BytesIO(data), name) if is_bundle else data, name
    )
    uploads = sorted(upload_folder.glob("*/*"), key=lambda path: -path.stat().st_mtime_ns)
    found = {recording: _among(recording, uploads) for recording in saved.recordings()}
    if is_bundle:
        # Without a checksum, the bundle's file is meant rather than an upload of the same name.
        needed = [recording for recording, path in found.items() if not (path and recording.sha256)]
        names = {recording.name for recording in needed}
        unpacked = bundles.unpack(io.BytesIO(data), name, names, upload_folder, room_bytes)
        found |= {
            recording: _among(recording, unpacked) or found[recording] for recording in needed
        }
        bundles.discard([path for path in unpacked if str(path) not in found.values()])
    missing = dict.fromkeys(recording.name for recording, path in found.items() if not path)
    return Loaded(saved.session(lambda _, recording: found[recording]), tuple(missing))


def open_session(
    path: Path | str, lab: str | None = None, replaced: Mapping[str, Any] | None = None
) -> Session:
    """A session or bundle on this machine, with its recordings found and checked.

    With `lab`, only that lab's recordings must be there, and of those not the ones that the
    `replaced` settings stand in for.
    """
    file = Path(path)
    saved = _read(file)
    given: list[Path] = []
    for role, paths in (replaced or {}).items():
        if lab in saved.labs and role in saved.labs[lab].files:
            del saved.labs[lab].files[role]
            given += map(Path, paths)
    for settings in (*saved.labs.values(), *(settings for _, settings in saved.pins)):
        for role, named in settings.files.items():
            settings.files[role] = [one for each in named for one in _matches(each, file.parent)]
    search = _Search(file, given, {recording.name for recording in saved.recordings()})
    session = saved.session(lambda owner, named: search.locate(named, lab in (None, owner)))
    return replace(session, elsewhere=search.elsewhere)


def _read(file: Path) -> SavedSession:
    try:
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the session {file}: {error.strerror}.") from None
    if bundles.is_zip(data):
        data = bundles.bundled_session(file, str(file))
    return read_session(data, str(file))


def _matches(recording: Recording, folder: Path) -> list[Recording]:
    """A typed session may name its files by a pattern."""
    if recording.sha256 or len(recording.places) != 1:
        return [recording]
    pattern = str(folder.absolute() / os.path.expanduser(recording.places[0]))  # noqa: PTH111
    if (paths := expanded(pattern)) == [pattern]:
        return [recording]
    return [Recording(Path(path).name, "", (path,)) for path in paths]


def _among(recording: Recording, paths: Iterable[Path]) -> str | None:
    """A renamed copy will do, but the one with the same name is preferred."""
    ordered = sorted(paths, key=lambda path: path.name != recording.name)
    return next((str(path) for path in ordered if recording.is_at(path)), None)


class _Search:
    """Looks for one session file's recordings on this machine."""

    def __init__(self, file: Path, given: list[Path], names: set[str]) -> None:
        self.file, self.given, self.names = file.absolute(), given, names
        self.elsewhere: dict[str, Recording] = {}
        self.unpacked: dict[Path, list[Path]] = {}

    def locate(self, recording: Recording, required: bool) -> str:
        folder = self.file.parent
        # Path's own expanduser raises for an unknown user.
        places = [folder / os.path.expanduser(place) for place in recording.places]  # noqa: PTH111
        candidates = [*places, folder / recording.name]
        if not required:
            # Another lab's file is neither read nor missed, only carried along.
            key = f"{recording.sha256 or candidates[0]}/{recording.name}"
            paths = (
                (*places, self.file) if _is_bundle(self.file) else candidates[: len(places) or 1]
            )
            self.elsewhere[key] = replace(recording, places=tuple(map(str, paths)))
            return key
        if recording.sha256:
            candidates += [Path.cwd() / recording.name, *self.given]
        found = self._in_bundle(recording, self.file) or _among(recording, candidates)
        for place in places:
            found = found or self._in_bundle(recording, place)
        if found is None:
            raise self._missing(recording, candidates)
        return found

    def _in_bundle(self, recording: Recording, bundle: Path) -> str | None:
        if bundle.name == recording.name or not _is_bundle(bundle):
            return None
        if bundle not in self.unpacked:
            folder = Path(tempfile.mkdtemp(prefix="gnss-workbench-"))
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            self.unpacked[bundle] = bundles.unpack(bundle, str(bundle), self.names, folder)
        found = _among(recording, self.unpacked[bundle])
        if found:
            self.elsewhere[found] = Recording(recording.name, checksum(Path(found)), (str(bundle),))
        return found

    def _missing(self, recording: Recording, candidates: list[Path]) -> InputError:
        for path in candidates:
            if path.name == recording.name and path.is_file():
                return InputError(
                    f"{path.resolve()} is not the recording that {self.file.name} was saved with: "
                    "its checksum differs. To run on it anyway, name it with --set."
                )
        return InputError(
            f"{self.file.name} needs the recording {recording.name}, which is not at "
            f"{candidates[0].resolve()}. Put it beside the session, or name it with --set."
        )


def _is_bundle(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return bundles.is_zip(stream.read(4))

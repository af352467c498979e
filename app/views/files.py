"""The drop zone, and the list of what each file turned out to be and its role in the lab."""

import base64
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...engine.errors import InputError
from ...engine.formats.limits import MAX_UPLOAD_BYTES
from ...layouts.views import text, widgets
from ...layouts.views.custom import LiveText, Uploader
from ...layouts.views.widgets import WIDE, Bound
from ..live.bench import Bench
from ..live.uploads import Upload, cannot_store
from .window import Window

# Without our server's route a file crosses the websocket, and sits in memory on its way.
MAX_MESSAGE_UPLOAD_BYTES = 100_000_000


class Inbox:
    """An `Uploader` whose files land in the visit's folder. `arrived` gets the ids of one drop."""

    def __init__(self, window: Window, arrived: Callable[[list[str]], None], **params: Any) -> None:
        self._window, self._arrived = window, arrived
        self._keys: list[str] = []
        self._growing: Path | None = None
        routed = window.visit.services.has_routes
        limit_bytes = MAX_UPLOAD_BYTES if routed else MAX_MESSAGE_UPLOAD_BYTES
        self.panel = Uploader(limit_bytes=limit_bytes, **params)
        self.panel.on_msg(lambda event: window.act(self._hear, event.data))
        self.show()

    def show(self) -> None:
        if self._window.visit.services.has_routes:
            widgets.update(self.panel, address=f"upload/{self._window.visit.token}")

    def _hear(self, message: dict[str, Any]) -> None:
        if "key" in message:
            self._keys.append(str(message["key"]))
        elif "done" in message:
            keys, self._keys = self._keys, []
            if keys:
                self._arrived(keys)
        else:
            try:
                self._take_piece(message)
            except (InputError, OSError) as error:
                self._growing = None
                reason = cannot_store(error) if isinstance(error, OSError) else error
                raise InputError(f"{message['name']}: {reason}") from None

    def _take_piece(self, message: dict[str, Any]) -> None:
        size_bytes, limit_bytes = int(message["size"]), self.panel.limit_bytes
        if size_bytes > limit_bytes:
            advice = "" if self.panel.address else " 'gnss-workbench serve' takes larger files."
            raise InputError(
                f"it has {math.ceil(size_bytes / 1e6)} MB, and the limit is "
                f"{limit_bytes // 10**6} MB.{advice}"
            )
        if "piece" not in message:
            raise InputError(_why_refused(int(message["status"]), str(message["refusal"])))
        if message["at"] == 0:
            key, self._growing = self._window.visit.uploads.reserve(message["name"], size_bytes)
            self._room_bytes = size_bytes
            self._keys.append(key)
        if self._growing is not None:
            piece = base64.b64decode(message["piece"].partition("base64,")[2])
            with self._growing.open("ab") as file:
                self._room_bytes -= file.write(piece[: self._room_bytes])


def _why_refused(status: int, answer: str) -> str:
    if not status:
        return "the upload broke off."
    # A proxy answers with a page of its own.
    return f"the server answered {status}." if "<" in answer or not answer else answer[:300]


class FileList:
    """A lab's drop zone, with a row for each of the visit's files."""

    def __init__(self, window: Window, bench: Bench) -> None:
        self._window, self._bench = window, bench
        self._rows: dict[str, _FileRow] = {}
        self._inbox = Inbox(
            window,
            lambda keys: window.visit.intake.add_files(bench, keys),
            label="Add files",
            text="Drop files here, or browse",
            hint=" · ".join(role.label for role in bench.file_roles().values()),
            anywhere=window.browser.owns_page,
            margin=(6, 0, 0, 0),
            **WIDE,
        )
        self.panel = widgets.column(self._inbox.panel, look="files", **WIDE)

    def show(self) -> None:
        uploads, casting = self._window.visit.uploads.listed(), self._bench.files()
        role_of = {Path(path): role for role in reversed(casting) for path in casting[role]}
        self._rows = {
            key: self._rows.get(key) or _FileRow(self._window, self._bench, key, upload)
            for key, upload in uploads.items()
        }
        for key, row in self._rows.items():
            row.show(role_of.get(uploads[key].path, ""))
        widgets.place(self.panel, [self._inbox.panel, *(row.panel for row in self._rows.values())])


class _FileRow:
    def __init__(self, window: Window, bench: Bench, key: str, upload: Upload) -> None:
        self._bench, self._upload = bench, upload
        intake, name = window.visit.intake, upload.path.name
        remove = window.action(intake.remove_file, key)
        self._heading = widgets.row(
            widgets.html(text.one_line(name, "name"), **WIDE),
            widgets.symbol_button("×", f"Remove {name}", remove),
            **WIDE,
        )
        menu = widgets.select(f"Role of {name}", [""], "unlabelled small", **WIDE)
        self._role = Bound(menu, window.action(intake.give_role, bench, key))
        self._report = LiveText(**WIDE)
        self.panel = widgets.column(look="file", **WIDE)

    def show(self, role: str) -> None:
        upload, finding = self._upload, self._upload.finding
        roles = {
            field.label: name
            for name, field in self._bench.file_roles().items()
            if set(finding.kinds) & set(field.kinds) or name == role
        }
        report = text.paragraph(finding.problem, "hint warning", "alert")
        if upload.unread:
            report = text.paragraph("Reading", "hint")
            report += text.progress(upload.share_read or None, f"Reading {upload.path.name}")
        if finding.kinds and not roles:
            report += text.paragraph(f"This lab reads no {finding.kinds[0]} file.", "hint")
        if finding.lines:
            report += text.folded(finding.lines[0], finding.lines[1:])
        widgets.update(self._report, object=report)
        self._role.show(options={"Not used": "", **roles}, value=role)
        menu = [self._role.widget] if roles else []
        widgets.place(self.panel, [self._heading, *menu, self._report])

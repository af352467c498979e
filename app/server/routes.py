"""The server's own HTTP routes: the logo, and uploads and downloads."""

import contextlib
from typing import IO, Any
from urllib.parse import quote

from tornado import web

from ...engine.errors import WorkbenchError
from ...layouts.views.widgets import PAGE_ASSETS
from ..live.services import Services
from ..live.uploads import cannot_store
from ..live.visit import Visit


def routes(services: Services) -> list[tuple[Any, ...]]:
    """Tornado's handlers, to go before Panel's own."""
    return [
        (r"/assets/([\w-]+\.svg)", web.StaticFileHandler, {"path": str(PAGE_ASSETS)}),
        (r"/upload/([\w-]+)", _Upload, {"services": services}),
        (r"/download/([\w-]+)/(\w+)", _Download, {"services": services}),
        # Panel's route to files beside any imported module; the page needs none of them.
        (r"/components/.*", web.ErrorHandler, {"status_code": 404}),
    ]


class _PageRoute(web.RequestHandler):
    """The token is known only to a page that was let in, and dies with it."""

    def initialize(self, services: Services) -> None:
        self.services = services

    def visit(self) -> Visit | None:
        return self.services.visit_of(self.path_args[0])

    def refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(reason)


@web.stream_request_body
class _Upload(_PageRoute):
    """Streams to disk, so a large file neither fills the memory nor breaks the websocket."""

    SUPPORTED_METHODS = ("PUT",)
    _file: IO[bytes] | None = None
    _key = ""

    def prepare(self) -> None:
        visit, length = self.visit(), self.request.headers.get("Content-Length", "")
        if visit is None:
            return self.refuse(404, "this page is no longer connected; reload it.")
        if not length.isdecimal():
            return self.refuse(411, "the upload does not state its length.")
        try:
            self._key, path = visit.uploads.reserve(self.get_argument("name", ""), int(length))
            self._file = path.open("wb")
        except WorkbenchError as error:
            return self.refuse(413, str(error))
        except OSError as error:
            return self.refuse(507, cannot_store(error))
        self.request.connection.set_max_body_size(int(length))  # type: ignore[union-attr]

    def data_received(self, chunk: bytes) -> None:
        if self._file is None:
            return
        try:
            self._file.write(chunk)
            self._file.flush()
        except OSError as error:
            self._discard()
            self.refuse(507, cannot_store(error))

    def put(self, _token: str) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None
            self.finish(self._key)

    def on_connection_close(self) -> None:
        super().on_connection_close()
        self._discard()

    def _discard(self) -> None:
        file, self._file, visit = self._file, None, self.visit()
        if file is not None:
            # On a full disk, closing fails as writing did.
            with contextlib.suppress(OSError):
                file.close()
            if visit is not None:
                visit.uploads.remove(self._key)


class _Download(_PageRoute):
    def get(self, _token: str, key: str) -> None:
        visit = self.visit()
        file = visit and visit.downloads.collect(key)
        if not file:
            return self.refuse(404, "This download has expired; ask for it again.")
        name, content = file
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(name)}")
        self.set_header("Cache-Control", "no-store")
        self.finish(content)

"""The dashboard's server."""

import errno
import logging
import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import panel
from bokeh.core.templates import get_env
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from ...engine.errors import WorkbenchError
from ...layouts.views.figures import Tiles
from ...layouts.views.widgets import PAGE_ASSETS, asset
from .. import registry
from ..live.runner import Runner
from ..live.services import Services, default_threads
from ..sessions import Session
from ..views.dashboard import fill_page
from .access import DEFAULT_PORT, Access
from .memory import return_freed_memory, share_one_heap
from .routes import routes
from .warm_up import WarmUp

PORTS_TRIED = 50
# How long a page outlives its connection, and how long a browser has to open one or to reload.
LINGER_MS = 20_000
LOOP_ROUNDS_A_STEP = 4


def serve(
    session: Session,
    port: int | None,
    access: Access,
    scheduler: str | None,
    open_browser: bool,
    warm_up: WarmUp,
    tiles: Tiles | None = None,
) -> None:
    """Serve until Ctrl-C. Without `port`, take the first free one from `DEFAULT_PORT` on."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for name in ("asyncio", "bokeh.server.views.ws", "panel.io.document"):
        logging.getLogger(name).addFilter(_is_no_late_frame)
    # The loop waits this long for the GIL each time a worker is in Python code; 5 ms would show.
    sys.setswitchinterval(0.001)
    share_one_heap()
    port = _free_port(access.host, port)
    for name in registry.LAB_NAMES:
        registry.layout(name)
    with tempfile.TemporaryDirectory(
        prefix="gnss-workbench-", ignore_cleanup_errors=True
    ) as folder:
        loop = IOLoop.current()
        runs = Runner(default_threads(), "run", partial(_let_catch_up, loop))
        services = Services(Path(folder), runs, session, scheduler, tiles, has_routes=True)
        _listen(services, loop, port, access)
        return_freed_memory(lambda: len(services.visits))
        address = f"http://{access.own_name}:{port}/"
        print(f"GNSS Workbench is at {address} (Ctrl-C stops it)", flush=True)
        _in_background(partial(warm_up.run, session.open_lab))
        if open_browser:
            _in_background(partial(webbrowser.open, address))
        try:
            _run_until_interrupted(loop)
        finally:
            _close_pages(services)


def _is_no_late_frame(record: logging.LogRecord) -> bool:
    """The libraries report each frame that was on its way to a tab as it closed."""
    closed = isinstance(record.exc_info, tuple) and record.exc_info[0] is WebSocketClosedError
    return not closed and "connection was closed" not in str(record.msg)


def _free_port(host: str, wanted: int | None) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in range(DEFAULT_PORT, DEFAULT_PORT + PORTS_TRIED) if wanted is None else [wanted]:
        try:
            with socket.create_server((host, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise WorkbenchError(f"Cannot listen on {host}:{port}: {error.strerror}.") from None
    raise WorkbenchError(f"Port {port} is in use; choose another with --port, or 0 for any.")


def _listen(services: Services, loop: IOLoop, port: int, access: Access) -> None:
    login = {}
    if access.users_file is not None:
        login = {
            "basic_auth": access.users(),
            "cookie_secret": secrets.token_urlsafe(32),
            "login_template": str(PAGE_ASSETS / "login.html"),
            "logout_template": str(PAGE_ASSETS / "login.html"),
        }
    panel.config.browser_info = False
    template = get_env().from_string(asset("page.html"))
    server = panel.io.server.get_server(
        {"/": lambda: _open_page(services, template)},
        loop=loop,
        port=port,
        address=access.host,
        websocket_origin=access.websocket_origins(port),
        location=False,
        extra_patterns=routes(services),
        unused_session_lifetime_milliseconds=LINGER_MS,
        check_unused_sessions_milliseconds=2000,
        # Sessions and their websockets are for those who were given the page.
        sign_sessions=True,
        secret_key=secrets.token_bytes(32),
        include_headers=[],
        **login,
    )
    server.start()


def _open_page(services: Services, template: Any) -> None:
    document = panel.state.curdoc
    document.template = template
    # A new connection would meet a new, empty page on the server; the page asks for a reload.
    document.config.update(reconnect_session=False, notify_connection_status=False)
    fill_page(document, services)


def _let_catch_up(loop: IOLoop) -> None:
    """Wait out a few rounds of the loop, which busy workers would otherwise keep from the GIL."""
    for _ in range(LOOP_ROUNDS_A_STEP):
        passed = threading.Event()
        loop.add_callback(passed.set)
        passed.wait(0.1)


def _in_background(work: Callable[[], object]) -> None:
    threading.Thread(target=work, daemon=True).start()


def _run_until_interrupted(loop: IOLoop) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))  # type: ignore[attr-defined]
    loop.start()


def _close_pages(services: Services) -> None:
    for visit in list(services.visits):
        visit.close()
    if studies := sys.modules.get("gnss_workbench.app.live.study_panel"):
        studies.shut_down()

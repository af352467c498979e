"""Open the dashboard (the default command).

It listens on this machine only. To serve others, give --host or --origin, with --auth or --no-auth.
"""

import argparse
import os
import sys
from pathlib import Path

from ...engine.errors import SettingError
from ..registry import LAB_NAMES
from ..server.access import DEFAULT_PORT, Access
from ..server.warm_up import WarmUp
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("session", nargs="?", type=Path, metavar="SESSION", help="a config or bundle to open")
    add("--port", type=int, metavar="N", help=f"default: the first free one from {DEFAULT_PORT}")
    add("--no-browser", action="store_true", help="do not open a browser")
    add("--scheduler", metavar="ADDRESS", help="run the page's studies on this Dask cluster")
    add("--tiles", metavar="URL", help="map tiles of your own: an address with {z}, {x} and {y}")
    add("--tiles-credit", default="", metavar="TEXT", help="the attribution that they ask for")
    add("--host", default=Access.host, metavar="ADDRESS", help="listen here, not on loopback")
    add(
        "--origin",
        action="append",
        default=[],
        metavar="HOST[:PORT]",
        help="a further name under which browsers reach the server, such as a proxy's",
    )
    login = parser.add_mutually_exclusive_group().add_argument
    login("--auth", type=Path, metavar="FILE", help='ask for a login: JSON {"user": "password"}')
    login("--no-auth", action="store_true", help="serve others without a login")
    options.add_plugin_argument(parser)


def execute(arguments: argparse.Namespace) -> int:
    if arguments.port is not None and not 0 <= arguments.port <= 65535:
        raise SettingError(f"--port must be from 0 to 65535, not {arguments.port}.")
    access = Access(arguments.host, tuple(arguments.origin), arguments.auth, arguments.no_auth)
    if arguments.tiles and not all(f"{{{part}}}" in arguments.tiles.lower() for part in "zxy"):
        raise SettingError("--tiles takes an address with {z}, {x} and {y} in it.")

    warm_up = WarmUp()
    try:
        if not arguments.session:
            warm_up.start_early(LAB_NAMES[0])
        _serve(arguments, access, warm_up)
    finally:
        warm_up.stop()
    # Runs may still be inside compiled code, which must not meet an interpreter half taken down.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def _serve(arguments: argparse.Namespace, access: Access, warm_up: WarmUp) -> None:
    from .. import plugins
    from ..sessions import Session, open_session

    plugins.load_files(arguments.plugin)
    session = open_session(arguments.session) if arguments.session else Session()
    plugins.reload_on_save()

    from ...layouts.views.figures import Tiles
    from ..server.serving import serve

    tiles = Tiles(arguments.tiles, arguments.tiles_credit) if arguments.tiles else None
    open_browser = not arguments.no_browser
    serve(session, arguments.port, access, arguments.scheduler, open_browser, warm_up, tiles)

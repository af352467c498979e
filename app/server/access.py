"""Who may reach the server."""

import ipaddress
import json
import socket
from dataclasses import dataclass
from pathlib import Path

from ...engine.errors import InputError, SettingError

DEFAULT_PORT = 5006


@dataclass(frozen=True)
class Access:
    """`origins` are the host[:port] that browsers show, where those differ from the server's."""

    host: str = "127.0.0.1"
    origins: tuple[str, ...] = ()
    users_file: Path | None = None
    without_login: bool = False

    def __post_init__(self) -> None:
        if self.users_file is not None:
            self.users()
        elif (self.origins or not self.is_loopback) and not self.without_login:
            raise SettingError(
                "Serving to others needs --auth FILE, or --no-auth to let in anyone who can "
                "reach the port."
            )
        for origin in self.origins:
            host, colon, port = origin.partition(":")
            if not host or "*" in host or "/" in origin or (colon and not port.isdecimal()):
                raise SettingError(f"--origin takes one HOST or HOST:PORT, not '{origin}'.")

    def users(self) -> str | dict[str, str]:
        """What Panel checks logins against: the file's name, so that it sees later edits.

        It cannot read a file as Windows saves it, and then gets the passwords themselves.
        """
        assert self.users_file is not None
        data = self.users_file.read_bytes()
        users = _read_users(data, self.users_file)
        try:
            json.loads(data.decode())
        except ValueError:
            return users
        return str(self.users_file)

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"

    @property
    def own_name(self) -> str:
        return "localhost" if self.host in ("127.0.0.1", "0.0.0.0", "::", "::1") else self.host

    def websocket_origins(self, port: int) -> list[str]:
        names = {"localhost", "127.0.0.1", self.own_name}
        if not self.is_loopback:
            names.add(socket.gethostname().lower())
        # Bokeh reads a bare host as port 80, which is also what it makes of an https origin.
        return [*(f"{name}:{port}" for name in sorted(names) if ":" not in name), *self.origins]


def _read_users(data: bytes, path: Path) -> dict[str, str]:
    """Panel would take the name of a missing file for the password itself."""
    from ...engine.formats.sheets import decode_text  # `--help` must not wait for NumPy.

    try:
        users = json.loads(decode_text(data, str(path)))
    except ValueError:
        users = None
    texts = isinstance(users, dict) and all(isinstance(p, str) and p for p in users.values())
    if not users or not texts:
        raise InputError(f'{path} must hold JSON of the form {{"user": "password", …}}.')
    return users

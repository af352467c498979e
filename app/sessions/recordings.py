"""How a session names an input file, and how files are told apart."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from ...engine.lab.cache import remember

MAX_NAME_BYTES = 200


@dataclass(frozen=True)
class Recording:
    """`places` are where the file, or a bundle with it, may be. Only the command line looks."""

    name: str
    sha256: str = ""
    places: tuple[str, ...] = ()

    def is_at(self, path: Path) -> bool:
        """By checksum; a hand-written session may have none, and then by name."""
        if not path.is_file():
            return False
        return checksum(path) == self.sha256 if self.sha256 else safe_name(path.name) == self.name


@remember(256)
def checksum(path: Path) -> str:
    """The file's SHA-256, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def safe_name(path: str) -> str:
    """The last part of a path of any system, as a name that stays inside its folder."""
    name = re.split(r"[/\\]", path)[-1]
    name = "".join(letter if letter.isprintable() and letter != ":" else "_" for letter in name)
    # The end tells the kind of file, so a long name loses its start.
    name = name.encode()[-MAX_NAME_BYTES:].decode(errors="ignore")
    return name if name.strip(". ") else "recording"

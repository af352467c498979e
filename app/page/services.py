"""What all pages of a server share."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ..live.runner import Runner
from ..sessions import Session

if TYPE_CHECKING:
    from .page import Page


def default_threads() -> int:
    """More than the cores of a small machine, so that one slow step does not hold up the rest."""
    return min(max(os.cpu_count() or 1, 4), 16)


@dataclass
class Services:
    """Each sort of work has threads of its own, so that none can crowd out another."""

    upload_folder: Path
    runs: Runner
    session: Session = field(default_factory=Session)
    scheduler: str | None = None
    drawing: Runner = field(default_factory=lambda: Runner(2, "draw"))
    files: Runner = field(default_factory=lambda: Runner(2, "read"))
    exports: Runner = field(default_factory=lambda: Runner(2, "export"))
    # By the secret token that a page's uploads and downloads carry.
    pages: dict[str, "Page"] = field(default_factory=dict)

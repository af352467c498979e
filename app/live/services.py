"""What all pages and views of one process share."""

import atexit
import functools
import os
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakSet

from ..sessions import Session
from .runner import Runner

if TYPE_CHECKING:
    from ...layouts.views.figures import Tiles
    from .visit import Visit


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
    tiles: "Tiles | None" = None
    # Whether `app/server/routes.py` is there to carry uploads and downloads.
    has_routes: bool = False
    drawing: Runner = field(default_factory=lambda: Runner(2, "draw"))
    files: Runner = field(default_factory=lambda: Runner(2, "read"))
    exports: Runner = field(default_factory=lambda: Runner(2, "export"))
    # The labs that have given a result, so that their kernels are loaded.
    warm_labs: set[str] = field(default_factory=set)
    visits: "WeakSet[Visit]" = field(default_factory=WeakSet)

    def visit_of(self, token: object) -> "Visit | None":
        """The visit whose uploads and downloads carry this secret token."""
        return next((visit for visit in list(self.visits) if visit.token == token), None)


@functools.cache
def guest_services() -> Services:
    """For views in a notebook, a script, or a server that is not ours."""
    folder = Path(tempfile.mkdtemp(prefix="gnss-workbench-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Services(folder, Runner(default_threads(), "run"))

"""Gets every lab's kernels ready before its tab is opened.

Compiling holds the GIL, and would slow the pages for a minute. So the server only loads kernels
from disk, and leaves the compiling to other processes. This module imports nothing heavy, so that
the first of them can start before the server has imported Panel.
"""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from .. import registry
from ..live.kernels import compiled_elsewhere, kernels_ready

log = logging.getLogger(__name__)

ENGINE_FOLDER = Path(__file__).parents[2] / "engine"
# The labs that no page waits for yet give way to the one that a page opens on. A page may
# come to wait for them, so on a busy machine they must not starve.
LATER_NICENESS = 4
REPORT_EVERY_S = 0.5


class WarmUp:
    """One process for each lab that needs compiling, and at most one a core."""

    def __init__(self) -> None:
        self._children: dict[str, subprocess.Popen[str]] = {}
        self._lock = threading.Lock()
        self._stopped = False
        # Two threads that import the same packages can deadlock, so loading waits for `run`.
        self._loading = threading.Event()
        self._free_cores = threading.Semaphore(os.cpu_count() or 1)

    def start_early(self, name: str) -> None:
        """Compile a lab at once if Numba's folder is known and empty; `run` looks more closely."""
        named = os.environ.get("NUMBA_CACHE_DIR")
        in_tree = (
            os.access(ENGINE_FOLDER, os.W_OK) and "NUMBA_CACHE_LOCATOR_CLASSES" not in os.environ
        )
        if (named or in_tree) and not any(Path(named or ENGINE_FOLDER).rglob("*.nbi")):
            self._free_cores.acquire()
            self._start(name, 0)

    def run(self, first: str) -> None:
        """Load or compile every lab. `first` is the one that a page opens on."""
        self._loading.set()
        for name in dict.fromkeys((first, *registry.LAB_NAMES)):
            if name not in self._children and not _load(name):
                self._free_cores.acquire()
                # A page may have compiled it meanwhile.
                if _load(name):
                    self._free_cores.release()
                else:
                    self._start(name, 0 if name == first else LATER_NICENESS)

    def stop(self) -> None:
        """End the processes, and start no more."""
        with self._lock:
            self._stopped = True
            for child in self._children.values():
                child.kill()

    def _start(self, name: str, niceness: int) -> None:
        # -P keeps the working folder's files from being imported.
        command = [sys.executable, "-P", "-m", __name__, name, str(niceness)]
        with self._lock:
            if not self._stopped:
                self._children[name] = subprocess.Popen(
                    command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
                )
                compiled_elsewhere[name] = 0, 0
                threading.Thread(target=self._follow, args=(name,), daemon=True).start()

    def _follow(self, name: str) -> None:
        try:
            with self._children[name] as child:
                for line in child.stdout or ():
                    done, total = map(int, line.split())
                    compiled_elsewhere[name] = done, total
        finally:
            # If the process failed, a page compiles the lab itself and shows why.
            del compiled_elsewhere[name]
            self._free_cores.release()
        self._loading.wait()
        _load(name)


def _load(name: str) -> bool:
    """Whether nothing is left to compile for the lab's defaults."""
    from ...engine.numerics.compiled import NotCompiled, from_disk_only

    try:
        with from_disk_only():
            registry.lab(name).solve()
    except NotCompiled:
        return False
    except Exception:
        log.exception("The %s lab fails on its defaults", name)
    return True


def _compile(name: str, niceness: int) -> None:
    """The work of one process. Its standard output carries `kernels_ready` and nothing else."""
    with contextlib.suppress(AttributeError):  # Windows has no priorities of this kind.
        os.nice(niceness)
    pipe = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    lab = registry.lab(name)

    def report() -> None:
        while True:
            print(*kernels_ready(name), file=pipe, flush=True)
            time.sleep(REPORT_EVERY_S)

    threading.Thread(target=report, daemon=True).start()
    lab.solve()
    # A page is waiting, and taking the compiler's objects apart would take a second.
    os._exit(0)


if __name__ == "__main__":
    _compile(sys.argv[1], int(sys.argv[2]))

"""Gets every lab's kernels ready before its tab is opened.

Compiling holds the GIL, and would slow the pages for a minute. So the server only loads kernels
from disk, and leaves the compiling to other processes.
"""

import contextlib
import logging
import os
import subprocess
import sys
import threading
import time

from ...engine.numerics.compiled import NotCompiled, from_disk_only
from .. import registry

log = logging.getLogger(__name__)

# For the browser and the first page, before compilers take the other cores.
HEAD_START_S = 3.0


class WarmUp:
    def __init__(self) -> None:
        self._children: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()
        self._stopped = False
        self._free_cores = threading.Semaphore(max(1, (os.cpu_count() or 1) - 1))

    def run(self, first: str) -> None:
        """`first` is the lab that a page opens on. That page compiles it, so here it comes last."""
        missing = [n for n in dict.fromkeys((first, *registry.LAB_NAMES)) if not _load(n)]
        time.sleep(HEAD_START_S if missing else 0)
        for name in sorted(missing, key=lambda name: name == first):
            self._free_cores.acquire()
            threading.Thread(target=self._compile, args=(name,), daemon=True).start()

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for child in self._children:
                child.kill()

    def _compile(self, name: str) -> None:
        with self._lock:
            if self._stopped:
                return
            # -P keeps the working folder's files from being imported.
            command = [sys.executable, "-P", "-m", __name__, name]
            child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            self._children.append(child)
        child.wait()
        self._free_cores.release()
        _load(name)


def _load(name: str) -> bool:
    """Whether nothing is left to compile for the lab's defaults."""
    try:
        with from_disk_only():
            registry.lab(name).solve()
    except NotCompiled:
        return False
    except Exception:
        log.exception("The %s lab fails on its defaults", name)
    return True


if __name__ == "__main__":
    with contextlib.suppress(AttributeError):  # Windows has no priorities of this kind.
        os.nice(10)
    registry.lab(sys.argv[1]).solve()

"""Hands the memory of closed pages back to the system."""

import ctypes
import gc
import sys
from collections.abc import Callable

from tornado.ioloop import PeriodicCallback

PERIOD_MS = 5000
_M_ARENA_MAX = -8
_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def share_one_heap() -> None:
    """Before threads start. glibc would give each a heap, whose free end it does not hand back."""
    if mallopt := getattr(_LIBC, "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


def return_freed_memory(open_pages: Callable[[], int]) -> None:
    """From now on, whenever pages have gone. glibc keeps what threads free unless it is asked."""
    trim = getattr(_LIBC, "malloc_trim", None)
    before = 0

    def check() -> None:
        nonlocal before
        if open_pages() < before:
            gc.collect()
            if trim is not None:
                trim(0)
        before = open_pages()

    # What is loaded by now stays for good, and need not be walked at each collection.
    gc.freeze()
    # A page is many small objects, and Python's thresholds would collect often while it is built.
    gc.set_threshold(50_000, 20, 20)
    PeriodicCallback(check, PERIOD_MS).start()

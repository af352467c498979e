"""Hands the memory of closed pages back to the system."""

import ctypes
import gc
import sys
from collections.abc import Callable

from tornado.ioloop import PeriodicCallback

PERIOD_MS = 5000


def return_freed_memory(open_pages: Callable[[], int]) -> None:
    """From now on, whenever pages have gone. glibc keeps what threads free unless it is asked."""
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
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

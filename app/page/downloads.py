"""Exports for one page: made one after another in the background, and fetched once over HTTP."""

import secrets
from collections import OrderedDict, deque
from collections.abc import Callable

from ...engine.errors import WorkbenchError
from ..runner import Slot

File = tuple[str, bytes]

MOST_WAITING = 8


class Downloads:
    def __init__(
        self, slot: Slot, ready: Callable[[str, str], None], failed: Callable[[str], None]
    ) -> None:
        """`ready` gets a file's id and name, `failed` a reason."""
        self._slot = slot
        self._ready = ready
        self._failed = failed
        self._waiting: deque[Callable[[], File]] = deque()
        self._made: OrderedDict[str, File] = OrderedDict()

    def order(self, make: Callable[[], File]) -> None:
        if len(self._waiting) >= MOST_WAITING:
            raise WorkbenchError("Several downloads are being prepared; wait for them first.")
        self._waiting.append(make)
        if len(self._waiting) == 1:
            self._slot.call(make, self._done)

    def collect(self, key: str) -> File | None:
        return self._made.pop(key, None)

    def close(self) -> None:
        self._slot.cancel()
        self._waiting.clear()
        self._made.clear()

    def _done(self, file: File, problem: str | None) -> None:
        self._waiting.popleft()
        if self._waiting:
            self._slot.call(self._waiting[0], self._done)
        if problem is not None:
            return self._failed(problem)
        key = secrets.token_hex(8)
        self._made[key] = file
        if len(self._made) > MOST_WAITING:
            self._made.popitem(last=False)
        self._ready(key, file[0])

"""Exports for one page: made one after another in the background, and fetched once."""

import secrets
from collections import OrderedDict, deque
from collections.abc import Callable

from ...engine.errors import WorkbenchError
from ...engine.formats.remarks import counted
from ...layouts.charts import Chart, Table
from ...layouts.export.size import Size
from ..export.exports import Printer
from ..export.print_process import print_apart
from .runner import Slot

File = tuple[str, bytes]

MOST_WAITING = 8


class Downloads:
    """The orders that wait, and the files that a browser has yet to fetch."""

    def __init__(
        self,
        slot: Slot,
        failed: Callable[[str], None],
        changed: Callable[[], None],
    ) -> None:
        """`failed` gets a reason; `changed` comes from any thread."""
        self._slot = slot
        self._untold: list[tuple[str, str]] = []
        self._failed = failed
        self._changed = changed
        self._images = self._cancellations = 0
        self._waiting: deque[Callable[[], File]] = deque()
        self._made: OrderedDict[str, File] = OrderedDict()

    @property
    def status(self) -> str:
        drawn = f": {counted(self._images, 'image')} drawn" if self._images else "…"
        return f"Preparing a download{drawn}" if self._waiting else ""

    def printer(self) -> Printer:
        """Draws an order's images, counts them, and gives up once the order is cancelled."""
        cancellations = self._cancellations

        def draw(content: Chart | Table, extension: str, title: str, size: Size) -> bytes:
            image = print_apart(content, extension, title, size)
            if cancellations != self._cancellations:
                raise WorkbenchError("The download was cancelled.")
            self._images += 1
            self._changed()
            return image

        return draw

    def order(self, make: Callable[[], File]) -> None:
        if len(self._waiting) >= MOST_WAITING:
            raise WorkbenchError("Several downloads are being prepared; wait for them first.")
        self._waiting.append(make)
        if len(self._waiting) == 1:
            self._start_next()

    def newly_made(self) -> list[tuple[str, str]]:
        """The id and name of each file made since this was last asked."""
        made, self._untold = self._untold, []
        return made

    def collect(self, key: str) -> File | None:
        return self._made.pop(key, None)

    def cancel(self) -> None:
        self._slot.cancel()
        self._waiting.clear()
        self._cancellations += 1

    def close(self) -> None:
        self.cancel()
        self._made.clear()

    def _start_next(self) -> None:
        self._images = 0
        if self._waiting:
            self._slot.call(self._waiting[0], self._done)
        self._changed()

    def _done(self, file: File, problem: str | None) -> None:
        self._waiting.popleft()
        self._start_next()
        if problem is not None:
            return self._failed(problem)
        key = secrets.token_hex(8)
        self._made[key] = file
        if len(self._made) > MOST_WAITING:
            self._made.popitem(last=False)
        self._untold.append((key, file[0]))
        self._changed()

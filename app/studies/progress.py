"""How long a study will still take."""

import time


class Pace:
    """The mean rate since the first run came in, which leaves out starting and compiling."""

    def __init__(self) -> None:
        self._first_at: float | None = None
        self._last_at = 0.0
        self._since_first = 0

    def count(self, runs: int) -> None:
        if not runs:
            return
        self._last_at = time.monotonic()
        if self._first_at is None:
            self._first_at = self._last_at
        else:
            self._since_first += runs

    def seconds_left(self, runs_left: int) -> float | None:
        if self._first_at is None or self._since_first < 3:
            return None
        return runs_left * (self._last_at - self._first_at) / self._since_first


def describe_duration(seconds: float) -> str:
    """In seconds, minutes or hours, whichever reads best."""
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

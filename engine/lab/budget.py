"""Refuses a run that is too large before it starts.

Labs estimate their cost from counts and never from a clock, so that a refusal repeats.
"""

from ..errors import SettingError

SIMULATION_S = 60.0


def check_time(what: str, seconds: float, cure: str, limit_s: float = SIMULATION_S) -> None:
    """`what` begins the refusal, as in "This run", and `cure` is a sentence that ends it."""
    if seconds > limit_s:
        times = f"{seconds:,.{0 if seconds >= 10 else 1}f} s; the limit is {limit_s:,g} s"
        raise SettingError(f"{what} would take about {times}. {cure}")


def check_memory(what: str, size_bytes: float, cure: str, limit_bytes: float) -> None:
    """As `check_time`, for the arrays that a run keeps."""
    if size_bytes > limit_bytes:
        sizes = f"{size_bytes / 1e9:,.1f} GB; the limit is {limit_bytes / 1e9:g} GB"
        raise SettingError(f"{what} would take about {sizes}. {cure}")

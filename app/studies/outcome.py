"""What one run leaves behind."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class Outcome(NamedTuple):
    """The values of task `number`, or the reason why it has none."""

    number: int
    values: dict[str, Any]
    error: str = ""
    seconds: float = 0.0


def flattened(summary: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested keys joined by dots, as in `methods.kf.mean_nees`."""
    row: dict[str, Any] = {}
    for key, value in summary.items():
        if isinstance(value, Mapping):
            row |= flattened(value, f"{prefix}{key}.")
        else:
            row[f"{prefix}{key}"] = value
    return row

"""Columns in the forms that Bokeh sends quickest."""

from typing import Any

import numpy as np
from bokeh.core.serialization import Serializable, Serializer


class _Inline(np.ndarray, Serializable):
    """It goes within the message. A plain array takes two websocket frames of its own."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(np.asarray(self))


class _Words(list[str], Serializable):
    """They are JSON as they are, and need no look at each one."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return list(self)


def packed(column: Any) -> Any:
    """The same values, for a `ColumnDataSource`."""
    if isinstance(column, np.ndarray):
        return column.view(_Inline)
    if column and isinstance(column[0], str):
        return _Words(column)
    return [item.view(_Inline) if isinstance(item, np.ndarray) else item for item in column]

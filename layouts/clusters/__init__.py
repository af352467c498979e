"""What the clusters lab shows."""

from .layout import LAYOUT

__all__ = ["LAYOUT"]

"""What the projection lab shows."""

from .layout import LAYOUT

__all__ = ["LAYOUT"]

"""What the RAPS lab shows."""

from .layout import LAYOUT

__all__ = ["LAYOUT"]

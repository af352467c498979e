"""Figures of the consensus lab."""

from .layout import LAYOUT

__all__ = ["LAYOUT"]

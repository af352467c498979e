"""Saved sessions: every lab's settings and the pinned runs, as TOML or a bundle."""

from .bundles import bundle
from .loading import Loaded, load_upload, open_session
from .session import MAX_PINS, Pin, Session
from .writer import session_text

__all__ = [
    "MAX_PINS",
    "Loaded",
    "Pin",
    "Session",
    "bundle",
    "load_upload",
    "open_session",
    "session_text",
]

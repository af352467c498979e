"""Consensus-based distributed filtering (Khodabandeh, Teunissen and Zaminpardaz, 2017)."""

from .method import Method, Round
from .run import LAB, run
from .settings import ConsensusSettings

__all__ = ["LAB", "ConsensusSettings", "Method", "Round", "run"]

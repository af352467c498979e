"""Risk-averse, performance-specified state estimation (Hu, Jiang, Mohsenian-Rad and Farrell)."""

from ..lab import Lab
from .estimators.selection import Selection, select
from .method import Epoch, Method
from .run import run
from .settings import RapsSettings

LAB = Lab("raps", RapsSettings, run)

__all__ = ["LAB", "Epoch", "Method", "RapsSettings", "Selection", "run", "select"]

"""Optimal measurement projections, and carrier-phase positioning with a mixture Kalman filter."""

from .method import Epoch, Method
from .run import LAB, run
from .settings import ProjectionSettings

__all__ = ["LAB", "Epoch", "Method", "ProjectionSettings", "run"]

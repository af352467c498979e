"""Optimal measurement projections, and carrier-phase positioning with a mixture Kalman filter."""

from .run import LAB, run
from .settings import ProjectionSettings

__all__ = ["LAB", "ProjectionSettings", "run"]

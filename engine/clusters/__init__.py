"""Clusters: group a fleet's receivers into Kalman filters of bounded size."""

from ..lab import Lab
from .result import ClustersResult
from .run import run
from .settings import ClustersSettings

LAB = Lab("clusters", ClustersSettings, run)

__all__ = ["LAB", "ClustersResult", "ClustersSettings", "run"]

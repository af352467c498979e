"""Clusters: group a fleet's receivers into Kalman filters of bounded size."""

from .method import Generation, Method
from .result import ClustersResult
from .run import LAB, run
from .settings import ClustersSettings

__all__ = ["LAB", "ClustersResult", "ClustersSettings", "Generation", "Method", "run"]

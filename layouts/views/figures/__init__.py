"""The figure area of a lab: cards with live plots, and all that the viewer can do in them."""

from ...charts.maps import Tiles
from .grid import FigureGrid
from .scene import Card

__all__ = ["Card", "FigureGrid", "Tiles"]

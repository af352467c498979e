"""Charts of east and north on map tiles.

Tiles come in Web Mercator. A chart keeps its axes: the tiles are moved and scaled to its origin,
and its marks are bent by the little that Mercator differs from the tangent plane there.
"""

import math
from dataclasses import dataclass, replace
from urllib.parse import urlsplit

import numpy as np
from numpy.typing import ArrayLike

from ...engine.errors import SettingError
from ...engine.gnss.frames import from_enu, to_ecef, to_geodetic
from ...engine.numerics.arrays import Floats
from . import METRES_PER_UNIT, Area, Chart, Line, Points, Texts

MERCATOR_RADIUS_M = 6_378_137.0
LAST_LATITUDE_DEG = 85.0
TILE_PX = 256


@dataclass(frozen=True)
class Tiles:
    """A tile server. `url` holds {z}, {x} and {y}; `attribution` is plain text."""

    url: str
    attribution: str = ""
    name: str = "Map"

    def __post_init__(self) -> None:
        parts = ("{z}", "{x}", "{y}")
        if not self.url.startswith(("http://", "https://")) or any(
            part not in self.url.lower() for part in parts
        ):
            raise SettingError(
                "A tile address starts with http:// or https:// and holds {z}, {x} and {y}, "
                f"as in https://example.org/{{z}}/{{x}}/{{y}}.png; not '{self.url[:80]}'."
            )

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""


PUBLIC_TILES = (
    Tiles(
        "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
        "© OpenStreetMap contributors",
        "Street map",
    ),
    Tiles(
        "https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile"
        "/{z}/{y}/{x}",
        "© Esri, Maxar, Earthstar Geographics and the GIS User Community",
        "Aerial map",
    ),
)


def can_be_mapped(chart: Chart) -> bool:
    """Whether it says where on Earth it lies, within the latitudes that tiles cover."""
    placed = chart.origin is not None and abs(chart.origin.latitude_deg) < LAST_LATITUDE_DEG
    return placed and chart.x.unit in METRES_PER_UNIT


def tile_grid(chart: Chart) -> dict[str, float]:
    """The properties of a Bokeh tile source that lay its tiles under the chart's own axes."""
    assert chart.origin is not None
    scale, half_m = _units_per_mercator_m(chart), math.pi * MERCATOR_RADIUS_M
    x_m, y_m = _mercator_m(chart.origin.latitude_deg, chart.origin.longitude_deg)
    return {
        "x_origin_offset": float(half_m + x_m) * scale,
        "y_origin_offset": float(half_m + y_m) * scale,
        "initial_resolution": 2 * half_m / TILE_PX * scale,
    }


def on_map(chart: Chart) -> Chart:
    """The chart with each mark where the tiles show its place."""
    marks = []
    for mark in chart.marks:
        if isinstance(mark, Line | Points | Area | Texts) and np.size(mark.x):
            x, y = to_map(chart, mark.x, mark.y)
            mark = replace(mark, x=x, y=y)
        marks.append(mark)
    return replace(chart, marks=marks)


def to_map(chart: Chart, east: ArrayLike, north: ArrayLike) -> tuple[Floats, Floats]:
    """Where the tiles show places of the chart, in its units."""
    assert chart.origin is not None
    origin = chart.origin.latitude_deg, chart.origin.longitude_deg
    local_m = np.stack(np.broadcast_arrays(east, north, 0.0), -1) * METRES_PER_UNIT[chart.x.unit]
    # The ground falls away beneath the tangent plane.
    local_m[..., 2] = -(local_m**2).sum(axis=-1) / (2 * MERCATOR_RADIUS_M)
    latitude_deg, longitude_deg, _ = to_geodetic(from_enu(local_m, to_ecef(*origin, 0.0)))
    x_m, y_m = _mercator_m(latitude_deg, (longitude_deg - origin[1] + 180) % 360 - 180)
    scale = _units_per_mercator_m(chart)
    return x_m * scale, (y_m - _mercator_m(*origin)[1]) * scale


def from_map(chart: Chart, x: float, y: float) -> tuple[float, float]:
    """The inverse of `to_map`, which is so near the identity that a few steps find it."""
    place = np.array([x, y])
    for _ in range(6):
        place += np.array([x, y]) - np.array(to_map(chart, *place))
    return float(place[0]), float(place[1])


def _units_per_mercator_m(chart: Chart) -> float:
    assert chart.origin is not None
    return math.cos(math.radians(chart.origin.latitude_deg)) / METRES_PER_UNIT[chart.x.unit]


def _mercator_m(latitude_deg: ArrayLike, longitude_deg: ArrayLike) -> tuple[Floats, Floats]:
    north = np.arcsinh(np.tan(np.radians(latitude_deg)))
    return MERCATOR_RADIUS_M * np.radians(longitude_deg), MERCATOR_RADIUS_M * north

"""A recording's `track` table as GeoJSON or KML, one line a method."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np

from ...engine.gnss.frames import to_geodetic
from ...engine.lab import Result
from ..charts.palette import series_color

if TYPE_CHECKING:
    import pandas as pd

ECEF_COLUMNS = ["x_m", "y_m", "z_m"]


@dataclass(frozen=True)
class Track:
    """`places` are (longitude in degrees, latitude in degrees, ellipsoidal height in metres)."""

    method: str
    label: str
    color: str
    times_gpst: list[str]
    places: list[tuple[float, float, float]]


def has_track(result: Result) -> bool:
    """Only a recording has dates, and with them a place on the Earth."""
    table = result.tables.get("track")
    return table is not None and {"time_gpst", "method", *ECEF_COLUMNS} <= set(table.columns)


def tracks(table: "pd.DataFrame", methods: Mapping[str, tuple[str, str]]) -> list[Track]:
    """Epochs without a position are left out."""
    placed = table[np.isfinite(table[ECEF_COLUMNS].to_numpy(float)).all(axis=1)]
    found = []
    for index, (method, rows) in enumerate(placed.groupby("method", sort=False, observed=True)):
        label, color = methods.get(method, (str(method), series_color(index)))
        latitude_deg, longitude_deg, height_m = to_geodetic(rows[ECEF_COLUMNS].to_numpy(float))
        # A billionth of a degree is 0.1 mm.
        columns = (np.round(longitude_deg, 9), np.round(latitude_deg, 9), np.round(height_m, 4))
        places = list(zip(*(column.tolist() for column in columns), strict=True))
        found.append(Track(str(method), label, color, list(map(str, rows["time_gpst"])), places))
    return found


def geojson(found: list[Track]) -> str:
    """RFC 7946, whose heights are ellipsoidal too."""
    features = [
        {
            "type": "Feature",
            "properties": {
                "method": track.method,
                "name": track.label,
                "stroke": track.color,
                "time_gpst": track.times_gpst,
            },
            "geometry": _geometry(track),
        }
        for track in found
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def kml(found: list[Track]) -> str:
    """KML 2.2. Lines lie on the ground, because its heights are above sea level and ours not."""
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    for track in found:
        placemark = _child(document, "Placemark")
        _child(placemark, "name", track.label)
        _child(placemark, "description", f"{track.times_gpst[0]} to {track.times_gpst[-1]} GPST")
        stroke = _child(_child(placemark, "Style"), "LineStyle")
        # Opacity, blue, green, red.
        _child(stroke, "color", "ff" + bytes.fromhex(track.color[1:])[::-1].hex())
        _child(stroke, "width", "2")
        shape = _child(placemark, _geometry(track)["type"])
        _child(shape, "altitudeMode", "clampToGround")
        places = (f"{east:.9f},{north:.9f},{up:.4f}" for east, north, up in track.places)
        _child(shape, "coordinates", " ".join(places))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True).decode() + "\n"


def _geometry(track: Track) -> dict[str, Any]:
    if len(track.places) == 1:
        return {"type": "Point", "coordinates": track.places[0]}
    return {"type": "LineString", "coordinates": track.places}


def _child(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag)
    element.text = text
    return element

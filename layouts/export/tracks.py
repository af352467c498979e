"""A recording's `track` table as GeoJSON or KML, one line a method."""

import itertools
import json
import math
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
# Longitude and latitude in degrees, and ellipsoidal height in metres.
Place = tuple[float, float, float]


@dataclass(frozen=True)
class Track:
    method: str
    label: str
    color: str
    times_gpst: list[str]
    places: list[Place]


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
    features = []
    for track in found:
        parts, times = _cut_at_180(track)
        properties = {"method": track.method, "name": track.label, "stroke": track.color}
        features.append(
            {
                "type": "Feature",
                "properties": {**properties, "time_gpst": times if parts[1:] else times[0]},
                "geometry": _geometry(parts),
            }
        )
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
        parts, _ = _cut_at_180(track)
        holder = _child(placemark, "MultiGeometry") if parts[1:] else placemark
        for part in parts:
            shape = _child(holder, _geometry([part])["type"])
            _child(shape, "altitudeMode", "clampToGround")
            places = (f"{east:.9f},{north:.9f},{up:.4f}" for east, north, up in part)
            _child(shape, "coordinates", " ".join(places))
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True).decode() + "\n"


def _cut_at_180(track: Track) -> tuple[list[list[Place]], list[list[str | None]]]:
    """The parts of a line on either side of the antimeridian, and their times.

    A map would draw a step across it the long way round. The points added on it have no time.
    """
    parts: list[list[Place]] = [track.places[:1]]
    times: list[list[str | None]] = [[track.times_gpst[0]]]
    steps = zip(itertools.pairwise(track.places), track.times_gpst[1:], strict=True)
    for (before, after), time in steps:
        if abs(after[0] - before[0]) > 180:
            edge_deg = math.copysign(180, before[0])
            share = (edge_deg - before[0]) / (after[0] + 2 * edge_deg - before[0] or 1)
            north, up = (before[k] + share * (after[k] - before[k]) for k in (1, 2))
            parts[-1].append((edge_deg, round(north, 9), round(up, 4)))
            times[-1].append(None)
            parts.append([(-edge_deg, *parts[-1][-1][1:])])
            times.append([None])
        parts[-1].append(after)
        times[-1].append(time)
    return parts, times


def _geometry(parts: list[list[Place]]) -> dict[str, Any]:
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    if len(parts[0]) == 1:
        return {"type": "Point", "coordinates": parts[0][0]}
    return {"type": "LineString", "coordinates": parts[0]}


def _child(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag)
    element.text = text
    return element

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from gnss_workbench.layouts.export.tracks import geojson, kml, tracks

KML = {"": "http://www.opengis.net/kml/2.2"}


def ecef_m(latitude_deg, longitude_deg, height_m):
    """The textbook formula on WGS 84."""
    latitude, longitude = np.radians([latitude_deg, longitude_deg])
    eccentricity2 = 6.69437999014e-3
    normal_m = 6378137.0 / np.sqrt(1 - eccentricity2 * np.sin(latitude) ** 2)
    ring_m = (normal_m + height_m) * np.cos(latitude)
    up_m = (normal_m * (1 - eccentricity2) + height_m) * np.sin(latitude)
    return ring_m * np.cos(longitude), ring_m * np.sin(longitude), up_m


@pytest.fixture
def found():
    rows = [
        ("t0", "kf", *ecef_m(52.5, 13.4, 80)),
        ("t1", "kf", np.nan, np.nan, np.nan),
        ("t2", "kf", *ecef_m(-32, -115.9, 5)),
        ("t0", "lone", *ecef_m(1, 2, 3)),
        ("t0", "lost", np.nan, np.nan, np.nan),
    ]
    table = pd.DataFrame(rows, columns=["time_gpst", "method", "x_m", "y_m", "z_m"])
    return tracks(table, {"kf": ("<KF>", "#0072b2")})


def test_geojson_has_longitude_first_and_a_time_for_each_place(found):
    line, point = json.loads(geojson(found))["features"]
    assert line["geometry"]["type"] == "LineString"
    places = np.array(line["geometry"]["coordinates"])
    assert places[:, :2] == pytest.approx(np.array([[13.4, 52.5], [-115.9, -32]]), abs=1e-8)
    assert places[:, 2] == pytest.approx([80, 5], abs=1e-3)
    assert line["properties"]["time_gpst"] == ["t0", "t2"]
    assert point["geometry"] == {"type": "Point", "coordinates": pytest.approx([2, 1, 3])}


def test_kml_has_the_same_places_and_the_methods_colour(found):
    line, _ = ElementTree.fromstring(kml(found)).findall("Document/Placemark", KML)
    assert line.findtext("name", namespaces=KML) == "<KF>"
    assert line.findtext("Style/LineStyle/color", namespaces=KML) == "ffb27200"
    first, _ = line.findtext("LineString/coordinates", namespaces=KML).split()
    assert list(map(float, first.split(","))) == pytest.approx([13.4, 52.5, 80])


def test_a_line_is_cut_where_it_crosses_the_antimeridian():
    places = [(-16, 179.9, 0), (-17, -179.7, 40), (-17, -179.9, 0), (-18, 179.9, 0)]
    rows = [(f"t{k}", "kf", *ecef_m(*place)) for k, place in enumerate(places)]
    found = tracks(pd.DataFrame(rows, columns=["time_gpst", "method", "x_m", "y_m", "z_m"]), {})
    (feature,) = json.loads(geojson(found))["features"]
    assert feature["geometry"]["type"] == "MultiLineString"
    east, west, back = feature["geometry"]["coordinates"]
    assert east == [
        pytest.approx([179.9, -16, 0], abs=1e-3),
        pytest.approx([180, -16.25, 10], 1e-4),
    ]
    assert [place[0] for place in west] == pytest.approx([-180, -179.7, -179.9, -180])
    assert back[0] == pytest.approx([180, -17.5, 0], abs=1e-3)
    times = [["t0", None], [None, "t1", "t2", None], [None, "t3"]]
    assert feature["properties"]["time_gpst"] == times
    assert len(ElementTree.fromstring(kml(found)).findall(".//MultiGeometry/LineString", KML)) == 3

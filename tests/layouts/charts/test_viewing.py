import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.gnss.frames import to_ecef
from gnss_workbench.layouts.charts import Axis, Chart, Line, Origin, maps
from gnss_workbench.layouts.charts.palette import BLUE, RED
from gnss_workbench.layouts.charts.viewing import viewed
from gnss_workbench.layouts.export.images import matplotlib_figure
from gnss_workbench.layouts.lab_layout import View


def test_an_export_has_the_zoom_and_fits_the_series_that_are_left():
    t = np.arange(101.0)
    lines = [Line(t, 1000 + t, "KF", BLUE), Line(t, 1100 + t, color=BLUE), Line(t, t, "TD", RED)]
    chart = Chart(lines, Axis("Time", "s", runs_over="time"), Axis(limits=(0, 1200)))
    page = matplotlib_figure(viewed(chart, "risk", View(hidden=frozenset({"KF"}), period=(20, 40))))
    assert page.axes[0].get_xlim() == (20, 40)
    assert page.axes[0].get_ylim() == pytest.approx((20, 40), abs=3)
    assert [text.get_text() for text in page.legends[0].get_texts()] == ["TD"]


@given(st.floats(-70, 70), st.floats(-179, 179), st.floats(-1, 1), st.floats(-1, 1))
def test_a_station_lies_on_its_own_tile_pixel(latitude_deg, longitude_deg, north_deg, east_deg):
    chart = Chart(x=Axis("East", "km"), origin=Origin(latitude_deg, longitude_deg))
    place_deg = (latitude_deg + north_deg, longitude_deg + east_deg)
    offset_km = (to_ecef(*place_deg, 0.0) - to_ecef(latitude_deg, longitude_deg, 0.0)) / 1000
    phi, lam = math.radians(latitude_deg), math.radians(longitude_deg)
    east_km = offset_km @ [-math.sin(lam), math.cos(lam), 0]
    northward = [-math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)]
    x, y = maps.to_map(chart, east_km, offset_km @ northward)

    # As shares of the world's one tile, by Bokeh's properties and by the slippy-map formulas.
    grid = maps.tile_grid(chart)
    world = 256 * grid["initial_resolution"]
    shares = (x + grid["x_origin_offset"]) / world, (y + grid["y_origin_offset"]) / world
    up = math.log(math.tan(math.radians(45 + place_deg[0] / 2))) / (2 * math.pi)
    metre = 1 / 40e6
    assert shares == pytest.approx((place_deg[1] / 360 + 0.5, up + 0.5), abs=2 * metre)
    assert maps.from_map(chart, x, y)[0] == pytest.approx(east_km, abs=1e-3)


@pytest.mark.parametrize("url", ["file:///{z}/{x}/{y}", "http://127.0.0.1/{z}/{x}"])
def test_a_wrong_tile_address_says_what_is_wanted(url):
    with pytest.raises(SettingError, match=r"holds \{z\}"):
        maps.Tiles(url)

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.engine.errors import SettingError
from gnss_workbench.engine.lab import fields
from gnss_workbench.engine.lab.settings import Settings


class Example(Settings):
    sigma_m = fields.Number(1, (0, 10), "Noise", "", unit="m")
    count = fields.Integer(3, (1, 9), "Count", "")
    method = fields.Choice("kf", {"kf": "KF", "td": "TD"}, "Method", "")
    smooth = fields.Switch(False, "Smooth", "")
    places = fields.Numbers(2, 3, "Places", "")
    rover = fields.Files(("observation",), "Rover", "")
    navigation = fields.Files(("navigation",), "Navigation", "", many=True)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("sigma_m", bad) for bad in (math.nan, math.inf, True, "1", None, -0.1, 10**400)),
        *(("count", bad) for bad in (2.5, True, 10)),
        *(("places", bad) for bad in ([1], [1, math.nan], "12", [0] * 8, 5, [True, 1])),
        ("smooth", 1),
        ("method", "ekf"),
        ("rover", ["a", "b"]),
    ],
)
def test_a_bad_value_is_refused_by_name_however_it_is_given(name, value):
    with pytest.raises(SettingError, match=name):
        Example(**{name: value})
    with pytest.raises(SettingError, match=name):
        setattr(Example(), name, value)


def test_refusals_give_the_range_or_the_nearest_name():
    with pytest.raises(SettingError, match="from 0 to 10 m, not 11"):
        Example.parse({"sigma_m": "11"})
    with pytest.raises(SettingError, match="Did you mean 'sigma_m'"):
        Example(sigma=1)


names = st.text("ab ,.é", min_size=1).map(str.strip).filter(bool)


@given(
    st.fixed_dictionaries(
        {
            "sigma_m": st.floats(0, 10),
            "count": st.integers(1, 9),
            "smooth": st.booleans(),
            "places": st.lists(st.floats(-1e200, 1e200), min_size=4, max_size=4),
            "rover": names,
            "navigation": st.lists(names, max_size=3),
        }
    )
)
def test_every_value_survives_its_text_form(values):
    settings = Example(**values)
    texts = {name: Example.field(name).format(v) for name, v in settings.values().items()}
    assert Example.parse(texts) == settings.values()


def test_replace_leaves_the_original():
    first = Example(count=5)
    assert first.replace(sigma_m=2).changed() == {"count": 5, "sigma_m": 2.0}
    assert first.changed() == {"count": 5}


def test_stock_widgets_bind_to_one_settings_object():
    import panel as pn

    settings = Example()
    widgets = {widget.label: widget for widget in pn.Param(settings, show_name=False).layout}
    kinds = {label: type(widget).__name__ for label, widget in widgets.items()}
    assert kinds == {
        "Noise": "FloatSlider",
        "Count": "IntSlider",
        "Method": "Select",
        "Smooth": "Checkbox",
        "Places": "LiteralInput",
    }
    assert (widgets["Noise"].end, widgets["Noise"].step) == (10, 0.1)
    assert widgets["Method"].options == {"KF": "kf", "TD": "td"}
    widgets["Method"].value = "td"
    settings.count = 7
    assert (settings.method, widgets["Count"].value) == ("td", 7)
    assert Example().changed() == {}


def test_letters_are_read_in_any_order_and_case():
    class Sky(Settings):
        systems = fields.Letters("G", {"G": "GPS", "E": "Galileo"}, "Constellations", "")

    assert Sky.field("systems").chosen("e + g") == "GE"
    for text in ("", "GR"):
        with pytest.raises(SettingError, match=r"systems must .* G \(GPS\) and E \(Galileo\)"):
            Sky.field("systems").chosen(text)


def test_satellites_have_one_stored_form():
    class Sky(Settings):
        left_out = fields.Satellites()

    for typed in ("g12 e5", "E05,G12;G12", ["G12", "E05"]):
        assert Sky(left_out=typed).left_out == "E05, G12"
    assert fields.Satellites.names("E05, G12") == ("E05", "G12")
    assert fields.Satellites.names(Sky().left_out) == ()
    for wrong in ("12", "GPS12", "G", 12):
        with pytest.raises(SettingError, match="left_out must be satellites such as"):
            Sky(left_out=wrong)

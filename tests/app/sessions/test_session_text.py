import contextlib
import tomllib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from gnss_workbench.app.sessions import Pin, Session, load_upload, session_text
from gnss_workbench.engine.errors import InputError
from support import walk_lab
from support.walk_lab import ToySettings, any_settings

toy_labs = walk_lab.toy_labs
pytestmark = pytest.mark.usefixtures("toy_labs")
shared_fixture = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

TYPED = 'format = 1\n[toy]\nstep_m = 2.5\nmirrored = true\nstyle = "fancy"\ncaption = "Zürich"\n'
MEANT = {"step_m": 2.5, "mirrored": True, "style": "fancy", "caption": "Zürich"}


def load(text):
    data = text.encode() if isinstance(text, str) else text
    return load_upload(data, "mine.toml", Path("uploads")).session


@shared_fixture
@given(any_settings, any_settings, st.text(max_size=20))
def test_a_session_comes_back_exactly(current, pinned, pin_name):
    back = load(session_text(Session({"other": current}, "other", (Pin(pin_name, "toy", pinned),))))
    assert back.open_lab == "other"
    assert back.of("other").values() == current.values()
    assert [(p.name, p.lab, p.settings.values()) for p in back.pins] == [
        (pin_name, "toy", pinned.values())
    ]


def test_every_setting_of_every_lab_is_written():
    document = tomllib.loads(session_text(Session()))
    assert document["format"] == 1
    assert list(document["toy"]) == list(document["other"]) == list(ToySettings.fields())


def test_a_partial_session_keeps_the_defaults_and_opens_its_lab():
    session = load("[other]\nseed = 3\nstops = [[1, 2], [3, 4]]")
    assert session.open_lab == "other"
    assert session.of("other").changed() == {"seed": 3, "stops": (1, 2, 3, 4)}
    assert session.of("toy").changed() == {}


@pytest.mark.parametrize(
    "data",
    [
        *(TYPED.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        TYPED.replace("\n", "\r\n\r\n"),
        TYPED.replace("\n", "\r"),
        TYPED.replace("2.5", "2,5  # metres"),
        TYPED.replace("true", "TRUE").replace("[toy]", "[Toy]").replace("step_m", "Step_M"),
        TYPED.replace('"fancy"', "Fancy").replace('"Zürich"', "“Zürich”"),
        TYPED.replace(" ", "\u00a0"),
        f"```toml\n{TYPED}```\n",
        "My settings for Tuesday\n\n" + TYPED,
    ],
)
def test_typed_forms_mean_the_same(data):
    assert load(data).of("toy").changed() == MEANT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[toy]\nsetp_m = 1", r"in \[toy\].*Did you mean 'step_m'"),
        ("[tooy]\nseed = 1", "Did you mean 'toy'"),
        ("seed = 1", r"belongs under \[toy\] or \[other\]"),
        ("[toy]\nstep_m = -1", "step_m must be a number from 0 to 5000 m, not -1"),
        ("[toy]\nsteps = true", "steps must be a whole number from 2 to 1000"),
        ("[toy]\nstep_m = nan", "step_m must be a number"),
        ("[toy]\nstep_m = 1,500", "'step_m = 1,500' may mark decimals or thousands"),
        ("[toy]\nstops = 1,5; 2,5", "may mark decimals or the next number"),
        ("[toy]\nseed = 1\nSEED = 2", "'seed' is given twice"),
        ("[toy]\nseed = 1\nseed = 2", "line 3"),
        ("[toy]\nstops = [1; 2]", "line 2"),
        ("format = 2\n[future]\nx = 1", "format 2, which is newer"),
        ("format = 0", "format must be a whole number"),
        ('open_lab = "none"', "no lab 'none'"),
        ('[toy]\nlog = ["a", "b"]', "log takes one file"),
        ('[toy]\nlog = { name = "a", sha256 = "12" }', "64 hexadecimal digits"),
        ('[[pins]]\nlab = "toy"\n' * 5, "pins 5 runs of toy; the limit is 4"),
        ('[[pins]]\nlab = "toy"\nsettings.sede = 1', "in pin 1.*Did you mean 'seed'"),
        ("", "mine.toml"),
        ("Dear colleague", "not a session"),
        pytest.param("a = " + "[" * 5000, "nested too deeply", id="deep list"),
        pytest.param("a." * 5000 + "a = 1", "nested too deeply", id="deep key"),
        pytest.param("#" * 4_000_001, "over 4 MB", id="huge"),
    ],
)
def test_a_wrong_session_names_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@shared_fixture
@given(
    st.sampled_from(
        [
            *("format", "open_lab", "pins", "toy"),
            *(f"toy.{name}" for name in (*ToySettings.fields(), "log.name", "log.places")),
        ]
    )
)
def test_any_value_at_any_key_loads_or_gets_our_error(key):
    values = [
        "1e999",
        "9" * 5000,
        "2020-01-01",
        "[[]]",
        "[{}]",
        "{}",
        '"\\u0000"',
        "[1]",
        "x",
        '""',
    ]
    for value in values:
        with contextlib.suppress(InputError):
            session = load(f"{key} = {value}")
            assert tomllib.loads(session_text(session))["format"] == 1

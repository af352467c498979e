"""A saved session that lost its end is refused; a typed one may be partial."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_workbench.app import registry
from gnss_workbench.app.sessions import Pin, Session, session_text
from gnss_workbench.app.sessions.reader import read_session
from gnss_workbench.engine.errors import InputError

OLD = Path(__file__).with_name("format-1.toml").read_text("utf-8")
NEW = session_text(Session(pins=(Pin("Kept", "raps", registry.lab("raps").settings(epochs=120)),)))


def read(text, encoding="utf-8"):
    return read_session(text.encode(encoding), "s.toml")


@given(st.integers(0, len(NEW.encode()) - 2))
def test_a_new_session_is_refused_wherever_it_is_cut(size):
    with pytest.raises(InputError, match=r"cut short|no settings"):
        read_session(NEW.encode()[:size], "s.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_cut_between_two_tables_is_seen_in_any_encoding(encoding):
    assert len(read(NEW.replace("\n", "\r\n").rstrip(), encoding).pins) == 1
    with pytest.raises(InputError, match=r"s\.toml is a saved session that is cut short"):
        read(NEW[: NEW.index("[[pins]]")].replace("\n", "\r\n"), encoding)


def test_a_new_session_may_be_edited_above_and_below_its_end_mark():
    edited = re.sub(r"(?m)^seed = .*\n", "", NEW) + '[[pins]]\nlab = "raps"\n'
    assert len(read(edited).pins) == 2


def test_an_old_session_is_refused_if_it_lacks_any_setting_of_its_day():
    lines = OLD.split("\n")
    settings = [row for row, line in enumerate(lines) if "  # " in line and " = [  #" not in line]
    assert len(settings) > 200
    for row in settings:
        with pytest.raises(InputError, match=f"cut short: .* has no {lines[row].split()[0]}"):
            read("\n".join(lines[:row] + lines[row + 1 :]))


@pytest.mark.parametrize("end", ["[consensus]", "[[pins]]", "[pins.settings]", "\nsteps = 8"])
def test_an_old_session_that_is_cut_is_refused_until_its_heading_is_deleted(end):
    cut = OLD[: OLD.index(end) + len(end)]
    with pytest.raises(InputError, match="cut short"):
        read(cut)
    if end == "[consensus]":
        assert read(cut.partition("\n")[2]).open_lab == tomllib.loads(OLD)["open_lab"]

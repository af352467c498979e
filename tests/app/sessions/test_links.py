import pytest
from hypothesis import HealthCheck, given, settings

from gnss_workbench.app.sessions.links import Link, from_query, to_query
from support import walk_lab
from support.walk_lab import ToySettings, any_settings

toy_labs = walk_lab.toy_labs
pytestmark = pytest.mark.usefixtures("toy_labs")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(any_settings)
def test_a_link_comes_back_exactly(chosen):
    link = from_query(to_query("other", chosen))
    assert (link.lab, link.settings.values(), link.problems) == ("other", chosen.values(), ())


def test_a_link_holds_what_changed_but_no_file():
    chosen = ToySettings(seed=1, steps=5, stops=(1, 2.5), log="uploads/1/drive.obs")
    assert to_query("toy", chosen) == "?lab=toy&steps=5&stops=1,2.5"


def test_what_is_wrong_is_reported_and_the_rest_applies():
    query = "lab=toy&log=drive.obs&steps=1&sede=2&step_m=3&utm_source=mail&theme=dark"
    link = from_query(query, ignored=("theme",))
    assert link.settings.changed() == {"step_m": 3}
    file, bounds, spelling = link.problems
    assert "cannot name a file for log" in file
    assert "from 2 to 1000" in bounds
    assert "Did you mean 'seed'" in spelling


def test_a_link_without_a_known_lab_opens_none():
    assert from_query("") == Link()
    link = from_query("?lab=tyo&seed=2")
    assert link.lab is link.settings is None
    assert "Did you mean 'toy'" in link.problems[0]

from itertools import permutations

import pytest

from gnss_workbench.app.live.roles import Source, cast, recast
from gnss_workbench.engine.lab.fields import Files


def roles(optional_base=False, many=True):
    return {
        "rover": Files(("observation",), "Rover", "", many=many),
        "base": Files(("observation",), "Base", "", many=many, advanced=optional_base),
        "navigation": Files(("navigation",), "Navigation", "", many=True),
    }


NONE = {"rover": (), "base": (), "navigation": ()}
FULL = {"rover": ("a",), "base": ("b",), "navigation": ("n", "g")}
SOURCES = {
    "a": Source("A", "09:00", "09:59"),
    "a2": Source("A", "10:00", "10:59"),
    "b": Source("B", "09:00", "09:59"),
    "b2": Source("B", "10:00", "10:59"),
    "log": Source("", "09:00", "09:59"),
    "log2": Source("", "10:00", "10:59"),
    "twin": Source("", "09:30", "10:30"),
    "base-1.ubx": Source("", "09:00", "09:59"),
    "base-2.ubx": Source("", "10:00", "10:59"),
    "My Rover.ubx": Source("", "10:10", "10:20"),
}


def observed(*paths):
    return [(path, "observation") for path in paths]


@pytest.mark.parametrize("many", [False, True])
def test_files_dropped_together_fill_the_roles_by_kind(many):
    files = [("n", "navigation"), *observed("a"), ("g", "navigation"), *observed("b", "c")]
    assert cast(roles(True, many), NONE, [*files, ("f", "fleet")], SOURCES) == FULL


def test_a_later_file_fills_a_needed_role_but_not_an_optional_one():
    now = {**NONE, "rover": ("a",)}
    assert cast(roles(False), now, observed("b"), SOURCES) == {**now, "base": ("b",)}
    assert cast(roles(True), now, observed("b"), SOURCES) == {**NONE, "rover": ("b",)}


def test_the_files_of_one_receiver_stay_together():
    both = cast(roles(), NONE, observed("a", "b2", "b", "a2"), SOURCES)
    assert (both["rover"], both["base"]) == (("a", "a2"), ("b2", "b"))
    assert cast(roles(), FULL, observed("b2"), SOURCES) == {**FULL, "base": ("b", "b2")}
    swapped = recast(roles(), both, "b", "rover", SOURCES)
    assert (swapped["rover"], swapped["base"]) == (both["base"], both["rover"])


def test_nameless_logs_are_one_receivers_if_dropped_together_and_apart_in_time():
    casting = cast(roles(), NONE, observed("log", "twin", "log2"), SOURCES)
    assert (casting["rover"], casting["base"]) == (("log", "log2"), ("twin",))
    later = cast(roles(True), {**NONE, "rover": ("log",)}, observed("log2"), SOURCES)
    assert later["rover"] == ("log2",)


@pytest.mark.parametrize("optional_base", [False, True])
def test_a_name_that_tells_the_role_counts_in_any_order(optional_base):
    for names in permutations(["base-1.ubx", "base-2.ubx", "My Rover.ubx"]):
        casting = cast(roles(optional_base), NONE, observed(*names), SOURCES)
        assert casting["rover"] == ("My Rover.ubx",)
        assert sorted(casting["base"]) == ["base-1.ubx", "base-2.ubx"]


def test_a_lone_base_is_positioned_where_no_base_is_needed():
    assert cast(roles(True), NONE, observed("base-1.ubx"), SOURCES)["rover"] == ("base-1.ubx",)


def test_a_networks_stations_all_share_one_role():
    stations = {"stations": Files(("observation",), "Stations", "", many=True)}
    assert cast(stations, {"stations": ("a",)}, observed("b"), SOURCES) == {"stations": ("a", "b")}


@pytest.mark.parametrize("many", [False, True])
def test_taking_another_files_role_swaps_the_two(many):
    swapped = {**FULL, "rover": ("b",), "base": ("a",)}
    assert recast(roles(many=many), FULL, "b", "rover", SOURCES) == swapped
    assert recast(roles(many=many), FULL, "n", "", SOURCES) == {**FULL, "navigation": ("g",)}

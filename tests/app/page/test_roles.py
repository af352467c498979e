from gnss_workbench.app.page.roles import cast, recast
from gnss_workbench.engine.lab.fields import Files


def roles(optional_base):
    return {
        "rover": Files(("observation",), "Rover", ""),
        "base": Files(("observation",), "Base", "", advanced=optional_base),
        "navigation": Files(("navigation",), "Navigation", "", many=True),
    }


NONE = {"rover": (), "base": (), "navigation": ()}
FULL = {"rover": ("a",), "base": ("b",), "navigation": ("n", "g")}


def test_files_dropped_together_fill_the_roles_by_kind():
    files = [("n", "navigation"), ("a", "observation"), ("g", "navigation"), ("b", "observation")]
    assert cast(roles(True), NONE, [*files, ("c", "observation"), ("f", "fleet")]) == FULL


def test_a_later_file_fills_a_needed_role_but_not_an_optional_one():
    now = {**NONE, "rover": ("a",)}
    assert cast(roles(False), now, [("b", "observation")]) == {**now, "base": ("b",)}
    assert cast(roles(True), now, [("b", "observation")]) == {**NONE, "rover": ("b",)}


def test_taking_another_files_role_swaps_the_two():
    assert recast(roles(False), FULL, "b", "rover") == {**FULL, "rover": ("b",), "base": ("a",)}
    assert recast(roles(False), FULL, "n", "") == {**FULL, "navigation": ("g",)}

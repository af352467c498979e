import numpy as np
import pytest

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.gnss.samples import get_sample

LABS = pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)


def errors_m(result):
    scores = result.summary["methods"].values()
    return [each.get("horizontal_rms_m", each.get("position_rms_m")) for each in scores]


def radii_m(result):
    return np.linalg.norm(result.tables["track"][["x_m", "y_m", "z_m"]], axis=1)


@LABS
def test_a_samples_truth_is_dropped_with_its_rover(lab, data):
    sample = get_sample("geonet")
    assert None not in errors_m(lab.solve(sample="geonet"))
    assert set(errors_m(lab.solve(sample="geonet", rover=sample.paths("base")))) == {None}


def raised_antenna(path, save, height_m):
    lines = path.read_text().splitlines(keepends=True)
    at = next(i for i, line in enumerate(lines) if "ANTENNA: DELTA H/E/N" in line)
    lines[at] = f"{float(lines[at][:14]) + height_m:14.4f}{lines[at][14:]}"
    return save("".join(lines), path.name)


@LABS
@pytest.mark.parametrize(("role", "rise_m"), [("rover", -2.0), ("base", 2.0)])
def test_positions_are_of_markers_in_every_lab(lab, role, rise_m, data, save):
    sample = get_sample("kamakura-static")
    given = {name: sample.paths(name) for name in ("rover", "base", "navigation")}
    given["base_position"] = sample.base_position_m
    before = radii_m(lab.solve(**given))
    given[role] = raised_antenna(given[role][0], save, 2.0)
    after = radii_m(lab.solve(**given))
    assert np.median(after - before) == pytest.approx(rise_m, abs=0.01)

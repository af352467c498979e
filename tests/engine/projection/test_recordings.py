"""The sample baselines as they are, against their references and RTKLIB."""

import subprocess

import numpy as np
import pymap3d
import pytest

from gnss_workbench.engine.errors import InputError, SettingError
from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.projection import LAB
from gnss_workbench.engine.projection.pos_file import pos_text
from support import rtklib

pytestmark = pytest.mark.usefixtures("data")


def files_of(name):
    return {role: get_sample(name).paths(role) for role in ("rover", "base", "navigation")}


def warnings(result):
    return " ".join(note.text for note in result.notes if note.warning)


@pytest.mark.parametrize("sample", ["kamakura-static", "geonet"])
def test_static_baselines_are_fixed_to_centimetres(sample):
    result = LAB.solve(sample=sample)
    for method, track in result.tracks.items():
        assert track.fixed.mean() >= 0.95
        assert np.median(np.linalg.norm(result.error_enu_m(method), axis=1)) <= 0.02
        assert not result.wrong_fix(method).any()
    assert not warnings(result)


@pytest.mark.parametrize("frequencies", [1, 2])
def test_the_drive_is_fixed_more_often_than_by_rtklib_and_agrees_with_it(rnx2rtkp, frequencies):
    files, sample = files_of("kamakura-drive"), get_sample("kamakura-drive")
    time_s, position_m, fixed = rtklib.kinematic(
        rnx2rtkp, *files["rover"], *files["base"], files["navigation"], sample.base_position_m,
        "-sys", "G,E,J", "-f", 1,
    )  # fmt: skip
    result = LAB.solve(sample="kamakura-drive", frequencies=frequencies)
    ours = np.searchsorted(result.scenario.differences.time_s, time_s - 0.1)
    both = fixed & result.tracks["p_immekf"].fixed[ours]
    assert result.tracks["p_immekf"].fixed.sum() > 300 > fixed.sum() >= both.sum() > 50
    apart_m = np.linalg.norm(result.position_m("p_immekf")[ours] - position_m, axis=1)
    assert apart_m[both].max() <= 0.05


def test_the_base_position_may_be_geodetic_or_the_headers_with_a_warning():
    files, base_m = files_of("kamakura-static"), get_sample("kamakura-static").base_position_m
    track_m = LAB.solve(sample="kamakura-static").position_m("immekf")
    geodetic = LAB.solve(**files, base_position=pymap3d.ecef2geodetic(*base_m))
    assert geodetic.position_m("immekf") == pytest.approx(track_m, abs=1e-4)
    guessed = LAB.solve(**files)
    assert "from the header" in warnings(guessed)
    off_m = guessed.scenario.base_m - base_m
    assert guessed.position_m("immekf") - off_m == pytest.approx(track_m, abs=0.01)


def test_rtklib_reads_the_pos_file(rnx2rtkp, tmp_path):
    result = LAB.solve(sample="geonet", frequencies=1)
    (tmp_path / "ours.pos").write_text(pos_text(result))
    converter = rnx2rtkp.replace("rnx2rtkp", "pos2kml")
    subprocess.run([converter, "-gpx", tmp_path / "ours.pos"], check=True)
    *points, base = (tmp_path / "ours.gpx").read_text().split("<wpt ")[1:]
    fixed = result.tracks["p_immekf"].fixed
    assert 0 < fixed.sum() < len(points) == 120
    assert [">fix<" in point for point in points] == fixed.tolist()
    last_m = result.position_m("p_immekf")[-1]
    for point, position_m in ((points[-1], last_m), (base, result.scenario.base_m)):
        place = [float(word) for word in point.split('"')[1:4:2]]
        assert place == pytest.approx(pymap3d.ecef2geodetic(*position_m)[:2], abs=1e-8)


def test_the_track_table_has_the_promised_columns():
    track = LAB.solve(sample="kamakura-static").tables["track"]
    assert list(track)[:6] == ["time_gpst", "method", "x_m", "y_m", "z_m", "fixed"]
    assert track.time_gpst[0].startswith("2021-03-19T12:00:00")
    assert track.groupby("method").fixed.sum().to_dict() == {"immekf": 60, "p_immekf": 60}


def test_files_that_do_not_belong_together_are_named():
    static, drive = files_of("kamakura-static"), files_of("kamakura-drive")
    for changes, error, words in (
        ({"base": drive["base"]}, InputError, "do not overlap"),
        ({"navigation": drive["navigation"]}, InputError, "ephemerides of the recording's day"),
        ({"rover": static["navigation"], "navigation": static["rover"]}, InputError, "Swap them"),
        ({"base": ()}, SettingError, "base is missing"),
        ({"systems": "C"}, InputError, "share 0 satellites of BeiDou"),
        ({"systems": "GX"}, SettingError, "systems must be"),
    ):
        with pytest.raises(error, match=words):
            LAB.solve(**static | changes)
    assert "both rover and base" in warnings(LAB.solve(**static | {"rover": static["base"]}))


@pytest.mark.parametrize("duration_s", [0.5, 1.5])
@pytest.mark.parametrize("values", [{}, {"direction": "combined", "motion": "static"}], ids=str)
def test_one_or_two_epochs_are_enough_for_a_fix(duration_s, values):
    result = LAB.solve(sample="kamakura-static", duration_s=duration_s, **values)
    assert result.done == duration_s + 0.5
    assert result.summary["methods"]["p_immekf"]["correct_fix_share"] == 1

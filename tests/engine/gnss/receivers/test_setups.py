"""An antenna or a site that changes in mid-file holds from there on, in every lab."""

import re

import numpy as np
import pytest

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.gnss.files import read_navigation, read_observations
from gnss_workbench.engine.gnss.frames import from_enu, to_geodetic
from support.made_baseline import made_receiver
from support.recordings import rinex_parts
from support.rinex_text import NOON, STATION_M, event, gps_seconds, labelled, small_observations

LABS = pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)
ROVER_M, SECOND_SITE_M = from_enu((300, 200, 5), STATION_M), from_enu((6, -6, 2), STATION_M)


def height(up_m):
    return labelled(f"{up_m:14.4f}{0:14.4f}{0:14.4f}", "ANTENNA: DELTA H/E/N")


def position(ecef_m):
    return labelled("".join(f"{part:14.4f}" for part in ecef_m), "APPROX POSITION XYZ")


def with_events(path, events, version=3.04):
    """`events` maps an epoch to the flag and lines of the event before it."""
    text = rinex_parts(path, [(0, 0)])[0]
    size = len(text)
    for index, part in enumerate(rinex_parts(path, [(k, k + 1) for k in range(60)])):
        text += (event(version, *events[index]) if index in events else "") + part[size:]
    return text


def restated(path, position_m, save):
    """Two files, the second with this position in its header."""
    early, late = rinex_parts(path, [(0, 30), (30, 60)])
    return save(early), save(re.sub(r"(?m)^.*APPROX POSITION XYZ.*\n", position(position_m), late))


def first_track_m(result):
    track = result.tables["track"]
    return track[track.method == track.method.iloc[0]][["x_m", "y_m", "z_m"]].to_numpy()


@pytest.mark.parametrize("version", [2.11, 3.04, 4.01])
@pytest.mark.parametrize("flag", [3, 4])
def test_a_height_holds_from_its_event_on(save, version, flag):
    header, epochs = small_observations(version, count=6)
    epochs[2] = event(version, flag, height(2)) + epochs[2]
    epochs[4] = event(version, flag, height(0)) + epochs[4]
    found = read_observations(save(header + "".join(epochs)))
    assert found.antenna_offsets_enu_m()[:, 2].tolist() == [0, 0, 2, 2, 0, 0]
    assert found.take([3, 5]).antenna_offset_enu_m == (0, 0, 2)


@LABS
@pytest.mark.parametrize(("role", "sign"), [("rover", -1), ("base", 1)])
@pytest.mark.parametrize("form", ["events", "two files", "end to end"])
def test_each_epoch_has_its_own_antenna_height(lab, role, sign, form, kamakura, save):
    path = getattr(kamakura, role)
    if form == "events":
        files = [save(with_events(path, {0: (4, height(2)), 30: (4, height(1.5))}))]
    else:
        end = labelled("", "END OF HEADER").rstrip()
        parts = zip(rinex_parts(path, [(0, 30), (30, 60)]), (2, 1.5), strict=True)
        texts = [text.replace(end, height(up_m) + end) for text, up_m in parts]
        files = [save(text) for text in (texts if form == "two files" else ["".join(texts)])]
    before, after = (
        to_geodetic(first_track_m(lab.solve(**kamakura.settings(**{role: given}))))[2]
        for given in (path, files)
    )
    slack_m = 0.01 if lab is projection.LAB else 0.2
    assert (after - before)[[10, 29, 59]] == pytest.approx(
        sign * np.array([2, 2, 1.5]), abs=slack_m
    )


@pytest.fixture
def moved_base(kamakura, tmp_path):
    """Settings whose base is carried to a second site at epoch 30, and says so by these events."""
    navigation, time_s = read_navigation([kamakura.navigation]), gps_seconds(NOON) + np.arange(60.0)
    sites_m = np.repeat([STATION_M, SECOND_SITE_M], 30, axis=0)
    rover = made_receiver(navigation, time_s, ROVER_M, 1).write(tmp_path / "rover.obs")
    base = made_receiver(navigation, time_s, sites_m, 2).write(tmp_path / "plain.obs")

    def settings(events):
        (path := tmp_path / "base.obs").write_text(with_events(base, events))
        files = {"rover": rover, "base": path, "navigation": kamakura.navigation}
        return files | {"truth_position": tuple(ROVER_M)}

    return settings


@LABS
@pytest.mark.parametrize("flag", [3, 4, "a second file"])
@pytest.mark.parametrize("typed", [(), STATION_M, tuple(SECOND_SITE_M)])
def test_a_base_that_moves_is_followed(lab, flag, typed, moved_base, save):
    given = moved_base({30: (flag, position(SECOND_SITE_M))} if flag in (3, 4) else {})
    if flag not in (3, 4):
        given["base"] = restated(given["base"], SECOND_SITE_M, save)
    result = lab.solve(**given, base_position=typed)
    errors_m = np.linalg.norm(first_track_m(result) - ROVER_M, axis=1)
    assert errors_m[[20, 29, 40, 59]].max() < (0.03 if lab is projection.LAB else 1.5)
    assert any(note.warning and "base moves by 8.72 m" in note.text for note in result.notes)


@pytest.mark.parametrize("off_m", [0.5, 3, 30])
def test_another_estimate_in_the_next_header_is_no_move(off_m, kamakura, save):
    header_m = read_observations(kamakura.base).header_position_m
    bases = kamakura.base, restated(kamakura.base, from_enu((off_m, 0, 0), header_m), save)
    whole, parts = (
        projection.LAB.solve(**kamakura.settings(base=b, base_position=())) for b in bases
    )
    np.testing.assert_array_equal(first_track_m(parts), first_track_m(whole))


@pytest.mark.parametrize(
    ("events", "epochs"),
    [
        ({30: (3, labelled("OTHER", "MARKER NAME"))}, 30),
        ({30: (2, ""), 40: (3, position(SECOND_SITE_M))}, 50),
    ],
    ids=["to an unknown place", "on its way"],
)
def test_a_base_of_unknown_position_serves_no_epoch(events, epochs, moved_base):
    result = projection.LAB.solve(**moved_base(events))
    assert any(f"{60 - epochs} of its epochs are left out" in note.text for note in result.notes)
    assert all(each["wrong_fix_share"] == 0 for each in result.summary["methods"].values())

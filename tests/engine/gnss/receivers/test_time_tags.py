"""Time tags are by the receiver's clock, and may be in another time system than they say."""

import numpy as np
import pytest

from gnss_workbench.engine import projection, raps
from gnss_workbench.engine.errors import InputError
from gnss_workbench.engine.gnss.files import read_navigation
from gnss_workbench.engine.gnss.frames import from_enu
from gnss_workbench.engine.gnss.gps_time import iso_times
from support.altered_rinex import Recording
from support.made_baseline import made_receiver
from support.rinex_text import NOON, STATION_M, gps_seconds

LABS = pytest.mark.parametrize("lab", [projection.LAB, raps.LAB], ids=lambda lab: lab.name)


@LABS
@pytest.mark.parametrize("clock_s", [-0.008, 0.001, 0.03])
@pytest.mark.parametrize("relative", [False, True])
def test_results_are_at_gps_time_whatever_the_clock(lab, clock_s, relative, kamakura, tmp_path):
    navigation, time_s = read_navigation([kamakura.navigation]), gps_seconds(NOON) + np.arange(30.0)
    track_m = np.array([from_enu((30 * k, 100, 0), STATION_M) for k in range(30)])
    rover = made_receiver(navigation, time_s, track_m, 1)
    stamps = range(30) if relative else iso_times(time_s)
    rows = [f"{stamp},{x},{y},{z}\n" for stamp, (x, y, z) in zip(stamps, track_m, strict=True)]
    truth = tmp_path / "truth.csv"
    truth.write_text(f"{'time' if relative else 'time_gpst'},x_m,y_m,z_m\n" + "".join(rows))
    base = made_receiver(navigation, time_s, STATION_M, 2).shift_clock(-0.004)
    given = {"base": base.write(tmp_path / "base.obs"), "navigation": kamakura.navigation}
    steered = lab.solve(rover=rover.write(tmp_path / "steered.obs"), truth=truth, **given)
    drifted = rover.shift_clock(clock_s).write(tmp_path / "drifted.obs")
    result = lab.solve(rover=drifted, truth=truth, **given)
    assert set(result.tables["track"].time_gpst) == set(iso_times(time_s))
    key = "position_rms_m" if lab is projection.LAB else "horizontal_rms_m"
    found, expected = (next(iter(r.summary["methods"].values()))[key] for r in (result, steered))
    assert found == pytest.approx(expected, abs=0.002)


def retagged(path, offset_s, target):
    recording = Recording.read(path)
    recording.time_s = [time_s + offset_s for time_s in recording.time_s]
    return recording.write(target)


@LABS
@pytest.mark.parametrize("role", ["rover", "base"])
@pytest.mark.parametrize(
    ("offset_s", "words"),
    [
        (-18, "18 s off.* look like UTC"),
        (-14, "14 s off.* BeiDou time"),
        (18, "18 s off"),
        (1, "1 s off"),
    ],
)
def test_tags_that_are_seconds_off_are_named(lab, role, offset_s, words, kamakura, tmp_path):
    wrong = retagged(getattr(kamakura, role), offset_s, tmp_path / "wrong.obs")
    with pytest.raises(InputError, match=f"time tags of wrong.obs are {words}"):
        lab.solve(**kamakura.settings(**{role: wrong}))


@pytest.mark.parametrize(
    ("rover", "navigation", "leap_s"),
    [
        ("berlin/Berlin_Potsdamer_Platz.obs", "berlin/brdc1580.16n", 17),
        ("geonet/07590920.05o", "geonet/07590920.05n", 13),
    ],
)
def test_utc_is_found_in_a_city_and_with_gps_alone(data, tmp_path, rover, navigation, leap_s):
    wrong = retagged(data / rover, -leap_s, tmp_path / "utc.obs")
    with pytest.raises(InputError, match=f"{leap_s} s off.* look like UTC"):
        raps.LAB.solve(rover=wrong, navigation=data / navigation)


@pytest.mark.parametrize("hours", [1, -1])
def test_tags_in_local_time_are_suspected(hours, kamakura, tmp_path):
    wrong = retagged(kamakura.rover, 3600 * hours, tmp_path / "local.obs")
    with pytest.raises(InputError, match="time tags"):
        raps.LAB.solve(rover=wrong, navigation=kamakura.navigation)

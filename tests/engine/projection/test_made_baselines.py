"""A moving rover whose true track is known, under real orbits of four constellations."""

import numpy as np
import pymap3d
import pytest

from gnss_workbench.engine.gnss.files import read_navigation
from gnss_workbench.engine.projection import LAB
from support.made_baseline import made_receiver

SITE, MIDNIGHT_S = (52.0, 4.4, 40.0), 1_293_494_400.0


@pytest.fixture
def solve(data, tmp_path):
    orbits = data / "netherlands/CBW100NLD_R_20210010000_01D_MN.rnx"

    def made(length_m=1000.0, step_s=1.0, ionosphere_ppm=0.0, systems="GEJC", **noise):
        navigation, elapsed_s = read_navigation([orbits]), step_s * np.arange(60)
        east_m, north_m = length_m + 50 * np.sin(elapsed_s / 10), 50 * np.cos(elapsed_s / 13)
        track_m = np.transpose(pymap3d.enu2ecef(east_m, north_m, 0 * east_m + 30, *SITE))
        base_m, time_s = pymap3d.geodetic2ecef(*SITE), MIDNIGHT_S + 8 * 3600 + elapsed_s
        gradient = np.random.default_rng(0).normal(0, ionosphere_ppm, len(navigation.satellites))
        rover = made_receiver(
            navigation, time_s, track_m, 1, clock_s=3e-4,
            zenith_ionosphere_m=2 + 1e-6 * length_m * gradient, **noise,
        )  # fmt: skip
        result = LAB.solve(
            rover=rover.write(tmp_path / "rover.obs"),
            base=made_receiver(navigation, time_s, base_m, 2).write(tmp_path / "base.obs"),
            navigation=orbits,
            base_position=base_m,
            systems=systems,
        )
        fixed = result.tracks["p_immekf"].fixed
        error_m = np.linalg.norm(result.position_m("p_immekf") - track_m, axis=1)
        return fixed.mean(), error_m[fixed].max(initial=0), " ".join(n.text for n in result.notes)

    return made


@pytest.mark.parametrize("systems", ["C", "GEJC"])
@pytest.mark.parametrize("step_s", [0.1, 120.0])
def test_beidou_is_fixed_alone_and_with_the_others_at_any_rate(solve, systems, step_s):
    share, worst_m, notes = solve(step_s=step_s, systems=systems)
    assert share >= 0.9 and worst_m < 0.06
    assert "as large as assumed" not in notes


def test_a_noisy_receiver_is_noticed_and_still_fixed(solve):
    share, worst_m, notes = solve(code_sigma_m=1.6, phase_sigma_m=0.008)
    assert share >= 0.9 and worst_m < 0.05
    assert "pseudorange noise is" in notes and "carrier phase noise is" in notes


def test_a_lively_ionosphere_keeps_its_fix(solve):
    share, worst_m, _ = solve(5000, ionosphere_ppm=2)
    assert share >= 0.9 and worst_m < 0.06


def test_gps_alone_makes_no_wrong_fix_under_five_millimetres_a_kilometre(solve):
    _, worst_m, _ = solve(8000, ionosphere_ppm=5, systems="G")
    assert worst_m < 0.1


def test_a_stormy_ionosphere_is_noticed_and_gives_no_wrong_fix(solve):
    _, worst_m, notes = solve(8000, ionosphere_ppm=6)
    assert worst_m < 0.1
    assert "ionosphere between the receivers is" in notes

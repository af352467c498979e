"""What other receivers and other days bring, done to copies of a real baseline."""

import numpy as np
import pytest

from gnss_workbench.engine.gnss.samples import get_sample
from gnss_workbench.engine.projection import LAB
from support.altered_rinex import Recording

# The highest GPS satellite, which is the pivot, and another.
PIVOT, OTHER = "G17", "G19"
SECOND_BANDS = ("C2", "L2", "C5", "L5", "C7", "L7", "C8", "L8")


@pytest.fixture
def solve(data, tmp_path):
    def altered(change, worst_m=2, **values):
        sample = get_sample("kamakura-static")
        rover, base = (Recording.read(*sample.paths(role)) for role in ("rover", "base"))
        change(rover, base)
        result = LAB.solve(
            sample="kamakura-static",
            rover=rover.write(tmp_path / "rover.obs"),
            base=base.write(tmp_path / "base.obs"),
            base_position=sample.base_position_m,
            truth_position=sample.truth_position_m,
            **values,
        )
        for method, track in result.tracks.items():
            error_m = np.linalg.norm(result.error_enu_m(method), axis=1)
            assert error_m[track.fixed].max(initial=0) < 0.04
            assert error_m.max() < worst_m
        return result

    return altered


def slip_everywhere(rover, base):
    random = np.random.default_rng(1)
    for name in rover.epochs[30]:
        for band in ("L1", "L2", "L7"):
            rover.slip(random.integers(-3, 4), name, 30, band)


def interleave(rover, base):
    rover.keep_epochs(lambda k: k % 2 == 0)
    base.keep_epochs(lambda k: k % 2 == 1)


def slow(receiver):
    return receiver.keep_epochs(lambda k: k % 5 == 0)


HARMLESS = {
    "slow base": lambda rover, base: slow(base),
    "slow rover": lambda rover, base: slow(rover),
    "no common epoch": interleave,
    "tags 20 ms apart": lambda rover, base: rover.shift_clock(0.02),
    "clock jump": lambda rover, base: rover.shift_clock(0.001, 30),
    "clock jump of a slow base": lambda rover, base: slow(base.shift_clock(-0.001, 32)),
    "other tracking codes": lambda rover, base: rover.drop(kinds=("C2W", "L2W")),
    "rover gap": lambda rover, base: rover.keep_epochs(lambda k: not 20 < k < 40),
    "base gap": lambda rover, base: base.keep_epochs(lambda k: not 20 < k < 40),
    "pivot sets": lambda rover, base: rover.drop(PIVOT, first=30),
    "pivot rises": lambda rover, base: rover.drop(PIVOT, last=30),
    "pivot slips": lambda rover, base: rover.slip(1, PIVOT, 30),
    "flagged slip": lambda rover, base: rover.slip(12_345, OTHER, 30, flagged=True),
    "slip of a slow base": lambda rover, base: slow(base.slip(37, PIVOT, 32)),
    "slips everywhere": slip_everywhere,
    "flagged half cycle": lambda rover, base: rover.add(0.5, OTHER, "L", 25, 35, flag=2),
    "code 40 m off on both bands": lambda rover, base: rover.add(40, PIVOT, "C"),
}


@pytest.mark.parametrize("change", HARMLESS)
def test_gps_alone_keeps_its_fix(solve, change):
    result = solve(HARMLESS[change], systems="G")
    assert result.done >= 12
    assert result.tracks["p_immekf"].fixed.mean() >= 0.95


def test_a_single_frequency_rover_is_fixed_on_its_one_band(solve):
    result = solve(lambda rover, base: rover.drop(kinds=SECOND_BANDS))
    assert {name[-2:] for name in result.scenario.channels} == {"L1"}
    assert result.tracks["p_immekf"].fixed.all()


@pytest.mark.parametrize("systems", ["GEJ", "G"])
def test_half_a_cycle_without_its_flag_is_left_out_or_leaves_the_solution_float(solve, systems):
    result = solve(lambda rover, base: rover.add(0.5, OTHER, "L1"), systems=systems)
    assert systems == "G" or result.tracks["p_immekf"].fixed.mean() > 0.9


def test_a_slip_is_reported_on_its_own_channel(solve):
    result = solve(lambda rover, base: rover.slip(1, OTHER, 40, "L1"))
    slips = result.tables["ambiguities"].query("slip == 1")
    assert slips[slips.time_gpst.str.contains("12:00:40")].channel.tolist() == [f"{OTHER} L1"]


def test_without_phase_there_is_a_code_solution_and_a_warning(solve):
    result = solve(lambda rover, base: rover.drop(kinds="L"))
    assert not result.tracks["p_immekf"].fixed.any()
    assert any("code solution" in note.text and note.warning for note in result.notes)


def test_epochs_after_the_base_has_ended_are_counted(solve):
    result = solve(lambda rover, base: base.keep_epochs(lambda k: k < 30))
    assert any("28 of 60 rover epochs have no solution" in note.text for note in result.notes)


@pytest.mark.parametrize("descent", ["whitened", "line_search"])
def test_an_epoch_that_loses_the_satellites_psi_leans_on_does_not_set_the_ratio(solve, descent):
    def exchange(rover, base):
        names = sorted(name for name in rover.epochs[0] if name[0] == "G")
        for name in names[:5]:
            rover.drop(name, first=30, last=31)
        for name in names[5:]:
            rover.drop(name, last=30)

    result = solve(exchange, systems="G", descent=descent, iterations_per_epoch=0, worst_m=20)
    assert result.ratio[30] == pytest.approx(1)
    assert result.summary["worst_crb_ratio"] <= 2 * result.ratio[0]


def test_a_cn0_mask_and_a_satellite_left_out_take_their_signals_away(solve):
    def unchanged(rover, base):
        pass

    every = set(solve(unchanged).scenario.channels)
    assert set(solve(unchanged, cn0_mask_dbhz=42).scenario.channels) < every
    kept = set(solve(unchanged, excluded_satellites=OTHER).scenario.channels)
    assert every - kept == {name for name in every if name.startswith(OTHER)} != set()
